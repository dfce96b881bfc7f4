"""Submitting and cancelling jobs, as the gateway does it."""

import hashlib
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

import structlog

from app.analytics.kinds import KINDS, Kind
from app.books.groups import uses_of_request
from app.books.resolver import DocumentResolver, Resolved
from app.books.shelf import NotStoredError
from app.books.whole_book import WholeBook, joins_history
from app.engine.hashing import canonical, request_hash
from app.engine.limits import check_cost
from app.jobs.broker import broker_address
from app.jobs.distributed import CeleryQueue
from app.jobs.embedded import EmbeddedQueue
from app.jobs.parts import as_json, new_parts
from app.jobs.queue import Queue, Waiters
from app.jobs.sweeper import Sweeper
from app.schemas.base import Schema
from app.schemas.errors import InputError
from app.schemas.jobs import JobSummary
from app.store.cache_metrics import CACHE_LOOKUPS
from app.store.job_records import NewJob, NewRun
from app.store.stores import Stores
from app.tracing import current_traceparent

log = structlog.get_logger()


class QueueFullError(Exception):
    """Too many jobs are waiting."""


@dataclass(frozen=True)
class Submission:
    """Who submits a job, and how."""

    caller: str | None = None
    idempotency_key: str | None = None
    use_cache: bool = True


class _Idempotency(NamedTuple):
    """The hashes of a caller's idempotency key, and of the request as it came with that key."""

    key: str
    sent: str


def _idempotency_hashes(kind: Kind, request: Schema, how: Submission) -> _Idempotency:
    key = hashlib.sha256(f"{how.caller}\n{how.idempotency_key}".encode()).hexdigest()
    sent = hashlib.sha256(kind.name.encode() + canonical(request)).hexdigest()
    return _Idempotency(key, sent)


def _new_run(resolved: Resolved[Any], scope: str) -> NewRun:
    setup = resolved.heads.get("/setup")
    market = resolved.pinned.market
    return NewRun(
        as_of=str(resolved.request.market.as_of),
        setup="" if setup is None else setup.info.id,
        market=market if isinstance(market, str) else None,
        scope=scope,
    )


