"""Defaults up to the horizon under the physical measure, and risk-neutral default probabilities after it.

These are the first two steps of the simulation in section 3.4.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from app.quant.arrays import Bools, Floats
from app.quant.credit_portfolio.copulas import CopulaScenarios, forward_pd
from app.quant.credit_portfolio.forward_defaults import ForwardDefaultModel, HorizonState, forward_pd_cost
from app.quant.credit_portfolio.intensities import cumulative_hazard, default_probability, fit_hazard_mean
from app.quant.credit_portfolio.intensity_paths import IntensitySampler
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.shared_factor import Quadrature, SharedFactor, gauss_hermite
from app.quant.credit_portfolio.sparse_defaults import DefaultEvents, sample_sparse_defaults

_PATHS_AT_A_TIME = 16_384
_NUMBERS_AT_A_TIME = 2_000_000


class PathBatch(NamedTuple):
    """Consecutive paths that share a scenario of the copula, with a random number generator of their own."""

    scenario: int
    paths: slice
    generator: np.random.Generator
    quadrature: Quadrature  # over the intensities' shared noise after the horizon

    @property
    def size(self) -> int:
        """The number of paths."""
        return int(self.paths.stop - self.paths.start)


@dataclass(frozen=True, eq=False)
class FixedIntensityDefaults:
    """A batch's defaults when intensities are not random, so that the survivors of an entry are all alike."""

    events: DefaultEvents
    forward_pd: Floats  # of a name alive at the horizon, by each later time: (entries, times)


@dataclass(frozen=True, eq=False)
class RandomIntensityDefaults:
    """A batch's defaults when intensities are random, so that no two names are alike."""

    in_default: Bools  # (paths, names, times up to the horizon)
    forward_pd: Floats  # the probability of being in default at each later time: (paths, names, nodes, times)
    node_weights: Floats  # of the intensities' shared factor: (nodes,)


SampledDefaults = FixedIntensityDefaults | RandomIntensityDefaults


