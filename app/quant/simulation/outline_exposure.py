"""A Gaussian outline of exposure under a CSA on any day, without paths. It ranks days, to choose exposure dates.

With V the value, and c the day of the last call that is met, what collateral leaves uncovered on day t is

    the market's move from c to t  -  the flows received after c, up to t  +  V(c), cut off at the two thresholds
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.collateral.variation import thresholds
from app.quant.curves.market_view import MarketView
from app.quant.simulation.dynamics import Dynamics
from app.quant.simulation.outline import Outline
from app.quant.simulation.outline_risk import FactorLevels, Linear
from app.quant.simulation.timeline import last_calls_met
from app.schemas.netting import Csa

_MARGIN_DEVIATIONS = (3.0, 6.0)  # initial margin, in deviations of the market's move over ten business days
_MARGIN_YEARS = 14 / DAYS_PER_YEAR
_FAR = 1e30  # an amount that stands for "never"
_LEAST_DEVIATION = 1e-30


class OutlineExposure:
    """Results have shape (days,), are in the base currency, and are not discounted.

    Args:
        outlines: of the parts of one netting set.
        days: rising.
    """

    def __init__(
        self, outlines: Sequence[Outline], days: Ints, *, csa: Csa, market: MarketView, dynamics: Dynamics
    ) -> None:
        self._csa = csa
        self._levels = FactorLevels(days, market, dynamics)
        calls = np.maximum(last_calls_met(days, csa, market), 0)
        years = (days - calls) / DAYS_PER_YEAR

        self._called = self._levels.value(outlines, calls)
        is_paid = csa.flows_in_margin_period == "paid"
        paid = self._levels.paid(outlines, calls if is_paid else days)
        # A payment's own slope in a price has its move already.
        slopes = self._called.slopes - self._levels.is_price[:, None] * paid.slopes
        volatilities = self._levels.volatilities
        curvatures = self._called.curvatures
        variance_rate = self._levels.variance(slopes * volatilities)
        variance_rate += self._levels.second_order_variance_rate(slopes, curvatures)
        # The covariance of the market's move with each factor's own.
        self._move_covariances = years * volatilities * (self._levels.correlation @ (slopes * volatilities))
        self._ten_day_move = np.sqrt(variance_rate * _MARGIN_YEARS)

        median = -paid.median - csa.independent_amount
        if csa.collateral_balance is not None:
            median += (calls == 0) * (self._called.median - csa.collateral_balance)
        self._window = Linear(median, -paid.slopes, paid.noise_variance + variance_rate * years, paid.curvatures)
        self._thresholds = [min(threshold, _FAR) for threshold in thresholds(csa)]

    @cached_property
    def initial_margins(self) -> list[Floats | float]:
        """A low and a high guess at what each side posts, or just 0 if the CSA has no initial margin."""
        terms = self._csa.initial_margin
        if terms is None:
            return [0.0]
        return [np.maximum(count * self._ten_day_move - terms.threshold, 0.0) for count in _MARGIN_DEVIATIONS]

    def integrands(self) -> list[Floats]:
        """Return the expected exposures that adjustments integrate: each side's, before and after initial margin."""
        margins = [0.0, *self.initial_margins] if self._csa.initial_margin else [0.0]
        return [self.expected(side, margin) for margin in margins for side in (1.0, -1.0)]

    def quantile(self, level: float) -> Floats:
        """Return a quantile of what is uncovered, before initial margin."""
        window = self._quantile(self._window, level)
        if not any(self._thresholds):
            return window
        counterparty, bank = self._thresholds
        unsecured = Linear(*(own + other for own, other in zip(self._window, self._called, strict=True)))
        return np.clip(self._quantile(unsecured, level), window - bank, window + counterparty)

    def expected(self, side: float = 1.0, margin: Floats | float = 0.0) -> Floats:
        """Return the expected exposure beyond some initial margin: positive if `side` is 1, and negative if -1."""
        mean, variance = self._window_moments
        if not any(self._thresholds):
            return _expected_positive(side * mean - margin, variance)

        # V is above one threshold, below the other, or between them, where it is taken to be normal again.
        counterparty, bank = self._thresholds
        value_mean, value_variance = self._moments(self._called)
        deviation = np.sqrt(value_variance) + _LEAST_DEVIATION
        high = np.clip((counterparty - value_mean) / deviation, -8, 8)
        low = np.clip((-bank - value_mean) / deviation, -8, 8)
        between = np.maximum(ndtr(high) - ndtr(low), 1e-12)
        shift = (_density(low) - _density(high)) / between
        spread = np.clip(1 + (low * _density(low) - high * _density(high)) / between - np.square(shift), 0.0, 1.0)
        inner_mean = mean + value_mean + shift * deviation
        expected = between * _expected_positive(side * inner_mean - margin, variance + spread * value_variance)
        for threshold, probability in ((counterparty, ndtr(-high)), (-bank, ndtr(low))):
            if abs(threshold) < _FAR:
                expected += probability * _expected_positive(side * (mean + threshold) - margin, variance)
        return expected

    @cached_property
    def _window_moments(self) -> tuple[Floats, Floats]:
        return self._moments(self._window)

    def _moments(self, amount: Linear) -> tuple[Floats, Floats]:
        """Return the mean and the variance, in which a lognormal price counts at its mean."""
        levels = self._levels
        growth = np.exp(levels.is_price[:, None] * np.square(levels.deviations) / 2)
        mean = amount.median + (amount.slopes * (growth - 1)).sum(axis=0)
        return mean, levels.variance(amount.slopes * growth * levels.deviations) + amount.noise_variance

    def _quantile(self, amount: Linear, level: float) -> Floats:
        """Return the normal quantile, plus the second-order terms at the likeliest levels and moves that reach it.

        Those are that prices are lognormal, and that the market's move depends on the level of rates.
        """
        levels = self._levels
        loadings = amount.slopes * levels.deviations
        deviation = np.sqrt(levels.variance(loadings) + amount.noise_variance)
        score = ndtri(level)
        prices = levels.is_price
        per_covariance = score / (deviation + _LEAST_DEVIATION)
        shifts = per_covariance * (levels.correlation @ loadings) * levels.deviations
        convexity = (amount.slopes[prices] * (np.expm1(shifts[prices]) - shifts[prices])).sum(axis=0)
        skew = per_covariance * (self._called.curvatures * shifts * self._move_covariances).sum(axis=0)
        return amount.median + score * deviation + convexity + skew


def _density(score: Floats) -> Floats:
    return np.exp(-np.square(score) / 2) / math.sqrt(2 * math.pi)


def _expected_positive(mean: Floats, variance: Floats) -> Floats:
    """Return E[max(X, 0)] for a normal X: Bachelier's formula."""
    deviation = np.sqrt(variance) + _LEAST_DEVIATION
    score = mean / deviation
    return mean * ndtr(score) + deviation * _density(score)
