"""The one curve shape, for discount factors and survival probabilities alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.dates.days import read_day
from app.schemas.errors import InputError, pointer


@dataclass(frozen=True, eq=False)
class LogLinearCurve:
    """A factor that is 1 today and log-linear between pillars; the last slope continues past them."""

    days: Floats  # from as_of, rising, the first 0
    logs: Floats

    @classmethod
    def through(cls, days: Any, logs: Any) -> "LogLinearCurve":
        return cls(np.concatenate([[0.0], days]), np.concatenate([[0.0], logs]))

    @classmethod
    def flat(cls, rate: float) -> "LogLinearCurve":
        return cls.through([DAYS_PER_YEAR], [-rate])

    def equals(self, other: "LogLinearCurve") -> bool:
        return np.array_equal(self.days, other.days) and np.array_equal(self.logs, other.logs)

    def log(self, days: Any) -> Floats:
        slope = (self.logs[-1] - self.logs[-2]) / (self.days[-1] - self.days[-2])
        return np.interp(days, self.days, self.logs) + slope * np.maximum(days - self.days[-1], 0.0)

    def __call__(self, days: Any) -> Floats:
        return np.exp(self.log(days))


def read_pillars(quotes: Mapping[str, float], as_of: int, at: str) -> tuple[list[str], Ints, Floats]:
    """Return a map's keys, days from `as_of` and values, in order of date."""
    by_day: dict[int, str] = {}
    for key in quotes:
        day = read_day(key, as_of, at + pointer(key)) - as_of
        if day <= 0:
            raise InputError(at + pointer(key), "must be after as_of")
        if by_day.setdefault(day, key) != key:
            raise InputError(at + pointer(key), f"falls on the same date as {by_day[day]}")
    days = sorted(by_day)
    keys = [by_day[day] for day in days]
    return keys, np.array(days, dtype=np.int64), np.array([quotes[key] for key in keys], dtype=np.float64)
