"""From derivatives by the fitted volatilities of an FX rate or an equity to derivatives by what they are fitted to.

The log forward to an expiry T responds to a shock to factor i on day s by g_i(s) = volatility_i(s) * loading_i(T - s),
where the loading is 1 for the price itself and plus or minus B for a rate. Each volatility solves

    the integral to T of sum(correlation[i, j] * g_i(s) * g_j(s)) ds = quote^2 T

If none is low enough it makes that variance least, so that the variance's derivative by it is zero.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.simulation.calibration import log_forward_weights
from app.quant.simulation.dynamics import Dynamics, Factor

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)
_REVERSION_STEP = 1e-6  # a year, for the central difference of B
_MISSED = 1e-10  # a variance that exceeds its quote's by this share has not met it


class LognormalQuoteGradient(NamedTuple):
    by_quote: Floats  # in order of expiry, (expiries, columns)
    by_volatility: dict[str, Floats]  # of each rate factor that moves the forward, (pieces, columns)
    by_reversion: dict[str, Floats]  # likewise, (columns,)


def lognormal_quotes_gradient(
    factor: Factor, dynamics: Dynamics, *, quoted: Floats, by_volatility: Floats
) -> LognormalQuoteGradient:
    """Return the derivatives through the fit of an FX rate or an equity. A volatility clipped at zero stays zero.

    Args:
        quoted: the Black volatilities in order of expiry.
        by_volatility: shape (expiries, columns).
    """
    weights = log_forward_weights(factor, dynamics.base_currency)
    rates = [each for each in dynamics.factors if each.kind == "rates" and f"integral:{each.key}" in weights]
    signs = [weights[f"integral:{rate.key}"] for rate in rates]
    factors = [factor, *rates]
    positions = [dynamics.factors.index(each) for each in factors]
    correlation = np.array(dynamics.correlation)[np.ix_(positions, positions)]

    expiries = np.array(factor.volatility_days)
    days, node_years = _quadrature(factors, expiries)
    days_left = np.maximum(expiries[:, None] - days, 0.0)  # (expiries, nodes), like all that is integrated
    loadings = [1.0 * (days_left > 0)] + [
        sign * rate.loading(days_left) for sign, rate in zip(signs, rates, strict=True)
    ]
    responses = np.array([each.volatility(days) * loading for each, loading in zip(factors, loadings, strict=True)])
    correlated = np.tensordot(correlation, responses, 1)
    years = expiries / DAYS_PER_YEAR
    is_missed = (responses * correlated).sum(axis=0) @ node_years > quoted**2 * years * (1 + _MISSED)

    # Each expiry's equation, differentiated by each factor's response at each node.
    of_least_variance = correlation[0][:, None, None] * _pieces(factor, days).T
    by_response = 2 * np.where(is_missed[:, None], of_least_variance, correlated) * node_years
    by_piece = [(by_response[i] * loadings[i]) @ _pieces(each, days) for i, each in enumerate(factors)]

    is_free = np.array(factor.volatilities) > 0
    multipliers = np.zeros_like(by_volatility)
    jacobian = by_piece[0][np.ix_(is_free, is_free)]
    multipliers[is_free] = solve_triangular(jacobian, by_volatility[is_free], lower=True, trans="T")
    by_rate_volatility = {}
    by_reversion = {}
    for number, (sign, rate) in enumerate(zip(signs, rates, strict=True), start=1):
        response_by_reversion = sign * rate.volatility(days) * _loading_by_reversion(rate, days_left)
        by_rate_volatility[rate.name] = -by_piece[number].T @ multipliers
        by_reversion[rate.name] = -(by_response[number] * response_by_reversion).sum(axis=1) @ multipliers
    by_quote = np.where(is_missed, 0.0, 2 * quoted * years)[:, None] * multipliers
    return LognormalQuoteGradient(by_quote, by_rate_volatility, by_reversion)


def _quadrature(factors: list[Factor], expiries: Ints) -> tuple[Floats, Floats]:
    """Return Gauss-Legendre nodes in days, and their weights in years, on pieces where no volatility jumps."""
    jumps = [day for factor in factors for day in factor.volatility_days[:-1] if day < expiries[-1]]
    cuts = np.unique(np.concatenate([np.arange(0, expiries[-1], DAYS_PER_YEAR), jumps, expiries]))
    half_lengths = np.diff(cuts)[:, None] / 2
    days = cuts[:-1, None] + half_lengths * (1 + _GAUSS_NODES)
    return days.ravel(), (half_lengths * _GAUSS_WEIGHTS / DAYS_PER_YEAR).ravel()


def _pieces(factor: Factor, days: Floats) -> Floats:
    """Return 1 where a day has that one of the factor's volatilities, and otherwise 0: shape (days, pieces)."""
    return np.eye(len(factor.volatilities))[np.searchsorted(factor.volatility_days[:-1], days)]


def _loading_by_reversion(rate: Factor, days: Floats) -> Floats:
    above = replace(rate, reversion=rate.reversion + _REVERSION_STEP)
    below = replace(rate, reversion=rate.reversion - _REVERSION_STEP)
    return (above.loading(days) - below.loading(days)) / (2 * _REVERSION_STEP)
