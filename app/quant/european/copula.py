"""Pairs of correlated draws with chosen marginal laws."""

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri, stdtr

from app.quant.arrays import Floats
from app.schemas.loss_rate_study import BetaLaw, LognormalLaw, UniformLaw


class PairSampler:
    """A Gaussian copula, or a t copula if it has degrees of freedom. Every correlation reuses the same draws."""

    def __init__(self, draws: int, seed: int, degrees_of_freedom: float | None) -> None:
        generator = np.random.default_rng(seed)
        self._degrees = degrees_of_freedom
        self._draws = generator.standard_normal((2, draws))
        if degrees_of_freedom is not None:
            self._draws /= np.sqrt(generator.chisquare(degrees_of_freedom, draws) / degrees_of_freedom)

    def first(self) -> Floats:
        return self.second(1.0)

    def second(self, correlation: float) -> Floats:
        """Return uniforms whose dependence on the first has this correlation."""
        mixed = correlation * self._draws[0] + np.sqrt(1 - correlation**2) * self._draws[1]
        return np.clip(ndtr(mixed) if self._degrees is None else stdtr(self._degrees, mixed), 1e-15, 1 - 1e-15)


def quantile(law: UniformLaw | BetaLaw | LognormalLaw, uniforms: Floats) -> Floats:
    if isinstance(law, UniformLaw):
        return law.low + (law.high - law.low) * uniforms
    if isinstance(law, BetaLaw):
        return betaincinv(law.alpha, law.beta, uniforms)
    return law.median * np.exp(law.log_deviation * ndtri(uniforms))
