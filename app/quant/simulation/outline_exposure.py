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
_FARTHEST_SCORE = 6.0  # deviations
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
        self._window = paid._replace(
            median=median, slopes=-paid.slopes, noise_variance=paid.noise_variance + variance_rate * years
        )
        self._thresholds = [min(threshold, _FAR) for threshold in thresholds(csa)]
        self._paid_noise = paid.noise_variance  # which is in V too, with the other sign
        if any(self._thresholds):
            self._called.slopes[:] += self._levels.fixed_slopes(outlines, calls)

    @cached_property
    def initial_margins(self) -> list[Floats | float]:
        """A low and a high guess at what each side posts, or just 0 if the CSA has no initial margin."""
        terms = self._csa.initial_margin
        if terms is None:
            return [0.0]
        return [np.maximum(count * self._ten_day_move - terms.threshold, 0.0) for count in _MARGIN_DEVIATIONS]

    def integrands(self, *, after_margin: bool = True) -> list[Floats]:
        """Return the expected exposures that adjustments integrate: each side's, before and after initial margin."""
        margins = [0.0, *self.initial_margins] if after_margin and self._csa.initial_margin else [0.0]
        return [self.expected(side, margin) for margin in margins for side in (1.0, -1.0)]

    def quantile(self, level: float) -> Floats:
        """Return a quantile of what is uncovered, before initial margin."""
        window = self._quantile(self._window, level)
        if not any(self._thresholds):
            return window
        counterparty, bank = self._thresholds
        unsecured = self._window._replace(
            median=self._window.median + self._called.median,
            slopes=self._window.slopes + self._called.slopes,
            noise_variance=self._window.noise_variance - self._paid_noise,
        )
        return np.clip(self._quantile(unsecured, level), window - bank, window + counterparty)

    def expected(self, side: float = 1.0, margin: Floats | float = 0.0) -> Floats:
        """Return the expected exposure beyond some initial margin: positive if `side` is 1, and negative if -1."""
        mean, loadings = self._mean_and_loadings(self._window)
        variance = self._levels.variance(loadings) + self._window.noise_variance
        if not any(self._thresholds):
            return _expected_positive(side * mean - margin, variance)

        # V is below one threshold, between them, or above the other. In each band, the amounts are normal again.
        counterparty, bank = self._thresholds
        value_mean, value_loadings = self._mean_and_loadings(self._called)
        deviation = np.sqrt(self._levels.variance(value_loadings) + self._paid_noise) + _LEAST_DEVIATION
        covariance = self._levels.covariance(loadings, value_loadings) - self._paid_noise
        response = covariance / deviation  # of the window's amount, to one deviation of V
        unexplained = np.maximum(variance - np.square(response), 0.0)
        high = np.clip((counterparty - value_mean) / deviation, -_FARTHEST_SCORE, _FARTHEST_SCORE)
        low = np.clip((-bank - value_mean) / deviation, -_FARTHEST_SCORE, _FARTHEST_SCORE)
        bands = [(low, high, mean + value_mean, response + deviation)]
        if bank < _FAR:
            bands.append((-_FARTHEST_SCORE, low, mean - bank, response))
        if counterparty < _FAR:
            bands.append((high, _FARTHEST_SCORE, mean + counterparty, response))
        expected = np.zeros_like(mean)
        for start, end, centre, slope in bands:
            probability, shift, spread = _truncated_normal(start, end)
            band_variance = unexplained + np.square(slope) * spread
            expected += probability * _expected_positive(side * (centre + slope * shift) - margin, band_variance)
        return expected

    def _mean_and_loadings(self, amount: Linear) -> tuple[Floats, Floats]:
        """Return the mean, and the change per deviation of each level. A lognormal price counts at its mean."""
        slopes = amount.slopes * self._mean_over_median
        return amount.median + (slopes - amount.slopes).sum(axis=0), slopes * self._levels.deviations

    @cached_property
    def _mean_over_median(self) -> Floats:
        return np.exp(self._levels.is_price[:, None] * np.square(self._levels.deviations) / 2)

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


def _truncated_normal(start: Floats | float, end: Floats | float) -> tuple[Floats, Floats, Floats]:
    """Return the probability that a standard normal is in a band, and its mean and variance there."""
    probability = ndtr(end) - ndtr(start)
    divisor = np.maximum(probability, 1e-12)
    mean = (_density(start) - _density(end)) / divisor
    variance = 1 + (start * _density(start) - end * _density(end)) / divisor - np.square(mean)
    return probability, mean, np.clip(variance, 0.0, 1.0)


def _density(score: Floats | float) -> Floats:
    return np.exp(-np.square(score) / 2) / math.sqrt(2 * math.pi)


def _expected_positive(mean: Floats, variance: Floats) -> Floats:
    """Return E[max(X, 0)] for a normal X: Bachelier's formula."""
    deviation = np.sqrt(variance) + _LEAST_DEVIATION
    score = mean / deviation
    return mean * ndtr(score) + deviation * _density(score)
