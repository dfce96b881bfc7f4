"""The state between two rows, given both.

A rate's integral R has slope x, so the rows give R's value and slope at both ends of a step. Without mean reversion
its conditional mean is the cubic through them; mean reversion a changes that only in order (a x step)^2.
"""

import math
from typing import Any

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.simulation.paths import Paths


def locate(row_days: Ints, days: Ints) -> tuple[Ints, Floats, Floats]:
    """Return the first row on or after each day, its step's length in years, and the share of it gone by then."""
    row = np.searchsorted(row_days, days)
    length = np.maximum(row_days[row] - row_days[np.maximum(row - 1, 0)], 1)
    return row, length / DAYS_PER_YEAR, 1 - (row_days[row] - days) / length


def state_weights(share: Any, length: Any) -> tuple[Any, Any, Any]:
    """Return the weights of x at the start, x at the end and the step's integral in the mean of x within it."""
    return (1 - share) * (1 - 3 * share), share * (3 * share - 2), 6 * share * (1 - share) / length


def remainder_weights(share: Any, length: Any) -> tuple[Any, Any, Any]:
    """Return the same three weights in the mean of the integral of x over the rest of the step."""
    rest = 1 - share
    return -length * share * rest**2, length * share**2 * rest, 1 - share**2 * (3 - 2 * share)


def bridge_noise(paths: Paths, label: str, start: int, end: int, day: int) -> Floats:
    """Return a Brownian bridge from `start` to `end` on a day between them, scaled to unit variance.

    The bridge is built by halving, with numbers named by their day, so two trades see the same one.
    """
    variance = (day - start) * (end - day) / (end - start)
    left: Any = 0.0
    right: Any = 0.0
    while True:
        middle = (start + end) // 2
        share = (middle - start) / (end - start)
        value = (1 - share) * left + share * right + math.sqrt(share * (end - middle)) * paths.noise(label, middle)
        if middle == day:
            return value / math.sqrt(variance)
        start, left, end, right = (start, left, middle, value) if day < middle else (middle, value, end, right)
