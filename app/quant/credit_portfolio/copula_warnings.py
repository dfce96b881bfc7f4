"""Warnings that the model does not reprice the names' curves, or that it rests on negative intensities."""

import numpy as np

from app.quant.credit_portfolio.copulas import CopulaScenarios
from app.quant.credit_portfolio.intensities import cumulative_hazard
from app.quant.credit_portfolio.pool import Pool

_MATERIAL_MEAN_ERROR = 1e-4  # of the multiplier
_MATERIAL_CAP = 1e-3  # as a share of a name's default probability
_MATERIAL_REVERSAL = 0.015  # as a share of a name's cumulative hazard


def copula_warnings(scenarios: CopulaScenarios, pool: Pool) -> list[str]:
    """Return what a reader should know before using figures from this copula and pool."""
    warnings = []
    if scenarios.is_implied:
        warnings += _mean_warnings(scenarios)
        warnings += _cap_warnings(scenarios, pool)
    if pool.has_random_intensities and _is_often_negative(pool):
        warnings.append(
            "some intensities often turn negative, which in this model reverses defaults; the names' curves are "
            "still repriced, but tranche prices and distributions rest on that flaw: lower the volatility"
        )
    return warnings


def _mean_warnings(scenarios: CopulaScenarios) -> list[str]:
    mean = scenarios.weights @ scenarios.values
    if abs(mean - 1) > _MATERIAL_MEAN_ERROR:
        return [f"the multiplier's mean is {mean:.5g}, not 1, so the model does not reprice the names' own curves"]
    return []


def _cap_warnings(scenarios: CopulaScenarios, pool: Pool) -> list[str]:
    """Warn if a multiplier takes a default probability past 1: on the curve itself, or else on some paths."""
    highest_pd = pool.risk_neutral_pd[:, -1].max()
    is_capped = scenarios.values * highest_pd > 1 + 1e-9
    cap_probability = scenarios.weights[is_capped].sum()
    if cap_probability > 0:
        return [
            f"the cap of 1 on default probabilities binds with probability {cap_probability:.3g}, "
            "so the model does not reprice the riskiest names' own curves"
        ]
    missed = _share_lost_to_cap(scenarios, pool) if pool.has_random_intensities else 0.0
    if missed > _MATERIAL_CAP:
        return [
            "the cap of 1 on default probabilities binds on some paths of the intensities, "
            f"so the model misses a name's own default probability by {missed:.2%} of it"
        ]
    return []


def _share_lost_to_cap(scenarios: CopulaScenarios, pool: Pool) -> float:
    """Return the largest share of a name's default probability by maturity that the multiplier's cap removes."""
    entries = pool.intensities.first_entry
    capped = scenarios.expected_conditional_pd(
        mean=pool.risk_neutral_hazard_mean[:, -1:],
        deviation=pool.hazard_noise.total[:, -1:],
        scenario=slice(None),
        entries=entries,
    )
    mean_multiplier = scenarios.weights @ scenarios.values
    uncapped = mean_multiplier * pool.risk_neutral_pd[entries, -1]
    missed = uncapped - scenarios.weights @ capped[..., 0]
    shares = np.divide(missed, uncapped, out=np.zeros_like(missed), where=uncapped > 0)
    return float(shares.max())


def _is_often_negative(pool: Pool) -> bool:
    """Return whether an intensity's expected negative part is material, on the lower of its two curves."""
    lower_pd = np.minimum(pool.risk_neutral_pd, pool.physical_pd)[pool.intensities.first_entry]
    hazards = cumulative_hazard(lower_pd)
    negative_part = pool.intensities.expected_negative_part(hazards, pool.times)
    return bool((negative_part > _MATERIAL_REVERSAL * hazards[:, -1]).any())
