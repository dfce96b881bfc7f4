"""The unadjusted dates of one leg, from any rule that a confirmation may give. Days count from 1970.

`schedules.py` makes the usual monthly ones for many legs at once.
"""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from app.quant.dates.calendars import Calendar, joint_calendar
from app.quant.dates.days import MONTH_OF, MONTH_START, Step

_MONTH_STARTS: list[int] = MONTH_START.tolist()
_WEDNESDAY = 2
_FRIDAY = 4
ADJUSTMENT_DAYS = 4  # a long weekend, over which a business day convention may move a date
SAME_ROLL_DAYS = 7  # two dates this close are one date of a roll, before and after adjustment


class Roll(NamedTuple):
    """A rule for the dates between a leg's start and its end."""

    step: Step
    stub: str = "short_front"
    roll_day: int | str | None = None
    first_regular: int | None = None
    last_regular: int | None = None


def rolled_dates(start: int, end: int, roll: Roll, *, calendar: Calendar, convention: str) -> list[int]:
    """Return the start, the dates between periods, and the end. The calendar only says if a stub has any length."""
    first = start if roll.first_regular is None else roll.first_regular
    last = end if roll.last_regular is None else roll.last_regular
    is_forward = roll.first_regular is not None or (roll.last_regular is None and roll.stub.endswith("back"))
    anchor, far_end = (first, last) if is_forward else (last, first)
    regular = _regular_dates(anchor, far_end, roll) if any(roll.step) else [far_end]
    reaches = regular.pop()
    if regular and roll.stub.startswith("long"):
        rolled_end = calendar.adjust(far_end, convention)
        if rolled_end not in (calendar.adjust(reaches, convention), calendar.adjust(regular[-1], convention)):
            regular.pop()
    return sorted({start, first, *regular, last, end})


def futures_date(day: int, roll_day: str) -> int:
    """Return the futures date of a day's month."""
    return _FUTURES_DATES[roll_day](int(MONTH_OF[day]))


def _regular_dates(anchor: int, far_end: int, roll: Roll) -> list[int]:
    """Return the dates from the anchor towards the far end, up to the first that reaches or passes it."""
    direction = 1 if far_end >= anchor else -1
    if roll.step.days:
        stride = direction * roll.step.days
        return list(range(anchor + stride, far_end + stride, stride)) or [far_end]

    month = int(MONTH_OF[anchor])
    stride = direction * roll.step.months
    roll_day = anchor - _MONTH_STARTS[month] + 1 if roll.roll_day is None else roll.roll_day
    day_in = _day_in_month(roll_day)
    dates = [day_in(month)] if direction * (day_in(month) - anchor) > SAME_ROLL_DAYS else []
    if isinstance(roll_day, int):  # the dates that are sure to fall short of the far end, all at once
        days = _days_by_month(roll_day)[month : int(MONTH_OF[far_end]) : stride][1:]
        dates += days
        month += stride * len(days)
    while not dates or direction * (far_end - dates[-1]) > 0:
        month = min(max(month + stride, 0), len(_MONTH_STARTS) - 2)
        dates.append(day_in(month))
    return dates


def _day_in_month(roll_day: int | str) -> Callable[[int], int]:
    """Return what gives the roll's day in a month."""
    return _days_by_month(roll_day).__getitem__ if isinstance(roll_day, int) else _FUTURES_DATES[roll_day]


@cache
def _days_by_month(roll_day: int) -> list[int]:
    """Return that day of every month, or the last of a month that is too short."""
    return [min(start + roll_day, next_start) - 1 for start, next_start in pairwise(_MONTH_STARTS)]


def _weekday_from(month: int, day_of_month: int, weekday: int) -> int:
    earliest = _MONTH_STARTS[month] + day_of_month - 1
    return earliest + (weekday - (earliest + 3)) % 7  # 1970-01-01 was a Thursday


def _days_before(day: int, count: int, calendar: str) -> int:
    return int(joint_calendar((calendar,)).advance(day, -count))


_FUTURES_DATES: dict[str, Callable[[int], int]] = {
    "IMM": lambda month: _weekday_from(month, 15, _WEDNESDAY),
    "IMMCAD": lambda month: _days_before(_weekday_from(month, 15, _WEDNESDAY), 2, "UK"),
    "IMMAUD": lambda month: _days_before(_weekday_from(month, 8, _FRIDAY), 1, "AU"),
    "IMMNZD": lambda month: _weekday_from(month, 10, _WEDNESDAY),
    "SFE": lambda month: _weekday_from(month, 8, _FRIDAY),
}
