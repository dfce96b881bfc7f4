"""Year fractions of a leg's periods, in the day counts that depend on the schedule too. Days count from 1970."""

import calendar as gregorian
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from app.quant.arrays import Floats
from app.quant.cashflows.leg_terms import FullLeg, Periods
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.calendars import Calendar
from app.quant.dates.daycounts import NEED_SCHEDULE, year_fraction
from app.quant.dates.days import MONTH_OF, MONTH_START, add_months, to_date


def accruals_of(legs: Sequence[FullLeg], periods: Periods, data: ReferenceData) -> Floats:
    """Return each period's length in years. BUS/252 counts the days of the index's calendar, or else of the leg's."""
    kind = legs[0].kind
    name = kind.calendar if kind.rate_index is None else data.indices[kind.rate_index].calendar
    if kind.day_count not in NEED_SCHEDULE:
        return year_fraction(kind.day_count, periods.start, periods.end, calendar=data.calendar(name, ""))
    spans = zip(periods.leg.tolist(), periods.start.tolist(), periods.end.tolist(), strict=True)
    if kind.day_count == "ACT/ACT ICMA":
        calendar = data.calendar(kind.calendar, "")
        regular = [_regular_periods(leg, calendar) for leg in legs]
        return np.array([_icma(start, end, regular[leg]) * _months(legs[leg]) / 12 for leg, start, end in spans])
    fraction = _act_365l if kind.day_count == "ACT/365L" else _thirty_e_360_isda
    return np.array([fraction(to_date(start), to_date(end), legs[leg]) for leg, start, end in spans])


def _months(leg: FullLeg) -> int:
    """Return the months in a regular period. A leg with one payment counts in years."""
    return leg.step.months or 12


def _regular_periods(leg: FullLeg, calendar: Calendar) -> list[int]:
    """Return the adjusted dates of the regular periods, and of the notional ones that would cover its stubs."""
    months = _months(leg)
    dates = list(leg.dates)
    is_month_end = leg.terms.roll_day == 31

    def rolled(anchor: int, times: int) -> int:
        return int(add_months(np.array(anchor), np.array(times * months), is_month_end))

    def is_regular(start: int, end: int) -> bool:
        return end == rolled(start, 1) or start == rolled(end, -1) or _are_futures_dates(leg, start, end)

    has_front_stub = not is_regular(dates[0], dates[1]) and (len(dates) > 2 or leg.terms.stub.endswith("front"))
    has_back_stub = not is_regular(dates[-2], dates[-1]) and (len(dates) > 2 or not has_front_stub)
    adjusted = [leg.adjusted_start, *(int(calendar.adjust(day, leg.kind.convention)) for day in dates[1:-1])]
    adjusted.append(leg.adjusted_end)
    for has_stub, end, direction in ((has_front_stub, 0, -1), (has_back_stub, -1, 1)):
        if has_stub:
            anchor = dates[end - direction]
            count = abs(int(MONTH_OF[dates[end]] - MONTH_OF[anchor])) // months + 2
            notional = [rolled(anchor, direction * times) for times in range(1, count + 1)]
            del adjusted[end]
            adjusted = sorted(adjusted + [int(calendar.adjust(day, leg.kind.convention)) for day in notional])
    return adjusted


def _are_futures_dates(leg: FullLeg, start: int, end: int) -> bool:
    return isinstance(leg.terms.roll_day, str) and abs(end - start - leg.step.about_days) <= 8


def _icma(start: int, end: int, regular: list[int]) -> float:
    """Return how many regular periods a span covers, each by the share of its days (ICMA Rule 251)."""
    overlaps = ((min(end, last) - max(start, first), last - first) for first, last in pairwise(regular))
    return sum(days / length for days, length in overlaps if days > 0)


def _act_365l(start: date, end: date, leg: FullLeg) -> float:
    """The year has 366 days if an annual period holds a 29 February, or if any other ends in a leap year."""
    is_leap = gregorian.isleap(end.year)
    if _months(leg) == 12:
        years = range(start.year, end.year + 1)
        is_leap = any(gregorian.isleap(year) and start < date(year, 2, 29) <= end for year in years)
    return (end - start).days / (366 if is_leap else 365)


def _thirty_e_360_isda(start: date, end: date, leg: FullLeg) -> float:
    """A month's last day counts as the 30th, but for a February that ends the leg."""

    def is_month_end(day: date) -> bool:
        month = 12 * (day.year - 1970) + day.month
        return day == to_date(MONTH_START[month] - 1)

    ends_leg_in_february = end.month == 2 and end == to_date(leg.adjusted_end)
    start_day = 30 if is_month_end(start) else start.day
    end_day = 30 if is_month_end(end) and not ends_leg_in_february else end.day
    return (360 * (end.year - start.year) + 30 * (end.month - start.month) + end_day - start_day) / 360
