"""Pairs of dependent uniforms from a Gaussian or t copula, and the marginal distributions that turn them into rates."""

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri, stdtr

from app.quant.arrays import Floats
from app.schemas.loss_rate_study import BetaLaw, LognormalLaw, UniformLaw

_EDGE = 1e-15  # uniforms stay this far from 0 and 1, where a quantile may be infinite


class BivariateCopulaSampler:
    """A Gaussian copula, or a t copula if it has degrees of freedom. Every correlation reuses the same draws.

    The pair is Z1 and rho Z1 + sqrt(1 - rho^2) Z2, each mapped to a uniform by its distribution function. Z1 and Z2
    are independent standard normals. For the t copula both are divided by one draw of sqrt(chi-squared / degrees).
    """

    def __init__(self, draws: int, seed: int, degrees_of_freedom: float | None) -> None:
        generator = np.random.default_rng(seed)
        self._degrees_of_freedom = degrees_of_freedom
        self._variates = generator.standard_normal((2, draws))
        if degrees_of_freedom is not None:
            self._variates /= np.sqrt(generator.chisquare(degrees_of_freedom, draws) / degrees_of_freedom)

    def first(self) -> Floats:
        """Return the first uniform of each pair, which does not depend on the correlation: shape (draws,)."""
        return self.second(1.0)

    def second(self, correlation: float) -> Floats:
        """Return the second uniform of each pair, for this correlation rho: shape (draws,)."""
        mixed = correlation * self._variates[0] + np.sqrt(1 - correlation**2) * self._variates[1]
        uniforms = ndtr(mixed) if self._degrees_of_freedom is None else stdtr(self._degrees_of_freedom, mixed)
        return np.clip(uniforms, _EDGE, 1 - _EDGE)


def quantile(marginal: UniformLaw | BetaLaw | LognormalLaw, uniforms: Floats) -> Floats:
    """Return the marginal's inverse distribution function at each uniform, in the same shape."""
    if isinstance(marginal, UniformLaw):
        return marginal.low + (marginal.high - marginal.low) * uniforms
    if isinstance(marginal, BetaLaw):
        return betaincinv(marginal.alpha, marginal.beta, uniforms)
    return marginal.median * np.exp(marginal.log_deviation * ndtri(uniforms))
