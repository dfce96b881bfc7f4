"""Giving and keeping quotes. They are computed in the gateway, so none waits behind a job."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple
from uuid import uuid4

from app.books.quote_processes import QuoteProcesses
from app.books.quoter import Computed, Quoter, Stamp
from app.books.resolver import DocumentResolver
from app.books.versions import Writer
from app.cores import usable_cores
from app.engine.state_cache import NotAtHandError
from app.quant.xva.block_runner import BlockRunner
from app.schemas.quotes import QuoteRequest
from app.store.cache_metrics import CACHE_LOOKUPS
from app.store.identity import current_identity
from app.store.stores import Stores


class GivenQuote(NamedTuple):
    id: str | None  # None if it was not stored
    json: bytes


class Quotes:
    """A quote is warm if its netting set's simulated state is in this gateway's memory, and otherwise cold."""

    def __init__(self, stores: Stores, resolver: DocumentResolver) -> None:
        self._stores = stores
        self._quoter = Quoter(stores, resolver, cache_bytes=stores.settings.quote_cache_megabytes << 20)
        self._processes = QuoteProcesses(stores.settings, resolver.simm_versions)
        self._at_work: set[Stamp] = set()  # the warm quotes that this process is computing
        # Each kind spreads its blocks of paths over threads of its own, so that none waits for the other's blocks.
        cores = min(usable_cores(), 8)
        self._warm_runner = BlockRunner(map=ThreadPoolExecutor(cores, "warm").map)
        self._cold_runner = BlockRunner(map=ThreadPoolExecutor(cores, "cold").map)

    def give_if_warm(self, request: QuoteRequest, writer: Writer) -> GivenQuote | None:
        """Return None at once if the quote is cold. While another is being computed, a quote process may take it."""
        stamp = _new_stamp(writer)
        is_busy = bool(self._at_work)
        computed = self._processes.compute_if_warm(request, stamp) if is_busy else None
        if computed is None:
            self._at_work.add(stamp)
            try:
                runner = BlockRunner() if is_busy else self._warm_runner
                computed = self._quoter.compute(request, stamp, runner=runner, only_if_warm=True)
            except NotAtHandError:
                return None
            finally:
                self._at_work.discard(stamp)
            if is_busy:
                self._processes.prepare_for(request, stamp, values=computed.values)
        return self._keep(computed, stamp)

    def give(self, request: QuoteRequest, writer: Writer) -> GivenQuote:
        """Return a quote, which is stored with the versions that it used unless this is a dry run."""
        stamp = _new_stamp(writer)
        return self._keep(self._quoter.compute(request, stamp, runner=self._cold_runner, only_if_warm=False), stamp)

    def stop(self) -> None:
        self._processes.stop()

    def _keep(self, computed: Computed, stamp: Stamp) -> GivenQuote:
        CACHE_LOOKUPS.labels("quote", "hit" if computed.was_warm else "miss").inc()
        if stamp.is_dry_run:
            return GivenQuote(None, computed.answer)
        uses = computed.uses if stamp.repeats is None else computed.uses | self._stores.quotes.uses(stamp.repeats)
        self._stores.quotes.add(
            stamp.id,
            request=computed.request,
            result=computed.answer,
            author=stamp.caller,
            netting_set=computed.netting_set,
            uses=uses,
        )
        return GivenQuote(stamp.id, computed.answer)


def _new_stamp(writer: Writer) -> Stamp:
    return Stamp(
        id=uuid4().hex,
        caller=writer.caller,
        is_dry_run=writer.dry_run,
        identity=current_identity(),
        repeats=writer.quote,
    )
