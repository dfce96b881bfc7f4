"""A factor copula as a list of scenarios, in each of which names default independently."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from app.quant.arrays import Floats
from app.quant.credit_portfolio.pool import Pool
from app.schemas.credit_portfolio import GaussianCopula, ImpliedCopula
from app.schemas.errors import InputError

_REACH = 6.5
_MOST_NODES = 3001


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
        value = (
            self.values[which] if isinstance(which, int) else self.values[which].reshape(-1, *[1] * probabilities.ndim)
        )
        if self.loadings is None:
            return np.minimum(value * probabilities, 1.0)
        loading = self.loadings[entry, None]
        return ndtr((ndtri(probabilities) - loading * value) / np.sqrt(1 - loading**2))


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
        if (capped := scenarios.weights[scenarios.values * pool.neutral[:, -1].max() > 1 + 1e-9].sum()) > 0:
            warnings.append(
                f"the cap of 1 on default probabilities binds with probability {capped:.3g}, "
                "so the model does not reprice the riskiest names' own curves"
            )
    if pool.is_stochastic:
        hazard = -np.log1p(-np.minimum(np.minimum(pool.neutral, pool.physical), 1 - 1e-16))
        if (hazard < 2 * np.sqrt(pool.hazard_variance())).any():
            warnings.append(
                "some intensities often turn negative; default probabilities are floored at 0, which raises their mean"
            )
    return warnings
