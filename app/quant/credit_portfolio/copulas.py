"""A factor copula as a list of scenarios, in each of which names default independently."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from app.quant.arrays import Floats
from app.quant.credit_portfolio.intensities import cumulative_hazard, default_probability, truncated_default_probability
from app.quant.credit_portfolio.pool import Pool
from app.schemas.credit_portfolio import GaussianCopula, ImpliedCopula
from app.schemas.errors import InputError

_REACH = 6.5
_MOST_NODES = 3001
OWN_NODES = 16  # over a name's own intensity noise, under the Gaussian copula
_OWN_REACH = 5.0  # standard deviations
_MATERIAL_REVERSAL = 0.015  # as a share of a name's cumulative hazard
_MATERIAL_CAP = 1e-3  # as a share of a name's default probability


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Values of the multiplier or, where there are loadings (by entry), of the Gaussian factor."""

    values: Floats
    weights: Floats
    loadings: Floats | None = None

    @classmethod
    def of(cls, copula: ImpliedCopula | GaussianCopula, pool: Pool, widest_step: float = 0.5) -> "Scenarios":
        for number, entry in enumerate(pool.entries):
            if isinstance(copula, ImpliedCopula) and entry.loading is not None:
                raise InputError(f"/pool/{number}/loading", "applies only to the Gaussian copula")
            if isinstance(copula, GaussianCopula) and entry.loading is None and copula.correlation is None:
                raise InputError("/copula/correlation", f"is required, as /pool/{number} has no loading")
        if isinstance(copula, ImpliedCopula):
            weights = np.array(copula.probabilities)
            return cls(np.array(copula.multipliers)[weights > 0], weights[weights > 0] / weights.sum())
        shared = (copula.correlation or 0.0) ** 0.5
        return cls.gaussian(
            np.array([shared if each.loading is None else each.loading for each in pool.entries]), pool, widest_step
        )

    @classmethod
    def gaussian(cls, loadings: Floats, pool: Pool, widest_step: float = 0.5) -> "Scenarios":
        """Even nodes converge exponentially once they resolve the factor's range over which a tranche is lost, which
        narrows as the loading and the pool grow. Gauss-Hermite nodes are too sparse where that happens."""
        steepest = np.abs(loadings).max()
        if steepest == 0:
            return cls(np.zeros(1), np.ones(1), loadings)
        step = min(1.7 * np.sqrt(1 - steepest**2) / steepest / np.sqrt(max(pool.count.sum(), 25)), widest_step)
        values = np.linspace(-_REACH, _REACH, min(2 * int(_REACH / step) + 1, _MOST_NODES))
        weights = np.exp(-(values**2) / 2)
        return cls(values, weights / weights.sum(), loadings)

    def given(
        self, probabilities: Floats, which: int | slice = slice(None), entry: np.ndarray | slice = slice(None)
    ) -> Floats:
        """Return probabilities of shape (..., entries, times) in one scenario, or in several on a new first axis."""
        value = self._value(which, probabilities.ndim)
        if self.loadings is None:
            return np.minimum(value * probabilities, 1.0)
        loading = self.loadings[entry, None]
        return ndtr((ndtri(probabilities) - loading * value) / np.sqrt(1 - loading**2))

    def averaged(self, mean: Floats, deviation: Floats, *, which: int | slice, entry: np.ndarray) -> Floats:
        """Return the expectation of `given` for the probability 1 - exp(-max(H, 0)), where H is normal.

        The mean has shape (..., entries, times), and the deviation broadcasts to it. Neither copula is linear in the
        probability, so this is not `given` at the mean probability.
        """
        if self.loadings is None:
            multiplier = self._value(which, mean.ndim)
            with np.errstate(divide="ignore"):
                cap = -np.log1p(-1 / np.maximum(multiplier, 1.0))  # the H at which default is certain
            below_cap = truncated_default_probability(mean, deviation, cap)
            return np.clip(multiplier * below_cap + ndtr((mean - cap) / deviation), 0.0, 1.0)
        # Gauss-Legendre over the standard normal's range in which H is positive, so as not to straddle the floor.
        low = np.clip(-mean / deviation, -_OWN_REACH, 2 * _OWN_REACH)
        width = np.maximum(low, 0.0) + _OWN_REACH - low
        total = mass = np.zeros(())
        for node, weight in zip(*np.polynomial.legendre.leggauss(OWN_NODES), strict=True):
            normal = low + width * (1 + node) / 2
            density = weight * np.exp(-(normal**2) / 2)
            total = total + density * self.given(default_probability(mean + deviation * normal), which, entry)
            mass = mass + density
        return total * (ndtr(mean / deviation) / mass)

    def _value(self, which: int | slice, axes: int) -> Floats:
        return self.values[which] if isinstance(which, int) else self.values[which].reshape(-1, *[1] * axes)


