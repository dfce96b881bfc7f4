"""What past fixings have settled of each floating coupon, and what is left to project."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.quant.arrays import Bools, Floats, Ints
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.calendars import Calendar
from app.quant.dates.daycounts import year_fraction
from app.quant.dates.days import to_date
from app.schemas.errors import FieldError, InputError, pointer

_MOST_REPORTED = 20


@dataclass(frozen=True, eq=False)
class Projection:
    """A coupon's index rate is known_rate + rate_per_growth x (growth from `start` to `end`).

    Days count from 1970. As in QuantLib, today's fixing is used if it is given and projected if not.
    """

    is_open: Bools
    known_rate: Floats
    rate_per_growth: Floats
    fixing: Ints
    start: Ints
    end: Ints
    accrues: bool = False  # day by day, where a term rate sets the whole growth on its fixing day

    @classmethod
    def of_nothing(cls, start: Ints, end: Ints) -> "Projection":
        nothing = np.zeros(len(start))
        return cls(
            nothing.astype(bool), known_rate=nothing, rate_per_growth=nothing, fixing=start, start=start, end=end
        )

    @classmethod
    def accruing(cls, *, accrued: Floats, resume: Ints, end: Ints, years: Floats) -> "Projection":
        """Return compounded rates, given each one's growth so far and the first day that has not fixed."""
        is_open = resume < end
        return cls(
            is_open,
            known_rate=np.where(is_open, -1.0, accrued - 1) / years,
            rate_per_growth=is_open * accrued / years,
            fixing=resume,
            start=resume,
            end=end,
            accrues=True,
        )


def index_years(name: str, start: Ints, end: Ints, data: ReferenceData) -> Floats:
    """In 30/360 the 30th to the 31st is no time at all; such a coupon is worth nothing whatever its rate."""
    return np.maximum(year_fraction(data.indices[name].day_count, start, end), 1 / 366)


def project(name: str, start: Ints, end: Ints, *, data: ReferenceData, place: Callable[[int], str]) -> Projection:
    """Split coupons on one index. `place` points at the trade of a coupon, for errors."""
    index = data.indices[name]
    calendar = data.calendar(index.calendar, data.root)
    years = index_years(name, start=start, end=end, data=data)
    if index.kind == "overnight":
        accrued, resume = _compound(name, calendar=calendar, start=start, end=end, data=data, place=place)
        return Projection.accruing(accrued=accrued, resume=resume, end=end, years=years)

    fixing = calendar.preceding(calendar.advance(start, -index.fixing_lag))
    rate = np.full(len(start), np.nan)
    rate[fixing <= data.as_of] = data.fixings(name, fixing[fixing <= data.as_of])
    is_open = np.isnan(rate)
    if len(missing := np.flatnonzero(is_open & (fixing < data.as_of))):
        raise _missing(name, data, {int(fixing[coupon]): place(coupon) for coupon in missing[::-1]})
    return Projection(
        is_open,
        known_rate=np.where(is_open, -1 / years, rate),
        rate_per_growth=is_open / years,
        fixing=fixing,
        start=start,
        end=end,
    )


def _compound(
    name: str, calendar: Calendar, start: Ints, end: Ints, data: ReferenceData, place: Callable[[int], str]
) -> tuple[Floats, Ints]:
    """Return each period's growth over the days that have fixed, and the first day that has not."""
    accrued = np.ones(len(start))
    resume = start.copy()
    today_is_known = not np.isnan(data.fixings(name, np.array([data.as_of]))[0])
    frontier = int(calendar.following(data.as_of + today_is_known))
    begun = np.flatnonzero(start < frontier)
    if not len(begun):
        return accrued, resume

    days = calendar.between(int(calendar.preceding(start[begun].min())) - 1, frontier)
    rates = data.fixings(name, days[:-1])
    first = start[begun]
    last = np.minimum(end[begun], frontier)
    head = np.searchsorted(days, first, "right") - 1
    tail = np.searchsorted(days, last, "left") - 1
    gaps = np.concatenate([[0], np.cumsum(np.isnan(rates))])
    if len(lacking := np.flatnonzero(gaps[tail + 1] > gaps[head])):
        coupon = lacking[0]
        needed = np.arange(head[coupon], tail[coupon] + 1)
        raise _missing(name, data, dict.fromkeys(days[needed[np.isnan(rates[needed])]].tolist(), place(begun[coupon])))

    rates = np.nan_to_num(rates)
    day_count = data.indices[name].day_count

    def log_growth(rate: Floats, since: Ints, until: Ints) -> Floats:
        return np.log1p(rate * year_fraction(day_count, since, until))

    # A period may begin or end on a holiday, part of the way through one fixing's run.
    whole = np.concatenate([[0.0], np.cumsum(log_growth(rates, days[:-1], days[1:]))])
    logs = log_growth(rates[head], first, np.minimum(days[head + 1], last))
    logs += np.where(tail > head, whole[tail] - whole[head + 1] + log_growth(rates[tail], days[tail], last), 0.0)
    accrued[begun] = np.exp(logs)
    resume[begun] = last
    return accrued, resume


def _missing(name: str, data: ReferenceData, places: dict[int, str]) -> InputError:
    errors = [
        FieldError(
            pointer=data.root + pointer("fixings", name, to_date(day)),
            message=f"the {name} fixing of {to_date(day)} is missing; {places[day]} needs it",
        )
        for day in sorted(places)[:_MOST_REPORTED]
    ]
    return InputError.of(errors)
