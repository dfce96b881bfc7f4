"""A deal's trades, new and unwound, on the paths of its netting set: on as many as its standard error needs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from app.engine.convergence import quote_excess, tolerance_warnings
from app.engine.netting_set_state import BaseRun, NettingSetState
from app.engine.quote_state import BookedNettingSet
from app.quant.arrays import Bools
from app.quant.products.portfolio import Portfolio
from app.quant.valuation.today import flow_values
from app.quant.xva.adjustments import XvaSums
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.derived_cubes import RemainingCube, RepricedSwapCube
from app.quant.xva.incremental import Alone, IncrementalExposure, Unwind, WithBooked
from app.quant.xva.integration import integrate
from app.quant.xva.profiles import ExposureProfiles
from app.quant.xva.terms import XvaTerms
from app.quant.xva.value_cube import PortfolioCube
from app.schemas.xva_result import Adjustments

_LARGE_EXCESS = 2.5  # twice the paths would not be enough, so that count is passed over


class DealRun(NamedTuple):
    """The netting set before and after the deal, and the new trades alone, on the same paths."""

    before: BaseRun
    profiles_after: ExposureProfiles
    at_rate_changes: Mapping[float, ExposureProfiles]  # the same, with the new swap's fixed rate moved
    after: XvaSums
    incremental: Adjustments
    standalone: Adjustments
    warnings: Sequence[str] = ()


class Deal:
    def __init__(
        self,
        new_trades: Portfolio,
        *,
        is_removed: Bools,
        booked: BookedNettingSet,
        state: NettingSetState,
        runner: BlockRunner,
    ) -> None:
        """An unwind is valued and subtracted. Where margin or capital forbids that, the trades that stay are valued."""
        self.plan = state.plan
        self._booked = booked
        self._state = state
        self._runner = runner

        cubes = state.cubes
        unwind = None
        self._unwound_annuity = 0.0
        if is_removed.any():
            removed = booked.portfolio.subset(is_removed)
            self._unwound_annuity = float(np.abs(flow_values(removed.annuity(), self.plan.market)).sum())
            last_day_left = int(booked.portfolio.last_days[~is_removed].max(initial=0))
            if last_day_left and RemainingCube.serves(state.paths.pricing, self.plan.terms) and not cubes.physical:
                unwind = Unwind(removed, last_day_left)
            else:
                cubes = booked.cubes_without(state, is_removed)
        self._adds_to_state = cubes is state.cubes
        self.exposure = IncrementalExposure(cubes, new_trades=new_trades, unwind=unwind, runner=runner)
        self.new_cubes = self.exposure.value(new_trades)
        self.annuities = flow_values(new_trades.annuity(), self.plan.market)  # by trade, per unit of its fixed rate

    def converge(self, counts: Sequence[int], rate_changes: Callable[[int], Sequence[float]]) -> DealRun:
        """Return the run on the first of these counts of paths that is enough for the charge.

        Args:
            rate_changes: gives, for a count, the changes in the new swap's fixed rate to measure in the same pass.
        """
        simulation = self.plan.settings.simulation
        annuity = float(np.abs(self.annuities).sum()) + self._unwound_annuity
        position = 0
        while True:
            run = self._run_on(counts[position], rate_changes)
            excess = quote_excess(run.incremental, run.standalone, annuity=annuity, simulation=simulation)
            if excess <= 1 or position == len(counts) - 1:
                return run._replace(warnings=tolerance_warnings(excess, counts[position], simulation))
            position = min(position + (2 if excess > _LARGE_EXCESS else 1), len(counts) - 1)

    def before_on(self, paths: int) -> BaseRun:
        """Return the booked trades' run on a few of the paths, which is too little work to make a quote cold."""
        return self._state.run_on(paths, self._runner)

    def profiles_at(self, rate_change: float, before: BaseRun) -> ExposureProfiles:
        """Return the netting set's profiles after the deal, with the new swap's fixed rate moved, on those paths."""
        return self._profiles([self._repriced(rate_change)], before)[0]

    def _run_on(self, paths: int, rate_changes: Callable[[int], Sequence[float]]) -> DealRun:
        plan = self.plan
        before = self._booked.run_on(paths, self._state, self._runner)
        if self.exposure.first_paths is not None and self._adds_to_state:
            self._booked.keep_rows(self.exposure.first_paths, self._state, paths=paths, runner=self._runner)

        own_terms = _without_collateral_balance(plan.terms)
        changes = rate_changes(paths)
        views: list[WithBooked | Alone] = [
            WithBooked(self.new_cubes, plan.settings.simulation.pfe_quantile),
            Alone(self.new_cubes, own_terms),
            *map(self._repriced, changes),
        ]
        profiles, alone, *repriced = self._profiles(views, before)
        after = integrate(profiles, plan.terms, plan.market)
        return DealRun(
            before=before,
            profiles_after=profiles,
            at_rate_changes=dict(zip(changes, repriced, strict=True)),
            after=after,
            incremental=(after - before.xva).report(),
            standalone=integrate(alone, own_terms, plan.market).report(),
        )

    def _profiles(self, views: Sequence[WithBooked | Alone], before: BaseRun) -> list[ExposureProfiles]:
        booked_profiles = before.profiles if self._adds_to_state else None
        return self.exposure.profiles(views, paths=before.profiles.paths, booked_profiles=booked_profiles)

    def _repriced(self, rate_change: float) -> WithBooked:
        if not rate_change:
            return WithBooked(self.new_cubes)
        return WithBooked(self.new_cubes.join(self._annuity_cubes, partial(RepricedSwapCube, rate_change=rate_change)))

    @cached_property
    def _annuity_cubes(self) -> ByMeasure[PortfolioCube]:
        return self.exposure.value(self.new_cubes.pricing.portfolio.annuity())


def _without_collateral_balance(terms: XvaTerms) -> XvaTerms:
    """Alone, the new trades start with today's call, and not with the collateral held against the booked ones."""
    if terms.csa is None:
        return terms
    return replace(terms, csa=terms.csa.model_copy(update={"collateral_balance": None}))
