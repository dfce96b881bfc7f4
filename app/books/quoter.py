"""Computing a quote from stored documents and one process's cache of simulated states. Nothing is written."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

from app.analytics.context import Context
from app.analytics.quote import quote
from app.books.capital_book import CapitalBook
from app.books.resolver import DocumentResolver
from app.engine.state_cache import NotAtHandError, StateCache
from app.quant.xva.block_runner import BlockRunner
from app.schemas.documents import NOTHING_CHANGED
from app.schemas.jobs import stored_netting_set
from app.schemas.quotes import QuoteRequest
from app.store.cache import Recent
from app.store.identity import UNRESTRICTED, Identity
from app.store.stores import Stores
from app.store.visibility import Uses

# Of the memory that the states take. The rest is the gaps that the allocator leaves between thousands of small tables.
_USABLE_SHARE = 0.75


class Stamp(NamedTuple):
    """What a quote is known by, and who asked for it."""

    id: str
    caller: str | None
    is_dry_run: bool
    identity: Identity = UNRESTRICTED  # for a quote process, which does not share the request's context
    repeats: str | None = None  # the id of the quote that is being rerun


class Computed(NamedTuple):
    request: bytes  # as JSON, with the versions of the stored documents
    answer: bytes
    was_warm: bool
    values: int  # paths x dates
    netting_set: str | None  # its id, if it is a stored one
    uses: Uses


class Quoter:
    def __init__(self, stores: Stores, resolver: DocumentResolver, *, cache_bytes: int) -> None:
        self._resolver = resolver
        self._jobs = stores.jobs
        self._cost_limit = stores.settings.max_request_cost
        path_bytes = (stores.settings.quote_cache_megabytes << 20) // 3
        self._states = StateCache(Recent[Any](int(_USABLE_SHARE * cache_bytes)), stores.shared_cache, path_bytes)

    def compute(self, request: QuoteRequest, stamp: Stamp, *, runner: BlockRunner, only_if_warm: bool) -> Computed:
        """With `only_if_warm`, raise NotAtHandError rather than build anything."""
        if only_if_warm and request.sa_cva is not None:  # which is never as quick as a warm quote
            raise NotAtHandError
        capital_book = CapitalBook(request, self._jobs)
        resolved = self._resolver.resolve(capital_book.request, only_at_hand=only_if_warm)
        result = quote(
            resolved.request,
            context=Context(cost_limit=self._cost_limit),
            cache=replace(self._states, only_at_hand=only_if_warm),
            digests=resolved.digests,
            runner=runner,
        )
        changes = {
            "id": None if stamp.is_dry_run else stamp.id,
            "inputs": resolved.inputs,
            "created_by": stamp.caller,
            "created_at": datetime.now(UTC),
            "warnings": [NOTHING_CHANGED] * stamp.is_dry_run + capital_book.warnings(resolved.inputs) + result.warnings,
        }
        as_quoted = resolved.pinned.model_copy(update={"new_trades": tuple(result.new_trades)})
        stored = stored_netting_set(resolved.inputs)
        return Computed(
            request=as_quoted.model_dump_json(exclude_none=True).encode(),
            answer=result.model_copy(update=changes).model_dump_json().encode(),
            was_warm=result.warm,
            values=(result.provenance.paths or 0) * len(result.profile.dates),
            netting_set=None if stored is None else stored.id,
            uses=resolved.uses | capital_book.uses,
        )
