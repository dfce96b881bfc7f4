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
    sticks = end_of_month & is_month_end(anchor, calendar, convention)

    def adjust(days: Ints, at_month_end: Any) -> Ints:
        adjusted: Ints = calendar.adjust(days, convention)
        if convention == "unadjusted" or not end_of_month:
            return adjusted
        return np.where(at_month_end, calendar.preceding(days), adjusted)

    steps = (MONTH_OF[end] - MONTH_OF[start]) // months
    last_regular = add_months(anchor, way * steps * months, sticks)
    # As in QuantLib, an anchor that is only its month's last business day must leave a stub by its own day too.
    by_own_day = add_months(anchor, way * steps * months, sticks & is_month_end(anchor, calendar, "unadjusted"))
    count = steps + ((way * (last_regular - other) < 0) & (way * (by_own_day - other) < 0))
    if stub.startswith("long"):  # a stub of closed days alone is no stub, and lengthens nothing
        has_stub = adjust(last_regular, sticks) != calendar.adjust(other, convention)
        count = np.where(has_stub, count - 1, steps)
    count = np.maximum(count, 1)

    leg, rank = expand(count + 1)
    from_anchor = count[leg] - rank if backward else rank
    days = add_months(anchor[leg], way * from_anchor * months[leg], sticks[leg])
    is_first = rank == 0
    is_last = rank == count[leg]
    days[is_first] = start
    days[is_last] = end
    adjusted = adjust(days, sticks[leg] & ~is_first & ~is_last)

    keep = ~is_last[:-1] & (adjusted[1:] > adjusted[:-1])
    return Schedule(leg[:-1][keep], adjusted[:-1][keep], adjusted[1:][keep], days[:-1][keep])


def is_month_end(days: Any, calendar: Calendar, convention: str) -> Any:
    """Return whether each day is its month's last or, where dates are adjusted, has no business day after it."""
    next_day = days + 1 if convention == "unadjusted" else calendar.following(days + 1)
    return MONTH_OF[next_day] > MONTH_OF[days]


def month_end(day: int, calendar: Calendar, convention: str) -> int:
    """Return the last day of a day's month or, where dates are adjusted, its last business day."""
    last = int(MONTH_START[MONTH_OF[day] + 1]) - 1
    return last if convention == "unadjusted" else int(calendar.preceding(last))


def payment_convention(convention: str) -> str:
    """Return how a trade's payments roll. Periods may be unadjusted, but nothing is paid on a closed day."""
    return "following" if convention == "unadjusted" else convention
