"""Exact samples of the noise in Hull-White intensities. The symbols x, I and B are those of `intensities`."""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.credit_portfolio.intensities import LEGENDRE_NODES, LEGENDRE_WEIGHTS, IntensityGroups
from app.quant.simulation.dynamics import cholesky, decayed_time

_LEAST_SINGULAR_VALUE = 1e-7  # as a share of the largest


class IntensityPaths(NamedTuple):
    """The random part of each name's intensity, along some paths."""

    integrals: Floats  # I, shape (paths, names, times)
    last_intensity: Floats  # x at the last time, per year, shape (paths, names)


class _Transition(NamedTuple):
    """The exact step of (x, I) over one period, for each mean reversion and a volatility of 1.

    x becomes decay * x + noise, and I grows by loading * x + noise. The two matrices turn independent standard
    normals into that noise: row 0 is for x, and row 1 for I.
    """

    decay: Floats  # (reversions,)
    loading: Floats  # (reversions,)
    idiosyncratic: Floats  # lower triangular, (2, 2, reversions)
    shared: Floats  # (2, shared normals, reversions)


class IntensitySampler:
    """Samples every name's x and I at some rising times, in years, with no discretisation error."""

    def __init__(self, intensities: IntensityGroups, group_of_name: Ints, times: Floats) -> None:
        self._reversions, self._reversion_of_name = np.unique(intensities.reversion[group_of_name], return_inverse=True)
        self._volatility = intensities.volatility[group_of_name]
        self._correlation = intensities.correlation
        # Periods of equal length share a transition.
        periods = np.round(np.diff(times, prepend=0.0), 12)
        spans, span_of_period = np.unique(periods, return_inverse=True)
        by_span = [self._transition(span) for span in spans.tolist()]
        self._transitions = [by_span[number] for number in span_of_period]

    def sample(self, generator: np.random.Generator, paths: int) -> IntensityPaths:
        """Return so many paths, which start today with x = I = 0."""
        by_name = self._reversion_of_name
        names = len(by_name)
        intensity = np.zeros((paths, names))
        integral = np.zeros((paths, names))
        integrals = np.empty((paths, names, len(self._transitions)))
        for time, step in enumerate(self._transitions):
            shared_normals = generator.standard_normal((paths, step.shared.shape[1]))
            shared = (shared_normals @ step.shared)[..., by_name]  # (2, paths, names)
            lower = step.idiosyncratic[..., by_name]
            first, second = generator.standard_normal((2, paths, names))
            integral += step.loading[by_name] * intensity + shared[1] + lower[1, 0] * first + lower[1, 1] * second
            intensity = step.decay[by_name] * intensity + shared[0] + lower[0, 0] * first
            integrals[..., time] = self._volatility * integral
        return IntensityPaths(integrals=integrals, last_intensity=self._volatility * intensity)

    def _transition(self, span: float) -> _Transition:
        """Return the step over so many years.

        The noises in x and I are integrals of exp(-a s) and B(s) against one Brownian path. So quadrature gives their
        covariances, also between names with different mean reversions. A few singular vectors of the integrands carry
        all of the shared part.
        """
        lags = span * (1 + LEGENDRE_NODES) / 2
        integrands = np.array([(np.exp(-a * lags), decayed_time(a, lags)) for a in self._reversions])
        integrands *= np.sqrt(span * LEGENDRE_WEIGHTS / 2)  # (reversions, 2, nodes)
        _, singular_values, directions = np.linalg.svd(integrands.reshape(-1, len(lags)), full_matrices=False)
        is_material = singular_values > _LEAST_SINGULAR_VALUE * singular_values[0]
        shared = integrands @ directions[is_material].T
        idiosyncratic = cholesky(integrands @ integrands.transpose(0, 2, 1))
        return _Transition(
            decay=np.exp(-self._reversions * span),
            loading=np.array([decayed_time(a, span) for a in self._reversions]),
            idiosyncratic=np.sqrt(1 - self._correlation) * idiosyncratic.transpose(1, 2, 0),
            shared=np.sqrt(self._correlation) * shared.transpose(1, 2, 0),
        )
