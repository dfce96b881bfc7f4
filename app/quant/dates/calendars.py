"""Business-day calendars as look-up tables."""

from functools import lru_cache
from typing import Any

import numpy as np

from app.quant.arrays import Bools, Ints
from app.quant.dates.built_in_calendars import open_days
from app.quant.dates.days import MONTH_OF


class Calendar:
    """A business-day calendar, from whether each day since 1970 is open.

    Where a method takes `days`, that is one day or an array of days, and the result has the same shape.
    """

    def __init__(self, is_open: Bools) -> None:
        self.is_open = is_open
        self._open_days: Ints = np.flatnonzero(is_open)
        # For each day, the place in `_open_days` of the last open day on or before it.
        self._rank: Ints = np.cumsum(is_open) - 1

    def preceding(self, days: Any) -> Any:
        """Return the last open day on or before each day."""
        return self._open_days[self._rank[days]]

    def following(self, days: Any) -> Any:
        """Return the first open day on or after each day."""
        return self._open_days[self._rank[days - 1] + 1]

    def adjust(self, days: Any, convention: str) -> Any:
        """Roll closed days by a business-day convention. A modified one rolls the other way to stay in the month."""
        if convention == "unadjusted":
            return days
        is_backward = convention.endswith("preceding")
        rolled = self.preceding(days) if is_backward else self.following(days)
        if "modified" not in convention:
            return rolled
        other_way = self.following(days) if is_backward else self.preceding(days)
        return np.where(MONTH_OF[rolled] == MONTH_OF[days], rolled, other_way)

    def advance(self, days: Any, count: Any) -> Any:
        """Move by business days, either way. A count of zero leaves even a holiday where it is."""
        # From a closed day, count forward from the open day before it, and backward from the one after.
        if isinstance(count, int):
            if not count:
                return np.array(days)
            return self._open_days[(self._rank[days] if count > 0 else self._rank[days - 1] + 1) + count]
        origin = np.where(count > 0, self._rank[days], self._rank[days - 1] + 1)
        return np.where(count == 0, days, self._open_days[origin + count])

    def spot(self, day: int, lag: int) -> int:
        """Return the open day so many business days after a trade date, which may itself be closed."""
        return int(self.following(self.advance(day, lag)))

    def days_open(self, start: Ints, end: Ints) -> Ints:
        """Return the number of open days from each start, up to but not including its end."""
        return self._rank[end - 1] - self._rank[start - 1]

    def count(self, start: int, end: int) -> int:
        """Return the number of open days after `start`, up to and including `end`."""
        return int(self._rank[end] - self._rank[start])

    def between(self, start: int, end: int) -> Ints:
        """Return the open days after `start`, up to and including `end`."""
        return self._open_days[self._rank[start] + 1 : self._rank[end] + 1]


@lru_cache(maxsize=64)
def adjusted_days(calendar: Calendar, convention: str) -> Ints:
    """Return every day since 1970 rolled by a business-day convention, as a table to look days up in."""
    second_open, last_open = np.flatnonzero(calendar.is_open)[[1, -1]]
    days = np.clip(np.arange(len(calendar.is_open)), second_open, last_open)  # outside these, a roll finds no day
    adjusted: Ints = calendar.adjust(days, convention)
    return adjusted


@lru_cache(maxsize=64)
def joint_calendar(built_in: tuple[str, ...], holidays: tuple[int, ...] = ()) -> Calendar:
    """Return the calendar that is open when all the named ones are, less some more holidays."""
    is_open: Bools = np.all([open_days(name) for name in built_in], axis=0)
    is_open[list(holidays)] = False
    return Calendar(is_open)


@lru_cache(maxsize=1024)
def joint_name(*names: str) -> str:
    """Return the name of the calendar that is open when all of these are."""
    return "+".join(sorted({part for name in names for part in name.split("+")}))
