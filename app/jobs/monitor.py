"""The state of the stores, the workers and the queue, found in bounded time however hung or busy they are."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Generic, TypeVar

from app.jobs.queue import Queue
from app.store.faults import SILENT, DatabaseUnavailableError, FaultLog
from app.store.stores import Stores

T = TypeVar("T")
_DEADLINE_SECONDS = 2.0
_STEPS = 20


class Probe(Generic[T]):
    """A check on a thread of its own. All who ask while it runs share that run, so a hung one holds one thread."""

    def __init__(self, check: Callable[[], T]) -> None:
        self._check = check
        self._run: Future[T] | None = None

    async def result(self) -> T | None:
        """Return None if the check does not end by the deadline."""
        if self._run is None or self._run.done():
            self._run = Future()
            self._run.set_running_or_notify_cancel()  # so that one caller's deadline cannot cancel it for all
            threading.Thread(target=self._complete, args=(self._run,), daemon=True).start()
        run = asyncio.wrap_future(self._run)
        # The deadline is counted in steps, so that a pause of this whole process is not blamed on a store.
        for _ in range(_STEPS):
            await asyncio.wait([run], timeout=_DEADLINE_SECONDS / _STEPS)
            if run.done():
                return run.result()
        run.cancel()
        return None

    def _complete(self, run: Future[T]) -> None:
        try:
            run.set_result(self._check())
        except Exception as error:
            run.set_exception(error)


@dataclass(frozen=True)
class Backlog:
    """What the database says of the whole deployment."""

    workers: int  # live processes
    queued: int  # jobs, and parts of batches
    oldest_seconds: float  # since the oldest of those was submitted; 0 if there is none


@dataclass(frozen=True)
class State:
    backlog: Backlog | None  # None if the database cannot be read
    database_fault: str | None  # why it cannot be read or written
    has_queue: bool


class Monitor:
    def __init__(self, stores: Stores, queue: Queue) -> None:
        self._stores = stores
        self._queue = queue
        self._database_probe = Probe(self._ask_database)
        self._queue_probe = Probe(queue.ready)
        self._faults = FaultLog()

    async def state(self) -> State:
        database, has_queue = await asyncio.gather(self._database_probe.result(), self._queue_probe.result())
        if database is None:
            self._faults.note(SILENT, f"a probe had no answer within {_DEADLINE_SECONDS:g} s")
        backlog, fault = database or (None, SILENT)
        return State(backlog=backlog, database_fault=fault, has_queue=bool(has_queue))

    def _ask_database(self) -> tuple[Backlog | None, str | None]:
        backlog = None
        try:
            queued, oldest_seconds = self._stores.jobs.backlog()
            workers = self._queue.own_workers + self._stores.workers.live_processes()
            backlog = Backlog(workers=workers, queued=queued, oldest_seconds=oldest_seconds)
            self._stores.database.check_writable()
        except DatabaseUnavailableError as error:
            return backlog, error.reason
        return backlog, None
