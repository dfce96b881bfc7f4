"""What the rest of the service asks of a queue. A message is only a job's id, and may be lost or repeated."""

import asyncio
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from app.store.job_records import NewJob


class Queue(Protocol):
    """The parts of batches have a lane of their own, so that single jobs do not wait behind them."""

    @property
    def own_workers(self) -> int:
        """The live worker processes that this gateway has started. Celery's are known by their heartbeats."""

    def start(self) -> None: ...

    def stop(self) -> None: ...

    def ready(self) -> bool: ...

    def head_start(self, job: NewJob) -> AbstractContextManager[None]:
        """Check, store and publish a single job within this. An idle worker may be preparing it meanwhile."""

    def publish(self, job_ids: Sequence[str], *, parts: bool = False) -> None:
        """Try to send messages. A failure is not an error: the sweeper sends them again."""

    def length(self, *, parts: bool) -> int | None:
        """Return the number of waiting messages, or None if the queue cannot be reached."""

    def announce(self, job_id: str) -> None:
        """Tell every gateway that a job has ended."""


class Waiters:
    """Requests in this gateway that are waiting for a job to end."""

    def __init__(self) -> None:
        self._events: dict[str, set[tuple[asyncio.AbstractEventLoop, asyncio.Event]]] = defaultdict(set)
        self._lock = threading.Lock()

    @contextmanager
    def watch(self, job_id: str) -> Iterator[asyncio.Event]:
        """Enter before reading the job, so that an end in between is not missed."""
        entry = asyncio.get_running_loop(), asyncio.Event()
        with self._lock:
            self._events[job_id].add(entry)
        try:
            yield entry[1]
        finally:
            with self._lock:
                self._events[job_id].discard(entry)
                if not self._events[job_id]:
                    del self._events[job_id]

    def wake(self, job_id: str) -> None:
        """Call from any thread."""
        with self._lock:
            for loop, event in self._events.get(job_id, ()):
                loop.call_soon_threadsafe(event.set)
