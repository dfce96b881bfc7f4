"""Hull-White default intensities (section 3.1.1), through the cumulative hazards that they add up to.

A name's cumulative hazard is H(t) = m(t) + I(t), where I is the integral from 0 of an Ornstein-Uhlenbeck process x
with mean reversion a:

    I(t) = volatility * integral of B(t - s) dW(s),    B(t) = (1 - exp(-a t)) / a
    W = sqrt(correlation) * W_shared + sqrt(1 - correlation) * W_idiosyncratic

Along a path its default probability is F = 1 - exp(-max(H, 0)), on which the copula then acts. The mean m is fitted
so that F averages to the name's curve, floor included. The two measures share I and differ in m. Times are in years.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from app.quant.arrays import Floats, Ints
from app.quant.simulation.dynamics import decayed_time

# For integrals over time, on the range from -1 to 1.
LEGENDRE_NODES, LEGENDRE_WEIGHTS = np.polynomial.legendre.leggauss(48)
_NEGLIGIBLE_TAIL = 8.0  # standard deviations
_BISECTIONS = 50
_LEAST_DEVIATION = 1e-12  # in place of zero, so that a name with a fixed intensity needs no formula of its own


class HazardNoise(NamedTuple):
    """Standard deviations of the noise in H over a span of time, each of shape (groups, spans)."""

    shared: Floats  # the loading on one normal factor that is common to the pool
    idiosyncratic: Floats  # the rest, independent from name to name

    @property
    def total(self) -> Floats:
        """The standard deviation of the two independent parts together."""
        return np.hypot(self.shared, self.idiosyncratic)


@dataclass(frozen=True, eq=False)
class IntensityGroups:
    """The pool's intensities by group. A group is the entries that have the same curves, intensity and loading.

    Arrays have shape (groups,), except for `group_of_entry`.
    """

    group_of_entry: Ints  # (entries,)
    first_entry: Ints  # which stands for its group
    reversion: Floats  # a, per year
    volatility: Floats  # of the intensity, a decimal
    total_loss: Floats  # if all of the group's names default, in currency
    correlation: float  # of any two names' Brownian motions

    def noise(self, spans: Floats) -> HazardNoise:
        """Return the standard deviations of the noise that spans of so many years add to H.

        For a volatility of 1, the variance is the integral of B(s)^2 over the span. The loading on the shared factor
        is sqrt(correlation) times the integral of B(s) g(s), where g is the factor's weight on the Brownian path.

        Names with different mean reversions weigh that path differently. The factor is the shared noise in the pool's
        loss, and what it leaves unexplained counts as idiosyncratic. That keeps each name's variance, and to first
        order the pool's.
        """
        reversions, reversion_of_group = np.unique(self.reversion, return_inverse=True)
        lags = spans[:, None] * (1 + LEGENDRE_NODES) / 2  # (spans, nodes)
        weights = spans[:, None] * LEGENDRE_WEIGHTS / 2

        # g is the sum of the groups' B, each weighted by its loss and volatility, scaled to a variance of 1.
        exposures = np.bincount(reversion_of_group, self.total_loss * self.volatility)
        factor = np.zeros_like(lags)
        for reversion, exposure in zip(reversions, exposures, strict=True):
            factor += exposure * decayed_time(reversion, lags)
        factor_deviation = np.sqrt((weights * factor**2).sum(axis=1, keepdims=True))
        np.divide(factor, factor_deviation, out=factor, where=factor_deviation > 0)

        # Shape (reversions, spans), for a volatility of 1.
        variance = np.array([(weights * decayed_time(a, lags) ** 2).sum(axis=1) for a in reversions])
        loading = np.array([(weights * decayed_time(a, lags) * factor).sum(axis=1) for a in reversions])
        loading *= np.sqrt(self.correlation)
        residual = np.sqrt(np.maximum(variance - loading**2, 0.0))

        volatility = self.volatility[:, None]
        return HazardNoise(
            shared=volatility * loading[reversion_of_group],
            idiosyncratic=np.maximum(volatility * residual[reversion_of_group], _LEAST_DEVIATION),
        )

    def expected_negative_part(self, hazards: Floats, times: Floats) -> Floats:
        """Return each group's E[integral of max(-intensity, 0)] up to the last time: shape (groups,).

        By the midpoint rule a period's hazard is normal, with some mean and deviation s. Its expected negative part
        is s * (phi(d) - d * Phi(-d)), where d = mean / s.

        Args:
            hazards: cumulative, shape (groups, times).
            times: the ends of the periods, in years.
        """
        spans = np.diff(times, prepend=0.0)
        variance = np.array([decayed_time(2 * reversion, times - spans / 2) for reversion in self.reversion])
        deviation = self.volatility[:, None] * np.sqrt(variance) * spans
        distance = np.diff(hazards, prepend=0.0) / np.maximum(deviation, _LEAST_DEVIATION)
        density = np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi)
        by_period = deviation * (density - distance * ndtr(-distance))
        return by_period.sum(axis=1)


def cumulative_hazard(probabilities: Floats) -> Floats:
    """Return H = -log(1 - F) for default probabilities F of any shape. A certain default gives a large, finite H."""
    return -np.log1p(-np.minimum(probabilities, 1 - 1e-16))


def default_probability(hazards: Floats) -> Floats:
    """Return F = 1 - exp(-max(H, 0)) for cumulative hazards H of any shape."""
    return -np.expm1(-np.maximum(hazards, 0.0))


def truncated_default_probability(mean: Floats, deviation: Floats, ceiling: Floats | float) -> Floats:
    """Return E[1 - exp(-H); 0 < H < ceiling] for a normal H. Arguments broadcast.

    With s the deviation and d(c) = (mean - c) / s, P(H > c) = Phi(d(c)) and
    E[exp(-H); H > c] = exp(s^2 / 2 - mean) * Phi(d(c) - s). That product is taken in logs, so as not to overflow.
    """
    from_floor = mean / deviation
    from_ceiling = (mean - ceiling) / deviation
    log_scale = deviation**2 / 2 - mean
    survival = np.exp(log_scale + log_ndtr(from_floor - deviation))
    survival = survival - np.exp(log_scale + log_ndtr(from_ceiling - deviation))
    return ndtr(from_floor) - ndtr(from_ceiling) - survival


def fit_hazard_mean(probabilities: Floats, deviation: Floats) -> Floats:
    """Return m such that E[1 - exp(-max(m + deviation * Z, 0))] is each probability, for a standard normal Z.

    Where H is never negative, m = -log(1 - probability) + deviation^2 / 2. The floor only adds to the probability, so
    where it matters m is lower, and is found by bisection. The arguments and the result have one shape.
    """
    mean = cumulative_hazard(probabilities) + deviation**2 / 2
    is_floored = mean < deviation * (_NEGLIGIBLE_TAIL + deviation)
    target = probabilities[is_floored]
    floored_deviation = deviation[is_floored]
    low = -_NEGLIGIBLE_TAIL * floored_deviation
    high = mean[is_floored]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_above = truncated_default_probability(middle, floored_deviation, np.inf) >= target
        low = np.where(is_above, low, middle)
        high = np.where(is_above, middle, high)
    mean[is_floored] = high
    return mean
