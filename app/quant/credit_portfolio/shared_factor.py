"""Quadrature over the noise that correlated intensities share. Given it and the copula's scenario, names default
independently, so it is a second factor of the loss distribution.

A tranche's expected loss is smooth in this factor over the range that moves the pool's mean loss by one of its own
standard deviations. The nodes must resolve that range, which narrows as the pool and the volatility grow.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import roots_hermitenorm

from app.quant.arrays import Floats
from app.quant.credit_portfolio.copulas import CopulaScenarios, forward_pd
from app.quant.credit_portfolio.intensities import cumulative_hazard, default_probability
from app.quant.credit_portfolio.pool import Pool

# Gauss-Hermite orders for each unit of (1 + sharpness). At the horizon errors average out over the paths.
_PRICING_ORDER = 9
_HORIZON_ORDER = 2.5
_HIGHEST_ORDER = 400
_LEAST_HORIZON_ORDER = 6
_HIGHEST_ORDER_FOR_THE_FLOOR = 120
_LEAST_WEIGHT = 1e-7
_SAMPLED_SCENARIOS = 16
_SAMPLED_TIMES = 4


class Quadrature(NamedTuple):
    """Values of a standard normal, and their probabilities."""

    nodes: Floats
    weights: Floats


@cache
def gauss_hermite(order: int) -> Quadrature:
    nodes, weights = roots_hermitenorm(order)
    kept = weights > _LEAST_WEIGHT * weights.sum()
    return Quadrature(nodes[kept], weights[kept] / weights[kept].sum())


class SharedFactor:
    """Chooses Gauss-Hermite orders for the pool's loss after time number `horizon`, or from today if that is -1."""

    def __init__(self, pool: Pool, horizon: int = -1) -> None:
        self._pool = pool
        self._is_needed = (
            pool.has_random_intensities and pool.intensity_correlation > 0 and horizon < len(pool.times) - 1
        )
        if not self._is_needed:
            return
        intensities = pool.intensities
        later = np.unique(np.linspace(len(pool.times) - 1, horizon + 1, _SAMPLED_TIMES).astype(int))
        curves = pool.risk_neutral_pd[intensities.first_entry]
        start = 0.0 if horizon < 0 else pool.times[horizon]
        noise = intensities.noise(pool.times[later] - start)
        hazards = cumulative_hazard(curves[:, later]) + np.multiply.outer([-1, 0, 1], noise.shared)
        opening = np.zeros(len(curves)) if horizon < 0 else curves[:, horizon]
        # Shape (3, groups, 1 + times): the curves from the start, with the factor at -1, 0 and 1.
        self._curves = np.insert(default_probability(hazards), 0, opening, axis=2)
        # The floor at H = 0 is a kink in the factor, which only a name's own noise rounds off.
        is_floored = hazards[1] < 4 * noise.total
        kink = float(np.max((noise.shared / noise.idiosyncratic) ** 2, where=is_floored, initial=0.0))
        self._least_pricing_order = round(min(4 * kink, _HIGHEST_ORDER_FOR_THE_FLOOR))
        self._squared_loss = np.bincount(intensities.group_of_entry, pool.count * pool.loss_given_default**2)

    def pricing_orders(self, scenarios: CopulaScenarios) -> list[int]:
        """Return each scenario's order. A multiplier's does not depend on the others, so calibration reprices."""
        if not self._is_needed:
            return [1] * len(scenarios.values)
        if scenarios.loadings is None:
            sharpness = [self._sharpness(scenarios, number) for number in range(len(scenarios.values))]
            return [_order(_PRICING_ORDER, each, self._least_pricing_order) for each in sharpness]
        # Only the average over the Gaussian factor is used, and that factor smooths the loss too.
        slopes, means, variances = np.stack([self._moments(scenarios, each) for each in _sample(scenarios)], axis=1)
        variance = variances.mean(axis=0) + means.var(axis=0)
        overall = _largest_ratio((slopes**2).mean(axis=0), variance)
        return [_order(_PRICING_ORDER, overall, self._least_pricing_order)] * len(scenarios.values)

    def at_horizon(self, scenarios: CopulaScenarios, number: int) -> Quadrature:
        if not self._is_needed:
            return gauss_hermite(1)
        return gauss_hermite(_order(_HORIZON_ORDER, self._sharpness(scenarios, number), _LEAST_HORIZON_ORDER))

    def mean_nodes_at_horizon(self, scenarios: CopulaScenarios) -> float:
        return float(np.mean([len(self.at_horizon(scenarios, number).nodes) for number in _sample(scenarios)]))

    def _sharpness(self, scenarios: CopulaScenarios, number: int) -> float:
        """Return the variance that the factor gives the pool's loss, over that which is left given the factor."""
        slope, _, variance = self._moments(scenarios, number)
        return _largest_ratio(slope**2, variance)

    def _moments(self, scenarios: CopulaScenarios, number: int) -> Floats:
        """Return the slope in the factor, the mean and the variance of the pool's loss: shape (3, times)."""
        intensities = self._pool.intensities
        chances = forward_pd(scenarios.conditional_pd(self._curves, number, intensities.first_entry))
        low, mean, high = intensities.total_loss @ chances
        variance = self._squared_loss @ (chances * (1 - chances)).mean(axis=0)
        return np.array([(high - low) / 2, mean, variance])


def _sample(scenarios: CopulaScenarios) -> list[int]:
    """Return the scenarios at evenly spaced quantiles."""
    quantiles = (np.arange(_SAMPLED_SCENARIOS) + 0.5) / _SAMPLED_SCENARIOS
    return [int(number) for number in np.searchsorted(np.cumsum(scenarios.weights), quantiles)]


def _largest_ratio(above: Floats, below: Floats) -> float:
    return float(np.divide(above, below, out=np.zeros_like(above), where=below > 0).max())


def _order(per_unit: float, sharpness: float, least: int) -> int:
    return max(math.ceil(min(per_unit * (1 + sharpness), _HIGHEST_ORDER)), least)
