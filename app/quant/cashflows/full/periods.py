"""The periods of legs that have their own dates. All the legs of a call are of one kind, and days count from 1970."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from itertools import chain
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Bools, Floats, Ints, expand
from app.quant.cashflows.leg_terms import FullLeg, Periods, Places
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.calendars import adjusted_days
from app.quant.dates.days import add_steps, step_of, to_day
from app.schemas.errors import InputError
from app.schemas.legs import SwapLeg

_DAYS_PER_LEG = 1 << 20  # above any day since 1970, so that leg * this + day sorts by leg, then by day


class SubPeriods(NamedTuple):
    """The calculation periods, or the resets, of some payments. Each has the payment day of its coupon."""

    periods: Periods
    coupon: Ints  # the position of its payment; it rises


def place_of(leg: FullLeg, places: Places) -> str:
    """Return the pointer to a leg, for errors."""
    return places[leg.trade] + leg.field


def full_periods(legs: Sequence[FullLeg], data: ReferenceData, places: Places) -> Periods:
    """Return all the payment periods. One that adjustment empties is dropped."""
    rules = legs[0].rules
    leg, start, end, latest_start = _adjusted(legs, [each.dates for each in legs], data)
    counts = np.bincount(leg, minlength=len(legs))
    if not counts.all():
        place = place_of(legs[int(counts.argmin())], places)
        raise InputError(f"{place}/maturity", "rolls onto the start date, leaving no period")

    calendar = data.calendar(rules.payment_calendar, "")
    lags = [each.payment_lag for each in legs]
    lag = lags[0] if len(set(lags)) == 1 else np.array(lags)[leg]
    pay = calendar.adjust(calendar.advance(start if rules.is_paid_in_advance else end, lag), rules.payment_convention)
    for number, each in enumerate(legs):
        if given := each.terms.payment_dates:
            if len(given) != counts[number]:
                message = f"has {len(given)} dates for {counts[number]} periods"
                raise InputError(f"{place_of(each, places)}/payment_dates", message)
            pay[leg == number] = calendar.adjust(np.array(list(map(to_day, given))), rules.payment_convention)
    return Periods(leg=leg, start=start, end=end, pay=pay, latest_start=latest_start)


def calculation_periods(legs: Sequence[FullLeg], periods: Periods, data: ReferenceData) -> SubPeriods:
    """Return the calculation periods of some payment periods. Most have one, which is the whole of it."""
    if not legs[0].rules.has_sub_periods:
        return SubPeriods(periods, np.arange(len(periods.start)))
    leg, start, end, latest_start = _adjusted(legs, [each.calculation_dates or each.dates for each in legs], data)
    offset = periods.leg * _DAYS_PER_LEG
    first = np.searchsorted(leg * _DAYS_PER_LEG + end, offset + periods.start, "right")
    after_last = np.searchsorted(leg * _DAYS_PER_LEG + start, offset + periods.end)
    coupon, rank = expand(after_last - first)
    own = first[coupon] + rank
    whole = periods.select(coupon)
    cut = whole._replace(
        start=np.maximum(start[own], whole.start), end=np.minimum(end[own], whole.end), latest_start=latest_start[own]
    )
    return SubPeriods(cut, coupon)


def sub_periods(legs: Sequence[FullLeg], periods: Periods, data: ReferenceData) -> SubPeriods:
    """Return the calculation periods or else the resets, which roll forward from each period's start."""
    kind = legs[0].kind
    frequency = legs[0].rules.reset_frequency
    if frequency is None or kind.rate_index is None:
        return calculation_periods(legs, periods, data)
    step = step_of(frequency)
    calendar = data.calendar(data.indices[kind.rate_index].calendar, data.root)
    coupon, rank = expand(((periods.end - periods.start) / step.about_days).astype(np.int64) + 2)
    whole = periods.select(coupon)
    rolled = calendar.adjust(add_steps(whole.start, step, rank + 1), "following" if step.days else "modified_following")
    # A monthly roll from an adjusted start may fall a few days short of the end. Those days are no reset of their own.
    end = np.where(whole.end - rolled <= (0 if step.days else 4), whole.end, rolled)
    start = np.where(rank == 0, whole.start, np.roll(end, 1))
    has_days = start < end
    return SubPeriods(whole._replace(start=start, end=end).select(has_days), coupon[has_days])


def stepped(
    legs: Sequence[FullLeg], periods: Periods, term: Callable[[SwapLeg], tuple[float | None, Mapping[date, float]]]
) -> Floats:
    """Return a term's value in each period: that of the last step on or before its start. NaN where it has none.

    Args:
        term: returns a leg's first value, and its steps.
    """
    terms = [term(leg.terms) for leg in legs]
    values = np.array([first for first, _ in terms], dtype=np.float64)[periods.leg]
    for number, (first, steps) in enumerate(terms):
        if steps:
            own = slice(*np.searchsorted(periods.leg, [number, number + 1]))
            days, later = zip(*sorted((to_day(day), value) for day, value in steps.items()), strict=True)
            values[own] = np.array([first, *later])[np.searchsorted(days, periods.latest_start[own], "right")]
    return values


def is_first(legs: Sequence[FullLeg], periods: Periods) -> Bools:
    """Return whether each is its leg's first calculation period, or first reset."""
    starts = np.array([leg.adjusted_start for leg in legs])
    return periods.start == starts[periods.leg]


def is_last(legs: Sequence[FullLeg], periods: Periods) -> Bools:
    ends = np.array([leg.adjusted_end for leg in legs])
    return periods.end == ends[periods.leg]


def _adjusted(legs: Sequence[FullLeg], dates: list[Sequence[int]], data: ReferenceData) -> tuple[Ints, ...]:
    """Return the leg, the start, the end and the latest start of the periods between each leg's unadjusted dates."""
    kind = legs[0].kind
    counts = np.array([len(own) for own in dates])
    leg = np.repeat(np.arange(len(legs)), counts)
    unadjusted = np.fromiter(chain.from_iterable(dates), dtype=np.int64, count=len(leg))
    starts = np.array([each.adjusted_start for each in legs])
    ends = np.array([each.adjusted_end for each in legs])
    adjusted = adjusted_days(data.calendar(kind.calendar, ""), kind.convention)[unadjusted]
    adjusted = np.minimum(np.maximum(adjusted, starts[leg]), ends[leg])
    last = np.cumsum(counts) - 1
    adjusted[last - counts + 1] = starts
    adjusted[last] = ends
    begins = np.flatnonzero((leg[:-1] == leg[1:]) & (adjusted[:-1] < adjusted[1:]))
    return leg[begins], adjusted[begins], adjusted[begins + 1], np.maximum(adjusted, unadjusted)[begins]
