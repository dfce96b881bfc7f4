"""Each tranche's future cumulative value on each path: section 3.3.

That is the protection seller's cash so far, carried to the horizon, plus the value there of the rest of the contract.
"""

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
    SampledDefaults,
)
from app.quant.credit_portfolio.shared_factor import SharedFactor
from app.quant.credit_portfolio.sparse_defaults import DefaultEvents
from app.quant.credit_portfolio.tranches import Cdo, Premiums


class TrancheValues(NamedTuple):
    """The tranches at the horizon, in currency: arrays of shape (tranches, paths)."""

    values: Floats  # future cumulative values
    default_losses: Floats  # the notional written down by then


class _PoolLosses(NamedTuple):
    """The pool's loss in currency. Paths in one state have the same distribution of loss after the horizon."""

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
    times = len(cdo.times)
    legs_cost = paths * times * len(cdo.strikes)
    if not pool.has_random_intensities:
        defaults_per_path = 1 + pool.count @ pool.physical_pd[:, -1] / 4  # roughly
        cost_per_default = 5 + cdo.lattice.points / 10
        return legs_cost + float(paths * times * defaults_per_path * cost_per_default)
    sampler = _default_sampler(cdo, scenarios, horizon_periods)
    distributions = paths * sampler.nodes_at_horizon() * (times - horizon_periods)
    return legs_cost + sampler.intensity_cost(paths) + distributions * cdo.lattice.recursion_cost(pool.count)


class TrancheSimulation:
    """Simulates defaults and rates to a horizon, and values the tranches there.

    Args:
        horizon_periods: the number of payment periods up to the horizon.
        premiums: those at which the contracts are entered today.
    """

    def __init__(self, cdo: Cdo, scenarios: CopulaScenarios, *, horizon_periods: int, premiums: Premiums) -> None:
        self.sampler = _default_sampler(cdo, scenarios, horizon_periods)
        self._cdo = cdo
        self._horizon_periods = horizon_periods
        self._horizon = float(cdo.times[horizon_periods - 1])
        self._period_premiums = premiums.spreads * cdo.accrual
        self._upfronts_at_horizon = premiums.upfronts * cdo.notionals / cdo.short_rate.discount(self._horizon)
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
        """Sample the value at the horizon of 1 paid in the middle and at the end of each period: (2 x times, paths)."""
        cdo = self._cdo
        times = cdo.period / 2 * np.arange(1, 2 * len(cdo.times) + 1)
        return cdo.short_rate.horizon_factors(times, horizon=self._horizon, generator=batch.generator, paths=batch.size)

    def value(self, defaults: SampledDefaults, horizon_factors: Floats) -> TrancheValues:
        """Value the tranches on the paths of one batch, given its defaults and the result of `horizon_factors`."""
        cdo = self._cdo
        if isinstance(defaults, FixedIntensityDefaults):
            pool_losses = self._losses_with_fixed_intensities(defaults)
        else:
            pool_losses = self._losses_with_random_intensities(defaults)
        paths = len(pool_losses.state_of_path)
        values, default_losses = np.empty((2, paths, len(cdo.tranches)))
        _value_paths(
            period_losses=pool_losses.by_period,
            state_of_path=pool_losses.state_of_path,
            base_outstanding=pool_losses.base_outstanding,
            horizon_factors=np.ascontiguousarray(horizon_factors.T),
            strikes=cdo.strikes,
            attachment_index=cdo.attachment_index,
            detachment_index=cdo.detachment_index,
            period_premiums=self._period_premiums,
            values=values,
            default_losses=default_losses,
        )
        values += self._upfronts_at_horizon
        return TrancheValues(values=values.T, default_losses=default_losses.T)

    def _losses_with_fixed_intensities(self, defaults: FixedIntensityDefaults) -> _PoolLosses:
        """Paths that have lost names of the same entries share one loss distribution after the horizon."""
        cdo = self._cdo
        events = defaults.events
        by_period = np.zeros((events.paths, self._horizon_periods))
        np.add.at(by_period, (events.path, events.period), cdo.pool.loss_given_default[events.entry])
        states = self._distinct_states(events)
        if defaults.forward_pd.size:
            outstanding = cdo.lattice.base_outstanding_after_defaults(
                cdo.pool.count, pd=defaults.forward_pd, offsets=states.offsets, defaulted=states.defaulted
            )
        else:  # the horizon is at maturity
            outstanding = np.zeros((len(states.offsets) - 1, len(cdo.strikes), 0))
        return _PoolLosses(by_period=by_period, state_of_path=states.state_of_path, base_outstanding=outstanding)

    def _losses_with_random_intensities(self, defaults: RandomIntensityDefaults) -> _PoolLosses:
        """Each path is a state of its own, with a loss distribution for each node of the shared factor."""
        cdo = self._cdo
        entry_of_name = cdo.pool.entry_of_name
        paths, names, nodes, times = defaults.forward_pd.shape
        cumulative_loss = cdo.pool.loss_given_default[entry_of_name] @ defaults.in_default
        by_period = np.diff(cumulative_loss, prepend=0.0)
        if times:
            lattice = cdo.lattice.for_entries(entry_of_name)
            by_node = lattice.base_outstanding_by_path(defaults.forward_pd.reshape(paths, names, nodes * times))
            outstanding = defaults.node_weights @ by_node.reshape(paths, len(cdo.strikes), nodes, times)
        else:  # the horizon is at maturity
            outstanding = np.zeros((paths, len(cdo.strikes), 0))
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


