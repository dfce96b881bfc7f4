"""Submitting and cancelling jobs, as the gateway does it."""

import hashlib
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import orjson

from app.analytics.context import canonical, request_hash
from app.analytics.kinds import KINDS, Kind
from app.jobs.distributed import CeleryQueue
from app.jobs.embedded import EmbeddedQueue
from app.jobs.queue import Queue, Waiters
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


class QueueFullError(Exception):
    """Too many jobs are waiting."""


@dataclass(frozen=True)
class Submission:
    """Who submits a job, and how."""

    caller: str | None = None
    idempotency_key: str | None = None
    use_cache: bool = True


def check_cost(cost: float, limit: float, at: str = "/simulation") -> None:
    if cost > limit:
        raise InputError(
            at, f"the estimated cost is {cost:.2g} path values, and the limit {limit:.2g}: use fewer paths or dates"
        )


class JobService:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.stores, self.waiters = settings, Stores(settings), Waiters()
        self._sweeper, self._warm = Sweeper(self.stores), threading.Event()
        self.queue: Queue = (
            EmbeddedQueue(self.stores, self.waiters, self._sweeper.hurry)
            if settings.redis_url is None
            else CeleryQueue(settings.redis_url.get_secret_value(), self.waiters)
        )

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

        text = canonical(request)
        digest = request_hash(kind.name, text)
        result = self._known_result(digest) if how.use_cache else None
        if result is None:
            if self.stores.jobs.count("queued", parts=False) >= self.settings.max_queued_jobs:
                raise QueueFullError
            check_cost(kind.check(request), self.settings.max_job_cost)
        job = NewJob(kind.name, text, digest, used, how.caller, key, sent, result)
        if not self.stores.jobs.add(job):
            return self.submit(kind, request, how)  # a concurrent twin took the idempotency key
        if result is None:
            self.queue.publish([job.id])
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
        return result

    def _warm_up(self) -> None:
        warm_up()
        tune_process()
        self._warm.set()
