"""Accrual periods of many legs at once."""

from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import Ints, expand
from app.quant.dates.calendars import Calendar
from app.quant.dates.days import MONTH_OF, MONTH_START, add_months


class Schedule(NamedTuple):
    """Periods in order of leg and date. Days count from 1970."""

    leg: Ints
    start: Ints
    end: Ints
    unadjusted_start: Ints


def periods(
    *, start: Ints, end: Ints, months: Ints, calendar: Calendar, convention: str, stub: str, end_of_month: bool
) -> Schedule:
    """Return each leg's periods.

    Every date rolls from the unadjusted anchor (the end, or the start for a back stub), never from its neighbour.
    A period that adjustment empties is dropped.

    Args:
        start, end: each leg's unadjusted first and last day, shape (legs,).
        months: each leg's regular period, shape (legs,).
    """
    backward = stub.endswith("front")
    anchor, other, way = (end, start, -1) if backward else (start, end, 1)
    sticks = end_of_month & is_month_end(anchor, calendar)

    steps = (MONTH_OF[end] - MONTH_OF[start]) // months
    last_regular = add_months(anchor, way * steps * months, sticks)
    falls_short = way * (last_regular - other) < 0
    if stub.startswith("long"):  # a stub of closed days alone is no stub, and lengthens nothing
        has_stub = calendar.adjust(last_regular, convention) != calendar.adjust(other, convention)
        count = np.where(has_stub & ~falls_short, steps - 1, steps)
    else:  # as in QuantLib, an anchor that is only its month's last business day must leave a stub by its own day too
        by_own_day = add_months(anchor, way * steps * months, sticks & (MONTH_OF[anchor + 1] > MONTH_OF[anchor]))
        count = steps + (falls_short & (way * (by_own_day - other) < 0))
    count = np.maximum(count, 1)

    leg, rank = expand(count + 1)
    from_anchor = count[leg] - rank if backward else rank
    days = add_months(anchor[leg], way * from_anchor * months[leg], sticks[leg])
    is_last = rank == count[leg]
    days[rank == 0] = start
    days[is_last] = end
    adjusted = calendar.adjust(days, convention)

    keep = ~is_last[:-1] & (adjusted[1:] > adjusted[:-1])
    return Schedule(
        leg=leg[:-1][keep], start=adjusted[:-1][keep], end=adjusted[1:][keep], unadjusted_start=days[:-1][keep]
    )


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
