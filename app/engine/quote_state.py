"""Finding what a quote needs of its netting set in the cache, and building what is not there."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

import orjson

from app.engine.booked_trades import booked_trades
from app.engine.hashing import canonical, digest
from app.engine.limits import fewest_paths
from app.engine.markets import market_of, under_csa
from app.engine.netting_set_state import BaseRun, NettingSetState
from app.engine.plan import RunPlan
from app.engine.resolve import calibrate, plan_run, read_terms
from app.engine.simulate import USUAL_BLOCK, simulate
from app.engine.state_cache import StateCache
from app.quant.arrays import Bools, Ints
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.dynamics import Dynamics
from app.quant.simulation.generator import bytes_to_keep_a_path
from app.quant.simulation.grid import given_dates
from app.quant.simulation.limit_dates import limit_buckets
from app.quant.simulation.outline import Outline
from app.quant.simulation.quote_grid import quote_dates
from app.quant.simulation.timeline import Timeline
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.first_dates import FirstPaths
from app.quant.xva.records import present
from app.quant.xva.scenario_paths import ScenarioPaths
from app.quant.xva.value_cube import PortfolioCube, value
from app.schemas.base import Schema
from app.schemas.netting import NettingSet
from app.schemas.quotes import QuoteRequest
from app.schemas.references import inline
from app.version import ENGINE_VERSION

T = TypeVar("T")
_WIDEST_BLOCK = 2048  # a quote does little on each path, so fewer calls beat a better fit in the processor's cache
_LEAST_KEPT_SHARE = 1 / 4  # if fewer of the paths fit whole, their room is better spent on what a deal reads


class BookedNettingSet:
    """A quote's netting set and market. Each thing is taken from the cache if it is there, and else built and kept."""

    def __init__(self, request: QuoteRequest, cache: StateCache, digests: Mapping[str, str]) -> None:
        """`digests` has a hash of the content of each stored document, by field, which saves hashing it again."""
        self._request = request
        self._cache = cache
        self._used: dict[str, object] = {}  # the larger entries of the cache, by key
        self._grown: set[str] = set()  # the keys of those that this quote has built or added to
        self._netting_set: NettingSet = inline(request.netting_set, "/netting_set")

        def digest_of(field: str, document: Schema | str | None) -> str:
            return digests.get(field) or digest(canonical(inline(document, f"/{field}")))

        self._market_digest = digest_of("market", request.market)
        self._model_digest = digest_of("model", request.model)
        self._netting_set_digest = digest_of("netting_set", request.netting_set)
        if request.method.optional_breaks != "ignored":  # which makes them other trades
            self._netting_set_digest = digest(self._netting_set_digest, request.method.optional_breaks)
        built, _ = cache.remember(digest("market", self._market_digest), partial(market_of, request))
        self.market = under_csa(built, self._netting_set.csa)
        if self.market.collateral_currency is not None:  # which makes it another market
            self._market_digest = digest(self._market_digest, self.market.collateral_currency)
        self._booked = booked_trades(
            self._netting_set,
            set_digest=self._netting_set_digest,
            market=self.market,
            market_digest=self._market_digest,
            method=request.method,
            cache=cache,
        )
        self.portfolio = self._booked.portfolio
        self.is_warm = True  # until the booked trades have to be valued

    def request_hash(self) -> str:
        rest = self._request.model_dump(mode="json", exclude={"market", "model", "netting_set"})
        documents = self._market_digest, self._model_digest, self._netting_set_digest
        return digest(ENGINE_VERSION, *documents, orjson.dumps(rest, option=orjson.OPT_SORT_KEYS))

    def state(self, new_trades: Portfolio, runner: BlockRunner, *, check: Callable[[RunPlan], None]) -> NettingSetState:
        """Return the state on dates and factors that serve the new trades too.

        Args:
            check: may refuse a new plan, before any path is drawn.
        """
        request = self._request
        csa = self._netting_set.csa
        currencies = self.portfolio.currencies | new_trades.currencies | {self.market.base_currency}
        equities = self.portfolio.equities | new_trades.equities
        settings = request.model_dump_json(
            include={
                "bank": True,
                "method": True,
                "capital": True,
                "simulation": {"paths", "tolerance", "seed", "pfe_quantile"},
            }
        )
        factors = orjson.dumps([sorted(currencies), sorted(equities)])
        calibrated = self._remember(
            digest("model", self._market_digest, self._model_digest, factors),
            partial(calibrate, request, market=self.market, currencies=currencies, equities=equities),
        )
        dates = self._dates(new_trades, calibrated.physical or calibrated.dynamics)
        simulation_digest = digest(ENGINE_VERSION, self._market_digest, self._model_digest, settings, factors)
        terms = self._netting_set.model_dump_json(exclude={"trades"})
        key_of = partial(digest, "state", simulation_digest, dates.tobytes(), terms)
        key = key_of(self._netting_set_digest)

        def build() -> NettingSetState:
            booked = self._booked
            earlier = None if booked.earlier_digest is None else self._cache.find(key_of(booked.earlier_digest))
            if earlier is not None and booked.added is not None and earlier.kept_counts:
                check(earlier.plan)
                self._cache.forget(earlier.key)
                return earlier.after_booking(booked.added, whole=self.portfolio, key=key, runner=runner)

            plan = plan_run(
                request,
                market=self.market,
                terms=read_terms(request, self._netting_set, self.market),
                timeline=Timeline.of(dates, csa, self.market),
                currencies=currencies,
                equities=equities,
                calibrated=calibrated,
            )
            check(plan)
            paths = self._paths(plan, simulation_digest)
            state = NettingSetState.of(
                self.portfolio, key=key, plan=plan, paths=paths, runner=runner, shared=self._cache.shared
            )
            self.is_warm = state.is_from_shared
            return state

        return self._remember(key, build)

    def run_on(self, paths: int, state: NettingSetState, runner: BlockRunner) -> BaseRun:
        """Return the booked trades' run on the first so many paths."""
        if paths not in state.runs:
            self._start_growing(state.key)
        return state.run_on(paths, runner)

    def keep_rows(self, first_paths: FirstPaths, state: NettingSetState, *, paths: int, runner: BlockRunner) -> None:
        """Give a deal's paths what fits of the blocks that are not kept whole: booked values, and then factors.

        The room is shared out for the most paths that the state may take, so a larger count only adds blocks.
        """
        generator = first_paths.generator
        needed = generator.blocks_for(paths)
        if needed <= generator.kept_blocks or self._cache.memory is None:
            return
        reach = first_paths.reach.to_keep(state.paths.pricing.model)
        source = FirstPaths(state.cubes.pricing, reach)

        def kept(copy_of: Callable[[int], T], numbers: range, *, arrays: int, name: str) -> dict[int, T]:
            key = digest(state.key, name)
            copies: dict[int, T] = self._remember(key, dict)
            if missing := [number for number in numbers if number < needed and number not in copies]:
                self._start_growing(key)
                self._cache.make_room(len(missing) * arrays * source.bytes_an_array)
                copies |= zip(missing, list(runner.run(lambda rank: copy_of(missing[rank]), len(missing))), strict=True)
            return copies

        room = self._cache.room_beside(state.first_size, path_bytes=generator.kept_bytes_of(paths))
        room //= source.bytes_an_array
        blocks = range(generator.kept_blocks, len(generator))[:room]
        first_paths.kept_booked = kept(source.booked_to_keep, blocks, arrays=1, name=f"booked on {reach.dates} dates")
        arrays = len(reach.variables) + len(reach.fx_rates)
        blocks = blocks[: (room - len(blocks)) // arrays]
        first_paths.kept_factors = kept(source.factors_to_keep, blocks, arrays=arrays, name=repr(reach))

    def cubes_without(self, state: NettingSetState, is_removed: Bools) -> ByMeasure[PortfolioCube]:
        """Return the value cubes of the trades that an unwind leaves, on the state's paths."""
        key = digest(state.key, is_removed.tobytes())
        return self._remember(key, lambda: value(self.portfolio.subset(~is_removed), state.paths, state.plan.terms))

    def update_sizes(self) -> None:
        """Call after the quote. Tables and values are made when first needed, so what it put in the cache has grown.

        What it only read is put back, if making room for the rest evicted that.
        """
        for key, entry in self._used.items():
            if key in self._grown or (self._grown and self._cache.find(key) is None):
                self._cache.keep(key, entry)

    def _remember(self, key: str, build: Callable[[], T]) -> T:
        entry, was_known = self._cache.remember(key, build)
        self._used[key] = entry
        if not was_known:
            self._grown.add(key)
        return entry

    def _start_growing(self, key: str) -> None:
        """Call before adding to an entry what makes the quote cold."""
        self._cache.allow_building()
        self.is_warm = False
        self._grown.add(key)

    def _dates(self, new_trades: Portfolio, dynamics: Dynamics) -> Ints:
        csa = self._netting_set.csa
        grid = self._request.simulation.grid
        if grid is not None:
            last_day = max(self.portfolio.last_day, new_trades.last_day)
            return given_dates(grid, csas=[csa] if csa else [], last_day=last_day, market=self.market)
        capital = self._request.capital
        return quote_dates(
            booked=self._outline(dynamics),
            new=Outline.of(new_trades, self.market, dynamics),
            csa=csa,
            market=self.market,
            dynamics=dynamics,
            needs_eepe=capital is not None and "imm" in capital.ead_methods,
            pfe_quantile=self._request.simulation.pfe_quantile,
            buckets=limit_buckets(self._netting_set.pfe_limits, self.market.as_of),
        )

    def _outline(self, dynamics: Dynamics) -> Outline:
        """Return the outline of the booked trades, from which the default dates are chosen."""
        booked = self._booked
        key_of = partial(digest, "outline", self._market_digest, self._model_digest)

        def build() -> Outline:
            earlier = None if booked.earlier_digest is None else self._cache.find(key_of(booked.earlier_digest))
            if earlier is None or booked.added is None:
                return Outline.of(self.portfolio, self.market, dynamics)
            return earlier + Outline.of(booked.added, self.market, dynamics)

        return self._cache.remember(key_of(booked.digest), build)[0]

    def _paths(self, plan: RunPlan, simulation_digest: str) -> ByMeasure[ScenarioPaths]:
        """Netting sets with the same market, model, rows and factors share paths, unless FX jumps at one's default."""
        jumps = ""
        if plan.terms.wrong_way.fx_jumps:
            jumps = self._netting_set.model_dump_json(include={"counterparty", "wrong_way"})
        widest_block = USUAL_BLOCK if plan.terms.uses_imm else _WIDEST_BLOCK
        first_count = fewest_paths(plan.settings)
        variables = len(plan.calibrated.dynamics.variables)
        whole_bytes = first_count * bytes_to_keep_a_path(rows=len(plan.timeline.days), variables=variables)
        is_worth_keeping = self._cache.path_bytes >= _LEAST_KEPT_SHARE * whole_bytes
        paths = self._cache.paths(
            digest(simulation_digest, plan.timeline.fingerprint(), jumps),
            partial(
                simulate, plan, kept_bytes=self._cache.path_bytes if is_worth_keeping else 0, widest_block=widest_block
            ),
        )
        # Only now, so that paths shared with an evicted state are kept.
        self._cache.make_room(sum(each.generator.kept_bytes_of(first_count) for each in present(paths)))
        return paths
