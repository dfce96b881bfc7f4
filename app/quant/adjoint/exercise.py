"""The holder's decisions on a block, and what they add to a derivative beyond the pathwise one.

On the boundary the holder is indifferent, so the option's value does not jump. But the exposure that follows does: one
path holds a swap, and its neighbour does not. With gain the underlying less the continuation value, a figure gains

    the density of x at the boundary * (the figure if exercised - the figure if not) * d gain / |gain's slope in x|

The density is estimated by Epanechnikov's kernel. Each path in its band is taken through the margin calls with the
other decision, since the change is finite: a lone swaption's exposure is nothing on one side.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.products.claims import SwapOption
from app.quant.simulation.dynamics import Dynamics
from app.quant.valuation.induction import Induction

_BAND_DEVIATIONS = 0.25  # the band's half-width, in standard deviations of x
_BAND_STEP_DEVIATIONS = 0.35  # at most, in those of its move since the exercise date before, which cut off some paths
_LEAST_VOLATILITY_SHARE = 0.1  # of the highest before the last exercise date
_LEAST_STEP_SHARE = 0.05  # of x's deviation on an exercise date, for its move since the one before


def has_smooth_tables(claim: SwapOption, dynamics: Dynamics) -> bool:
    """Return whether x moves enough before each exercise date to smooth the payoff's kink over the tables' nodes."""
    factor = dynamics.factor(f"rates:{claim.currency}")
    days = claim.exercise_days
    volatilities = factor.volatilities[: bisect_left(factor.volatility_days, days[-1]) + 1]
    variances = factor.variance(days)
    step_variances = variances[1:] - np.exp(-2 * factor.reversion * np.diff(days) / DAYS_PER_YEAR) * variances[:-1]
    has_pause = min(volatilities) < _LEAST_VOLATILITY_SHARE * max(volatilities)
    return not has_pause and bool((step_variances >= _LEAST_STEP_SHARE**2 * variances[1:]).all())


def half_widths(deviations: Floats, step_deviations: Floats) -> Floats:
    """Return the half-width of each date's band, given the deviations of x then, and of its move since the last."""
    return np.minimum(_BAND_DEVIATIONS * deviations, _BAND_STEP_DEVIATIONS * step_deviations)


class Band(NamedTuple):
    """The paths that have a decision to make near a boundary. The last axis of each array has those paths."""

    paths: Ints
    weights: Floats  # the kernel's, with a minus where the holder exercises
    taken_change: Floats  # in each line of `taken`, with the other decision


class Decisions:
    """One swaption on a block. `taken` is as in `delivered.py`, and its dates are numbered from zero."""

    def __init__(self, induction: Induction, swaption: int, exercise_x: Floats) -> None:
        """`exercise_x` is x on its dates up to the last row, shape (those dates, paths)."""
        self.swaption = swaption
        self.dates = range(induction.first_date[swaption], induction.first_date[swaption + 1])
        self.x = exercise_x
        self._exercises = np.zeros((len(self.dates) + 1, exercise_x.shape[1]))  # by line, if not exercised before
        for number, x in enumerate(exercise_x):
            date = self.dates[number]
            is_reversed = np.logical_xor.reduce(induction.boundaries[date, :, None] < x)
            self._exercises[number + 1] = is_reversed != induction.exercises_below[date]
        self.taken = _by_then(self._exercises)

    def band(self, number: int, boundary: float, half_width: float) -> Band:
        distance = (self.x[number] - boundary) / half_width
        paths = np.flatnonzero((self.taken[number] == 0) & (np.abs(distance) < 1))
        exercises = self._exercises.take(paths, axis=1)
        towards_exercise = 1 - 2 * exercises[number + 1]
        exercises[number + 1] += towards_exercise
        return Band(
            paths=paths,
            weights=towards_exercise * 0.75 * (1 - np.square(distance[paths])) / half_width,
            taken_change=_by_then(exercises) - self.taken.take(paths, axis=1),
        )


def _by_then(exercises: Floats) -> Floats:
    """Return the running maximum of some lines. Numpy's own is slow along a short first axis."""
    taken = exercises.copy()
    for line in range(2, len(taken)):
        np.maximum(taken[line], taken[line - 1], out=taken[line])
    return taken
