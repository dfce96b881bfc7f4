"""Whole-day arithmetic. A day is a count since 1970-01-01; a month is a count since January 1970."""

import calendar
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from app.quant.arrays import Ints
from app.schemas.base import FIRST_YEAR, LAST_YEAR, MAX_YEARS, TENOR, split_period
from app.schemas.errors import InputError

EPOCH = date(1970, 1, 1)
# The tables reach a few years past the accepted dates, for stubs, lags and rolls.
END_YEAR = LAST_YEAR + 40
MONTH_START: Ints = np.arange(12 * (END_YEAR - 1970) + 1).astype("M8[M]").astype("M8[D]").astype(np.int64)
MONTH_OF: Ints = np.repeat(np.arange(len(MONTH_START) - 1), np.diff(MONTH_START))


def to_day(value: date) -> int:
    return (value - EPOCH).days


def to_date(day: int) -> date:
    return EPOCH + timedelta(days=int(day))


def add_tenor(day: int, tenor: str, times: int = 1) -> int:
    """Return the day so many tenors later, unadjusted. The 31st becomes the last day of a shorter month."""
    count, unit = split_period(tenor)
    count *= times
    if unit in "DW":
        return day + count * (7 if unit == "W" else 1)
    start = to_date(day)
    year, month = divmod(start.year * 12 + start.month - 1 + count * (12 if unit == "Y" else 1), 12)
    return to_day(date(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1])))


@lru_cache(maxsize=65536)
def _read(text: str, origin: int) -> int:
    return add_tenor(origin, text) if is_tenor(text) else to_day(date.fromisoformat(text))


def is_tenor(text: str) -> bool:
    return TENOR.fullmatch(text) is not None


_LAST_DAY = to_day(date(LAST_YEAR, 12, 31))


def read_day(text: str, origin: int, at: str) -> int:
    """Return the day of a date, or of a tenor from `origin`. `at` points at the field."""
    day = _read(text, origin)
    if day > _LAST_DAY or day - origin > 366 * MAX_YEARS:
        raise InputError(at, f"dates run from {FIRST_YEAR} to {LAST_YEAR}, and at most {MAX_YEARS} years ahead")
    return day


def add_months(days: Ints, months: Ints, month_end: np.ndarray | bool = False) -> Ints:
    """Return each day so many months later; where `month_end` holds, the last day of that month."""
    month = MONTH_OF[days]
    target = month + months
    last = MONTH_START[target + 1] - 1
    return np.where(month_end, last, np.minimum(MONTH_START[target] + days - MONTH_START[month], last))


def years_later(days: Ints, years: int) -> Ints:
    """Return each day's anniversary."""
    return add_months(days, np.full(len(days), 12 * years))


@lru_cache(maxsize=4096)
def months_in(frequency: str) -> int:
    count, unit = split_period(frequency)
    return count * (12 if unit == "Y" else 1)
