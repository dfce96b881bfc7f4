"""Accrual periods of many legs at once."""

import numpy as np

from app.quant.arrays import Ints, expand
from app.quant.dates.calendars import Calendar
from app.quant.dates.days import MONTH_OF, MONTH_START, add_months


def periods(
    *, start: Ints, end: Ints, months: Ints, calendar: Calendar, convention: str, stub: str, end_of_month: bool
) -> tuple[Ints, Ints, Ints]:
    """Return each period's leg, adjusted start and adjusted end, in order of leg and date.

    Every date rolls from the unadjusted anchor (the end, or the start for a back stub), never from its neighbour.
    A period that adjustment empties is dropped.

    Args:
        start, end: each leg's unadjusted first and last day, shape (legs,).
        months: each leg's regular period, shape (legs,).
    """
    backward = stub.endswith("front")
    anchor, other, way = (end, start, -1) if backward else (start, end, 1)
    last_open = anchor if convention == "unadjusted" else calendar.following(anchor + 1) - 1
    sticks = end_of_month & (last_open >= MONTH_START[MONTH_OF[anchor] + 1] - 1)

    steps = (MONTH_OF[end] - MONTH_OF[start]) // months
    overshoot = way * (add_months(anchor, way * steps * months, sticks) - other)
    count = steps + (overshoot < 0)
    if stub.startswith("long"):
        count -= overshoot != 0
    count = np.maximum(count, 1)

    leg, rank = expand(count + 1)
    from_anchor = count[leg] - rank if backward else rank
    days = add_months(anchor[leg], way * from_anchor * months[leg], sticks[leg])
    is_first, is_last = rank == 0, rank == count[leg]
    days[is_first], days[is_last] = start, end
    adjusted = calendar.adjust(days, convention)
    if convention != "unadjusted" and end_of_month:
        adjusted = np.where(sticks[leg] & ~is_first & ~is_last, calendar.preceding(days), adjusted)

    keep = ~is_last[:-1] & (adjusted[1:] > adjusted[:-1])
    return leg[:-1][keep], adjusted[:-1][keep], adjusted[1:][keep]
