"""What base tranches are expected to lose, and to amortise, in each of a copula's scenarios.

A base tranche runs from 0 to a strike K. With L the pool's loss from today, R its recoveries and N its notional:

    loss = min(L, K)        amortisation = R - min(R, N - K)

Both need the distribution of a sum over the names that default, so each has a lattice of its own.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Bools, Floats, Ints
from app.quant.credit_portfolio.copulas import IDIOSYNCRATIC_NODES, CopulaScenarios
from app.quant.credit_portfolio.legs import WriteDowns
from app.quant.credit_portfolio.losses import LossLattice
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.shared_factor import Quadrature, SharedFactor, gauss_hermite

_NUMBERS_AT_A_TIME = 2_000_000


@dataclass(frozen=True, eq=False)
class PoolSum:
    """The pool's loss, or its recoveries: a sum S over the names that default, whose lattice gives min(S, strike)."""

    lattice: LossLattice
    amounts: Floats  # what one name of each entry adds to it, in currency
    place: Ints  # of each base tranche's strike among the lattice's
    is_loss: bool

    @property
    def strikes(self) -> Floats:
        """The lattice's strikes, in currency."""
        return self.lattice.strikes * self.lattice.unit

    def write_downs(self, capped: Floats) -> WriteDowns:
        """Return the base tranches' write-downs, given min(S, strike) in shape (..., lattice's strikes, columns)."""
        own = capped[..., self.place, :]
        if self.is_loss:
            return WriteDowns(loss=own, amortisation=np.zeros_like(own))
        return WriteDowns(loss=np.zeros_like(own), amortisation=capped[..., -1:, :] - own)


class ScenarioBlock(NamedTuple):
    """Neighbouring scenarios that have the same quadrature over the intensities' shared noise, and fit in memory."""

    scenarios: slice
    quadrature: Quadrature


class BaseTranches:
    """The base tranches to some rising strikes, in currency, on a pool."""

    def __init__(self, pool: Pool, strikes: Floats, *, recoveries_amortise: bool) -> None:
        self.pool = pool
        self.strikes = strikes
        lattice = LossLattice.of(pool.count, pool.loss_given_default, strikes)
        self.loss = PoolSum(
            lattice=lattice, amounts=pool.loss_given_default, place=np.arange(len(strikes)), is_loss=True
        )
        recoveries = _recoveries(pool, strikes) if recoveries_amortise else None
        self.sums = [self.loss] if recoveries is None else [self.loss, recoveries]

    def depends_on_correlation(self) -> Bools:
        """Return whether each strike does. It does unless both its loss and its amortisation are linear."""
        return np.any([each.lattice.needs_distribution[each.place] for each in self.sums], axis=0)

    def expected(self, scenarios: CopulaScenarios) -> WriteDowns:
        """Return `by_scenario` averaged over the scenarios: shape (strikes, times)."""
        return WriteDowns(*(np.tensordot(scenarios.weights, each, 1) for each in self.by_scenario(scenarios)))

    def by_scenario(self, scenarios: CopulaScenarios) -> WriteDowns:
        """Return the expected write-downs given each scenario, in currency: shape (scenarios, strikes, times)."""
        out = WriteDowns(*np.zeros((2, len(scenarios.values), len(self.strikes), len(self.pool.times))))
        for block in self.blocks(scenarios):
            pd = conditional_pd(self.pool, scenarios, block)
            block_size, nodes, entries, times = pd.shape
            pd_by_entry = np.moveaxis(pd, 2, 0).reshape(entries, -1)
            for each in self.sums:
                outstanding = each.lattice.base_outstanding(self.pool.count, pd_by_entry)
                by_node = outstanding.reshape(-1, block_size, nodes, times)
                # Strike k, scenario s, node z, time t.
                capped = each.strikes[:, None] - np.einsum("kszt,z->skt", by_node, block.quadrature.weights)
                for total, part in zip(out, each.write_downs(capped), strict=True):
                    total[block.scenarios] += part
        return out

    def if_perfectly_dependent(self, pd: Floats) -> WriteDowns:
        """Return the expected write-downs if a name defaults only when all riskier ones have: shape (strikes, times).

        That is the Gaussian copula at a correlation of 1. The probabilities, of shape (entries, times), are kept.
        """
        order = np.argsort(-pd, axis=0)
        just_these_default = -np.diff(np.take_along_axis(pd, order, axis=0), axis=0, append=0.0)
        parts = []
        for each in self.sums:
            totals = np.cumsum((self.pool.count * each.amounts)[order], axis=0)
            capped = np.array(
                [(just_these_default * np.minimum(totals, strike)).sum(axis=0) for strike in each.strikes]
            )
            parts.append(each.write_downs(capped))
        return WriteDowns(*np.sum(parts, axis=0))

    def blocks(self, scenarios: CopulaScenarios) -> Iterator[ScenarioBlock]:
        """Yield all the scenarios, in order."""
        first = 0
        for order, neighbours in itertools.groupby(self._shared_factor.pricing_orders(scenarios)):
            quadrature = gauss_hermite(order)
            end = first + len(list(neighbours))
            numbers_per_scenario = len(quadrature.nodes) * self.pool.risk_neutral_pd.size
            block_size = max(_NUMBERS_AT_A_TIME // numbers_per_scenario, 1)
            for start in range(first, end, block_size):
                yield ScenarioBlock(slice(start, min(start + block_size, end)), quadrature)
            first = end

    def pricing_cost(self, scenarios: CopulaScenarios) -> float:
        """Return the work of `by_scenario`, in the units of an XVA job's cost."""
        pool = self.pool
        nodes = sum(len(gauss_hermite(order).nodes) for order in self._shared_factor.pricing_orders(scenarios))
        per_distribution = 0.0
        for lattice in (each.lattice for each in self.sums):
            by_bucketing = pool.count.sum() * lattice.points
            per_distribution += lattice.recursion_cost(pool.count) if lattice.is_exact else by_bucketing
        if pool.has_random_intensities:
            per_group = 5 if scenarios.is_implied else 2 * IDIOSYNCRATIC_NODES
            per_distribution += len(pool.intensities.first_entry) * per_group
        return float(nodes * len(pool.times) * per_distribution)

    @cached_property
    def _shared_factor(self) -> SharedFactor:
        return SharedFactor(self.pool)


def conditional_pd(pool: Pool, scenarios: CopulaScenarios, block: ScenarioBlock) -> Floats:
    """Return default probabilities given each scenario and node: shape (scenarios, nodes, entries, times)."""
    if not pool.has_random_intensities:
        return scenarios.conditional_pd(pool.risk_neutral_pd[None], block.scenarios)
    by_group = scenarios.expected_conditional_pd(
        mean=pool.risk_neutral_hazard_mean + block.quadrature.nodes[:, None, None] * pool.hazard_noise.shared,
        deviation=pool.hazard_noise.idiosyncratic,
        scenario=block.scenarios,
        entries=pool.intensities.first_entry,
    )
    return by_group[:, :, pool.intensities.group_of_entry]


def _recoveries(pool: Pool, strikes: Floats) -> PoolSum | None:
    """Return the sum of recoveries, or None if all of them together reach no strike. Its last strike takes them all."""
    amounts = pool.notional * pool.recovery
    most = float(pool.count @ amounts)
    room_above = np.minimum(pool.total_notional - strikes, most)
    if room_above.min() >= most:
        return None
    own_strikes = np.union1d(room_above, [most])
    return PoolSum(
        lattice=LossLattice.of(pool.count, amounts, own_strikes),
        amounts=amounts,
        place=np.searchsorted(own_strikes, room_above),
        is_loss=False,
    )