class DefaultSampler:
    """Samples a pool's defaults in the periods that end at its times, up to and including the horizon.

    Args:
        horizon_index: the horizon's place in `pool.times`.
        shared_factor: a tranche needs forward probabilities at each of its nodes. Bonds are linear in their names, and
            leave it out.
        conditional_correlation: of a Gaussian copula that joins defaults given the scenario (section 3.1.3).
    """

    def __init__(
        self,
        pool: Pool,
        scenarios: CopulaScenarios,
        horizon_index: int,
        *,
        shared_factor: SharedFactor | None = None,
        conditional_correlation: float = 0.0,
    ) -> None:
        self._pool = pool
        self._scenarios = scenarios
        self._horizon_index = horizon_index
        self._up_to_horizon = slice(horizon_index + 1)
        self._shared_factor = shared_factor
        self._conditional_correlation = conditional_correlation
        self._names = len(pool.entry_of_name)
        # If not, names default independently with known probabilities, and only the defaults take a random number.
        self.draws_every_name = pool.has_random_intensities or conditional_correlation > 0

    def nodes_at_horizon(self) -> float:
        """Return how many nodes of the shared factor a path has, on average."""
        if self._shared_factor is None:
            return 1.0
        return self._shared_factor.mean_nodes_at_horizon(self._scenarios)

    def intensity_cost(self, paths: int) -> float:
        """Return the work that random intensities add, before and after the horizon, in an XVA job's units of cost."""
        pool = self._pool
        if not pool.has_random_intensities:
            return 0.0
        elapsed = self._horizon_index + 1
        later = len(pool.times) - elapsed
        sampling = paths * self._names * (12 + 5 * elapsed)
        forward = forward_pd_cost(pool, self._scenarios, times=later, paths=paths, nodes=self.nodes_at_horizon())
        return sampling + forward

    def batches(self, paths: int, seed: int) -> Iterator[PathBatch]:
        """Draw how many paths each scenario has, and yield them in order of scenario, in batches that fit in memory."""
        paths_by_scenario = np.random.default_rng(seed).multinomial(paths, self._scenarios.weights)
        first_path = 0
        for scenario in np.flatnonzero(paths_by_scenario).tolist():
            count = int(paths_by_scenario[scenario])
            quadrature = self._quadrature(scenario)
            size = self._batch_size(scenario, nodes=len(quadrature.nodes))
            for start in range(0, count, size):
                stop = min(start + size, count)
                yield PathBatch(
                    scenario=scenario,
                    paths=slice(first_path + start, first_path + stop),
                    generator=np.random.default_rng([seed, scenario, start, 1]),
                    quadrature=quadrature,
                )
            first_path += count

    def sample(self, batch: PathBatch) -> SampledDefaults:
        """Return a batch's defaults, and the forward probabilities with which it is repriced at the horizon."""
        if self._pool.has_random_intensities:
            return self._sample_with_random_intensities(batch)
        return self._sample_with_fixed_intensities(batch)

    def _quadrature(self, scenario: int) -> Quadrature:
        if self._shared_factor is None:
            return gauss_hermite(1)
        return self._shared_factor.horizon_quadrature(self._scenarios, scenario)

    def _batch_size(self, scenario: int, nodes: int) -> int:
        """Return how many paths to take at a time, from a rough count of the numbers that each one holds."""
        pool = self._pool
        per_time = self._names * nodes if pool.has_random_intensities else 4
        uniforms = self._names if self.draws_every_name else 0
        pd_by_horizon = self._scenarios.conditional_pd(pool.physical_pd, scenario)[:, self._horizon_index]
        expected_defaults = pool.count @ pd_by_horizon
        per_path = len(pool.times) * per_time + uniforms + 8 * expected_defaults
        return int(np.clip(_NUMBERS_AT_A_TIME // per_path, 1, _PATHS_AT_A_TIME))

    def _sample_with_fixed_intensities(self, batch: PathBatch) -> FixedIntensityDefaults:
        pool = self._pool
        physical_pd = self._scenarios.conditional_pd(pool.physical_pd[:, self._up_to_horizon], batch.scenario)
        if self.draws_every_name:
            events = self._draw_every_name(physical_pd, batch)
        else:
            hazards = cumulative_hazard(physical_pd)
            events = sample_sparse_defaults(
                hazards, entry_of_name=pool.entry_of_name, paths=batch.size, generator=batch.generator
            )
        risk_neutral_pd = self._scenarios.conditional_pd(pool.risk_neutral_pd[:, self._horizon_index :], batch.scenario)
        return FixedIntensityDefaults(events=events, forward_pd=forward_pd(risk_neutral_pd))

    def _draw_every_name(self, pd: Floats, batch: PathBatch) -> DefaultEvents:
        """Return the defaults under cumulative probabilities of shape (entries, periods), from a uniform a name."""
        entry_of_name = self._pool.entry_of_name
        uniforms = self._uniforms(batch)
        path, name = np.nonzero(uniforms < pd[entry_of_name, -1])
        entry = entry_of_name[name]
        has_survived = uniforms[path, name, None] >= pd[entry]  # (defaults, periods)
        offsets = np.searchsorted(path, np.arange(batch.size + 1))
        return DefaultEvents(offsets=offsets, entry=entry, period=has_survived.sum(axis=1))

    def _uniforms(self, batch: PathBatch) -> Floats:
        """Return shape (paths, names). A name is in default while its default probability is above its uniform."""
        shape = (batch.size, self._names)
        correlation = self._conditional_correlation
        if correlation == 0:
            return batch.generator.random(shape)
        idiosyncratic = np.sqrt(1 - correlation) * batch.generator.standard_normal(shape)
        shared = np.sqrt(correlation) * batch.generator.standard_normal((batch.size, 1))
        return ndtr(idiosyncratic + shared)

    def _sample_with_random_intensities(self, batch: PathBatch) -> RandomIntensityDefaults:
        intensities = self._intensity_sampler.sample(batch.generator, batch.size)
        in_default = self._default_indicators(self._physical_hazard_mean + intensities.integrals, batch)
        state = HorizonState(
            integral=intensities.integrals[..., -1].copy(),
            intensity=intensities.last_intensity,
            in_default=in_default[..., -1].copy(),
        )
        return RandomIntensityDefaults(
            in_default=in_default,
            forward_pd=self._forward_model.forward_pd(state, batch.scenario, batch.quadrature),
            node_weights=batch.quadrature.weights,
        )

    def _default_indicators(self, hazards: Floats, batch: PathBatch) -> Bools:
        """Return whether each name is in default, given cumulative hazards of shape (paths, names, times).

        A negative intensity lowers a name's default probability, and can so reverse its default. Prices and eq. (3.16)
        count that negative density too. Making defaults final would give more of them than the curves have, and a fair
        tranche a mean other than 0.
        """
        entry_of_name = self._pool.entry_of_name
        uniforms = self._uniforms(batch)
        # Only the few names that pass their uniform at their peak need the copula on every date.
        peak_pd = default_probability(hazards.max(axis=2, keepdims=True))
        peak_pd = self._scenarios.conditional_pd(peak_pd, batch.scenario, entry_of_name)
        path, name = np.nonzero(uniforms < peak_pd[..., 0])
        pd = default_probability(hazards[path, name])
        pd = self._scenarios.conditional_pd(pd, batch.scenario, entry_of_name[name])
        in_default = np.zeros(hazards.shape, bool)
        in_default[path, name] = uniforms[path, name, None] < pd
        return in_default

    # These are built on first use, so that estimating a job's cost does not pay for them.

    @cached_property
    def _intensity_sampler(self) -> IntensitySampler:
        pool = self._pool
        group_of_name = pool.intensities.group_of_entry[pool.entry_of_name]
        return IntensitySampler(pool.intensities, group_of_name, pool.times[self._up_to_horizon])

    @cached_property
    def _physical_hazard_mean(self) -> Floats:
        """The cumulative hazards' mean that gives the physical curves: shape (names, times up to the horizon)."""
        pool = self._pool
        pd = pool.physical_pd[pool.intensities.first_entry, self._up_to_horizon]
        by_group = fit_hazard_mean(pd, pool.hazard_noise.total[:, self._up_to_horizon])
        return by_group[pool.intensities.group_of_entry[pool.entry_of_name]]

    @cached_property
    def _forward_model(self) -> ForwardDefaultModel:
        return ForwardDefaultModel(self._pool, self._scenarios, self._horizon_index)
