"""Giving and keeping quotes. They are computed in the gateway, so none waits behind a job."""

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from uuid import uuid4

import orjson

from app.analytics.context import Context
from app.analytics.quote import quote
from app.analytics.quote_state import StateCache
from app.cores import usable_cores
from app.jobs.library import Library
from app.jobs.metrics import CACHE_LOOKUPS
from app.jobs.stores import Stores
from app.quant.xva.assessment import Passes
from app.schemas.parsing import validate
from app.schemas.quotes import QuoteRequest
from app.store.cache import Recent


class Quotes:
    def __init__(self, stores: Stores, library: Library) -> None:
        self._stores, self._library, cores = stores, library, min(usable_cores(), 8)
        size = stores.settings.quote_cache_megabytes << 20
        self._states = StateCache(Recent[Any](size), stores.shared_cache, size // 3)
        self._passes = Passes(lambda _: None, ThreadPoolExecutor(cores, "quote").map)
        self._turns = threading.BoundedSemaphore(2 * cores)  # more at once would only add to the memory in use

    def give(self, request: QuoteRequest, caller: str | None) -> tuple[str, bytes]:
        """Return the id and the JSON of a quote, which is stored with the versions that it used."""
        resolved = self._library.resolve(request)
        with self._turns:
            context = Context(cost_limit=self._stores.settings.max_request_cost)
            result = quote(resolved.request, context, self._states, resolved.digests, self._passes)
        CACHE_LOOKUPS.labels("quote", "hit" if result.warm else "miss").inc()
        stamps = {"id": (quote_id := uuid4().hex), "inputs": resolved.inputs, "created_by": caller}
        answer = result.model_copy(update=stamps).model_dump_json().encode()
        pinned = resolved.pinned().model_dump_json(exclude_none=True).encode()
        self._stores.quotes.add(quote_id, pinned, answer, caller)
        return quote_id, answer

    def rerun(self, request: bytes, caller: str | None) -> tuple[str, bytes]:
        return self.give(validate(QuoteRequest, orjson.loads(request)), caller)
