"""The queue with no broker: a few worker processes that the gateway starts and watches."""

import itertools
import multiprocessing
import queue
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection

import orjson
import structlog

from app.jobs.hung import HungJobs
from app.jobs.queue import Waiters
from app.jobs.runner import Outcome, Runner
from app.jobs.warm import warm_up
from app.runtime import configure_logs, exit_with_parent, tune_process, yield_to_quotes
from app.settings import Settings
from app.store.faults import DatabaseUnavailableError
from app.store.stores import Stores
from app.store.workers import BEAT_SECONDS

_STOP = -1
log = structlog.get_logger()


class EmbeddedQueue:
    """One thread feeds each process, so a crash is seen at once and touches one job."""

    def __init__(self, stores: Stores, waiters: Waiters, on_crash: Callable[[], None]) -> None:
        self._stores = stores
        self._waiters = waiters
        self._on_crash = on_crash
        self._messages: queue.PriorityQueue[tuple[int, int, str]] = queue.PriorityQueue()
        self._order = itertools.count()
        self._threads = [threading.Thread(target=self._supervise, daemon=True) for _ in range(stores.settings.workers)]
        self._processes: set[multiprocessing.process.BaseProcess] = set()
        self._warm_processes: set[multiprocessing.process.BaseProcess] = set()
        self._ready = threading.Event()
        self._stopping = threading.Event()

    @property
    def own_workers(self) -> int:
        return len(self._warm_processes)

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Let running jobs end, for a while; those that do not are queued again at no cost in attempts."""
        self._stopping.set()
        for _ in self._threads:
            self._messages.put((_STOP, 0, ""))
        deadline = time.monotonic() + self._stores.settings.drain_seconds * self._ready.is_set()
        started = [thread for thread in self._threads if thread.ident is not None]
        for thread in started:
            thread.join(max(deadline - time.monotonic(), 0))
        for process in list(self._processes):
            process.kill()
        for thread in started:
            thread.join(5)

    def ready(self) -> bool:
        return self._ready.is_set()

    def publish(self, job_ids: Sequence[str], *, parts: bool = False) -> None:
        for job_id in job_ids:
            self._messages.put((int(parts), next(self._order), job_id))

    def length(self, *, parts: bool) -> int:
        with self._messages.mutex:
            return sum(lane == parts for lane, _, _ in self._messages.queue)

    def announce(self, job_id: str) -> None:
        self._waiters.wake(job_id)

    def _supervise(self) -> None:
        context = multiprocessing.get_context("spawn")
        while not self._stopping.is_set():
            ours, theirs = context.Pipe()
            process = context.Process(target=_work, args=(theirs, self._stores.settings), name="xvadesk worker")
            process.start()
            self._processes.add(process)
            theirs.close()
            with ours:
                self._feed(process, ours)
            self._warm_processes.discard(process)
            process.kill()
            process.join()
            self._processes.discard(process)
            self._stopping.wait(0.2)

    def _feed(self, process: multiprocessing.process.BaseProcess, pipe: Connection) -> None:
        """Return when the process has died or hung, or the queue is stopping."""
        job_id = None
        try:
            pipe.recv_bytes()
            self._warm_processes.add(process)
            self._ready.set()
            while (message := self._next_message(pipe)) is not None:
                pipe.send_bytes((job_id := message[2]).encode())
                hung = HungJobs(self._stores.jobs)
                while not pipe.poll(BEAT_SECONDS):
                    if hung.look([job_id]):
                        log.error("a worker process has hung, and is replaced", job_id=job_id)
                        return
                outcome = Outcome(**orjson.loads(pipe.recv_bytes()))
                self.publish(outcome.publish)
                self.announce(job_id)
                job_id = None
        except (EOFError, OSError):
            if job_id is not None:
                log.warning("a worker process ended in the middle of a job", job_id=job_id)
                with suppress(DatabaseUnavailableError):  # then the lease runs out instead
                    self._stores.jobs.give_back(job_id, count_attempt=not self._stopping.is_set())
                self._on_crash()

    def _next_message(self, pipe: Connection) -> tuple[int, int, str] | None:
        """Wait for a job. Return None if the queue is stopping, or the process dies while it is idle."""
        while not pipe.poll():
            with suppress(queue.Empty):
                message = self._messages.get(timeout=1)
                if not pipe.poll():
                    return None if message[0] == _STOP else message
                self._messages.put(message)
        return None


def _work(pipe: Connection, settings: Settings) -> None:
    """The worker process."""
    exit_with_parent()
    configure_logs(settings.log_level)
    runner = Runner(Stores(settings))
    warm_up()
    tune_process()
    yield_to_quotes()
    with suppress(EOFError, OSError):
        pipe.send_bytes(b"ready")
        while True:
            pipe.send_bytes(orjson.dumps(runner.execute(pipe.recv_bytes().decode())))
