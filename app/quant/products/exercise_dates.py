"""When an option on a swap may be exercised, and from which day it then delivers. Days count from 1970."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple, TypeVar

import numpy as np

from app.quant.cashflows.leg_terms import Leg, Periods
from app.quant.dates.days import to_date, to_day
from app.quant.dates.rolls import ADJUSTMENT_DAYS
from app.quant.products.builder import Builder
from app.quant.products.remarks import ROLL_DAYS
from app.schemas.errors import InputError

T = TypeVar("T")
_JUST_PASSED_DAYS = 31  # within which an exercise may not have reached the books


class OptionOnLegs(NamedTuple):
    """A swaption, or a right to cancel, whose legs have no periods yet."""

    legs: list[Leg]
    sign: float  # +1 if the bank is the holder
    stated_days: list[int]  # of exercise
    field: str  # that gives those days
    fees: Mapping[int, float]  # that the holder pays, by stated day
    effective: Mapping[int, int]  # the day from which exercise delivers, by the stated days that name one
    sides: tuple[float, ...]  # one for each right: +1 to the legs as they are, and -1 to their opposites
    legs_field: str = ""  # the pointer from the trade to the terms of legs that have no pointer of their own
    settlement: str = "physical"
    settlement_lag: int = 0  # days
    outlives_its_dates: bool = False  # as a swap does that has not been cancelled


def stated_days(dates: Sequence[str], field: str, builder: Builder) -> list[int]:
    return [builder.data.as_of + builder.day(text, f"{field}/{number}") for number, text in enumerate(dates)]


def by_exercise_day(terms: Mapping[date, T], days: Sequence[int], at: str) -> dict[int, T]:
    """Return terms that are given by exercise date, such as fees, by its day."""
    for day in terms:
        if to_day(day) not in days:
            raise InputError(f"{at}/{day}", "is not one of the exercise dates")
    return {to_day(day): term for day, term in terms.items()}


def read_effective_days(dates: Mapping[date, date], days: Sequence[int], at: str) -> dict[int, int]:
    effective = {day: to_day(each) for day, each in by_exercise_day(dates, days, at).items()}
    for day, later in effective.items():
        if later < day:
            raise InputError(f"{at}/{to_date(day)}", "is before its exercise date")
    return effective


def rolled_with_periods(
    days: Sequence[int], legs: Sequence[Leg], periods: Sequence[Periods], *, builder: Builder
) -> list[int]:
    """Move an exercise date back with a period's start, if a business day convention alone put that start first."""
    calendar = builder.data.calendar(legs[0].kind.calendar, builder.places[builder.trade])
    start = np.concatenate([each.start for each in periods])
    latest_start = np.concatenate([each.latest_start for each in periods])
    day = np.array(days)[:, None]
    is_same_date = (start < day) & ((day <= latest_start) | (calendar.preceding(day) == start))
    return np.where(is_same_date, start, day).min(axis=1).tolist()


def period_starts(periods: Sequence[Periods]) -> list[int]:
    return sorted({start for each in periods for start in each.start.tolist()})


def entry_day(day: int, starts: list[int], effective: int | None = None) -> int | None:
    """Return the day from which exercise delivers: the first, on or after it, on which a period starts.

    An effective day takes its place, unless it is such a start but for a business day convention, or before all.
    """
    later = starts[bisect_left(starts, day) :]
    if effective is None:
        return later[0] if later else None
    nearest = min(later, key=lambda start: abs(start - effective), default=effective)
    return nearest if abs(nearest - effective) <= ADJUSTMENT_DAYS else max(effective, starts[0])


def checked_entries(option: OptionOnLegs, days: list[int], periods: Sequence[Periods], *, at: str) -> dict[int, int]:
    """Return the entry day of each rolled exercise day. `at` points at the trade."""
    starts = period_starts(periods)
    end = max(int(each.end[-1]) for each in periods)
    entries = {}
    for number, (day, stated) in enumerate(zip(days, option.stated_days, strict=True)):
        entry = entry_day(day, starts, option.effective.get(stated))
        if entry is None or entry >= end:
            cause = "this date" if entry is None else "its effective date"
            raise InputError(f"{at}/{option.field}/{number}", f"no period of the swap starts on or after {cause}")
        entries[day] = entry
    if [entries[day] for day in sorted(entries)] != sorted(entries.values()):
        raise InputError(f"{at}/{option.field}", "a later one takes effect before an earlier one: see effective_dates")
    return entries


def warn_of_dates(days: list[int], starts: list[int], builder: Builder) -> None:
    today = builder.data.as_of
    if passed := [day for day in days if today - _JUST_PASSED_DAYS <= day < today]:
        builder.warn(
            "an exercise date has just passed, and the option is valued as not exercised; if it was, mark it so",
            str(to_date(max(passed))),
        )
    if today in days:
        builder.warn("an exercise date is today, and the holder is taken to decide on today's market", "")
    for day in days:
        latest = bisect_right(starts, day) - 1  # the last start on or before the day
        if day >= today and latest >= 0 and day - ROLL_DAYS <= starts[latest] < day:
            builder.warn(
                "an exercise date is just after the start of a period, so that period is not delivered",
                f"{to_date(day)}, after {to_date(starts[latest])}",
            )
