"""Giving and keeping quotes. They are computed in the gateway, so none waits behind a job."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple
from uuid import uuid4

import orjson

from app.analytics.context import Context
from app.analytics.quote import quote
from app.books.bookkeeper import Writer
from app.books.resolver import DocumentResolver
from app.cores import usable_cores
from app.engine.state_cache import NotAtHandError, StateCache
from app.quant.xva.block_runner import BlockRunner
from app.schemas.documents import NOTHING_CHANGED
from app.schemas.parsing import validate
from app.schemas.quotes import QuoteRequest
from app.store.cache import Recent
from app.store.cache_metrics import CACHE_LOOKUPS
from app.store.stores import Stores
from app.version import ENGINE_VERSION

# Of the memory that the states take. The rest is the gaps that the allocator leaves between thousands of small tables.
_USABLE_SHARE = 0.75


class GivenQuote(NamedTuple):
    id: str | None  # None if it was not stored
    json: bytes


def request_to_rerun(request: bytes, result: bytes) -> QuoteRequest:
    """Return a stored quote's request. Another release may have chosen other dates and paths, so those are named."""
    body = orjson.loads(request)
    answer = orjson.loads(result)
    if answer["provenance"]["engine_version"] != ENGINE_VERSION:
        simulation = body.setdefault("simulation", {})
        simulation.pop("tolerance", None)
        simulation["paths"] = answer["provenance"]["paths"]
        simulation.setdefault("grid", answer["profile"]["dates"])
    return validate(QuoteRequest, body)


class Quotes:
    """A quote is warm if its netting set's simulated state is in this gateway's memory, and otherwise cold."""

    def __init__(self, stores: Stores, resolver: DocumentResolver) -> None:
        self._stores = stores
        self._resolver = resolver
        size = stores.settings.quote_cache_megabytes << 20
        self._states = StateCache(Recent[Any](int(_USABLE_SHARE * size)), stores.shared_cache, size // 3)
        # Each kind spreads its blocks of paths over threads of its own, so that none waits for the other's blocks.
        cores = min(usable_cores(), 8)
        self._warm_runner = BlockRunner(map=ThreadPoolExecutor(cores, "warm").map)
        self._cold_runner = BlockRunner(map=ThreadPoolExecutor(cores, "cold").map)

    def give_if_warm(self, request: QuoteRequest, writer: Writer) -> GivenQuote | None:
        """Return None at once if the quote is cold."""
        try:
            return self._give(
                request, writer, states=replace(self._states, only_at_hand=True), runner=self._warm_runner
            )
        except NotAtHandError:
            return None

    def give(self, request: QuoteRequest, writer: Writer) -> GivenQuote:
        """Return a quote, which is stored with the versions that it used unless this is a dry run."""
        return self._give(request, writer, states=self._states, runner=self._cold_runner)

    def _give(self, request: QuoteRequest, writer: Writer, *, states: StateCache, runner: BlockRunner) -> GivenQuote:
        resolved = self._resolver.resolve(request, only_at_hand=states.only_at_hand)
        context = Context(cost_limit=self._stores.settings.max_request_cost)
        result = quote(resolved.request, context=context, cache=states, digests=resolved.digests, runner=runner)
        CACHE_LOOKUPS.labels("quote", "hit" if result.warm else "miss").inc()
        quote_id = None if writer.dry_run else uuid4().hex
        stamps = {"id": quote_id, "inputs": resolved.inputs, "created_by": writer.caller}
        warnings = [NOTHING_CHANGED, *result.warnings] if writer.dry_run else result.warnings
        answer = result.model_copy(update=stamps | {"warnings": warnings}).model_dump_json().encode()
        if quote_id is not None:
            pinned = resolved.pinned().model_dump_json(exclude_none=True).encode()
            self._stores.quotes.add(quote_id, request=pinned, result=answer, author=writer.caller)
        return GivenQuote(quote_id, answer)
