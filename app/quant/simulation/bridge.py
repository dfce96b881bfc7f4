"""The state between two rows, given both: for a fixing or an exercise on a day that has no row.

A rate's integral R has slope x, so the rows give R's value and slope at both ends of a step. Without mean reversion
its conditional mean is the cubic through them; mean reversion a changes that only in order (a * step)^2.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.simulation.paths import Paths


class PlaceInStep(NamedTuple):
    """Where days fall among the rows. Each field is an array by day, or one number for one day."""

    row: Any  # the first on or after the day, which ends its step
    years: Any  # the length of that step
    share: Any  # of the step, gone by on the day; 1 if the day has a row


class BridgeWeights(NamedTuple):
    """A conditional mean within a step, as the weights of what the rows at its two ends give."""

    x_at_start: Any
    x_at_end: Any
    step_integral: Any  # the change in R over the step


def locate(row_days: Ints, days: Ints | int) -> PlaceInStep:
    """Return the step that holds each day. No day may be after the last row."""
    row = np.searchsorted(row_days, days)
    previous_row = np.maximum(row - 1, 0)
    step_days = np.maximum(row_days[row] - row_days[previous_row], 1)
    days_left = row_days[row] - days
    return PlaceInStep(row=row, years=step_days / DAYS_PER_YEAR, share=1 - days_left / step_days)


def state_weights(place: PlaceInStep) -> BridgeWeights:
    """Return the weights in the mean of x on a day within a step: the slope of the cubic there."""
    share = place.share
    return BridgeWeights(
        x_at_start=(1 - share) * (1 - 3 * share),
        x_at_end=share * (3 * share - 2),
        step_integral=6 * share * (1 - share) / place.years,
    )


def remainder_weights(place: PlaceInStep) -> BridgeWeights:
    """Return the weights in the mean of the integral of x, from a day within a step to the step's end."""
    share = place.share
    rest = 1 - share
    return BridgeWeights(
        x_at_start=-place.years * share * rest**2,
        x_at_end=place.years * share**2 * rest,
        step_integral=1 - share**2 * (3 - 2 * share),
    )


def bridge_noise(paths: Paths, *, label: str, start: int, end: int, day: int) -> Floats:
    """Return a Brownian bridge from `start` to `end` on a day between them, scaled to unit variance: shape (paths,).

    The step is halved until its middle is that day. Each middle's normal is named by its day and the factor's `label`,
    so trades that ask for different days of one step see the same bridge.
    """
    variance = (day - start) * (end - day) / (end - start)
    at_start: Any = 0.0
    at_end: Any = 0.0
    while True:
        middle = (start + end) // 2
        share = (middle - start) / (end - start)
        deviation = math.sqrt(share * (end - middle))
        at_middle = (1 - share) * at_start + share * at_end + deviation * paths.noise(label, middle)
        if middle == day:
            return at_middle / math.sqrt(variance)
        if day < middle:
            end = middle
            at_end = at_middle
        else:
            start = middle
            at_start = at_middle
