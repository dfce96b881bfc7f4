"""An exact quantile over paths that arrive in blocks, as the PFE needs."""

import math
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, kernel


class Quantiles(NamedTuple):
    """Both have shape (dates,)."""

    value: Floats
    standard_error: Floats  # as if the paths were independent


class UpperQuantile:
    """The quantile on each date, interpolated as numpy does it. Little more than the tail above it is kept."""

    def __init__(self, level: float, *, dates: int, paths: int) -> None:
        """`paths` is the most that will be added."""
        self._level = level
        self._most_in_tail = self._tail_size(paths)
        self._paths = 0
        self._parts: list[Floats] = []
        self._floors = np.full(dates, -np.inf)  # the least of each date's tail so far

    def add(self, values: Floats) -> None:
        """Take in a block, shape (dates, paths). Most of it is below the tail so far, and is never ranked."""
        self._paths += values.shape[1]
        self._parts.append(_candidates(values, self._floors))
        if sum(part.shape[1] for part in self._parts) >= 2 * self._most_in_tail:
            tail = self._tail(self._most_in_tail)
            self._parts = [tail]
            self._floors = tail[:, 0].copy()

    def result(self) -> Quantiles:
        """Return the quantiles of the paths so far.

        The rank of the true quantile among n paths is binomial, with variance n x level x (1 - level). The standard
        error is its root, times the mean gap between neighbours in the lowest quarter of the tail.
        """
        tail = np.sort(self._tail(self._tail_size(self._paths)), axis=1)
        share = self._level * (self._paths - 1) % 1
        ranks = max(tail.shape[1] // 4, 1)
        gap = (tail[:, ranks] - tail[:, 0]) / ranks
        return Quantiles(
            value=np.where(np.isnan(tail[:, -1]), np.nan, tail[:, 0] + share * (tail[:, 1] - tail[:, 0])),
            standard_error=gap * math.sqrt(self._paths * self._level * (1 - self._level)),
        )

    def _tail_size(self, paths: int) -> int:
        return paths - int(self._level * (paths - 1))

    def _tail(self, size: int) -> Floats:
        """Return each date's largest values, with the least of them first: shape (dates, size)."""
        values = np.concatenate(self._parts, axis=1)
        values.partition(values.shape[1] - size, axis=1)
        return values[:, -size:].copy()


def _candidates(values: Floats, floors: Floats) -> Floats:
    """Return each date's values above its floor. Shorter rows are filled with the floor, which changes no tail."""
    out = np.empty(values.shape)
    width = _gather_above(values, floors, out)
    return out[:, :width].copy()


@kernel
def _gather_above(values: Floats, floors: Floats, out: Floats) -> int:
    """Write the candidates at the start of each row of `out`, and return the most that any date has."""
    most = 0
    for date in range(len(values)):
        floor = floors[date]
        row = out[date]
        count = 0
        for value in values[date]:
            row[count] = value
            count += not value <= floor  # keeps a NaN
        row[count:] = floor
        most = max(most, count)
    return most
