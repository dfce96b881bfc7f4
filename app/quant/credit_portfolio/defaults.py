"""Who defaults by the horizon under the physical measure, and the survivors' risk-neutral outlook: section 3.4."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from app.quant.arrays import Floats, Ints
from app.quant.credit_portfolio.copulas import Scenarios, forward_probabilities
from app.quant.credit_portfolio.intensities import IntensityPaths, cumulative_hazard, default_probability, fitted_mean
from app.quant.credit_portfolio.outlook import Outlook, PathStates, outlook_cost
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.shared_factor import Quadrature, SharedFactor, gauss_hermite
from app.quant.credit_portfolio.sparse_defaults import sparse_defaults

_PATHS_AT_A_TIME, _NUMBERS_AT_A_TIME = 16_384, 2_000_000
_MATERIAL_FLOOR = 1e-3  # as a share of the pool's expected loss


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
    """The defaults of path p are at offsets[p]:offsets[p + 1]. A unit is an entry, or one name of it.

    `outlook` is the default probability by each later time of a name alive at the horizon, at each node of the
    intensities' shared factor: shape (1, units, 1, times) when all paths share it, and otherwise (paths, units, nodes,
    times).
    """

    offsets: Ints
    unit: Ints
    period: Ints
    outlook: Floats
    node_weights: Floats
    floored_loss: Floats  # the expected loss by each later time that flooring the outlook added, summed over paths

    @property
    def path(self) -> Ints:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))


class DefaultSampler:
    def __init__(
        self,
        pool: Pool,
        scenarios: Scenarios,
        horizon: int,
        *,
        bond_flows: Floats | None = None,
        conditional_correlation: float = 0.0,
    ) -> None:
        """The pool's times up to number `horizon` end the periods in which defaults fall.

        `bond_flows` has shape (entries, times), in currency. Bonds are linear in their names, so with it the outlook
        is averaged over the shared factor; a tranche needs it node by node.
        """
        self._pool = pool
        self._scenarios = scenarios
        self._horizon = horizon
        self._correlation = conditional_correlation
        self._entry_of_name = np.repeat(np.arange(len(pool.count)), pool.count)
        # With random intensities no two names are alike.
        self.entry_of_unit = self._entry_of_name if pool.is_stochastic else np.arange(len(pool.count))
        self.count = np.ones_like(self._entry_of_name) if pool.is_stochastic else pool.count
        self.is_dense = pool.is_stochastic or conditional_correlation > 0
        self._factor = SharedFactor(pool, horizon) if bond_flows is None else None
        if bond_flows is None:
            self._exposure = np.broadcast_to(pool.loss[:, None], pool.neutral.shape)[:, horizon + 1 :]
        else:
            self._exposure = bond_flows[:, horizon + 1 :] * (1 - pool.recovery[:, None])

    def nodes_at_horizon(self) -> float:
        """Return how many nodes of the shared factor a path has, on average."""
        return 1.0 if self._factor is None else self._factor.mean_nodes_at_horizon(self._scenarios)

    def intensity_cost(self, paths: int) -> float:
        """Return the work of sampling random intensities and their outlook, in the units of an XVA job's cost."""
        pool = self._pool
        if not pool.is_stochastic:
            return 0.0
        elapsed = self._horizon + 1
        sampling = paths * len(self._entry_of_name) * (12 + 5 * elapsed)
        return sampling + outlook_cost(
            pool, self._scenarios, times=len(pool.times) - elapsed, paths=paths, nodes=self.nodes_at_horizon()
        )

    def chunks(self, paths: int, seed: int) -> Iterator[Chunk]:
        pool = self._pool
        names = len(self._entry_of_name)
        counts = np.random.default_rng(seed).multinomial(paths, self._scenarios.weights)
        first = 0
        for scenario in np.flatnonzero(counts).tolist():
            count = int(counts[scenario])
            factor = gauss_hermite(1) if self._factor is None else self._factor.at_horizon(self._scenarios, scenario)
            per_path = len(pool.times) * (names * len(factor.nodes) if pool.is_stochastic else 4)
            per_path += names * self.is_dense
            defaults = pool.count @ self._scenarios.given(pool.physical, scenario)[:, self._horizon]
            size = int(np.clip(_NUMBERS_AT_A_TIME // (per_path + 8 * defaults), 1, _PATHS_AT_A_TIME))
            for start in range(0, count, size):
                yield Chunk(
                    scenario=scenario,
                    paths=slice(first + start, first + min(start + size, count)),
                    generator=np.random.default_rng([seed, scenario, start, 1]),
                    factor=factor,
                )
            first += count

    def sample(self, chunk: Chunk) -> Outcome:
        pool = self._pool
        if pool.is_stochastic:
            return self._sample_along_intensities(chunk)
        physical = self._scenarios.given(pool.physical[:, : self._horizon + 1], chunk.scenario)
        outlook = forward_probabilities(self._scenarios.given(pool.neutral[:, self._horizon :], chunk.scenario), 0)
        if self.is_dense:
            uniforms = self._uniforms(chunk)
            path, name = np.nonzero(uniforms < physical[self._entry_of_name, -1])
            offsets = np.searchsorted(path, np.arange(chunk.size + 1))
            unit = self._entry_of_name[name]
            period = (uniforms[path, name, None] >= physical[unit]).sum(axis=1)
        else:
            hazards = cumulative_hazard(physical)
            offsets, unit, period = sparse_defaults(hazards, self._entry_of_name, chunk.size, chunk.generator)
        return Outcome(
            offsets=offsets,
            unit=unit,
            period=period,
            outlook=outlook[None, :, None, :],
            node_weights=np.ones(1),
            floored_loss=np.zeros(outlook.shape[1]),
        )

    def floor_warnings(self, floored_loss: Floats) -> list[str]:
        """Warn if flooring the outlook lowered the mean value materially, given a path's mean `floored_loss`."""
        pool = self._pool
        expected_loss = pool.count @ (self._exposure * pool.neutral[:, self._horizon + 1 :])
        if floored_loss.sum() <= _MATERIAL_FLOOR * expected_loss.sum() or not expected_loss.any():
            return []
        return [
            "on some paths negative intensities make the whole pool's expected loss after the horizon negative; "
            f"flooring it at 0 adds {floored_loss.sum() / expected_loss.sum():.2%} to the pool's expected loss, "
            "so mean values are too low, a first-loss tranche's most of all"
        ]

    def _uniforms(self, chunk: Chunk) -> Floats:
        """Return shape (paths, names). A name has defaulted once its default probability is above its uniform."""
        shape = chunk.size, len(self._entry_of_name)
        if self._correlation == 0:
            return chunk.generator.random(shape)
        own = np.sqrt(1 - self._correlation) * chunk.generator.standard_normal(shape)
        return ndtr(own + np.sqrt(self._correlation) * chunk.generator.standard_normal((chunk.size, 1)))

    def _sample_along_intensities(self, chunk: Chunk) -> Outcome:
        """The probability at the horizon decides who defaults, and the first date that passes the uniform says when.

        A negative intensity lowers the probability again. Counting every name that had once passed would give more
        defaults than its curve, and than the price allows for.
        """
        entry = self._entry_of_name
        integrals, intensity = self._intensity_paths.sample(chunk.generator, chunk.size)
        uniforms = self._uniforms(chunk)
        at_horizon = default_probability(self._physical_mean[:, -1:] + integrals[..., -1:])
        is_gone = uniforms < self._scenarios.given(at_horizon, chunk.scenario, entry)[..., 0]
        path, name = np.nonzero(is_gone)
        earlier = default_probability(self._physical_mean[name] + integrals[path, name])
        has_passed = uniforms[path, name, None] < self._scenarios.given(earlier, chunk.scenario, entry[name])
        states = PathStates(np.ascontiguousarray(integrals[..., -1]), intensity, 1.0 - is_gone)
        outlook, floored_loss = self._outlook.probabilities(states, chunk.scenario, chunk.factor)
        return Outcome(
            offsets=np.searchsorted(path, np.arange(chunk.size + 1)),
            unit=np.ascontiguousarray(name),
            period=has_passed.argmax(axis=1),
            outlook=outlook,
            node_weights=chunk.factor.weights,
            floored_loss=floored_loss,
        )

    # These are built on first use, so that estimating a job's cost does not pay for them.

    @cached_property
    def _intensity_paths(self) -> IntensityPaths:
        intensities = self._pool.intensities
        times = self._pool.times[: self._horizon + 1]
        return IntensityPaths(intensities, intensities.group[self._entry_of_name], times)

    @cached_property
    def _physical_mean(self) -> Floats:
        """The cumulative hazards' mean, shape (names, times up to the horizon)."""
        pool = self._pool
        elapsed = slice(self._horizon + 1)
        by_group = fitted_mean(pool.physical[pool.intensities.entry, elapsed], pool.hazard_noise.total[:, elapsed])
        return by_group[pool.intensities.group[self._entry_of_name]]

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self._pool, self._scenarios, horizon=self._horizon, exposure=self._exposure)
