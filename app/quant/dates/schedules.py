"""Accrual periods of many legs at once."""

from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import Bools, Ints, kernel
from app.quant.dates.calendars import Calendar, adjusted_days
from app.quant.dates.days import MONTH_OF, MONTH_START, add_months

_LONGEST_MONTH = 31  # days


class Schedule(NamedTuple):
    """Accrual periods in order of leg and date: arrays of shape (periods,). Days count from 1970."""

    leg: Ints  # the number of the leg that the period belongs to
    start: Ints
    end: Ints
    unadjusted_start: Ints


class _Roll(NamedTuple):
    """How each leg's regular dates are generated: from its anchor, in steps of `months`, towards its stub."""

    anchor: Ints
    stub_end: Ints  # the leg's other end, where any stub falls
    months: Ints
    direction: int  # 1 forward from the start, -1 backward from the end
    to_month_end: Bools  # whether every date is a month's last day


def periods(
    *, start: Ints, end: Ints, months: Ints, calendar: Calendar, convention: str, stub: str, end_of_month: bool
) -> Schedule:
    """Return each leg's periods.

    Every date rolls from the unadjusted anchor (the end, or the start for a back stub), never from its neighbour.
    A period that adjustment empties is dropped.

    Args:
        start, end: each leg's unadjusted first and last day, shape (legs,).
        months: each leg's regular period, shape (legs,).
        convention: the business-day convention of the periods' dates.
        stub: whether an irregular period is short or long, and at the front or the back.
        end_of_month: whether a leg whose anchor is its month's last business day rolls on month ends.
    """
    is_backward = stub.endswith("front")
    anchor = end if is_backward else start
    roll = _Roll(
        anchor=anchor,
        stub_end=start if is_backward else end,
        months=months,
        direction=-1 if is_backward else 1,
        to_month_end=end_of_month & is_month_end(anchor, calendar),
    )
    count = _period_counts(roll, calendar=calendar, convention=convention, is_long_stub=stub.startswith("long"))

    columns = np.empty((len(Schedule._fields), count.sum()), dtype=np.int64)
    written = _write_periods(
        start=start,
        end=end,
        count=count,
        first_step=-count if is_backward else np.zeros_like(count),
        anchor_month=MONTH_OF[anchor],
        day_of_month=np.where(roll.to_month_end, _LONGEST_MONTH, anchor - MONTH_START[MONTH_OF[anchor]] + 1),
        months=months,
        month_starts=MONTH_START,
        adjusted=adjusted_days(calendar, convention),
        out=columns,
    )
    return Schedule(*columns[:, :written])


@kernel
def _write_periods(
    start: Ints,
    end: Ints,
    count: Ints,
    first_step: Ints,
    anchor_month: Ints,
    day_of_month: Ints,
    months: Ints,
    month_starts: Ints,
    adjusted: Ints,
    out: Ints,
) -> int:
    """Write the periods into the columns of a `Schedule`, and return how many there are.

    A leg's date number k is first_step + k steps of `months` from its anchor, but for its own start and end.
    """
    written = 0
    for leg in range(len(count)):
        period_start = start[leg]
        for number in range(1, count[leg] + 1):
            period_end = end[leg]
            if number < count[leg]:
                month = anchor_month[leg] + (first_step[leg] + number) * months[leg]
                period_end = min(month_starts[month] + day_of_month[leg], month_starts[month + 1]) - 1
            if adjusted[period_end] > adjusted[period_start]:
                out[0, written] = leg
                out[1, written] = adjusted[period_start]
                out[2, written] = adjusted[period_end]
                out[3, written] = period_start
                written += 1
            period_start = period_end
    return written


def _period_counts(roll: _Roll, *, calendar: Calendar, convention: str, is_long_stub: bool) -> Ints:
    """Return how many periods each leg has, its stub included: at least one."""
    # So many regular steps reach the stub end's month at most. Within that month they may fall short, or overshoot.
    steps = roll.direction * (MONTH_OF[roll.stub_end] - MONTH_OF[roll.anchor]) // roll.months
    months_rolled = roll.direction * steps * roll.months
    last_regular = add_months(roll.anchor, months_rolled, roll.to_month_end)
    falls_short = roll.direction * (last_regular - roll.stub_end) < 0

    if is_long_stub:
        # The stub joins the last whole period. A stub of closed days alone is no stub, and lengthens nothing.
        has_stub = calendar.adjust(last_regular, convention) != calendar.adjust(roll.stub_end, convention)
        overshoots = has_stub & ~falls_short
        count = np.where(overshoots, steps - 1, steps)
    else:
        # As in QuantLib, an anchor that is only its month's last business day must leave a stub by its own day too.
        is_last_calendar_day = MONTH_OF[roll.anchor + 1] > MONTH_OF[roll.anchor]
        by_own_day = add_months(roll.anchor, months_rolled, roll.to_month_end & is_last_calendar_day)
        own_day_falls_short = roll.direction * (by_own_day - roll.stub_end) < 0
        count = np.where(falls_short & own_day_falls_short, steps + 1, steps)
    return np.maximum(count, 1)


def is_month_end(days: Any, calendar: Calendar) -> Any:
    """Return whether each day has no business day after it in its month."""
    return MONTH_OF[calendar.following(days + 1)] > MONTH_OF[days]


def month_end(day: int, calendar: Calendar, convention: str) -> int:
    """Return the last day of a day's month or, where dates are adjusted, its last business day."""
    last = int(MONTH_START[MONTH_OF[day] + 1]) - 1
    return last if convention == "unadjusted" else int(calendar.preceding(last))


def payment_convention(convention: str) -> str:
    """Return how a trade's payments roll. Periods may be unadjusted, but nothing is paid on a closed day."""
    return "following" if convention == "unadjusted" else convention
