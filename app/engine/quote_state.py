"""A netting set's simulated state, kept between quotes and found by content, so that it can never be stale."""

import hashlib
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar
from weakref import WeakValueDictionary

import numpy as np
import orjson

from app.engine.footprint import footprint
from app.engine.hashing import canonical
from app.engine.plan import Setup, Worlds, lay_out, read_terms
from app.quant.curves.market_view import MarketView
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.quant.simulation.grid import exposure_dates
from app.quant.simulation.timeline import Timeline
from app.quant.xva.adjustments import Charges, charges
from app.quant.xva.assessment import Assessment, Passes, Views, assess
from app.quant.xva.holdings import BookHoldings
from app.quant.xva.position import Values
from app.schemas.netting import NettingSet
from app.schemas.quotes import QuoteRequest
from app.schemas.references import inline
from app.version import ENGINE_VERSION

T = TypeVar("T")
_WIDEST_BLOCK = 2048  # a quote does little on each path, so fewer calls beat a better fit in the cache


class NotAtHandError(Exception):
    """The quote is cold, and the caller asked for it only if it is warm."""


class Memory(Protocol):
    def get(self, key: str) -> Any: ...

    def keep(self, key: str, value: Any, size: int) -> None: ...

    def make_room(self, least_bytes: int) -> None: ...


class Shared(Protocol):
    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, value: bytes) -> None: ...


@dataclass(frozen=True, eq=False)
class Ground:
    """Paths, which all netting sets with the same market, model, dates and factors share."""

    worlds: Worlds


@dataclass(frozen=True, eq=False)
class BookState:
    key: str
    setup: Setup
    ground: Ground
    views: Views[BookHoldings]
    assessment: Assessment
    charged: Charges
    warnings: list[str]
    from_shared: bool


@dataclass(frozen=True, eq=False)
class StateCache:
    """Without `memory`, nothing is kept. `shared` holds the trades' values on the paths, for other gateways: the paths
    themselves are quicker to draw than to fetch."""

    memory: Memory | None = None
    shared: Shared | None = None
    path_bytes: int = 300_000_000
    only_at_hand: bool = False  # raise NotAtHandError rather than build anything
    _grounds: WeakValueDictionary[str, Ground] = field(default_factory=WeakValueDictionary)
    _locks: WeakValueDictionary[str, threading.Lock] = field(default_factory=WeakValueDictionary)

    def remember(self, key: str, build: Callable[[], T]) -> tuple[T, bool]:
        """Return a value and whether it was known. Of several threads that want a new one, one builds it."""
        if self.memory is not None and (value := self.memory.get(key)) is not None:
            return value, True
        if self.only_at_hand:
            raise NotAtHandError
        if self.memory is None:
            return build(), False
        with self._locks.setdefault(key, threading.Lock()):
            if (value := self.memory.get(key)) is not None:
                return value, True
            self.keep(key, value := build())
            return value, False

    def keep(self, key: str, value: object) -> None:
        if self.memory is not None:
            self.memory.keep(key, value, footprint(value))

    def ground(self, key: str, build: Callable[[], Ground]) -> Ground:
        return self._grounds.get(key) or self._grounds.setdefault(key, build())


