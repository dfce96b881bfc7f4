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
from app.quant.simulation.ladder import FIXING_LOADINGS, reversion_of
from app.quant.simulation.outline import Outline

_KNOT_SPACING = 4  # in the root of days
_KNOTS = np.square(np.arange(0, 201, _KNOT_SPACING))  # days, to 109 years


class Linear(NamedTuple):
    """median + the sum over factors of slope x (level - its mean) + independent noise, on each day."""

    median: Floats  # (days,)
    slopes: Floats  # (factors, days)
    noise_variance: Floats  # (days,)
    curvatures: Floats  # the change in each rate's slope per unit of its level, (factors, days)


class FactorLevels:
    """The distribution of the factors' levels on some days. Arrays have shape (factors, days)."""

    def __init__(self, days: Ints, market: MarketView, dynamics: Dynamics) -> None:
        self.days = days
        self._factors = dynamics.factors
        self._numbers = {factor.name: number for number, factor in enumerate(dynamics.factors)}
        moments = _moments_on_knots(dynamics)
        knot = np.minimum(np.sqrt(days).astype(np.int64) // _KNOT_SPACING, len(_KNOTS) - 2)
        slopes = np.diff(moments) / np.diff(_KNOTS)
        self.means, variances = moments.take(knot, axis=-1) + slopes.take(knot, axis=-1) * (days - _KNOTS[knot])
        self.deviations = np.sqrt(variances)
        self.correlation = np.array(dynamics.correlation)
        self.is_price = np.array([factor.kind != "rates" for factor in dynamics.factors])
        self.volatilities = np.array([_volatility(factor, days) for factor in dynamics.factors])
        self._growth = 1 / market.discount(market.base_currency)(days)
        self._price_growth = {
            factor.name: np.exp(mean)
            for factor, mean in zip(dynamics.factors, self.means, strict=True)
            if factor.kind != "rates"
        }

    def variance(self, loadings: Floats) -> Floats:
        """Return the variance of a sum of standardised factors with these loadings, shape (days,)."""
        return np.maximum(self.covariance(loadings, loadings), 0.0)

    def covariance(self, loadings: Floats, others: Floats) -> Floats:
        return np.einsum("fd,fd->d", loadings, self.correlation @ others)

    def second_order_variance_rate(self, slopes: Floats, curvatures: Floats) -> Floats:
        """Return the variance a year that a value gains because its slopes, in rates and in FX, vary with rates."""
        total = np.square(curvatures * self.deviations * self.volatilities).sum(axis=0)
        for factor in self._factors:
            if factor.kind == "fx":
                rates = self._numbers[f"rates:{factor.key}"]
                total += np.square(
                    slopes[rates] * self.deviations[rates] * self.volatilities[self._numbers[factor.name]]
                )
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
                    undecay = np.exp(reversion / DAYS_PER_YEAR * self.days)
                    delta = undecay * later.delta - later.value / reversion
                    curvature = np.square(undecay) * later.gamma - (undecay * later.delta + delta) / reversion
                    total.curvatures[number] += scale * curvature
                self._add(total, number, value=scale * later.value, slope=scale * delta)
        return total

    def fixed_slopes(self, outlines: Sequence[Outline], after: Ints) -> Floats:
        """Return the slopes that `value` leaves out: those of coupons that are fixed, and no longer move with rates."""
        slopes = np.zeros(self.means.shape)
        for outline in outlines:
            for name, ladder in outline.ladders.items():
                number = self._numbers[name]
                slopes[number] += self._scale(self._factors[number]) * ladder.after(after).fixed_slope
        return slopes

    def paid(self, outlines: Sequence[Outline], after: Ints) -> Linear:
        """Return what the bank receives after the matching day of `after`, up to and on each day."""
        total = self._zero()
        loadings = np.zeros((len(FIXING_LOADINGS), *total.slopes.shape))
        for outline in outlines:
            for name, ladder in outline.ladders.items():
                number = self._numbers[name]
                factor = self._factors[number]
                paid = ladder.between(after, self.days)
                scale = self._scale(factor)
                slope = paid.fixing_slope if factor.kind == "rates" else paid.value
                self._add(total, number, value=scale * paid.value, slope=scale * slope)
                for by_factor, column in zip(loadings, FIXING_LOADINGS, strict=True):
                    by_factor[number] += scale * getattr(paid, column)
                total.noise_variance[:] += np.square(self._growth) * np.maximum(paid.own_variance, 0.0)
        explained = self.variance(~self.is_price[:, None] * total.slopes * self.deviations)
        total.noise_variance[:] += np.maximum(sum(map(self.variance, loadings)) - explained, 0.0)
        return total

    def _zero(self) -> Linear:
        by_day = len(self.days)
        by_factor = self.means.shape
        return Linear(
            median=np.zeros(by_day),
            slopes=np.zeros(by_factor),
            noise_variance=np.zeros(by_day),
            curvatures=np.zeros(by_factor),
        )

    def _scale(self, factor: Factor) -> Floats:
        """Return the median worth, on each day, of one unit of value today that is held in a currency or an equity."""
        return (
            self._growth
            * self._price_growth.get(f"fx:{factor.currency}", 1.0)
            * self._price_growth.get(factor.name, 1.0)
        )

    def _add(self, total: Linear, number: int, *, value: Floats, slope: Floats) -> None:
        """Add an amount that has a slope in one factor, and moves in proportion to its currency's FX rate."""
        factor = self._factors[number]
        total.median[:] += value + slope * self.means[number] if factor.kind == "rates" else value
        total.slopes[number] += slope
        fx = self._numbers.get(f"fx:{factor.currency}")
        if fx is not None:
            total.slopes[fx] += value


def _volatility(factor: Factor, days: Ints) -> Floats:
    return np.full(len(days), factor.volatilities[0]) if len(factor.volatilities) == 1 else factor.volatility(days)


@lru_cache(maxsize=32)
def _moments_on_knots(dynamics: Dynamics) -> Floats:
    """Return the mean and variance of each level, shape (2, factors, knots). A price is over its forward."""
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
        return np.array([weights @ steps.mean.T, np.maximum(np.transpose(variances), 0.0)])
