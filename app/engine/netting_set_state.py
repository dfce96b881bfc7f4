"""A netting set before a deal, taken down the pipeline once and kept for the next quote."""

import threading
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.engine.footprint import footprint
from app.engine.limits import fewest_paths
from app.engine.plan import RunPlan
from app.engine.resolve import review
from app.engine.run_warnings import plan_warnings
from app.engine.state_cache import Shared
from app.quant.products.portfolio import Portfolio
from app.quant.xva.adjustments import XvaSums
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.exposure import collateralise
from app.quant.xva.incremental import IncrementalExposure, WithBooked
from app.quant.xva.integration import integrate
from app.quant.xva.measurement import measure
from app.quant.xva.profiles import ExposureProfiles
from app.quant.xva.scenario_paths import ScenarioPaths
from app.quant.xva.value_cube import PortfolioCube, Values, value


class BaseRun(NamedTuple):
    """The booked trades on the first so many paths."""

    profiles: ExposureProfiles
    xva: XvaSums


@dataclass(frozen=True, eq=False)
class NettingSetState:
    """What each step of the pipeline gave for the booked trades."""

    key: str
    plan: RunPlan
    paths: ByMeasure[ScenarioPaths]
    cubes: ByMeasure[PortfolioCube]
    warnings: list[str]
    is_from_shared: bool = False  # another gateway had valued the trades
    runs: dict[int, BaseRun] = field(default_factory=dict)  # by count of paths: those that quotes have needed
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        *,
        key: str,
        plan: RunPlan,
        paths: ByMeasure[ScenarioPaths],
        runner: BlockRunner,
        shared: Shared | None,
    ) -> "NettingSetState":
        """Value and measure the trades on the fewest paths. Their values come from `shared`, or else go to it."""
        warnings = plan_warnings(plan) + review(plan, portfolio)
        cubes = value(portfolio, paths, plan.terms)
        if plan.terms.needs_gross_values or paths.pricing.has_jumps:  # only net values are shared
            shared = None
        stored = None if shared is None else shared.get(key)
        if stored is not None:
            _load_values(cubes.pricing, stored)
        state = cls(key=key, plan=plan, paths=paths, cubes=cubes, warnings=warnings, is_from_shared=stored is not None)
        state.run_on(fewest_paths(plan.settings), runner)
        if shared is not None and stored is None and cubes.pricing.kept:
            shared.put(key, _kept_values(cubes.pricing))
        return state

    def run_on(self, paths: int, runner: BlockRunner) -> BaseRun:
        if paths not in self.runs:
            with self._lock:
                if paths not in self.runs:
                    exposures = collateralise(self.cubes, self.plan.terms)
                    self._keep(measure(exposures, runner, pfe_quantile=self._pfe_quantile, paths=paths))
        return self.runs[paths]

    @cached_property
    def first_size(self) -> int:
        """Its bytes when they were first asked for, so that every quote leaves it the same room in the cache."""
        return footprint(self)

    @property
    def kept_counts(self) -> list[int]:
        """The counts of paths that have been run, and of which no block would have to be drawn again."""
        paths = self.paths.pricing
        return [count for count in list(self.runs) if paths.keeps(paths.generator.blocks_for(count) - 1)]

    def after_booking(self, added: Portfolio, *, whole: Portfolio, key: str, runner: BlockRunner) -> "NettingSetState":
        """Return the state with more trades, which are the only ones valued: values add."""
        plan = self.plan
        warnings = plan_warnings(plan) + review(plan, whole)
        incremental = IncrementalExposure(self.cubes, new_trades=added, unwind=None, runner=runner)
        added_cubes = incremental.value(added)
        cubes = value(whole, self.paths, plan.terms)
        state = NettingSetState(key=key, plan=plan, paths=self.paths, cubes=cubes, warnings=warnings)
        for paths in self.kept_counts:
            view = WithBooked(added_cubes, self._pfe_quantile)
            (after,) = incremental.profiles([view], paths=paths, booked_profiles=self.runs[paths].profiles)
            state._keep(after)
        blocks = self.paths.pricing.generator.blocks_for(max(state.runs))
        cubes.join(incremental.cubes_after(added_cubes), lambda cube, total: cube.adopt(total, blocks))
        return state

    @property
    def _pfe_quantile(self) -> float:
        return self.plan.settings.simulation.pfe_quantile

    def _keep(self, profiles: ExposureProfiles) -> None:
        self.runs[profiles.paths] = BaseRun(profiles, integrate(profiles, self.plan.terms, self.plan.market))


def _kept_values(cube: PortfolioCube) -> bytes:
    """Return the net values of the kept blocks, which are the first ones, as raw float64."""
    return b"".join(cube.kept[number].net.tobytes() for number in range(len(cube.kept)))


def _load_values(cube: PortfolioCube, stored: bytes) -> None:
    numbers = np.frombuffer(bytearray(stored))
    rows = len(cube.paths.model.timeline.days)
    block_size = rows * cube.paths.generator.simulator.block_size
    for number, first in enumerate(range(0, len(numbers), block_size)):
        cube.kept[number] = Values(numbers[first : first + block_size].reshape(rows, -1))
