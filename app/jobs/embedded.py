"""The queue with no broker: a few worker processes that the gateway starts and watches."""

import itertools
import multiprocessing
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import NamedTuple

import orjson
import structlog

from app.jobs.head_start import HeadStart, Preview
from app.jobs.hung import HungJobs
from app.jobs.queue import Waiters
from app.jobs.runner import Outcome, Runner
from app.jobs.warm import warm_up
from app.runtime import configure_logs, exit_with_parent, tune_process, yield_to_quotes
from app.settings import Settings
from app.store.faults import DatabaseUnavailableError
from app.store.job_records import NewJob
from app.store.stores import Stores
from app.store.workers import BEAT_SECONDS

_STOP = -1  # a lane, before those of single jobs and of parts
_PREVIEW = b"{"  # what a preview begins with, and no job's id does
_NO_JOB = b""  # follows the preview of a job that was refused
log = structlog.get_logger()


class _Message(NamedTuple):
    lane: int
    order: int
    job_id: str
    head_start: HeadStart | None = None

    @property
    def is_void(self) -> bool:
        return self.head_start is not None and self.head_start.is_refused


class EmbeddedQueue:
    """One thread feeds each process, so a crash is seen at once and touches one job."""

    def __init__(self, stores: Stores, waiters: Waiters, on_crash: Callable[[], None]) -> None:
        self._stores = stores
        self._waiters = waiters
        self._on_crash = on_crash
        self._messages: queue.PriorityQueue[_Message] = queue.PriorityQueue()
        self._head_starts: dict[str, HeadStart] = {}  # by job, until it is stored or refused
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
            self._messages.put(_Message(_STOP, next(self._order), ""))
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

    @contextmanager
    def head_start(self, job: NewJob) -> Iterator[None]:
        """The job's message is sent early. If others are waiting, no worker is idle, and it is sent as usual."""
        if self._messages.empty():
            head_start = self._head_starts[job.id] = HeadStart(job)
            self._messages.put(_Message(lane=0, order=next(self._order), job_id=job.id, head_start=head_start))
        try:
            yield
        finally:
            if (unpublished := self._head_starts.pop(job.id, None)) is not None:
                unpublished.decide(is_stored=False)

    def publish(self, job_ids: Sequence[str], *, parts: bool = False) -> None:
        for job_id in job_ids:
            if (head_start := self._head_starts.pop(job_id, None)) is not None:
                head_start.decide(is_stored=True)
            else:
                self._messages.put(_Message(int(parts), next(self._order), job_id))

    def length(self, *, parts: bool) -> int:
        with self._messages.mutex:
            return sum(each.lane == parts and not each.is_void for each in self._messages.queue)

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
                job_id = message.job_id
                _send(message, pipe)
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

    def _next_message(self, pipe: Connection) -> _Message | None:
        """Wait for a job. Return None if the queue is stopping, or the process dies while it is idle."""
        while not pipe.poll():
            with suppress(queue.Empty):
                message = self._messages.get(timeout=1)
                if message.is_void:
                    continue
                if not pipe.poll():
                    return None if message.lane == _STOP else message
                self._messages.put(message)
        return None


def _send(message: _Message, pipe: Connection) -> None:
    """Send a job's id to a worker, after its preview if it has one. The worker answers once."""
    is_stored = True
    if message.head_start is not None:
        pipe.send_bytes(message.head_start.preview.to_bytes())
        is_stored = message.head_start.wait_until_stored()
    pipe.send_bytes(message.job_id.encode() if is_stored else _NO_JOB)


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
            pipe.send_bytes(orjson.dumps(_next_outcome(pipe, runner)))


def _next_outcome(pipe: Connection, runner: Runner) -> Outcome:
    prepared = None
    message = pipe.recv_bytes()
    if message.startswith(_PREVIEW):
        with suppress(Exception):  # if the job is stored all the same, preparing it again reports the fault
            prepared = runner.prepare(*Preview.from_bytes(message))
        message = pipe.recv_bytes()
    return Outcome() if message == _NO_JOB else runner.execute(message.decode(), prepared)