@kernel
def _value_paths(
    period_losses: Floats,
    state_of_path: Ints,
    base_outstanding: Floats,
    horizon_factors: Floats,
    strikes: Floats,
    attachment_index: Ints,
    detachment_index: Ints,
    period_premiums: Floats,
    values: Floats,
    default_losses: Floats,
) -> None:
    """Fill `values` and `default_losses`, each of shape (paths, tranches). The upfronts are left out.

    Each base tranche's legs are those of `Cdo.legs`, with the outstanding notional realised up to the horizon and
    expected after it. A tranche's are differences of those. Row p of `horizon_factors` is path p's, with the middle of
    period i at 2 i and its end at 2 i + 1.
    """
    elapsed_periods = period_losses.shape[1]
    later_periods = base_outstanding.shape[2]
    protection = np.empty(len(strikes))
    annuity = np.empty(len(strikes))  # per unit of a period's premium
    outstanding_at_horizon = np.empty(len(strikes))
    for path in range(len(state_of_path)):
        factors = horizon_factors[path]
        expected = base_outstanding[state_of_path[path]]
        for k in range(len(strikes)):
            before = strikes[k]  # the outstanding notional at the start of a period
            pool_loss = 0.0
            protection_paid = 0.0
            premium_earned = 0.0
            for period in range(elapsed_periods):
                pool_loss += period_losses[path, period]
                after = max(strikes[k] - pool_loss, 0.0)
                protection_paid += (before - after) * factors[2 * period]
                premium_earned += after * factors[2 * period + 1]
                before = after
            outstanding_at_horizon[k] = before
            for later in range(later_periods):
                middle = np.uint64(2 * (elapsed_periods + later))
                protection_paid += (before - expected[k, later]) * factors[middle]
                premium_earned += expected[k, later] * factors[middle + np.uint64(1)]
                before = expected[k, later]
            protection[k] = protection_paid
            annuity[k] = premium_earned + protection_paid / 2
        for tranche in range(len(period_premiums)):
            low = attachment_index[tranche]
            high = detachment_index[tranche]
            premium_leg = period_premiums[tranche] * (annuity[high] - annuity[low])
            protection_leg = protection[high] - protection[low]
            values[path, tranche] = premium_leg - protection_leg
            loss_to_detachment = strikes[high] - outstanding_at_horizon[high]
            loss_to_attachment = strikes[low] - outstanding_at_horizon[low]
            default_losses[path, tranche] = loss_to_detachment - loss_to_attachment
