"""Each tranche's future cumulative value on each path: section 3.3.

That is the protection seller's cash so far, carried to the horizon, plus the value there of the rest of the contract.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, expand, total_by
from app.quant.credit_portfolio.base_tranches import PoolSum
from app.quant.credit_portfolio.copulas import CopulaScenarios
from app.quant.credit_portfolio.defaults import (
    DefaultSampler,
    FixedIntensityDefaults,
    PathBatch,
    RandomIntensityDefaults,
    SampledDefaults,
)
from app.quant.credit_portfolio.path_legs import take_off_write_downs
from app.quant.credit_portfolio.shared_factor import SharedFactor
from app.quant.credit_portfolio.sparse_defaults import DefaultEvents
from app.quant.credit_portfolio.tranches import Cdo, Premiums


class TrancheValues(NamedTuple):
    """The tranches at the horizon, in currency: arrays of shape (tranches, paths)."""

    values: Floats  # future cumulative values
    default_losses: Floats  # the notional lost by then


class _PoolLosses(NamedTuple):
    """The pool's loss, or its recoveries, in currency. Paths in one state have one distribution after the horizon."""

    by_period: Floats  # realised up to the horizon, (paths, periods)
    state_of_path: Ints  # (paths,)
    base_outstanding: Floats  # E[(strike - loss)+] at each later time, (states, strikes, times)


class _DefaultStates(NamedTuple):
    """The distinct sets of defaults. State s has lost a name of each entry in defaulted[offsets[s]:offsets[s + 1]]."""

    state_of_path: Ints
    offsets: Ints
    defaulted: Ints


def simulation_cost(cdo: Cdo, scenarios: CopulaScenarios, *, horizon_periods: int, paths: int) -> float:
    """Return the work of a run whose horizon is so many periods away, in the units of an XVA job's cost."""
    pool = cdo.pool
    times = len(pool.times)
    lattices = [each.lattice for each in cdo.base_tranches.sums]
    legs_cost = paths * times * sum(len(lattice.strikes) for lattice in lattices)
    if not pool.has_random_intensities:
        defaults_per_path = 1 + pool.count @ pool.physical_pd[:, -1] / 4  # roughly
        cost_per_default = sum(5 + lattice.points / 10 for lattice in lattices)
        return legs_cost + float(paths * times * defaults_per_path * cost_per_default)
    sampler = _default_sampler(cdo, scenarios, horizon_periods)
    distributions = paths * sampler.nodes_at_horizon() * (times - horizon_periods)
    per_distribution = sum(lattice.recursion_cost(pool.count) for lattice in lattices)
    return legs_cost + sampler.intensity_cost(paths) + distributions * per_distribution


