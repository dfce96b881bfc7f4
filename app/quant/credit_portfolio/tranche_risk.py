"""Each tranche's future cumulative value on each path: the cash so far, carried to the horizon, plus what is left."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, expand, kernel
from app.quant.credit_portfolio.copulas import CopulaScenarios
from app.quant.credit_portfolio.defaults import (
    DefaultSampler,
    FixedIntensityDefaults,
    PathBatch,
    RandomIntensityDefaults,
)
from app.quant.credit_portfolio.shared_factor import SharedFactor
from app.quant.credit_portfolio.tranches import Cdo


def simulation_cost(cdo: Cdo, scenarios: CopulaScenarios, *, periods: int, paths: int) -> float:
    """Return the work of a run whose horizon ends period number `periods`, in the units of an XVA job's cost."""
    pool = cdo.pool
    legs = paths * len(cdo.times) * len(cdo.strikes)
    if not pool.has_random_intensities:
        defaults = 1 + pool.count @ pool.physical_pd[:, -1] / 4
        return legs + float(paths * len(cdo.times) * defaults * (5 + cdo.lattice.points / 10))
    sampler = DefaultSampler(pool, scenarios, periods - 1, shared_factor=SharedFactor(pool, periods - 1))
    distributions = paths * sampler.nodes_at_horizon() * (len(cdo.times) - periods)
    return legs + sampler.intensity_cost(paths) + distributions * cdo.lattice.recursion_cost(pool.count)


class _PoolLosses(NamedTuple):
    """In currency. Paths in one state have the same law of loss after the horizon."""

    by_period: Floats  # up to the horizon, (paths, periods)
    state: Ints  # of each path
    shortfalls: Floats  # E[(cut - loss)+] at each later time, (states, cuts, times)


