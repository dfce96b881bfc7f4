"""A netting set before a deal, taken down the pipeline once and kept for the next quote."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
import orjson

from app.engine.hashing import canonical, digest
from app.engine.plan import RunPlan
from app.engine.resolve import build_market, plan_run, read_terms, review
from app.engine.run_warnings import plan_warnings
from app.engine.simulate import USUAL_BLOCK, simulate
from app.engine.state_cache import StateCache
from app.quant.arrays import Bools
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.quant.simulation.grid import exposure_dates
from app.quant.simulation.timeline import Timeline
from app.quant.xva.adjustments import XvaSums
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.exposure import collateralise
from app.quant.xva.integration import integrate
from app.quant.xva.measurement import measure
from app.quant.xva.profiles import ExposureProfiles
from app.quant.xva.records import present
from app.quant.xva.scenario_paths import ScenarioPaths
from app.quant.xva.value_cube import PortfolioCube, Values, value
from app.schemas.base import Schema
from app.schemas.netting import NettingSet
from app.schemas.quotes import QuoteRequest
from app.schemas.references import inline
from app.version import ENGINE_VERSION

T = TypeVar("T")
_WIDEST_BLOCK = 2048  # a quote does little on each path, so fewer calls beat a better fit in the processor's cache


@dataclass(frozen=True, eq=False)
class NettingSetState:
    """What each step of the pipeline gave for the booked trades."""

    key: str
    plan: RunPlan
    paths: ByMeasure[ScenarioPaths]
    cubes: ByMeasure[PortfolioCube]
    profiles: ExposureProfiles
    xva: XvaSums
    warnings: list[str]
    is_from_shared: bool  # another gateway had valued the trades


class BookedNettingSet:
    """A quote's netting set and market. Each thing is taken from the cache if it is there, and else built and kept."""

    def __init__(self, request: QuoteRequest, cache: StateCache, digests: Mapping[str, str]) -> None:
        """`digests` has a hash of the content of each stored document, by field, which saves hashing it again."""
        self._request = request
        self._cache = cache
        self._built: dict[str, object] = {}
        self._netting_set: NettingSet = inline(request.netting_set, "/netting_set")

        def digest_of(field: str, document: Schema | str) -> str:
            return digests.get(field) or digest(canonical(inline(document, f"/{field}")))

        self._market_digest = digest_of("market", request.market)
        self._model_digest = digest_of("model", request.model)
        self._netting_set_digest = digest_of("netting_set", request.netting_set)
        self.market, _ = cache.remember(digest("market", self._market_digest), partial(build_market, request.market))
        self.portfolio, _ = cache.remember(
            digest("portfolio", self._market_digest, self._netting_set_digest),
            partial(resolve_trades, self._netting_set.trades, self.market, "/netting_set/trades"),
        )

    def request_hash(self) -> str:
        rest = self._request.model_dump(mode="json", exclude={"market", "model", "netting_set"})
        documents = self._market_digest, self._model_digest, self._netting_set_digest
        return digest(ENGINE_VERSION, *documents, orjson.dumps(rest, option=orjson.OPT_SORT_KEYS))

    def state(
        self, new_trades: Portfolio, runner: BlockRunner, *, check: Callable[[RunPlan], None]
    ) -> tuple[NettingSetState, bool]:
        """Return the state on dates and factors that serve the new trades too, and whether the quote is warm.

        Args:
            check: may refuse a new plan, before any path is drawn.
        """
        request = self._request
        csa = self._netting_set.csa
        dates = exposure_dates(
            request.simulation.grid,
            portfolios=[self.portfolio, new_trades],
            csas=[csa] if csa else [],
            market=self.market,
        )
        currencies = self.portfolio.currencies | new_trades.currencies | {self.market.base_currency}
        equities = self.portfolio.equities | new_trades.equities
        settings = request.model_dump_json(
            include={"bank": True, "method": True, "capital": True, "simulation": {"paths", "seed", "pfe_quantile"}}
        )
        factors = orjson.dumps([sorted(currencies), sorted(equities)])
        simulation_digest = digest(ENGINE_VERSION, self._market_digest, self._model_digest, settings, factors)
        key = digest(
            "state",
            simulation_digest,
            dates.tobytes(),
            self._netting_set_digest,
            self._netting_set.model_dump_json(exclude={"trades"}),
        )

        def build() -> NettingSetState:
            plan = plan_run(
                request,
                market=self.market,
                terms=read_terms(request, self._netting_set, self.market),
                timeline=Timeline.of(dates, csa, self.market),
                currencies=currencies,
                equities=equities,
            )
            check(plan)
            return self._new_state(key, plan=plan, paths=self._paths(plan, simulation_digest), runner=runner)

        state, was_known = self._remember(key, build)
        return state, was_known or state.is_from_shared

    def cubes_without(self, state: NettingSetState, is_removed: Bools) -> ByMeasure[PortfolioCube]:
        """Return the value cubes of the trades that an unwind leaves, on the state's paths."""
        if not is_removed.any():
            return state.cubes
        key = digest(state.key, is_removed.tobytes())
        cubes, _ = self._remember(key, lambda: value(self.portfolio.subset(~is_removed), state.paths, state.plan.terms))
        return cubes

    def update_sizes(self) -> None:
        """Call after the quote. Tables and values are made when first needed, so what it put in the cache has grown."""
        for key, entry in self._built.items():
            self._cache.keep(key, entry)

    def _remember(self, key: str, build: Callable[[], T]) -> tuple[T, bool]:
        entry, was_known = self._cache.remember(key, build)
        if not was_known:
            self._built[key] = entry
        return entry, was_known

    def _paths(self, plan: RunPlan, simulation_digest: str) -> ByMeasure[ScenarioPaths]:
        """Netting sets with the same market, model, rows and factors share paths, unless FX jumps at one's default."""
        jumps = ""
        if plan.terms.wrong_way.fx_jumps:
            jumps = self._netting_set.model_dump_json(include={"counterparty", "wrong_way"})
        widest_block = USUAL_BLOCK if plan.terms.uses_imm else _WIDEST_BLOCK
        paths = self._cache.paths(
            digest(simulation_digest, plan.timeline.fingerprint(), jumps),
            partial(simulate, plan, kept_bytes=self._cache.path_bytes, widest_block=widest_block),
        )
        if self._cache.memory is not None:  # only now, so that paths shared with an evicted state are kept
            self._cache.memory.make_room(sum(each.generator.kept_bytes for each in present(paths)))
        return paths

    def _new_state(
        self, key: str, *, plan: RunPlan, paths: ByMeasure[ScenarioPaths], runner: BlockRunner
    ) -> NettingSetState:
        warnings = plan_warnings(plan) + review(plan, self.portfolio)
        cubes = value(self.portfolio, paths, plan.terms)

        has_only_net_values = not (plan.terms.needs_gross_values or paths.pricing.has_jumps)
        shared = self._cache.shared if has_only_net_values else None
        stored = None if shared is None else shared.get(key)
        if stored is not None:
            _load_values(cubes.pricing, stored)

        exposures = collateralise(cubes, plan.terms)
        profiles = measure(exposures, runner, pfe_quantile=plan.settings.simulation.pfe_quantile)
        if shared is not None and stored is None and cubes.pricing.kept:
            shared.put(key, _kept_values(cubes.pricing))
        return NettingSetState(
            key=key,
            plan=plan,
            paths=paths,
            cubes=cubes,
            profiles=profiles,
            xva=integrate(profiles, plan.terms, plan.market),
            warnings=warnings,
            is_from_shared=stored is not None,
        )


def _kept_values(cube: PortfolioCube) -> bytes:
    """Return the net values of the kept blocks, which are the first ones, as raw float64."""
    return b"".join(cube.kept[number].net.tobytes() for number in range(len(cube.kept)))


def _load_values(cube: PortfolioCube, stored: bytes) -> None:
    numbers = np.frombuffer(bytearray(stored))
    rows = len(cube.paths.model.timeline.days)
    block_size = rows * cube.paths.generator.simulator.block_size
    for number, first in enumerate(range(0, len(numbers), block_size)):
        cube.kept[number] = Values(numbers[first : first + block_size].reshape(rows, -1))
