"""The state between two rows, given both: for a fixing or an exercise on a day that has no row.

A rate's integral R has slope x, so the rows give R's value and slope at both ends of a step. Without mean reversion
its conditional mean is the cubic through them; mean reversion a changes that only in order (a * step)^2.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints, kernel
from app.quant.simulation.dynamics import Factor
from app.quant.simulation.paths import Paths

_HALVINGS = 17  # enough for a step of 350 years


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


def state_deviation(factor: Factor, place: PlaceInStep, days: Ints | int) -> Any:
    """Return the standard deviation of x on a day within a step, given x and R at both its ends."""
    share = place.share
    variance_at_unit_volatility = place.years * share * (1 - share) * (1 - 3 * share * (1 - share))
    return factor.volatility(days) * np.sqrt(variance_at_unit_volatility)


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


class StateOnDays:
    """A rate's x on many days up to the last row: the numbers of `PathBlock.x_on`, with each normal drawn once."""

    def __init__(self, factor: Factor, row_days: Ints, days: Ints) -> None:
        place = locate(row_days, days)
        self._label = factor.name
        self._rows = place.row
        self._mean_weights = np.stack(state_weights(place), axis=1)
        middles, weights = halvings(days, row_days[np.maximum(place.row - 1, 0)], row_days[place.row])
        self._noise_weights = weights * state_deviation(factor, place, days)[:, None]
        self._middles = np.unique(middles[weights != 0])
        self._noise_lines = np.searchsorted(self._middles, middles)

    def draw(self, paths: Paths, *, x: Floats, integral: Floats) -> Floats:
        """Return x on each day, shape (days, paths), given the rate's x and R on these paths' rows."""
        out = np.empty((len(self._rows), x.shape[1]))
        _states(
            self._rows,
            mean_weights=self._mean_weights,
            noise_lines=self._noise_lines,
            noise_weights=self._noise_weights,
            normals=paths.noises(self._label, self._middles),
            x=x,
            integral=integral,
            out=out,
        )
        return out


@kernel
def halvings(days: Ints, starts: Ints, ends: Ints) -> tuple[Ints, Floats]:
    """Return the middles that `bridge_noise` visits for each day, and their normals' weights: shape (days, _HALVINGS).

    A middle's normal moves the bridge by a tent, which falls in a line from the middle to both ends of its interval.
    The weights that are left over are zero, as are all those of a day that has a row.
    """
    middles = np.zeros((len(days), _HALVINGS), np.int64)
    weights = np.zeros((len(days), _HALVINGS))
    for i, day in enumerate(days):
        start = starts[i]
        end = ends[i]
        variance = (day - start) * (end - day) / max(end - start, 1)
        halving = 0
        while start < day < end:
            middle = (start + end) // 2
            tent = (day - start) / (middle - start) if day < middle else (end - day) / (end - middle)
            middles[i, halving] = middle
            weights[i, halving] = tent * math.sqrt((middle - start) * (end - middle) / (end - start) / variance)
            halving += 1
            if day < middle:
                end = middle
            else:
                start = middle
    return middles, weights


@kernel
def _states(
    rows: Ints,
    mean_weights: Floats,
    noise_lines: Ints,
    noise_weights: Floats,
    normals: Floats,
    x: Floats,
    integral: Floats,
    out: Floats,
) -> None:
    for i, row in enumerate(rows):
        state = out[i]
        start_weight, end_weight, integral_weight = mean_weights[i]
        start_x = x[max(row - 1, 0)]
        end_x = x[row]
        start_integral = integral[max(row - 1, 0)]
        end_integral = integral[row]
        for p in range(len(state)):
            step_integral = end_integral[p] - start_integral[p]
            state[p] = start_weight * start_x[p] + end_weight * end_x[p] + integral_weight * step_integral
        for halving in range(_HALVINGS):
            weight = noise_weights[i, halving]
            if weight != 0.0:
                normal = normals[noise_lines[i, halving]]
                for p in range(len(state)):
                    state[p] += weight * normal[p]
