"""Sums over paths, kept apart by column.

A set is one figure that is differentiated, such as CVA. A column is one set on one replicate, numbered
set * replicates + replicate. An adjoint block's paths are in order of replicate, so a column's paths are adjacent.
"""

import numpy as np

from app.quant.arrays import Floats, Ints, inline, kernel

_MOST_PENDING_DAYS = 2000  # about 1 MB, or as many as there are totals


class SumsByDay:
    """A sum for each column, on the few days that have one."""

    def __init__(self) -> None:
        self._days: list[Ints] = []
        self._amounts: list[Floats] = []
        self._pending = 0

    def add(self, days: Ints, amounts: Floats) -> None:
        """Add amounts of shape (days, columns). A day may repeat."""
        self._days.append(days)
        self._amounts.append(amounts)
        self._pending += len(days)
        if self._pending > max(_MOST_PENDING_DAYS, len(self._days[0])):
            self.totals()

    def totals(self) -> tuple[Ints, Floats]:
        """Return the distinct days, rising, and their sums."""
        days, position = np.unique(np.concatenate(self._days), return_inverse=True)
        amounts = np.concatenate(self._amounts)
        totals = np.zeros((len(days), amounts.shape[1]))
        add_lines(position, scale=np.ones(len(position)), lines=amounts, out=totals)
        self._days = [days]
        self._amounts = [totals]
        self._pending = 0
        return days, totals


@inline
def add_scaled(total: Floats, scale: float, line: Floats) -> None:
    """Add scale * line to total, both of one axis, without a temporary array."""
    for i in range(len(total)):
        total[i] += scale * line[i]


@inline
def add_product(total: Floats, first: Floats, second: Floats) -> None:
    """Add first * second to total, likewise."""
    for i in range(len(total)):
        total[i] += first[i] * second[i]


@kernel
def add_lines(position: Ints, scale: Floats, lines: Floats, out: Floats) -> None:
    """Add scale[i] * lines[i] to out[position[i]], for each i. A position may repeat."""
    for i in range(len(position)):
        add_scaled(out[position[i]], scale[i], lines[i])


@kernel
def weigh(weights: Floats, values: Floats, by_replicate: Floats) -> None:
    """Set `by_replicate` to the sum of weight x value over each replicate's paths."""
    size = len(values) // len(by_replicate)
    for replicate in range(len(by_replicate)):
        own_weights = weights[replicate * size : (replicate + 1) * size]
        own_values = values[replicate * size : (replicate + 1) * size]
        total = 0.0
        for p in range(size):
            total += own_weights[p] * own_values[p]
        by_replicate[replicate] = total


@kernel
def weighted_sums(weights: Floats, values: Floats, first_row: int, replicates: int) -> Floats:
    """Return sum(weight * value) over each column's paths, shape (rows of `values`, columns).

    Args:
        weights: shape (sets, rows, paths).
        values: on the rows from `first_row` on, shape (some rows, paths).
    """
    sets = len(weights)
    out = np.empty((len(values), sets * replicates))
    for row in range(len(values)):
        for number in range(sets):
            columns = out[row, number * replicates : (number + 1) * replicates]
            weigh(weights[number, first_row + row], values[row], by_replicate=columns)
    return out
