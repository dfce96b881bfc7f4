"""Quadrature over the noise that correlated intensities share.

Given that noise and the copula's scenario, names default independently, so it is a second factor of the loss
distribution. It is integrated by Gauss-Hermite quadrature, and this module chooses the order.

A tranche's expected loss is smooth in the factor over the range that moves the pool's mean loss by one of its own
standard deviations. The nodes must resolve that range, which narrows as the pool and the volatility grow. So the order
grows with the variance ratio: the variance that the factor gives the pool's loss, over that left given the factor.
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

# Gauss-Hermite orders for each unit of (1 + variance ratio). At the horizon errors average out over the paths.
_PRICING_ORDER = 9
_HORIZON_ORDER = 2.5
_HIGHEST_ORDER = 400
_LEAST_HORIZON_ORDER = 6
_HIGHEST_ORDER_FOR_THE_FLOOR = 120
_LEAST_WEIGHT = 1e-7
_SAMPLED_SCENARIOS = 16
_SAMPLED_TIMES = 4


class Quadrature(NamedTuple):
    """Values of a standard normal, and their probabilities: each of shape (nodes,)."""

    nodes: Floats
    weights: Floats


class _LossMoments(NamedTuple):
    """The pool's loss in one scenario, given the shared factor: in currency, each of shape (sampled times,)."""

    slope: Floats  # of the mean, per unit of the factor
    mean: Floats  # with the factor at 0
    variance: Floats


@cache
def gauss_hermite(order: int) -> Quadrature:
    """Return the Gauss-Hermite rule for a standard normal, less its negligible nodes. The weights sum to 1."""
    nodes, weights = roots_hermitenorm(order)
    is_kept = weights > _LEAST_WEIGHT * weights.sum()
    return Quadrature(nodes=nodes[is_kept], weights=weights[is_kept] / weights[is_kept].sum())


class SharedFactor:
    """Chooses the quadrature for the pool's loss after `pool.times[horizon_index]`, or from today without a horizon.

    One node is enough if the intensities are fixed or uncorrelated, or if no time follows the horizon.
    """

    def __init__(self, pool: Pool, horizon_index: int | None = None) -> None:
        self._pool = pool
        first_index = 0 if horizon_index is None else horizon_index + 1
        is_correlated = pool.has_random_intensities and pool.intensity_correlation > 0
        self._is_needed = is_correlated and first_index < len(pool.times)
        if not self._is_needed:
            return

        intensities = pool.intensities
        pd = pool.risk_neutral_pd[intensities.first_entry]
        start = 0.0 if horizon_index is None else pool.times[horizon_index]
        pd_at_start = np.zeros(len(pd)) if horizon_index is None else pd[:, horizon_index]
        sampled = np.unique(np.linspace(len(pool.times) - 1, first_index, _SAMPLED_TIMES).astype(int))
        noise = intensities.noise(pool.times[sampled] - start)
        hazards = cumulative_hazard(pd[:, sampled])
        shifted_hazards = hazards + np.multiply.outer([-1, 0, 1], noise.shared)
        # The curves from the start, with the factor at -1, 0 and 1: shape (3, groups, 1 + sampled times).
        self._shifted_pd = np.insert(default_probability(shifted_hazards), 0, pd_at_start, axis=2)
        self._squared_loss = np.bincount(intensities.group_of_entry, pool.count * pool.loss_given_default**2)

        # The floor at H = 0 is a kink in the factor, which only a name's idiosyncratic noise rounds off.
        is_floored = hazards < 4 * noise.total
        kink_ratio = float(np.max((noise.shared / noise.idiosyncratic) ** 2, where=is_floored, initial=0.0))
        self._least_pricing_order = round(min(4 * kink_ratio, _HIGHEST_ORDER_FOR_THE_FLOOR))

    def pricing_orders(self, scenarios: CopulaScenarios) -> list[int]:
        """Return each scenario's order for today's price.

        A multiplier's order does not depend on the other multipliers, so a calibrated copula reprices its quotes.
        """
        count = len(scenarios.values)
        if not self._is_needed:
            return [1] * count
        if scenarios.is_implied:
            ratios = [self._variance_ratio(scenarios, scenario) for scenario in range(count)]
            return [_order(ratio, per_unit=_PRICING_ORDER, least=self._least_pricing_order) for ratio in ratios]
        overall_ratio = self._overall_variance_ratio(scenarios)
        return [_order(overall_ratio, per_unit=_PRICING_ORDER, least=self._least_pricing_order)] * count

    def horizon_quadrature(self, scenarios: CopulaScenarios, scenario: int) -> Quadrature:
        """Return the rule with which the paths of one scenario are repriced at the horizon."""
        if not self._is_needed:
            return gauss_hermite(1)
        ratio = self._variance_ratio(scenarios, scenario)
        return gauss_hermite(_order(ratio, per_unit=_HORIZON_ORDER, least=_LEAST_HORIZON_ORDER))

    def mean_nodes_at_horizon(self, scenarios: CopulaScenarios) -> float:
        """Return an estimate of how many nodes a path has, on average over the scenarios."""
        rules = [self.horizon_quadrature(scenarios, scenario) for scenario in _typical_scenarios(scenarios)]
        return float(np.mean([len(rule.nodes) for rule in rules]))

    def _variance_ratio(self, scenarios: CopulaScenarios, scenario: int) -> float:
        """Return the variance ratio in one scenario, at the time when it is largest."""
        moments = self._loss_moments(scenarios, scenario)
        return _largest_ratio(moments.slope**2, moments.variance)

    def _overall_variance_ratio(self, scenarios: CopulaScenarios) -> float:
        """Return the ratio over all the Gaussian copula's scenarios.

        Only their average is used, so the variance between them smooths the loss too.
        """
        moments = [self._loss_moments(scenarios, scenario) for scenario in _typical_scenarios(scenarios)]
        factor_variance = np.mean([each.slope**2 for each in moments], axis=0)
        within_scenarios = np.mean([each.variance for each in moments], axis=0)
        between_scenarios = np.var([each.mean for each in moments], axis=0)
        return _largest_ratio(factor_variance, within_scenarios + between_scenarios)

    def _loss_moments(self, scenarios: CopulaScenarios, scenario: int) -> _LossMoments:
        intensities = self._pool.intensities
        pd = forward_pd(scenarios.conditional_pd(self._shifted_pd, scenario, intensities.first_entry))
        low, mean, high = intensities.total_loss @ pd
        variance = self._squared_loss @ (pd * (1 - pd)).mean(axis=0)
        return _LossMoments(slope=(high - low) / 2, mean=mean, variance=variance)


def _typical_scenarios(scenarios: CopulaScenarios) -> list[int]:
    """Return the numbers of the scenarios at evenly spaced quantiles."""
    quantiles = (np.arange(_SAMPLED_SCENARIOS) + 0.5) / _SAMPLED_SCENARIOS
    return np.searchsorted(np.cumsum(scenarios.weights), quantiles).tolist()


def _largest_ratio(numerator: Floats, denominator: Floats) -> float:
    ratios = np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)
    return float(ratios.max())


def _order(variance_ratio: float, *, per_unit: float, least: int) -> int:
    wanted = min(per_unit * (1 + variance_ratio), _HIGHEST_ORDER)
    return max(math.ceil(wanted), least)
