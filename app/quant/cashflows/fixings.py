"""What past fixings have settled of each floating coupon, and what is left to project."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Bools, Floats, Ints
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.calendars import Calendar
from app.quant.dates.days import to_date
from app.schemas.errors import FieldError, InputError, MissingFixing, pointer

_SHORTEST_PERIOD = 1 / 366  # years


@dataclass(frozen=True, eq=False)
class Projection:
    """Each coupon's index rate, as known_rate + rate_per_growth * (the growth from `start` to `end`).

    A term rate that has yet to fix is (growth - 1) / years, so its known rate is -1 / years. One that has fixed is all
    known. As in QuantLib, today's fixing is used if it is given and projected if not.
    Arrays have shape (coupons,), rates are decimals a year, and days count from 1970.
    """

    is_open: Bools  # some of the rate has yet to fix
    known_rate: Floats
    rate_per_growth: Floats
    fixing: Ints
    start: Ints
    end: Ints
    accrues: bool = False  # day by day, where a term rate sets the whole growth on its fixing day

    @classmethod
    def of_nothing(cls, start: Ints, end: Ints) -> "Projection":
        """Return the projection of fixed coupons, which have no index."""
        zeros = np.zeros(len(start))
        return cls(
            is_open=zeros.astype(bool), known_rate=zeros, rate_per_growth=zeros, fixing=start, start=start, end=end
        )

    @classmethod
    def accruing(cls, *, accrued: Floats, resume: Ints, end: Ints, years: Floats) -> "Projection":
        """Return compounded rates: (accrued * the growth from `resume` to `end` - 1) / years.

        Args:
            accrued: each coupon's growth over the days that have fixed.
            resume: the first day that has not fixed; `end` if all have.
        """
        is_open = resume < end
        return cls(
            is_open=is_open,
            known_rate=np.where(is_open, -1.0, accrued - 1) / years,
            rate_per_growth=is_open * accrued / years,
            fixing=resume,
            start=resume,
            end=end,
            accrues=True,
        )


class _PastAccrual(NamedTuple):
    growth: Floats  # over the days of each period that have fixed
    resume: Ints  # the first day that has not


def index_years(name: str, start: Ints, end: Ints, data: ReferenceData) -> Floats:
    """Return each period's year fraction in an index's day count, floored so that it can be divided by.

    In 30/360 the 30th to the 31st is no time at all; such a coupon is worth nothing whatever its rate.
    """
    return np.maximum(data.index_years(name, start, end), _SHORTEST_PERIOD)


def project(
    name: str, start: Ints, end: Ints, *, data: ReferenceData, place: Callable[[int], str], fixing: Ints | None = None
) -> Projection:
    """Split the rates of periods on one index into what has fixed and what has not. A missing fixing is an error.

    Args:
        place: given a period's position, returns the pointer to its trade, for that error.
        fixing: the days on which a term rate fixes, if not by its own lag.
    """
    index = data.indices[name]
    calendar = data.calendar(index.calendar, data.root)
    years = index_years(name, start=start, end=end, data=data)
    if index.kind == "overnight":
        past = _past_accrual(name, calendar=calendar, start=start, end=end, data=data, place=place)
        return Projection.accruing(accrued=past.growth, resume=past.resume, end=end, years=years)

    if fixing is None:
        fixing = calendar.preceding(calendar.advance(start, -index.fixing_lag))
    is_due = fixing <= data.as_of
    rate = np.full(len(start), np.nan)
    rate[is_due] = data.fixings(name, fixing[is_due])
    is_open = np.isnan(rate)
    missing = np.flatnonzero(is_open & (fixing < data.as_of))
    if len(missing):
        raise missing_fixings(name, data, places_by_day(fixing[missing], missing, place))
    return Projection(
        is_open=is_open,
        known_rate=np.where(is_open, -1 / years, rate),
        rate_per_growth=is_open / years,
        fixing=fixing,
        start=start,
        end=end,
    )


def _past_accrual(
    name: str, *, calendar: Calendar, start: Ints, end: Ints, data: ReferenceData, place: Callable[[int], str]
) -> _PastAccrual:
    """Compound an overnight index's past fixings over each period: the product of (1 + fixing * years)."""
    growth = np.ones(len(start))
    resume = start.copy()
    is_today_fixed = not np.isnan(data.fixings(name, np.array([data.as_of]))[0])
    first_unfixed = int(calendar.following(data.as_of + 1 if is_today_fixed else data.as_of))
    begun = np.flatnonzero(start < first_unfixed)
    if not len(begun):
        return _PastAccrual(growth, resume)

    # Fixing k applies from days[k] to days[k + 1]. A period that has begun uses the fixings from `head` to `tail`.
    earliest = int(calendar.preceding(start[begun].min()))
    days = calendar.between(earliest - 1, first_unfixed)
    rates = data.fixings(name, days[:-1])
    fixed_from = start[begun]
    fixed_until = np.minimum(end[begun], first_unfixed)
    head = np.searchsorted(days, fixed_from, "right") - 1
    tail = np.searchsorted(days, fixed_until, "left") - 1

    missing_before = np.concatenate([[0], np.cumsum(np.isnan(rates))])
    incomplete = np.flatnonzero(missing_before[tail + 1] > missing_before[head])
    if len(incomplete):
        gaps = np.flatnonzero(np.isnan(rates))
        is_needed = (head[incomplete, None] <= gaps) & (gaps <= tail[incomplete, None])  # by period and gap
        first_period = begun[incomplete[is_needed.argmax(axis=0)]]
        needed = is_needed.any(axis=0)
        raise missing_fixings(name, data, places_by_day(days[gaps[needed]], first_period[needed], place))

    rates = np.nan_to_num(rates)  # those still missing are in no period
    compounds_yearly = data.indices[name].day_count == "BUS/252"

    def log_growth(rate: Floats, since: Ints, until: Ints) -> Floats:
        years = data.index_years(name, since, until)
        return years * np.log1p(rate) if compounds_yearly else np.log1p(rate * years)

    # A period may begin or end on a holiday, so its first and last fixings may apply for only part of their days.
    cumulative = np.concatenate([[0.0], np.cumsum(log_growth(rates, days[:-1], days[1:]))])
    of_head = log_growth(rates[head], fixed_from, np.minimum(days[head + 1], fixed_until))
    of_middle = cumulative[tail] - cumulative[head + 1]
    of_tail = log_growth(rates[tail], days[tail], fixed_until)
    growth[begun] = np.exp(of_head + np.where(tail > head, of_middle + of_tail, 0.0))
    resume[begun] = fixed_until
    return _PastAccrual(growth, resume)


def places_by_day(days: Ints, periods: Ints, place: Callable[[int], str]) -> dict[int, str]:
    """Return, for each of some fixing days, the pointer to the trade of the first of these periods that has it."""
    distinct, first = np.unique(days, return_index=True)
    return {day: place(period) for day, period in zip(distinct.tolist(), periods[first].tolist(), strict=True)}


def missing_fixings(name: str, data: ReferenceData, places: dict[int, str]) -> InputError:
    """`places` has, for each day without a fixing, the pointer to a trade that needs it."""
    subject = f"the price of {name} on" if name in data.source.equities else f"the {name} fixing of"
    errors: list[FieldError] = [
        MissingFixing(
            pointer=data.root + pointer("fixings", name, to_date(day)),
            message=f"{subject} {to_date(day)} is missing; {places[day]} needs it",
            name=name,
            day=to_date(day),
            needed_by=places[day],
        )
        for day in sorted(places)
    ]
    return InputError.of(errors)
