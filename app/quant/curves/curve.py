"""The one curve shape, for discount factors and survival probabilities alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints, total_by
from app.quant.dates.days import read_day
from app.schemas.errors import InputError, pointer


@dataclass(frozen=True, eq=False)
class LogLinearCurve:
    """A discount factor or survival probability that is 1 today and log-linear between pillars.

    So the forward or hazard rate is constant from one pillar to the next. The last one continues past the pillars.
    """

    days: Floats  # from as_of, rising, the first 0: shape (pillars,)
    logs: Floats  # the factor's logarithm on those days

    @classmethod
    def through(cls, days: Any, logs: Any) -> "LogLinearCurve":
        """Return the curve through today and these later pillars: rising days, and the factor's logarithm on each."""
        return cls(np.concatenate([[0.0], days]), np.concatenate([[0.0], logs]))

    @classmethod
    def flat(cls, rate: float) -> "LogLinearCurve":
        """Return exp(-rate * t), for a continuously compounded rate and t in ACT/365F years."""
        return cls.through([DAYS_PER_YEAR], [-rate])

    def equals(self, other: "LogLinearCurve") -> bool:
        """Return whether the two curves have exactly the same pillars and values."""
        return np.array_equal(self.days, other.days) and np.array_equal(self.logs, other.logs)

    def log(self, days: Any) -> Floats:
        """Return the factor's logarithm, in the shape of `days`, which count from `as_of` and need not be whole."""
        last_slope = (self.logs[-1] - self.logs[-2]) / (self.days[-1] - self.days[-2])
        return np.interp(days, self.days, self.logs) + last_slope * np.maximum(days - self.days[-1], 0.0)

    def __call__(self, days: Any) -> Floats:
        """Return the factor, in the shape of `days`."""
        return np.exp(self.log(days))

    def log_gradient(self, days: Any, weights: Floats) -> Floats:
        """Return the derivative of sum(weights * log(days)) by `logs`, shape (pillars,)."""
        return self.log_gradients(days, weights, owner=np.zeros(len(weights), dtype=np.int64), owners=1)[0]

    def log_gradients(self, days: Any, weights: Floats, *, owner: Ints, owners: int) -> Floats:
        """Return `log_gradient` of several sums, where term i is in sum owner[i]: shape (owners, pillars)."""
        pillars = len(self.days)
        before = np.clip(np.searchsorted(self.days, days, "right") - 1, 0, pillars - 2)
        share_of_next = np.maximum(days - self.days[before], 0.0) / np.diff(self.days)[before]
        cell = owner * pillars + before
        gradients = total_by(cell, weights * (1 - share_of_next), owners * pillars)
        gradients += total_by(cell + 1, weights * share_of_next, owners * pillars)
        return gradients.reshape(owners, pillars)


class Pillars(NamedTuple):
    """Quotes in order of date."""

    keys: list[str]  # each date or tenor as the request wrote it
    days: Ints  # from as_of
    values: Floats


def read_pillars(quotes: Mapping[str, float], as_of: int, at: str) -> Pillars:
    """Sort a map from date or tenor to quote. Refuse a date that is not after `as_of`, or that is given twice."""
    key_of_day: dict[int, str] = {}
    for key in quotes:
        place = at + pointer(key)
        day = read_day(key, as_of, place) - as_of
        if day <= 0:
            raise InputError(place, "must be after as_of")
        if day in key_of_day:
            raise InputError(place, f"falls on the same date as {key_of_day[day]}")
        key_of_day[day] = key
    days = sorted(key_of_day)
    keys = [key_of_day[day] for day in days]
    values = [quotes[key] for key in keys]
    return Pillars(keys=keys, days=np.array(days, dtype=np.int64), values=np.array(values, dtype=np.float64))