def _digest(*parts: str | bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        data = part.encode() if isinstance(part, str) else part
        digest.update(len(data).to_bytes(8) + data)
    return digest.hexdigest()


class Desk:
    """One quote's way to the cached market, book and state."""

    def __init__(self, request: QuoteRequest, cache: StateCache, digests: Mapping[str, str]) -> None:
        """`digests` has a hash of the content of each stored document, by field, which saves hashing it again."""
        self.request = request
        self._cache = cache
        self._built: dict[str, object] = {}
        self.netting_set: NettingSet = inline(request.netting_set, "/netting_set")
        self._market, self._model, self._trades = (
            digests.get(name) or _digest(canonical(inline(getattr(request, name), f"/{name}")))
            for name in ("market", "model", "netting_set")
        )
        self.market, _ = cache.remember(_digest("market", self._market), self._view_market)
        self.book, _ = cache.remember(
            _digest("book", self._market, self._trades),
            lambda: resolve_trades(self.netting_set.trades, self.market, "/netting_set/trades"),
        )

    def request_hash(self) -> str:
        rest = self.request.model_dump(mode="json", exclude={"market", "model", "netting_set"})
        return _digest(
            ENGINE_VERSION, self._market, self._model, self._trades, orjson.dumps(rest, option=orjson.OPT_SORT_KEYS)
        )

    def state(self, new: Portfolio, passes: Passes, check: Callable[[Setup], None]) -> tuple[BookState, bool]:
        """Return the book's state on dates and factors that serve the new trades too, and whether it was at hand.

        `check` may refuse a new setup, before any path is drawn.
        """
        request = self.request
        csa = self.netting_set.csa
        dates = exposure_dates(
            request.simulation.grid, portfolios=[self.book, new], csas=[csa] if csa else [], market=self.market
        )
        currencies = self.book.currencies | new.currencies | {self.market.base_currency}
        equities = self.book.equities | new.equities
        settings = request.model_dump_json(
            include={"bank": True, "method": True, "capital": True, "simulation": {"paths", "seed", "pfe_quantile"}}
        )
        layout = self._market, self._model, settings, orjson.dumps([sorted(currencies), sorted(equities)])
        key = _digest(
            "state",
            ENGINE_VERSION,
            *layout,
            dates.tobytes(),
            self._trades,
            self.netting_set.model_dump_json(exclude={"trades"}),
        )

        def build() -> BookState:
            terms = read_terms(request, self.netting_set, self.market)
            timeline = Timeline.of(dates, csa, self.market)
            setup = lay_out(
                request, market=self.market, terms=terms, timeline=timeline, currencies=currencies, equities=equities
            )
            check(setup)
            jumps = (
                self.netting_set.model_dump_json(include={"counterparty", "wrong_way"})
                if terms.wrong_way.fx_jumps
                else ""
            )
            ground = self._cache.ground(
                _digest(*layout, timeline.fingerprint(), jumps),
                lambda: Ground(
                    setup.worlds(setup.sources(self._cache.path_bytes, 512 if setup.terms.uses_imm else _WIDEST_BLOCK))
                ),
            )
            if self._cache.memory is not None:  # only now, so that paths shared with an evicted state are kept
                self._cache.memory.make_room(sum(world.source.kept_bytes for world in ground.worlds if world))
            return self._assessed(key, setup=setup, ground=ground, book=self.book, passes=passes)

        state, was_known = self._remember(key, build)
        return state, was_known or state.from_shared

    def without(self, state: BookState, removed: Sequence[int]) -> Views[BookHoldings]:
        """Return the book less some trades, on the state's paths."""
        keep = np.ones(len(self.book.trades), dtype=bool)
        keep[list(removed)] = False
        key = _digest(state.key, keep.tobytes())
        return self._remember(key, lambda: state.setup.views(self.book.subset(keep), state.ground.worlds))[0]

    def measure_again(self) -> None:
        """Call after the quote. Tables and values are made when first needed, so what it put in the cache has grown."""
        for key, value in self._built.items():
            self._cache.keep(key, value)

    def _remember(self, key: str, build: Callable[[], T]) -> tuple[T, bool]:
        value, was_known = self._cache.remember(key, build)
        if not was_known:
            self._built[key] = value
        return value, was_known

    def _view_market(self) -> MarketView:
        market = MarketView(inline(self.request.market, "/market"))
        market.check()
        return market

    def _assessed(self, key: str, setup: Setup, ground: Ground, book: Portfolio, passes: Passes) -> BookState:
        warnings = setup.warnings() + setup.review(book)
        views = setup.views(book, ground.worlds)
        shared = self._cache.shared
        holdings = views.pricing
        rows = len(setup.timeline.days)
        is_plain = shared is not None and not (setup.terms.needs_gross_values or holdings.world.has_jumps)
        stored = shared.get(key) if shared is not None and is_plain else None
        if stored is not None:
            numbers = np.frombuffer(bytearray(stored))
            size = rows * holdings.world.source.simulator.block_size
            for number, first in enumerate(range(0, len(numbers), size)):
                holdings.kept[number] = Values(numbers[first : first + size].reshape(rows, -1))
        assessment = assess(views, terms=setup.terms, passes=passes, quantile=setup.settings.simulation.pfe_quantile)
        if shared is not None and is_plain and stored is None and holdings.kept:
            shared.put(key, b"".join(holdings.kept[number].net.tobytes() for number in range(len(holdings.kept))))
        return BookState(
            key=key,
            setup=setup,
            ground=ground,
            views=views,
            assessment=assessment,
            charged=charges(assessment, setup.terms, self.market),
            warnings=warnings,
            from_shared=stored is not None,
        )
