"""From derivatives by the steps and by the state's covariance to those by each piece of each volatility.

Both are smooth functions of the volatilities, in which no path appears, so a finite difference serves.
"""

from dataclasses import replace

import numpy as np

from app.quant.adjoint.gradient import Gradient
from app.quant.adjoint.paths import StepsAdjoint
from app.quant.arrays import Floats
from app.quant.simulation.dynamics import Dynamics

_RELATIVE_STEP = 1e-6


def by_volatilities(gradient: Gradient, steps: StepsAdjoint | None) -> dict[str, Floats]:
    """Return each factor's derivatives, shape (pieces, columns). A piece with no volatility is given none.

    Args:
        steps: None on today's block, where no state has moved.
    """
    dynamics = gradient.model.dynamics
    covariances = _Covariances(gradient)
    out = {name: direct.copy() for name, direct in gradient.volatilities.items()}
    for number, factor in enumerate(dynamics.factors):
        for piece in np.flatnonzero(factor.volatilities):
            volatilities = list(factor.volatilities)
            volatilities[piece] *= 1 + _RELATIVE_STEP
            factors = list(dynamics.factors)
            factors[number] = replace(factor, volatilities=tuple(volatilities))
            moved = Dynamics(tuple(factors), dynamics.correlation)
            change = covariances.change(moved, factor.name)
            if steps is not None:
                change += steps.change(moved.steps(gradient.model.timeline.days))
            out[factor.name][piece] += change / (volatilities[piece] - factor.volatilities[piece])
    return out


class _Covariances:
    """The derivatives by covariances. A factor's own variance is wanted on many more days, and has a closed form."""

    def __init__(self, gradient: Gradient) -> None:
        dynamics = gradient.model.dynamics
        self._columns = gradient.columns
        self._others = {pair: sums.totals() for pair, sums in gradient.covariances.items()}
        own_pairs = [(factor.name, factor.name) for factor in dynamics.factors]
        self._own = {pair[0]: self._others.pop(pair) for pair in own_pairs if pair in self._others}
        self._variances = {name: dynamics.factor(name).variance(days) for name, (days, _) in self._own.items()}
        if self._others:
            self._days = np.unique(np.concatenate([days for days, _ in self._others.values()]))
            self._base = dynamics.covariance(self._days)

    def change(self, moved: Dynamics, factor: str) -> Floats:
        """Return the first-order change in each column, under dynamics in which one factor's volatility has moved."""
        change = np.zeros(self._columns)
        if factor in self._own:
            days, derivative = self._own[factor]
            change += (moved.factor(factor).variance(days) - self._variances[factor]) @ derivative
        if self._others:
            covariance = moved.covariance(self._days) - self._base
            for (first, second), (days, derivative) in self._others.items():
                on_days = np.searchsorted(self._days, days)
                change += covariance[on_days, moved.variables[first], moved.variables[second]] @ derivative
        return change
