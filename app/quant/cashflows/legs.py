"""Legs, and their accrual periods, many at a time."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from app.quant.arrays import Bools, Floats, Ints
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.days import MONTH_OF, add_months
from app.quant.dates.schedules import Schedule, periods
from app.schemas.errors import InputError

Places = Sequence[str] | Mapping[int, str]  # a pointer to each trade, for errors
# How a term index sets a period's rate. Where the period is the index's tenor, or a stub, the rate is that of the
# period itself. Otherwise it is compounded from several fixings, or is one fixing over the index's own tenor.
Resets = Literal["over_period", "compounded", "over_tenor"]


class LegKind(NamedTuple):
    """What legs must share to be resolved together."""

    name: str
    currency: str
    rate_index: str | None  # None for a fixed leg
    day_count: str
    calendar: str
    convention: str
    stub: str
    end_of_month: bool
    resets: Resets = "over_period"


class Leg(NamedTuple):
    """One side of a trade. Days count from 1970; notionals are negative where the bank pays."""

    kind: LegKind
    trade: int
    start: int
    end: int
    months: int
    payment_lag: int
    rate: float  # the fixed rate, or the spread over the index
    notional: float
    notional_steps: tuple[tuple[int, float], ...] = ()  # (day, notional from then), by day


class Periods(NamedTuple):
    """Accrual periods of some legs of one kind, in order of leg and date. Days count from 1970."""

    leg: Ints  # position among those legs
    start: Ints
    end: Ints
    pay: Ints
    # The later of the adjusted and the unadjusted start. A confirmation may name a period by either date.
    latest_start: Ints

    def select(self, which: Bools | Ints) -> "Periods":
        return Periods(*(column[which] for column in self))


def schedule_of(legs: Sequence[Leg], data: ReferenceData, places: Places) -> Schedule:
    kind = legs[0].kind
    return periods(
        start=np.array([leg.start for leg in legs]),
        end=np.array([leg.end for leg in legs]),
        months=np.array([leg.months for leg in legs]),
        calendar=data.calendar(kind.calendar, f"{places[legs[0].trade]}/calendar"),
        convention=kind.convention,
        stub=kind.stub,
        end_of_month=kind.end_of_month,
    )


def periods_of(legs: Sequence[Leg], data: ReferenceData, places: Places) -> Periods:
    """Return all the periods, paid or not, of legs of one kind."""
    leg, start, end, unadjusted_start = schedule_of(legs, data, places)
    if not (counts := np.bincount(leg, minlength=len(legs))).all():
        place = places[legs[int(counts.argmin())].trade]
        raise InputError(f"{place}/maturity", "rolls onto the start date, leaving no period")
    lags = np.array([each.payment_lag for each in legs])
    calendar = data.calendar(legs[0].kind.calendar, "")
    pay = calendar.following(calendar.advance(end, lags[leg]))  # an unadjusted period may end on a closed day
    latest_start = np.maximum(start, unadjusted_start)

    # From 31 August, 18 months end on 28 February, so the schedule rolls on the 28th. Its author thinks of the 31st.
    first = np.array([each.start for each in legs])
    last = np.array([each.end for each in legs])
    if (is_cut_short := _is_cut_short(first, last)).any():
        anniversary = add_months(first[leg], MONTH_OF[unadjusted_start] - MONTH_OF[first[leg]])
        latest_start = np.where(is_cut_short[leg], np.maximum(latest_start, anniversary), latest_start)
    return Periods(leg=leg, start=start, end=end, pay=pay, latest_start=latest_start)


def _is_cut_short(first: Ints, last: Ints) -> Bools:
    """Return whether each life is a whole number of months that ends in a month too short for its first day."""
    months = MONTH_OF[last] - MONTH_OF[first]
    is_cut: Bools = (add_months(first, months) == last) & (add_months(last, -months) < first)
    return is_cut


def notionals_of(legs: Sequence[Leg], periods: Periods) -> Floats:
    """Return each period's notional: that of the last step on or before its start."""
    notional = np.array([leg.notional for leg in legs])[periods.leg]
    for number, leg in enumerate(legs):
        if leg.notional_steps:
            mine = slice(*np.searchsorted(periods.leg, [number, number + 1]))
            days, amounts = zip(*leg.notional_steps, strict=True)
            steps_taken = np.searchsorted(days, periods.latest_start[mine], "right")
            notional[mine] = np.array([leg.notional, *amounts])[steps_taken]
    return notional
