"""An outline's value and payments on some days, as linear functions of the model's factors.

A factor's level is its currency's x, or the logarithm of its FX rate or share price. Levels are taken to be
correlated as the factors are. Amounts are in the base currency and are not discounted.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.curves.market_view import MarketView
from app.quant.simulation.dynamics import Dynamics, Factor
from app.quant.simulation.ladder import reversion_of
from app.quant.simulation.outline import Outline

_KNOTS = np.square(np.arange(0, 201, 4))  # days, to 109 years


class Linear(NamedTuple):
    """median + the sum over factors of slope x (level - its mean) + independent noise, on each day."""

    median: Floats  # (days,)
    slopes: Floats  # (factors, days)
    noise_variance: Floats  # (days,)


class FactorLevels:
    """The distribution of the factors' levels on some days. Arrays have shape (factors, days)."""

    def __init__(self, days: Ints, market: MarketView, dynamics: Dynamics) -> None:
        self.days = days
        self._factors = dynamics.factors
        self._numbers = {factor.name: number for number, factor in enumerate(dynamics.factors)}
        means, variances = _moments_on_knots(dynamics)
        self.means = np.array([np.interp(days, _KNOTS, mean) for mean in means])
        self.deviations = np.sqrt([np.interp(days, _KNOTS, variance) for variance in variances])
        self.correlation = np.array(dynamics.correlation)
        self.is_price = np.array([factor.kind != "rates" for factor in dynamics.factors])
        self._growth = 1 / market.discount(market.base_currency)(days)

    def volatilities(self) -> Floats:
        return np.array([factor.volatility(self.days) for factor in self._factors])

    def variance(self, loadings: Floats) -> Floats:
        """Return the variance of a sum of standardised factors with these loadings, shape (days,)."""
        return np.maximum(np.einsum("fd,fd->d", loadings, self.correlation @ loadings), 0.0)

    def cross_variance_rate(self, slopes: Floats) -> Floats:
        """Return the variance a year that FX rates add by moving what foreign interest rates have made of a value."""
        total = np.zeros(len(self.days))
        for number, factor in enumerate(self._factors):
            if factor.kind == "fx":
                rates = self._numbers[f"rates:{factor.key}"]
                total += np.square(slopes[rates] * self.deviations[rates] * factor.volatility(self.days))
        return total

    def mean_square(self, amount: Linear) -> Floats:
        return np.square(amount.median) + self.variance(amount.slopes * self.deviations) + amount.noise_variance

    def value(self, outlines: Sequence[Outline], after: Ints) -> Linear:
        """Return the value on each day of the flows that are due after the matching day of `after`."""
        total = self._zero()
        for outline in outlines:
            for name, ladder in outline.ladders.items():
                number = self._numbers[name]
                factor = self._factors[number]
                later = ladder.after(after)
                scale = self._scale(factor)
                delta = later.delta
                if factor.kind == "rates":
                    reversion = reversion_of(factor)
                    delta = delta * np.exp(reversion / DAYS_PER_YEAR * self.days) - later.value / reversion
                self._add(total, number, value=scale * later.value, slope=scale * delta)
        return total

    def paid(self, outlines: Sequence[Outline], after: Ints) -> Linear:
        """Return what the bank receives after the matching day of `after`, up to and on each day."""
        total = self._zero()
        fixing_noise = np.zeros_like(total.slopes)
        for outline in outlines:
            for name, ladder in outline.ladders.items():
                number = self._numbers[name]
                factor = self._factors[number]
                paid = ladder.between(after, self.days)
                scale = self._scale(factor)
                slope = paid.fixing_slope if factor.kind == "rates" else paid.value
                self._add(total, number, value=scale * paid.value, slope=scale * slope)
                fixing_noise[number] += scale * paid.fixing_noise
                total.noise_variance[:] += np.square(self._growth) * np.maximum(paid.own_variance, 0.0)
        total.noise_variance[:] += self.variance(fixing_noise)
        return total

    def _zero(self) -> Linear:
        return Linear(np.zeros(len(self.days)), np.zeros(self.means.shape), np.zeros(len(self.days)))

    def _scale(self, factor: Factor) -> Floats:
        """Return the median worth, on each day, of one unit of value today that is held in a currency or an equity."""
        fx = self._numbers.get(f"fx:{factor.currency}")
        scale = self._growth if fx is None else self._growth * np.exp(self.means[fx])
        return scale if factor.kind == "rates" else scale * np.exp(self.means[self._numbers[factor.name]])

    def _add(self, total: Linear, number: int, *, value: Floats, slope: Floats) -> None:
        """Add an amount that has a slope in one factor, and moves in proportion to its currency's FX rate."""
        factor = self._factors[number]
        total.median[:] += value + slope * self.means[number] if factor.kind == "rates" else value
        total.slopes[number] += slope
        fx = self._numbers.get(f"fx:{factor.currency}")
        if fx is not None:
            total.slopes[fx] += value


@lru_cache(maxsize=32)
def _moments_on_knots(dynamics: Dynamics) -> tuple[Floats, Floats]:
    """Return the mean and variance of each level, shape (factors, knots). A price is taken over its forward."""
    variables = dynamics.variables
    weights = np.zeros((len(dynamics.factors), len(variables)))
    for row, factor in zip(weights, dynamics.factors, strict=True):
        row[variables[factor.name]] = 1.0
        if factor.kind == "fx":
            row[variables[f"integral:{dynamics.base_currency}"]] = 1.0
            row[variables[f"integral:{factor.currency}"]] = -1.0
        elif factor.kind == "equities":
            row[variables[f"integral:{factor.currency}"]] = 1.0

    with np.errstate(all="ignore"):  # a model may explode long after its trades have ended
        steps = dynamics.steps(_KNOTS)
        covariance = np.zeros((len(variables), len(variables)))
        variances = []
        for transition, noise in zip(steps.transition, steps.noise, strict=True):
            covariance = transition @ covariance @ transition.T + noise @ noise.T
            variances.append(((weights @ covariance) * weights).sum(axis=1))
        return weights @ steps.mean.T, np.maximum(np.transpose(variances), 0.0)
