"""A one-factor copula as a list of scenarios, in each of which names default independently."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from app.quant.arrays import Floats, Ints
from app.quant.credit_portfolio.intensities import default_probability, truncated_default_probability
from app.quant.credit_portfolio.pool import Pool
from app.schemas.credit_portfolio import GaussianCopula, ImpliedCopula
from app.schemas.errors import InputError

# The Gaussian copula's factor, in standard deviations.
_FACTOR_RANGE = 6.5
_PRICING_FACTOR_STEP = 0.5
RISK_FACTOR_STEP = 0.03  # fine enough that no quantile shows the nodes
_MOST_FACTOR_NODES = 3001
# The quadrature over a name's idiosyncratic intensity noise, under the Gaussian copula.
IDIOSYNCRATIC_NODES = 16
_IDIOSYNCRATIC_RANGE = 5.0  # standard deviations


@dataclass(frozen=True, eq=False)
class CopulaScenarios:
    """A discrete distribution of the copula's factor. Given the factor, a default probability F becomes

        min(multiplier * F, 1)                                    under the implied copula: eq. (3.27), capped
        Phi((Phi^-1(F) - loading * M) / sqrt(1 - loading^2))      under the Gaussian copula: eq. (2.3)

    where M is a standard normal, and Phi its distribution function.
    """

    values: Floats  # of the multiplier, or of M: shape (scenarios,)
    weights: Floats  # their probabilities
    loadings: Floats | None = None  # on M, shape (entries,); None for the implied copula

    @classmethod
    def of(
        cls, copula: ImpliedCopula | GaussianCopula, pool: Pool, widest_step: float = _PRICING_FACTOR_STEP
    ) -> "CopulaScenarios":
        """Return the scenarios of a request's copula. `widest_step` limits the gap between two values of M."""
        if isinstance(copula, GaussianCopula):
            return cls.gaussian(_gaussian_loadings(copula, pool), pool, widest_step)
        refuse_loadings(pool)
        multipliers = np.array(copula.multipliers)
        weights = np.array(copula.probabilities)
        is_possible = weights > 0
        return cls(values=multipliers[is_possible], weights=weights[is_possible] / weights.sum())

    @classmethod
    def gaussian(cls, loadings: Floats, pool: Pool, widest_step: float = _PRICING_FACTOR_STEP) -> "CopulaScenarios":
        """Return evenly spaced values of M, weighted by the normal density, for loadings of shape (entries,).

        Even nodes converge exponentially once they resolve the range of M over which a tranche is lost, which narrows
        as the loading and the pool grow. Gauss-Hermite nodes are too sparse where that happens.
        """
        steepest = np.abs(loadings).max()
        if steepest == 0:
            return cls(values=np.zeros(1), weights=np.ones(1), loadings=loadings)
        names = max(pool.count.sum(), 25)
        resolving_step = 1.7 * np.sqrt(1 - steepest**2) / steepest / np.sqrt(names)
        step = min(resolving_step, widest_step)
        nodes = min(2 * int(_FACTOR_RANGE / step) + 1, _MOST_FACTOR_NODES)
        values = np.linspace(-_FACTOR_RANGE, _FACTOR_RANGE, nodes)
        density = np.exp(-(values**2) / 2)
        return cls(values=values, weights=density / density.sum(), loadings=loadings)

    @property
    def is_implied(self) -> bool:
        """Whether the values are the implied copula's multipliers, and not the Gaussian factor's."""
        return self.loadings is None

    def conditional_pd(self, pd: Floats, scenario: int | slice, entries: Ints | slice = slice(None)) -> Floats:
        """Return default probabilities given the factor, by the formula above.

        Args:
            pd: F, shape (..., rows, times).
            scenario: the number of one, for a result in the shape of `pd`; or a slice, which adds a first axis.
            entries: the pool's entry for each row, which chooses its loading. By default the rows are the entries.
        """
        factor = self._factor_values(scenario, pd.ndim)
        if self.loadings is None:
            return np.minimum(factor * pd, 1.0)
        loading = self.loadings[entries, None]
        threshold = (ndtri(pd) - loading * factor) / np.sqrt(1 - loading**2)
        return ndtr(threshold)

    def expected_conditional_pd(
        self, mean: Floats, deviation: Floats, *, scenario: int | slice, entries: Ints
    ) -> Floats:
        """Return the expectation of `conditional_pd` for F = 1 - exp(-max(H, 0)), where the hazard H is normal.

        Neither copula is linear in F, so this is not `conditional_pd` at the mean of F.

        Args:
            mean: of H, shape (..., rows, times).
            deviation: the standard deviation of H, which broadcasts to that shape.
            scenario, entries: as for `conditional_pd`, and so is the result's shape.
        """
        if self.is_implied:
            return _expected_capped_pd(mean, deviation, self._factor_values(scenario, mean.ndim))

        # Gauss-Legendre over the standard normal's range in which H is positive, so as not to straddle the floor.
        low = np.clip(-mean / deviation, -_IDIOSYNCRATIC_RANGE, 2 * _IDIOSYNCRATIC_RANGE)
        width = np.maximum(low, 0.0) + _IDIOSYNCRATIC_RANGE - low
        nodes, weights = np.polynomial.legendre.leggauss(IDIOSYNCRATIC_NODES)
        total = np.zeros(())
        mass = np.zeros(())
        for node, weight in zip(nodes, weights, strict=True):
            normal = low + width * (1 + node) / 2
            density = weight * np.exp(-(normal**2) / 2)
            pd = default_probability(mean + deviation * normal)
            total = total + density * self.conditional_pd(pd, scenario, entries)
            mass = mass + density
        # total / mass is the mean given H > 0, and the probability of that is known exactly.
        return total * (ndtr(mean / deviation) / mass)

    def _factor_values(self, scenario: int | slice, axes: int) -> Floats:
        """Return one value, or several on a first axis that broadcasts against so many more."""
        if isinstance(scenario, int):
            return self.values[scenario]
        return np.expand_dims(self.values[scenario], tuple(range(1, axes + 1)))


