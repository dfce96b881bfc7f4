"""Hull-White default intensities (section 3.1.1), through the cumulative hazards that they add up to.

A name's cumulative hazard is H(t) = m(t) + I(t), where I is the integral of an Ornstein-Uhlenbeck process x from 0:

    I(t) = volatility x integral of B(t - s) dW(s),    W = sqrt(correlation) x W_shared + sqrt(1 - correlation) x W_own

Along a path its default probability is F = 1 - exp(-max(H, 0)), on which the copula then acts. The mean m is fitted
so that F averages to the name's curve, floor included. The two measures share I and differ in m. Times are in years.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from app.quant.arrays import Floats, Ints
from app.quant.simulation.dynamics import cholesky, decayed_time

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_OUT_OF_REACH = 8.0  # standard deviations
_BISECTIONS = 50
_LEAST_DEVIATION = 1e-12  # stands for none, so that a name with a fixed intensity needs no formula of its own


class HazardNoise(NamedTuple):
    """Standard deviations of the noise in H over a span of time, each of shape (groups, spans)."""

    shared: Floats  # the loading on one normal factor that is common to the pool
    own: Floats  # the rest, independent from name to name

    @property
    def total(self) -> Floats:
        return np.hypot(self.shared, self.own)


@dataclass(frozen=True, eq=False)
class Intensities:
    """Arrays by group: the pool's entries that have the same curves, intensity and loading."""

    group: Ints  # of each entry
    entry: Ints  # the first of each group
    reversion: Floats
    volatility: Floats
    loss: Floats  # if all of the group's names default, in currency
    correlation: float

    def noise(self, spans: Floats) -> HazardNoise:
        """Return the law of the noise that spans of so many years add to H.

        Names with different mean reversions weigh the shared Brownian path differently. The factor is the shared
        noise in the pool's loss, and what it leaves unexplained counts as a name's own. That keeps each name's
        variance, and to first order the pool's.
        """
        reversions, which = np.unique(self.reversion, return_inverse=True)
        lags = spans[:, None] * (1 + _NODES) / 2
        weights = spans[:, None] * _WEIGHTS / 2
        factor = np.zeros_like(lags)
        for reversion, exposure in zip(reversions, np.bincount(which, self.loss * self.volatility), strict=True):
            factor += exposure * decayed_time(reversion, lags)
        size = np.sqrt((weights * factor**2).sum(axis=1, keepdims=True))
        np.divide(factor, size, out=factor, where=size > 0)

        variance = np.array([(weights * decayed_time(a, lags) ** 2).sum(axis=1) for a in reversions])
        loading = np.array([(weights * decayed_time(a, lags) * factor).sum(axis=1) for a in reversions])
        loading *= np.sqrt(self.correlation)
        rest = np.sqrt(np.maximum(variance - loading**2, 0.0))
        volatility = self.volatility[:, None]
        return HazardNoise(volatility * loading[which], np.maximum(volatility * rest[which], _LEAST_DEVIATION))

    def negative_part(self, hazards: Floats, times: Floats) -> Floats:
        """Return each group's E[integral of max(-intensity, 0)], by the midpoint rule.

        `hazards` is cumulative, shape (groups, times).
        """
        spans = np.diff(times, prepend=0.0)
        variance = np.array([decayed_time(2 * reversion, times - spans / 2) for reversion in self.reversion])
        deviation = self.volatility[:, None] * np.sqrt(variance) * spans
        distance = np.diff(hazards, prepend=0.0) / np.maximum(deviation, _LEAST_DEVIATION)
        density = np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi)
        return (deviation * (density - distance * ndtr(-distance))).sum(axis=1)


def cumulative_hazard(probabilities: Floats) -> Floats:
    return -np.log1p(-np.minimum(probabilities, 1 - 1e-16))


def default_probability(hazards: Floats) -> Floats:
    return -np.expm1(-np.maximum(hazards, 0.0))


