"""The accrual periods and notionals of legs, many at a time."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from app.quant.arrays import Bools, Floats, Ints
from app.quant.cashflows.full.periods import full_periods
from app.quant.cashflows.leg_terms import FullLeg, Leg, Periods, Places
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.days import MONTH_OF, add_months
from app.quant.dates.schedules import Schedule, periods
from app.schemas.errors import InputError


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
    if legs[0].kind.rules is not None:
        return full_periods(cast(Sequence[FullLeg], legs), data, places)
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