def refuse_loadings(pool: Pool) -> None:
    """Raise an input error if an entry has a loading, for which the implied copula has no use."""
    for number, entry in enumerate(pool.entries):
        if entry.loading is not None:
            raise InputError(f"/pool/{number}/loading", "applies only to the Gaussian copula")


def forward_pd(cumulative_pd: Floats) -> Floats:
    """Return the probability of default by each later time, for a name that is alive at the first time T.

    That is (F(t) - F(T)) / (1 - F(T)), as in section 4, or 1 if the name cannot be alive. Times are on the last axis,
    which loses its first element.
    """
    survival = 1 - cumulative_pd[..., :1]
    later_pd = cumulative_pd[..., 1:] - (1 - survival)
    forward = np.divide(later_pd, survival, out=np.ones_like(later_pd), where=survival > 0)
    return np.clip(forward, 0.0, 1.0)


def model_pd(scenarios: CopulaScenarios, pool: Pool) -> Floats:
    """Return the model's risk-neutral default probabilities, averaged over the scenarios: shape (entries, times).

    They are the names' own curves unless the multiplier's cap binds or its mean is not 1.
    """
    if not scenarios.is_implied:
        return pool.risk_neutral_pd
    mean_pd = np.zeros_like(pool.risk_neutral_pd)
    for scenario, weight in enumerate(scenarios.weights):
        if pool.has_random_intensities:
            by_group = scenarios.expected_conditional_pd(
                mean=pool.risk_neutral_hazard_mean,
                deviation=pool.hazard_noise.total,
                scenario=scenario,
                entries=pool.intensities.first_entry,
            )
            mean_pd += weight * by_group[pool.intensities.group_of_entry]
        else:
            mean_pd += weight * scenarios.conditional_pd(pool.risk_neutral_pd, scenario)
    return mean_pd


def _gaussian_loadings(copula: GaussianCopula, pool: Pool) -> Floats:
    """Return each entry's own loading, or else the square root of the copula's correlation."""
    loadings = []
    for number, entry in enumerate(pool.entries):
        if entry.loading is not None:
            loadings.append(entry.loading)
        elif copula.correlation is not None:
            loadings.append(copula.correlation**0.5)
        else:
            raise InputError("/copula/correlation", f"is required, as /pool/{number} has no loading")
    return np.array(loadings)


def _expected_capped_pd(mean: Floats, deviation: Floats, multiplier: Floats) -> Floats:
    """Return E[min(multiplier * F, 1)] = multiplier * E[F; H < cap] + P(H > cap), for a normal hazard H.

    The cap is the hazard at which default becomes certain. It is infinite for a multiplier of 1 or less.
    """
    with np.errstate(divide="ignore"):
        cap = -np.log1p(-1 / np.maximum(multiplier, 1.0))
    below_cap = truncated_default_probability(mean, deviation, cap)
    return np.clip(multiplier * below_cap + ndtr((mean - cap) / deviation), 0.0, 1.0)
