"""Who defaults by the horizon under the physical measure, and the survivors' risk-neutral outlook: section 3.4."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from app.quant.arrays import Bools, Floats, Ints
from app.quant.credit_portfolio.copulas import CopulaScenarios, forward_pd
from app.quant.credit_portfolio.forward_defaults import ForwardDefaultModel, HorizonState, forward_pd_cost
from app.quant.credit_portfolio.intensities import cumulative_hazard, default_probability, fit_hazard_mean
from app.quant.credit_portfolio.intensity_paths import IntensitySampler
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.shared_factor import Quadrature, SharedFactor, gauss_hermite
from app.quant.credit_portfolio.sparse_defaults import sparse_defaults

_PATHS_AT_A_TIME = 16_384
_NUMBERS_AT_A_TIME = 2_000_000


class Chunk(NamedTuple):
    """Some paths that share a scenario, with random numbers of their own."""

    scenario: int
    paths: slice
    generator: np.random.Generator
    factor: Quadrature  # over the intensities' shared noise after the horizon

    @property
    def size(self) -> int:
        return int(self.paths.stop - self.paths.start)


@dataclass(frozen=True, eq=False)
class Outcome:
    """With fixed intensities. The defaults of path p are at offsets[p]:offsets[p + 1], each of one name of an entry."""

    offsets: Ints
    entry: Ints
    period: Ints
    outlook: Floats  # the default probability by each later time of a name alive at the horizon, (entries, times)

    @property
    def path(self) -> Ints:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))


@dataclass(frozen=True, eq=False)
class IntensityOutcome:
    """With random intensities, under which no two names are alike."""

    in_default: Bools  # (paths, names, times up to the horizon)
    outlook: Floats  # the probability of being in default at each later time, (paths, names, nodes, times)
    node_weights: Floats  # of the intensities' shared factor


class DefaultSampler:
    def __init__(
        self,
        pool: Pool,
        scenarios: CopulaScenarios,
        horizon: int,
        *,
        factor: SharedFactor | None = None,
        conditional_correlation: float = 0.0,
    ) -> None:
        """The pool's times up to number `horizon` end the periods in which defaults fall.

        A tranche needs the outlook at each node of the shared `factor`. Bonds are linear in their names and need none.
        """
        self._pool = pool
        self._scenarios = scenarios
        self._horizon = horizon
        self._factor = factor
        self._correlation = conditional_correlation
        self.entry_of_name = np.repeat(np.arange(len(pool.count)), pool.count)
        self.is_dense = pool.has_random_intensities or conditional_correlation > 0

    def nodes_at_horizon(self) -> float:
        """Return how many nodes of the shared factor a path has, on average."""
        return 1.0 if self._factor is None else self._factor.mean_nodes_at_horizon(self._scenarios)

    def intensity_cost(self, paths: int) -> float:
        """Return the work of sampling random intensities and their outlook, in the units of an XVA job's cost."""
        pool = self._pool
        if not pool.has_random_intensities:
            return 0.0
        elapsed = self._horizon + 1
        sampling = paths * len(self.entry_of_name) * (12 + 5 * elapsed)
        return sampling + forward_pd_cost(
            pool, self._scenarios, times=len(pool.times) - elapsed, paths=paths, nodes=self.nodes_at_horizon()
        )

    def chunks(self, paths: int, seed: int) -> Iterator[Chunk]:
        pool = self._pool
        names = len(self.entry_of_name)
        counts = np.random.default_rng(seed).multinomial(paths, self._scenarios.weights)
        first = 0
        for scenario in np.flatnonzero(counts).tolist():
            count = int(counts[scenario])
            factor = (
                gauss_hermite(1) if self._factor is None else self._factor.horizon_quadrature(self._scenarios, scenario)
            )
            per_path = len(pool.times) * (names * len(factor.nodes) if pool.has_random_intensities else 4)
            per_path += names * self.is_dense
            defaults = pool.count @ self._scenarios.conditional_pd(pool.physical_pd, scenario)[:, self._horizon]
            size = int(np.clip(_NUMBERS_AT_A_TIME // (per_path + 8 * defaults), 1, _PATHS_AT_A_TIME))
            for start in range(0, count, size):
                yield Chunk(
                    scenario=scenario,
                    paths=slice(first + start, first + min(start + size, count)),
                    generator=np.random.default_rng([seed, scenario, start, 1]),
                    factor=factor,
                )
            first += count

    def sample(self, chunk: Chunk) -> Outcome | IntensityOutcome:
        pool = self._pool
        if pool.has_random_intensities:
            return self._sample_along_intensities(chunk)
        physical = self._scenarios.conditional_pd(pool.physical_pd[:, : self._horizon + 1], chunk.scenario)
        outlook = forward_pd(self._scenarios.conditional_pd(pool.risk_neutral_pd[:, self._horizon :], chunk.scenario))
        if self.is_dense:
            uniforms = self._uniforms(chunk)
            path, name = np.nonzero(uniforms < physical[self.entry_of_name, -1])
            offsets = np.searchsorted(path, np.arange(chunk.size + 1))
            entry = self.entry_of_name[name]
            period = (uniforms[path, name, None] >= physical[entry]).sum(axis=1)
        else:
            hazards = cumulative_hazard(physical)
            offsets, entry, period = sparse_defaults(
                hazards, entry_of_name=self.entry_of_name, paths=chunk.size, generator=chunk.generator
            )
        return Outcome(offsets=offsets, entry=entry, period=period, outlook=outlook)

    def _uniforms(self, chunk: Chunk) -> Floats:
        """Return shape (paths, names). A name is in default while its default probability is above its uniform."""
        shape = chunk.size, len(self.entry_of_name)
        if self._correlation == 0:
            return chunk.generator.random(shape)
        own = np.sqrt(1 - self._correlation) * chunk.generator.standard_normal(shape)
        return ndtr(own + np.sqrt(self._correlation) * chunk.generator.standard_normal((chunk.size, 1)))

    def _sample_along_intensities(self, chunk: Chunk) -> IntensityOutcome:
        """A negative intensity lowers a name's default probability, and can so reverse its default.

        Prices and eq. (3.16) count that negative density too. Making defaults final would give more of them than the
        curves have, and a fair tranche a mean other than 0.
        """
        entry = self.entry_of_name
        integrals, intensity = self._intensity_paths.sample(chunk.generator, chunk.size)
        uniforms = self._uniforms(chunk)
        hazards = self._physical_mean + integrals
        # Only the few names that pass their uniform at their peak need the copula on every date.
        peak = default_probability(hazards.max(axis=2, keepdims=True))
        path, name = np.nonzero(uniforms < self._scenarios.conditional_pd(peak, chunk.scenario, entry)[..., 0])
        chances = self._scenarios.conditional_pd(default_probability(hazards[path, name]), chunk.scenario, entry[name])
        in_default = np.zeros(hazards.shape, bool)
        in_default[path, name] = uniforms[path, name, None] < chances
        states = HorizonState(integrals[..., -1].copy(), intensity, in_default[..., -1].copy())
        outlook = self._outlook.forward_pd(states, chunk.scenario, chunk.factor)
        return IntensityOutcome(in_default, outlook, chunk.factor.weights)

    # These are built on first use, so that estimating a job's cost does not pay for them.

    @cached_property
    def _intensity_paths(self) -> IntensitySampler:
        intensities = self._pool.intensities
        times = self._pool.times[: self._horizon + 1]
        return IntensitySampler(intensities, intensities.group_of_entry[self.entry_of_name], times)

    @cached_property
    def _physical_mean(self) -> Floats:
        """The cumulative hazards' mean, shape (names, times up to the horizon)."""
        pool = self._pool
        elapsed = slice(self._horizon + 1)
        by_group = fit_hazard_mean(
            pool.physical_pd[pool.intensities.first_entry, elapsed], pool.hazard_noise.total[:, elapsed]
        )
        return by_group[pool.intensities.group_of_entry[self.entry_of_name]]

    @cached_property
    def _outlook(self) -> ForwardDefaultModel:
        return ForwardDefaultModel(self._pool, self._scenarios, self._horizon)
