"""An exact quantile over paths that arrive in blocks, as the PFE needs."""

import numpy as np

from app.quant.arrays import Floats, kernel


class UpperQuantile:
    """The quantile on each date, interpolated as numpy does it. Little more than the tail above it is kept."""

    def __init__(self, level: float, *, dates: int, paths: int) -> None:
        position = level * (paths - 1)
        self._share = position % 1
        self._tail_size = paths - int(position)
        self._parts: list[Floats] = []
        self._floors = np.full(dates, -np.inf)  # the least of each date's tail so far

    def add(self, values: Floats) -> None:
        """Take in a block, shape (dates, paths). Most of it is below the tail so far, and is never ranked."""
        self._parts.append(_candidates(values, self._floors))
        if sum(part.shape[1] for part in self._parts) >= 2 * self._tail_size:
            tail = self._tail()
            self._parts = [tail]
            self._floors = tail[:, 0].copy()

    def result(self) -> Floats:
        tail = self._tail()
        return tail[:, 0] + self._share * (tail[:, 1:].min(axis=1) - tail[:, 0])

    def _tail(self) -> Floats:
        """Return each date's largest values, with the least of them first: shape (dates, tail size)."""
        values = np.concatenate(self._parts, axis=1)
        values.partition(values.shape[1] - self._tail_size, axis=1)
        return values[:, -self._tail_size :].copy()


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