class TrancheSimulation:
    def __init__(self, cdo: Cdo, scenarios: CopulaScenarios, periods: int, spreads: Floats, upfronts: Floats) -> None:
        """The horizon ends period number `periods`. Spreads and upfronts are the contracts', by tranche."""
        self.cdo = cdo
        self._periods = periods
        self._spreads = spreads
        self.sampler = DefaultSampler(
            cdo.pool, scenarios, periods - 1, shared_factor=SharedFactor(cdo.pool, periods - 1)
        )
        self._horizon = float(cdo.times[periods - 1])
        self._upfront = upfronts * cdo.notionals / cdo.short_rate.discount(self._horizon)
        self._labels = np.random.default_rng(0).integers(1, 2**63, len(cdo.pool.count))

    def run(self, paths: int, seed: int, progress: Callable[[float], None]) -> tuple[Floats, Floats]:
        """Return the values and the write-downs by the horizon, each of shape (tranches, paths)."""
        values, written_down = np.empty((2, len(self._spreads), paths))
        for batch in self.sampler.batches(paths, seed):
            values[:, batch.paths], written_down[:, batch.paths] = self.value(*self.draw(batch))
            progress(batch.paths.stop / paths)
        return values, written_down

    def draw(self, batch: PathBatch) -> tuple[FixedIntensityDefaults | RandomIntensityDefaults, Floats]:
        """Return the defaults, and the worth at the horizon of 1 paid at the middle and the end of each period."""
        half_periods = self.cdo.period / 2 * np.arange(1, 2 * len(self.cdo.times) + 1)
        outcome = self.sampler.sample(batch)
        return outcome, self.cdo.short_rate.horizon_factors(
            half_periods, horizon=self._horizon, generator=batch.generator, paths=batch.size
        )

    def value(self, outcome: FixedIntensityDefaults | RandomIntensityDefaults, worth: Floats) -> tuple[Floats, Floats]:
        cdo = self.cdo
        pool_losses = (
            self._by_default(outcome) if isinstance(outcome, FixedIntensityDefaults) else self._by_name(outcome)
        )
        values, written_down = np.empty((2, len(pool_losses.state), len(self._spreads)))
        terms = cdo.strikes, cdo.attachment_index.copy(), cdo.detachment_index.copy(), self._spreads * cdo.accrual
        _value_paths(*pool_losses, np.ascontiguousarray(worth.T), *terms, values, written_down)
        return (values + self._upfront).T, written_down.T

    def _by_default(self, outcome: FixedIntensityDefaults) -> _PoolLosses:
        cdo = self.cdo
        losses = np.zeros((len(outcome.events.offsets) - 1, self._periods))
        np.add.at(
            losses, (outcome.events.path, outcome.events.period), cdo.pool.loss_given_default[outcome.events.entry]
        )
        state, offsets, defaulted = self._states(outcome)
        shortfalls = np.zeros((len(offsets) - 1, len(cdo.strikes), 0))
        if outcome.forward_pd.size:
            shortfalls = cdo.lattice.base_outstanding_after_defaults(
                cdo.pool.count, pd=outcome.forward_pd, offsets=offsets, defaulted=defaulted
            )
        return _PoolLosses(losses, state, shortfalls)

    def _by_name(self, outcome: RandomIntensityDefaults) -> _PoolLosses:
        """Each path is a state of its own, with a loss distribution for each node of the shared factor."""
        cdo = self.cdo
        entry = cdo.pool.entry_of_name
        paths, names, nodes, times = outcome.forward_pd.shape
        losses = np.diff(cdo.pool.loss_given_default[entry] @ outcome.in_default, prepend=0.0)
        shortfalls = np.zeros((paths, len(cdo.strikes), 0))
        if times:
            by_node = cdo.lattice.for_entries(entry).base_outstanding_by_path(
                outcome.forward_pd.reshape(paths, names, nodes * times)
            )
            shortfalls = outcome.node_weights @ by_node.reshape(paths, len(cdo.strikes), nodes, times)
        return _PoolLosses(losses, np.arange(paths), shortfalls)

    def _states(self, outcome: FixedIntensityDefaults) -> tuple[Ints, Ints, Ints]:
        """Return each path's state and each state's defaults. Paths that lost like names are in the same state."""
        # Sums of 63-bit labels, which wrap, tell sets of names apart but for a chance of 1e-11 in a batch.
        running = np.concatenate([[0], np.cumsum(self._labels[outcome.events.entry])])
        _, first, state = np.unique(np.diff(running[outcome.events.offsets]), return_index=True, return_inverse=True)
        counts = np.diff(outcome.events.offsets)[first]
        owner, rank = expand(counts)
        return (
            state,
            np.concatenate([[0], np.cumsum(counts)]),
            outcome.events.entry[outcome.events.offsets[first][owner] + rank],
        )


@kernel
def _value_paths(
    losses: Floats,
    state: Ints,
    shortfalls: Floats,
    worth: Floats,
    cuts: Floats,
    lower: Ints,
    upper: Ints,
    premiums: Floats,
    values: Floats,
    written_down: Floats,
) -> None:
    """Value both legs of each cut's equity tranche; a tranche's are differences of those."""
    elapsed = losses.shape[1]
    left = shortfalls.shape[2]
    protection = np.empty(len(cuts))
    annuity = np.empty(len(cuts))
    remaining = np.empty(len(cuts))
    for path in range(len(state)):
        factors = worth[path]
        expected = shortfalls[state[path]]
        for k in range(len(cuts)):
            before = cuts[k]
            lost = 0.0
            paid = 0.0
            earned = 0.0
            for period in range(elapsed):
                lost += losses[path, period]
                after = max(cuts[k] - lost, 0.0)
                paid += (before - after) * factors[2 * period]
                earned += after * factors[2 * period + 1]
                before = after
            remaining[k] = before
            for later in range(left):
                at = np.uint64(2 * (elapsed + later))
                paid += (before - expected[k, later]) * factors[at]
                earned += expected[k, later] * factors[at + np.uint64(1)]
                before = expected[k, later]
            protection[k] = paid
            annuity[k] = earned + paid / 2
        for tranche in range(len(premiums)):
            low = lower[tranche]
            high = upper[tranche]
            values[path, tranche] = premiums[tranche] * (annuity[high] - annuity[low]) - (
                protection[high] - protection[low]
            )
            written_down[path, tranche] = (cuts[high] - remaining[high]) - (cuts[low] - remaining[low])
