"""Claim a job, compute it while holding its lease, and store the outcome."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import structlog
from opentelemetry.trace import StatusCode

from app.analytics.context import Context
from app.analytics.kinds import KINDS
from app.books.history import History
from app.books.resolver import DocumentResolver, Resolved
from app.engine.hashing import canonical, request_hash
from app.jobs.parts import ended_parts
from app.schemas.base import Result
from app.schemas.end_of_day import EndOfDayResult
from app.schemas.errors import InputError
from app.schemas.jobs import Failure
from app.store.faults import DatabaseUnavailableError
from app.store.job_records import Claim, StoredRequest
from app.store.stores import Stores
from app.tracing import JobTracer

_REPORT_SECONDS = 0.25
_PARSED_BYTES = 30_000_000  # of stored documents: enough for the market that a batch's parts share
_PATIENCE_SECONDS = 120  # how long a finished result waits for the database to come back
log = structlog.get_logger()


class _Stopped(Exception):
    """The job was cancelled, or its lease went to another worker."""


@dataclass
class Outcome:
    """What the queue should do next."""

    ended: bool = False
    publish: list[str] = field(default_factory=list)


class Prepared(NamedTuple):
    """A job that has been read, and resolved if its kind can do that apart."""

    resolved: Resolved[Any]
    request_hash: str
    run: Callable[[Context], Result]
    seconds: float  # that resolving it took, which count as computing


class Runner:
    """Runs jobs in one worker process."""

    def __init__(self, stores: Stores) -> None:
        self._stores = stores
        self._resolver = DocumentResolver(
            stores.documents, parsed_bytes=_PARSED_BYTES, simm_versions={}
        )  # a job has its own
        self._tracer = JobTracer(stores.settings)

    def prepare(self, kind_name: str, stored: StoredRequest, *, is_part: bool = False) -> Prepared:
        """Do the first steps of a job, which write nothing and need no claim."""
        kind = KINDS[kind_name]
        resolved = self._resolver.reopen(kind.request, stored)
        # Hashed anew, so that during an upgrade a result is never filed under another engine's name.
        was_whole = not resolved.heads and not is_part
        digest = request_hash(kind_name, stored.json if was_whole else canonical(resolved.request))
        started = time.perf_counter()
        run = kind.ready_to_run(resolved.request)
        return Prepared(resolved=resolved, request_hash=digest, run=run, seconds=time.perf_counter() - started)

    def execute(self, job_id: str, prepared: Prepared | None = None) -> Outcome:
        """Run a job if it is still queued. It is safe to call this any number of times, anywhere."""
        jobs = self._stores.jobs
        outcome = Outcome()
        with structlog.contextvars.bound_contextvars(job_id=job_id):
            try:
                if (claim := jobs.claim(job_id, self._stores.settings.lease_seconds)) is None:
                    return outcome
                self._run(claim, prepared, outcome)
            except _Stopped:
                log.info("job stopped")
            except DatabaseUnavailableError as error:
                log.warning("the sweeper will queue the job again", cause=str(error))
        return outcome

    def _run(self, claim: Claim, prepared: Prepared | None, outcome: Outcome) -> None:
        jobs = self._stores.jobs
        attributes: dict[str, str | int] = {"xvadesk.job.id": claim.id, "xvadesk.job.attempt": claim.attempt}
        with self._tracer.span(f"job {claim.kind}", parent=claim.traceparent, attributes=attributes) as span:
            log.info("job started", kind=claim.kind, attempt=claim.attempt)
            started = time.perf_counter()
            with _Lease(claim, self._stores) as lease:
                result, digest = self._compute(claim, prepared, lease.report)
                outcome.ended = _patiently(lambda: jobs.finish(claim, result, digest))
            if isinstance(result, Failure):
                span.set_status(StatusCode.ERROR, result.title)  # its detail could name a trade
            if claim.parent_id is not None:
                outcome.publish = jobs.advance_parents(claim.parent_id)
            log.info("job ended", failed=isinstance(result, Failure), seconds=round(time.perf_counter() - started, 4))

    def _compute(
        self, claim: Claim, prepared: Prepared | None, report: Callable[[float], None]
    ) -> tuple[bytes | Failure, str]:
        """Return the result as JSON, and the hash to file it under."""
        stores = self._stores
        try:
            if prepared is None:
                if (stored := stores.jobs.request(claim.id)) is None:
                    raise _Stopped
                prepared = self.prepare(claim.kind, stored, is_part=claim.parent_id is not None)
            resolved = prepared.resolved
            split = KINDS[claim.kind].split(resolved.pinned)
            context = Context(
                request_hash=prepared.request_hash,
                progress=report,
                cost_limit=stores.settings.max_job_cost,
                parts=None if split is None else ended_parts(split, resolved, claim.id, jobs=stores.jobs),
                started=time.perf_counter() - prepared.seconds,
            )
            computed = prepared.run(context)
            if isinstance(computed, EndOfDayResult):
                computed = History(stores.runs).keep(claim.id, computed)
            result = computed.model_dump_json().encode()
        except InputError as error:
            return Failure.of(error), claim.request_hash
        except (_Stopped, DatabaseUnavailableError):
            raise
        except Exception as error:
            log.exception("job failed")
            detail = f"{type(error).__name__}: {error}"[:1000]
            return Failure(title="The computation failed", detail=detail), claim.request_hash
        if stores.shared_cache is not None and claim.parent_id is None and split is None:
            stores.shared_cache.put(context.request_hash, result)
        return result, context.request_hash


def _patiently(write: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            return write()
        except DatabaseUnavailableError:
            if time.monotonic() > deadline:
                raise
            time.sleep(1)


class _Lease:
    """A thread that renews the lease and writes the progress, and so learns of a cancellation."""

    def __init__(self, claim: Claim, stores: Stores) -> None:
        self._claim = claim
        self._stores = stores
        self._progress = 0.0
        self._lost = False
        self._done = threading.Event()

    def __enter__(self) -> "_Lease":
        threading.Thread(target=self._keep, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()

    def report(self, progress: float) -> None:
        if self._lost:
            raise _Stopped
        self._progress = max(self._progress, progress)

    def _keep(self) -> None:
        lease = self._stores.settings.lease_seconds
        written = 0.0
        renewed = time.monotonic()
        while not self._done.wait(_REPORT_SECONDS) and not self._lost:
            if self._progress > written or time.monotonic() - renewed > min(lease / 4, 2.0):
                written = self._progress
                renewed = time.monotonic()
                try:
                    self._lost = not self._stores.jobs.renew(self._claim, lease, written)
                except DatabaseUnavailableError:
                    continue