def probability_below(mean: Floats, deviation: Floats, ceiling: Floats | float) -> Floats:
    """Return E[1 - exp(-H); 0 < H < ceiling] for a normal H. Arguments broadcast."""
    low = mean / deviation
    high = (mean - ceiling) / deviation
    level = deviation**2 / 2 - mean
    survival = np.exp(level + log_ndtr(low - deviation)) - np.exp(level + log_ndtr(high - deviation))
    return ndtr(low) - ndtr(high) - survival


def fitted_mean(probabilities: Floats, deviation: Floats) -> Floats:
    """Return m such that E[1 - exp(-max(m + deviation x Z, 0))] is each probability, for a standard normal Z.

    Where H is never negative, m = -log(1 - probability) + deviation^2 / 2. The floor can only call for less.
    """
    mean = cumulative_hazard(probabilities) + deviation**2 / 2
    is_floored = mean < deviation * (_OUT_OF_REACH + deviation)
    target = probabilities[is_floored]
    scale = deviation[is_floored]
    low = -_OUT_OF_REACH * scale
    high = mean[is_floored]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_above = probability_below(middle, scale, np.inf) >= target
        low = np.where(is_above, low, middle)
        high = np.where(is_above, middle, high)
    mean[is_floored] = high
    return mean


class _Step(NamedTuple):
    """The exact transition of (x, I) over one period, by mean reversion and for a volatility of 1."""

    decay: Floats  # of x
    loading: Floats  # of I on x
    own: Floats  # lower triangular, (2, 2, reversions)
    shared: Floats  # (2, shared normals, reversions)


class IntensityPaths:
    """Exact samples of each name's noise at some rising times."""

    def __init__(self, intensities: Intensities, group_of_name: Ints, times: Floats) -> None:
        self._reversions, self._which = np.unique(intensities.reversion[group_of_name], return_inverse=True)
        self._volatility = intensities.volatility[group_of_name]
        self._correlation = intensities.correlation
        spans, self._step_of_time = np.unique(np.round(np.diff(times, prepend=0.0), 12), return_inverse=True)
        self._steps = [self._step(span) for span in spans.tolist()]

    def _step(self, span: float) -> _Step:
        """Both noises are integrals against one Brownian path, so quadrature gives their covariances, also between
        names with different mean reversions. A few singular vectors carry all of the shared part."""
        lags = span * (1 + _NODES) / 2
        kernels = np.array([(np.exp(-a * lags), decayed_time(a, lags)) for a in self._reversions])
        kernels *= np.sqrt(span * _WEIGHTS / 2)  # (reversions, 2, nodes)
        _, strengths, directions = np.linalg.svd(kernels.reshape(-1, len(lags)), full_matrices=False)
        shared = kernels @ directions[strengths > 1e-7 * strengths[0]].T
        own = cholesky(kernels @ kernels.transpose(0, 2, 1))
        return _Step(
            decay=np.exp(-self._reversions * span),
            loading=np.array([decayed_time(a, span) for a in self._reversions]),
            own=np.sqrt(1 - self._correlation) * own.transpose(1, 2, 0),
            shared=np.sqrt(self._correlation) * shared.transpose(1, 2, 0),
        )

    def sample(self, generator: np.random.Generator, paths: int) -> tuple[Floats, Floats]:
        """Return I, shape (paths, names, times), and x at the last time, shape (paths, names)."""
        which = self._which
        state = np.zeros((paths, len(which)))
        integral = np.zeros((paths, len(which)))
        integrals = np.empty((paths, len(which), len(self._step_of_time)))
        for time, number in enumerate(self._step_of_time):
            step = self._steps[number]
            own = step.own[..., which]
            shared = (generator.standard_normal((paths, step.shared.shape[1])) @ step.shared)[..., which]
            first, second = generator.standard_normal((2, paths, len(which)))
            integral += step.loading[which] * state + shared[1] + own[1, 0] * first + own[1, 1] * second
            state = step.decay[which] * state + shared[0] + own[0, 0] * first
            integrals[..., time] = self._volatility * integral
        return integrals, self._volatility * state
