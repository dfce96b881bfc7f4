"""Legs, and their accrual periods, many at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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

    name: str  # as it appears in a list of cash flows
    currency: str
    rate_index: str | None  # None for a fixed leg
    day_count: str
    calendar: str
    convention: str  # for rolling a date that is not a business day
    stub: str
    end_of_month: bool
    resets: Resets = "over_period"


@dataclass(slots=True)  # made twice for every swap, and quicker to make than a NamedTuple
class Leg:
    """One side of a trade. Days count from 1970; notionals are negative where the bank pays."""

    kind: LegKind
    trade: int  # position in the portfolio
    start: int
    end: int
    months: int  # in a regular period
    payment_lag: int  # in business days after a period's end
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

    def select(self, which: Bools | Ints | slice) -> "Periods":
        """Return the periods that a mask, a slice or an array of positions picks."""
        return Periods(*(column[which] for column in self))


def schedule_of(legs: Sequence[Leg], data: ReferenceData, places: Places) -> Schedule:
    """Return the start and end dates of every period of some legs of one kind."""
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
    schedule = schedule_of(legs, data, places)
    period_counts = np.bincount(schedule.leg, minlength=len(legs))
    if not period_counts.all():
        empty_leg = legs[int(period_counts.argmin())]
        raise InputError(f"{places[empty_leg.trade]}/maturity", "rolls onto the start date, leaving no period")

    lags = np.array([leg.payment_lag for leg in legs])
    calendar = data.calendar(legs[0].kind.calendar, "")
    due = calendar.advance(schedule.end, lags[schedule.leg]) if lags.any() else schedule.end
    pay = calendar.following(due)  # an unadjusted period may end on a closed day
    return Periods(
        leg=schedule.leg, start=schedule.start, end=schedule.end, pay=pay, latest_start=_latest_starts(legs, schedule)
    )


def _latest_starts(legs: Sequence[Leg], schedule: Schedule) -> Ints:
    """Return the latest date by which a confirmation could name the start of each period.

    That is the adjusted or the unadjusted start, with one exception. From 31 August, 18 months end on 28 February,
    so the schedule rolls on the 28th, while the confirmation may name the 31st.
    """
    latest_start = np.maximum(schedule.start, schedule.unadjusted_start)
    first = np.array([leg.start for leg in legs])
    last = np.array([leg.end for leg in legs])
    is_cut_short = _is_cut_short(first, last)
    if not is_cut_short.any():
        return latest_start
    affected = np.flatnonzero(is_cut_short[schedule.leg])
    leg_start = first[schedule.leg[affected]]
    anniversary = add_months(leg_start, MONTH_OF[schedule.unadjusted_start[affected]] - MONTH_OF[leg_start])
    latest_start[affected] = np.maximum(latest_start[affected], anniversary)
    return latest_start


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
            first, after_last = np.searchsorted(periods.leg, [number, number + 1])
            own_periods = slice(first, after_last)
            step_days, step_notionals = zip(*leg.notional_steps, strict=True)
            steps_taken = np.searchsorted(step_days, periods.latest_start[own_periods], "right")
            notional[own_periods] = np.array([leg.notional, *step_notionals])[steps_taken]
    return notional
