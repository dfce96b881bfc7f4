"""Submitting and cancelling jobs, as the gateway does it."""

import hashlib
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import orjson
import structlog

from app.analytics.context import canonical, check_cost, request_hash
from app.analytics.kinds import KINDS, Kind
from app.jobs.books import Books
from app.jobs.broker import broker_address
from app.jobs.distributed import CeleryQueue
from app.jobs.embedded import EmbeddedQueue
from app.jobs.library import Library
from app.jobs.metrics import CACHE_LOOKUPS, Metrics
from app.jobs.monitor import Monitor
from app.jobs.queue import Queue, Waiters
from app.jobs.quotes import Quotes
from app.jobs.stores import Stores
from app.jobs.sweeper import Sweeper
from app.jobs.warm import warm_up
from app.runtime import tune_process
from app.schemas.base import Schema
from app.schemas.errors import InputError
from app.schemas.jobs import JobSummary, StoredInput
from app.schemas.parsing import validate
from app.settings import Settings
from app.store.jobs import NewJob

log = structlog.get_logger()


class QueueFullError(Exception):
    """Too many jobs are waiting."""


@dataclass(frozen=True)
class Submission:
    """Who submits a job, and how."""

    caller: str | None = None
    idempotency_key: str | None = None
    use_cache: bool = True


class JobService:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.stores, self.waiters = settings, Stores(settings), Waiters()
        self.library, self.books = Library(self.stores), Books(self.stores)
        self.quotes = Quotes(self.stores, self.library)
        self._sweeper, self._warm = Sweeper(self.stores), threading.Event()
        address = broker_address(settings)
        self.queue: Queue = (
            EmbeddedQueue(self.stores, self.waiters, self._sweeper.hurry)
            if address is None
            else CeleryQueue(address, self.waiters)
        )
        self.monitor = Monitor(self.stores, self.queue)
        self.metrics = Metrics(self.stores.jobs, self.monitor)

    def start(self) -> None:
        """Return as soon as requests can be taken; the kernels warm up behind that."""
        self.queue.start()
        self._sweeper.start(self.queue)
        threading.Thread(target=self._warm_up, daemon=True).start()

    def stop(self) -> None:
        self._sweeper.stop()
        self.queue.stop()
        self.stores.database.close()

    @property
    def warm(self) -> bool:
        return self._warm.is_set()

    def submit(self, kind: Kind, request: Schema, how: Submission, used: Sequence[StoredInput] = ()) -> str:
        """Check a request, commit it as a job, publish it, and return its id."""
        key = sent = None
        if how.idempotency_key is not None:
            key = hashlib.sha256(f"{how.caller}\n{how.idempotency_key}".encode()).hexdigest()
            sent = hashlib.sha256(kind.name.encode() + canonical(request)).hexdigest()
            if earlier := self._submitted_before(key, sent):
                return earlier

        resolved = self.library.resolve(request)
        text = canonical(resolved.request)
        digest = request_hash(kind.name, text)
        may_reuse = how.use_cache and kind.split is None  # an earlier batch may have lost a part
        result = self._known_result(digest) if may_reuse else None
        if result is None:
            if self.stores.jobs.count("queued", parts=False) >= self.settings.max_queued_jobs:
                raise QueueFullError
            check_cost(kind.check(resolved.request), self.settings.max_job_cost)
        job = NewJob(kind.name, text, digest, used or resolved.inputs, how.caller, key, sent, result)
        pieces = kind.split(resolved.request) if kind.split else ()
        parts = [NewJob("xva", piece, request_hash("xva", piece), created_by=how.caller) for piece in pieces]
        if not self.stores.jobs.add(job, parts):
            return self.submit(kind, request, how)  # a concurrent twin took the idempotency key
        log.info("job accepted", job_id=job.id, kind=kind.name, cached=result is not None)
        if result is None:
            self.queue.publish([each.id for each in parts or [job]], parts=bool(parts))
        return job.id

    def rerun(self, job: JobSummary, caller: str | None) -> str:
        kind = KINDS[job.kind]
        request = validate(kind.request, orjson.loads(self.stores.jobs.request(job.id) or b"null"))
        return self.submit(kind, request, Submission(caller, use_cache=False), job.inputs)

    def cancel(self, job_id: str) -> None:
        self.stores.jobs.cancel(job_id)
        self.queue.announce(job_id)

    def _submitted_before(self, key: str, sent: str | None) -> str | None:
        earlier = self.stores.jobs.with_idempotency_key(key)
        if earlier is not None and earlier[1] != sent:
            raise InputError("", "this Idempotency-Key was used with a different request")
        return earlier[0] if earlier else None

    def _known_result(self, digest: str) -> bytes | None:
        result = self.stores.cache.get(digest)
        if result is None and (result := self.stores.jobs.result_of(digest)) is not None:
            self.stores.cache.put(digest, result)
        CACHE_LOOKUPS.labels("result", "miss" if result is None else "hit").inc()
        return result

    def _warm_up(self) -> None:
        warm_up(worker=False)
        tune_process()
        self._warm.set()