class TrancheSimulation:
    """Simulates defaults and rates to a horizon, and values the tranches there.

    Args:
        horizon_periods: the number of the schedule's periods up to the horizon.
        premiums: those at which the contracts are entered today.
    """

    def __init__(self, cdo: Cdo, scenarios: CopulaScenarios, *, horizon_periods: int, premiums: Premiums) -> None:
        self.sampler = _default_sampler(cdo, scenarios, horizon_periods)
        self._cdo = cdo
        self._horizon_periods = horizon_periods
        schedule = cdo.schedule
        self._horizon = float(schedule.times[horizon_periods - 1])
        self._spreads = premiums.spreads
        self._cash_times = np.union1d(schedule.default_times, schedule.payment_times)
        self._default_places = np.searchsorted(self._cash_times, schedule.default_times)
        self._payment_places = np.searchsorted(self._cash_times, schedule.payment_times)
        at_settlement = (premiums.upfronts - premiums.spreads * schedule.accrued) * cdo.strikes.notionals
        self._upfronts_at_horizon = (
            at_settlement * cdo.pricer.settlement_discount / cdo.short_rate.discount(self._horizon)
        )
        self._entry_hashes = np.random.default_rng(0).integers(1, 2**63, len(cdo.pool.count))

    def run(self, paths: int, seed: int, progress: Callable[[float], None]) -> TrancheValues:
        """Simulate so many paths. `progress` is told the share done after each batch."""
        values, default_losses = np.empty((2, len(self._cdo.tranches), paths))
        for batch in self.sampler.batches(paths, seed):
            # The defaults take their random numbers first, and then the rates.
            batch_values = self.value(self.sampler.sample(batch), self.horizon_factors(batch))
            values[:, batch.paths] = batch_values.values
            default_losses[:, batch.paths] = batch_values.default_losses
            progress(batch.paths.stop / paths)
        return TrancheValues(values, default_losses)

    def horizon_factors(self, batch: PathBatch) -> Floats:
        """Sample the value at the horizon of 1 paid at each time of a default or a premium: shape (times, paths)."""
        short_rate = self._cdo.short_rate
        return short_rate.horizon_factors(
            self._cash_times, horizon=self._horizon, generator=batch.generator, paths=batch.size
        )

    def value(self, defaults: SampledDefaults, horizon_factors: Floats) -> TrancheValues:
        """Value the tranches on the paths of one batch, given its defaults and the result of `horizon_factors`.

        Each starts from its premiums if nothing defaults. Losses, and then recoveries, take their parts off that.
        """
        cdo = self._cdo
        strikes = cdo.strikes
        factors = np.ascontiguousarray(horizon_factors.T)
        accrual_by_time = total_by(self._payment_places, cdo.schedule.accruals, len(self._cash_times))
        values = np.outer(factors @ accrual_by_time, self._spreads * strikes.notionals) + self._upfronts_at_horizon
        default_losses = np.zeros_like(values)
        for each, pool_losses in zip(cdo.base_tranches.sums, self._pool_losses(defaults), strict=True):
            at_attachment = each.place[strikes.attachment_index]
            at_detachment = each.place[strikes.detachment_index]
            take_off_write_downs(
                period_losses=pool_losses.by_period,
                state_of_path=pool_losses.state_of_path,
                base_outstanding=pool_losses.base_outstanding,
                horizon_factors=factors,
                default_places=self._default_places,
                payment_places=self._payment_places,
                accruals=cdo.schedule.accruals,
                default_accruals=cdo.schedule.default_accruals,
                strikes=each.strikes,
                lower=at_attachment if each.is_loss else at_detachment,
                upper=at_detachment if each.is_loss else at_attachment,
                is_loss=each.is_loss,
                spreads=self._spreads,
                values=values,
                default_losses=default_losses,
            )
        return TrancheValues(values=values.T, default_losses=default_losses.T)

    def _pool_losses(self, defaults: SampledDefaults) -> list[_PoolLosses]:
        """Return the pool's loss on each path, and its recoveries if they amortise."""
        sums = self._cdo.base_tranches.sums
        if isinstance(defaults, FixedIntensityDefaults):
            states = self._distinct_states(defaults.events)
            return [self._with_fixed_intensities(each, defaults, states) for each in sums]
        return [self._with_random_intensities(each, defaults) for each in sums]

    def _with_fixed_intensities(
        self, pool_sum: PoolSum, defaults: FixedIntensityDefaults, states: _DefaultStates
    ) -> _PoolLosses:
        """Paths that have lost names of the same entries share one loss distribution after the horizon."""
        events = defaults.events
        by_period = np.zeros((events.paths, self._horizon_periods))
        np.add.at(by_period, (events.path, events.period), pool_sum.amounts[events.entry])
        if defaults.forward_pd.size:
            outstanding = pool_sum.lattice.base_outstanding_after_defaults(
                self._cdo.pool.count, pd=defaults.forward_pd, offsets=states.offsets, defaulted=states.defaulted
            )
        else:  # the horizon is at maturity
            outstanding = np.zeros((len(states.offsets) - 1, len(pool_sum.strikes), 0))
        return _PoolLosses(by_period=by_period, state_of_path=states.state_of_path, base_outstanding=outstanding)

    def _with_random_intensities(self, pool_sum: PoolSum, defaults: RandomIntensityDefaults) -> _PoolLosses:
        """Each path is a state of its own, with a loss distribution for each node of the shared factor."""
        entry_of_name = self._cdo.pool.entry_of_name
        paths, names, nodes, times = defaults.forward_pd.shape
        cumulative_loss = pool_sum.amounts[entry_of_name] @ defaults.in_default
        by_period = np.diff(cumulative_loss, prepend=0.0)
        if times:
            lattice = pool_sum.lattice.for_entries(entry_of_name)
            by_node = lattice.base_outstanding_by_path(defaults.forward_pd.reshape(paths, names, nodes * times))
            outstanding = defaults.node_weights @ by_node.reshape(paths, len(pool_sum.strikes), nodes, times)
        else:  # the horizon is at maturity
            outstanding = np.zeros((paths, len(pool_sum.strikes), 0))
        return _PoolLosses(by_period=by_period, state_of_path=np.arange(paths), base_outstanding=outstanding)

    def _distinct_states(self, events: DefaultEvents) -> _DefaultStates:
        """Group the paths by how many names of each entry they have lost.

        A path's hash is the sum of a random 63-bit number for each default's entry, and may wrap. Hashes tell the
        states apart, but for a chance of 1e-11 in a batch.
        """
        running_hash = np.concatenate([[0], np.cumsum(self._entry_hashes[events.entry])])
        path_hashes = np.diff(running_hash[events.offsets])
        _, first_path, state_of_path = np.unique(path_hashes, return_index=True, return_inverse=True)
        # Each state takes its list of defaults from its first path.
        default_counts = np.diff(events.offsets)[first_path]
        first_event = events.offsets[first_path]
        state, rank = expand(default_counts)
        return _DefaultStates(
            state_of_path=state_of_path,
            offsets=np.concatenate([[0], np.cumsum(default_counts)]),
            defaulted=events.entry[first_event[state] + rank],
        )


def _default_sampler(cdo: Cdo, scenarios: CopulaScenarios, horizon_periods: int) -> DefaultSampler:
    horizon_index = horizon_periods - 1
    return DefaultSampler(cdo.pool, scenarios, horizon_index, shared_factor=SharedFactor(cdo.pool, horizon_index))