class JobService:
    def __init__(self, stores: Stores, resolver: DocumentResolver) -> None:
        self._stores = stores
        self._resolver = resolver
        self._whole_book = WholeBook(stores)
        self._sweeper = Sweeper(stores)
        self.waiters = Waiters()
        address = broker_address(stores.settings)
        self.queue: Queue = (
            EmbeddedQueue(stores, self.waiters, self._sweeper.hurry)
            if address is None
            else CeleryQueue(address, self.waiters)
        )

    def start(self) -> None:
        self.queue.start()
        self._sweeper.start(self.queue)

    def stop(self) -> None:
        self._sweeper.stop()
        self.queue.stop()

    def submit(self, kind: Kind, request: Schema, how: Submission) -> str:
        """Check a request, commit it as a job, publish it, and return its id."""
        keys = None if how.idempotency_key is None else _idempotency_hashes(kind, request, how)
        if keys is not None and (earlier := self._submitted_before(keys)):
            return earlier
        resolved = self._resolve(request)
        run = _new_run(resolved, self._stores.runs.scope_of_new_run()) if joins_history(request) else None
        return self._accept(kind, resolved, how, keys=keys, run=run)

    def rerun(self, job: JobSummary, caller: str | None) -> str:
        resolved = self.request_of(job)
        resolved.uses = uses_of_request(resolved.pinned, resolved.inputs) | self._stores.jobs.uses(job.id)
        return self._accept(KINDS[job.kind], resolved, Submission(caller, use_cache=False))

    def try_submit(self, kind: Kind, request: Schema, how: Submission) -> JobSummary:
        """Make the checks of `submit`, and describe the job without storing it or using up its idempotency key."""
        if how.idempotency_key is not None:
            self._submitted_before(_idempotency_hashes(kind, request, how))
        return self._try(kind, self._resolve(request), how.caller)

    def try_rerun(self, job: JobSummary, caller: str | None) -> JobSummary:
        return self._try(KINDS[job.kind], self.request_of(job), caller)

    def _resolve(self, request: Schema) -> Resolved[Any]:
        listed = self._whole_book.listed_in(request)
        resolved = self._resolver.resolve(listed)
        resolved.uses |= self._whole_book.uses_of_runs(listed)
        return resolved

    def _try(self, kind: Kind, resolved: Resolved[Any], caller: str | None) -> JobSummary:
        """The job has no id, and counts as cancelled so that no client waits for it."""
        self._admit(kind, resolved)
        now = datetime.now(UTC)
        return JobSummary(
            id="",
            kind=kind.name,
            status="cancelled",
            progress=0.0,
            cached=False,
            error=None,
            attempts=0,
            request_hash=request_hash(kind.name, resolved.json),
            inputs=resolved.inputs,
            created_by=caller,
            created_at=now,
            started_at=None,
            finished_at=now,
        )

    def _admit(self, kind: Kind, resolved: Resolved[Any]) -> None:
        """Refuse a job that is wrong or too costly, or for which the queue has no room."""
        if self._stores.jobs.count("queued", parts=False) >= self._stores.settings.max_queued_jobs:
            raise QueueFullError
        check_cost(kind.check(resolved.request), self._stores.settings.max_job_cost)

    def request_of(self, job: JobSummary) -> Resolved[Any]:
        if (stored := self._stores.jobs.request(job.id)) is None:  # pruned a moment ago
            raise NotStoredError(f"there is no job {job.id}")
        return self._resolver.reopen(KINDS[job.kind].request, stored)

    def _accept(
        self,
        kind: Kind,
        resolved: Resolved[Any],
        how: Submission,
        *,
        keys: _Idempotency | None = None,
        run: NewRun | None = None,
    ) -> str:
        digest = request_hash(kind.name, resolved.json)
        split = kind.split(resolved.pinned)
        may_reuse = how.use_cache and split is None  # an earlier job may have lost a part
        result = self._known_result(digest) if may_reuse else None
        job = NewJob(
            kind=kind.name,
            request=resolved.to_store(),
            request_hash=digest,
            created_by=how.caller,
            idempotency_key=None if keys is None else keys.key,
            idempotency_hash=None if keys is None else keys.sent,
            result=result,
            part_settings=None if split is None else as_json(split.shared),
            traceparent=current_traceparent(),
        )
        with self.queue.head_start(job) if result is None and split is None else nullcontext():
            if result is None:
                self._admit(kind, resolved)
            parts = [] if split is None else new_parts(split, resolved, job)
            while not self._stores.jobs.add(job, parts, run, uses=resolved.uses):
                if keys is not None and (twin := self._submitted_before(keys)):  # it took the key a moment ago
                    return twin
            log.info("job accepted", job_id=job.id, kind=kind.name, cached=result is not None)
            if result is None:
                self.queue.publish([each.id for each in parts or [job]], parts=bool(parts))
        return job.id

    def cancel(self, job_id: str) -> None:
        self._stores.jobs.cancel(job_id)
        self.queue.announce(job_id)

    def _submitted_before(self, keys: _Idempotency) -> str | None:
        earlier = self._stores.jobs.with_idempotency_key(keys.key)
        if earlier is not None and earlier[1] != keys.sent:
            raise InputError("", "this Idempotency-Key was used with a different request")
        return earlier[0] if earlier else None

    def _known_result(self, digest: str) -> bytes | None:
        result = self._stores.cache.get(digest)
        if result is None and (result := self._stores.jobs.result_of(digest)) is not None:
            self._stores.cache.put(digest, result)
        CACHE_LOOKUPS.labels("result", "miss" if result is None else "hit").inc()
        return result
