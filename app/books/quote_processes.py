"""More processes for small warm quotes, which are mostly Python and so cannot share cores as threads.

None is started until two warm quotes overlap. Each then builds its own copy of the states that are in demand, and
takes the quotes that arrive while the gateway is busy. They only save time: the gateway computes whatever one
lacks, refuses, or is slow to answer, and it alone stores a quote.
"""

import multiprocessing
import threading
import time
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from contextlib import suppress

import structlog

from app.books.quoter import Computed, Quoter, Stamp
from app.books.resolver import DocumentResolver
from app.books.simm_versions import SimmVersions
from app.quant.xva.block_runner import BlockRunner
from app.runtime import configure_logs, exit_with_parent, tune_process
from app.schemas.quotes import QuoteRequest
from app.settings import Settings
from app.store.identity import Activity, acting
from app.store.stores import Stores

_MOST_VALUES = 1_000_000  # paths x dates. A larger quote is mostly kernels, which threads do share
_MOST_TRADES_SENT = 200
_CACHE_SHARE = 4  # a process's cache is the gateway's over this
_PARSED_BYTES = 50_000_000
_IN_FLIGHT = 2  # one being computed and one waiting, so that the process is never idle
_PATIENCE_SECONDS = 1.0
_REST_AFTER_FAULT_SECONDS = 30.0
_REST_PER_SECOND_OF_BUILDING = 2  # so that many netting sets in turn cannot keep a process building

log = structlog.get_logger()


class QuoteProcesses:
    def __init__(self, settings: Settings, simm_versions: SimmVersions) -> None:
        count = settings.quote_processes - 1 if settings.quote_cache_megabytes else 0  # the gateway is one
        self._processes = [_QuoteProcess(settings, simm_versions) for _ in range(count)]

    def compute_if_warm(self, request: QuoteRequest, stamp: Stamp) -> Computed | None:
        """Return the quote from the least busy process, or None if it cannot give it at once."""
        ready = [each for each in self._processes if each.is_ready] if _is_light(request) else []
        return min(ready, key=lambda each: each.in_flight).compute_if_warm(request, stamp) if ready else None

    def prepare_for(self, request: QuoteRequest, stamp: Stamp, *, values: int) -> None:
        """Have a process build the state of a quote that the gateway had to compute while it was busy."""
        if values <= _MOST_VALUES and _is_light(request):
            any(process.build(request, stamp) for process in self._processes)

    def stop(self) -> None:
        for process in self._processes:
            process.stop()


def _is_light(request: QuoteRequest) -> bool:
    """Sending many trades to another process would cost what it saves."""
    return isinstance(request.netting_set, str) or len(request.netting_set.trades) <= _MOST_TRADES_SENT


class _QuoteProcess:
    """The gateway's end of one process."""

    def __init__(self, settings: Settings, simm_versions: SimmVersions) -> None:
        self.in_flight = 0
        self._arguments = settings, simm_versions
        self._executor: ProcessPoolExecutor | None = None
        self._is_building = False
        self._has_missed = True  # since it last built a state
        self._rests_until = 0.0
        self._lock = threading.RLock()

    @property
    def is_ready(self) -> bool:
        return self._executor is not None and not self._is_building and self.in_flight < _IN_FLIGHT

    def compute_if_warm(self, request: QuoteRequest, stamp: Stamp) -> Computed | None:
        with self._lock:
            executor = self._executor
            if executor is None or not self.is_ready:
                return None
            self.in_flight += 1
        try:
            computed = executor.submit(_compute, request, stamp, only_if_warm=True).result(_PATIENCE_SECONDS)
        except (RuntimeError, TimeoutError, CancelledError) as error:  # it has died or hung
            self._give_up(executor, error)
            return None
        finally:
            with self._lock:
                self.in_flight -= 1
        self._has_missed |= computed is None
        return computed

    def build(self, request: QuoteRequest, stamp: Stamp) -> bool:
        """Start the process if need be, and have it compute the quote cold. Return whether it took that on."""
        with self._lock:
            if self._is_building or not self._has_missed or time.monotonic() < self._rests_until:
                return False
            is_new = self._executor is None
            try:
                executor = self._executor or self._start()
                built = executor.submit(_compute, request, stamp, only_if_warm=False)
            except (RuntimeError, OSError) as error:
                self._give_up(self._executor, error)
                return False
            self._is_building = True
            self._has_missed = False
        started = time.monotonic()

        def on_end(ended: Future[Computed | None]) -> None:
            now = time.monotonic()
            self._rests_until = max(
                self._rests_until, now + (not is_new) * _REST_PER_SECOND_OF_BUILDING * (now - started)
            )
            self._is_building = False
            if not ended.cancelled() and (error := ended.exception()) is not None:
                self._give_up(executor, error)

        built.add_done_callback(on_end)
        return True

    def stop(self, rest_seconds: float = float("inf")) -> None:
        with self._lock:
            executor = self._executor
            self._executor = None
            self._has_missed = True
            self._rests_until = max(self._rests_until, time.monotonic() + rest_seconds)
        if executor is not None:
            for child in list((executor._processes or {}).values()):  # the executor has no public way before 3.14
                child.kill()
            executor.shutdown(wait=False, cancel_futures=True)

    def _start(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context("spawn")
        self._executor = ProcessPoolExecutor(1, context, initializer=_set_up, initargs=self._arguments)
        return self._executor

    def _give_up(self, executor: ProcessPoolExecutor | None, error: BaseException) -> None:
        if executor is self._executor:
            log.warning("a quote process has failed, and the gateway takes its quotes", cause=repr(error))
            self.stop(_REST_AFTER_FAULT_SECONDS)


# The rest runs in a quote process.
_quoters: list[Quoter] = []  # its one


def _set_up(settings: Settings, simm_versions: SimmVersions) -> None:
    exit_with_parent()
    configure_logs(settings.log_level)
    stores = Stores(settings)
    resolver = DocumentResolver(stores.documents, parsed_bytes=_PARSED_BYTES, simm_versions=simm_versions)
    _quoters.append(Quoter(stores, resolver, cache_bytes=(settings.quote_cache_megabytes << 20) // _CACHE_SHARE))
    tune_process()


def _compute(request: QuoteRequest, stamp: Stamp, *, only_if_warm: bool) -> Computed | None:
    """Return None for a cold quote and for any fault. The gateway then computes it, and reports the fault itself."""
    with suppress(Exception), acting(Activity(stamp.identity)):
        return _quoters[0].compute(request, stamp, runner=BlockRunner(), only_if_warm=only_if_warm)
    return None