def forward_probabilities(cumulative: Floats, horizon: int) -> Floats:
    """Return the probability of default by each later time, for a name alive at time number `horizon`."""
    alive = 1 - cumulative[..., horizon : horizon + 1]
    later = cumulative[..., horizon + 1 :] - (1 - alive)
    return np.clip(np.divide(later, alive, out=np.ones_like(later), where=alive > 0), 0.0, 1.0)


def copula_warnings(scenarios: Scenarios, pool: Pool) -> list[str]:
    warnings = []
    if scenarios.loadings is None:
        if abs((mean := scenarios.weights @ scenarios.values) - 1) > 1e-4:
            warnings.append(
                f"the multiplier's mean is {mean:.5g}, not 1, so the model does not reprice the names' own curves"
            )
        if (capped := scenarios.weights[scenarios.values * pool.risk_neutral_pd[:, -1].max() > 1 + 1e-9].sum()) > 0:
            warnings.append(
                f"the cap of 1 on default probabilities binds with probability {capped:.3g}, "
                "so the model does not reprice the riskiest names' own curves"
            )
        elif pool.has_random_intensities and (missed := _share_lost_to_cap(scenarios, pool)) > _MATERIAL_CAP:
            warnings.append(
                "the cap of 1 on default probabilities binds on some paths of the intensities, "
                f"so the model misses a name's own default probability by {missed:.2%} of it"
            )
    if pool.has_random_intensities:
        curves = np.minimum(pool.risk_neutral_pd, pool.physical_pd)[pool.intensities.first_entry]
        hazards = cumulative_hazard(curves)
        if (pool.intensities.expected_negative_part(hazards, pool.times) > _MATERIAL_REVERSAL * hazards[:, -1]).any():
            warnings.append(
                "some intensities often turn negative, which in this model reverses defaults; the names' curves are "
                "still repriced, but tranche prices and distributions rest on that flaw: lower the volatility"
            )
    return warnings


def _share_lost_to_cap(scenarios: Scenarios, pool: Pool) -> float:
    """Return the largest share of a name's default probability by maturity that the multiplier's cap removes."""
    entry = pool.intensities.first_entry
    capped = scenarios.averaged(
        pool.risk_neutral_hazard_mean[:, -1:], pool.hazard_noise.total[:, -1:], which=slice(None), entry=entry
    )
    uncapped = (scenarios.weights @ scenarios.values) * pool.risk_neutral_pd[entry, -1]
    missed = uncapped - scenarios.weights @ capped[..., 0]
    return float(np.divide(missed, uncapped, out=np.zeros_like(missed), where=uncapped > 0).max())


def default_curves(scenarios: Scenarios, pool: Pool) -> Floats:
    """Return the model's risk-neutral default probabilities, shape (entries, times).

    They are the names' own curves unless the multiplier's cap binds or its mean is not 1.
    """
    if scenarios.loadings is not None:
        return pool.risk_neutral_pd
    curves = np.zeros_like(pool.risk_neutral_pd)
    for number, weight in enumerate(scenarios.weights):
        if pool.has_random_intensities:
            by_group = scenarios.averaged(
                pool.risk_neutral_hazard_mean, pool.hazard_noise.total, which=number, entry=pool.intensities.first_entry
            )
            curves += weight * by_group[pool.intensities.group_of_entry]
        else:
            curves += weight * scenarios.given(pool.risk_neutral_pd, number)
    return curves
