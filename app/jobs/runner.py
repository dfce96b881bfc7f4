"""Claim a job, compute it while holding its lease, and store the outcome."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import orjson
import structlog

from app.analytics.context import Context, Part, request_hash
from app.analytics.kinds import KINDS
from app.jobs.stores import Stores
from app.schemas.errors import InputError
from app.schemas.jobs import Failure
from app.schemas.parsing import validate
from app.store.faults import DatabaseUnavailableError
from app.store.jobs import Claim

_REPORT_SECONDS = 0.25
_PATIENCE_SECONDS = 120  # how long a finished result waits for the database to come back
log = structlog.get_logger()


class _Stopped(Exception):
    """The job was cancelled, or its lease went to another worker."""


@dataclass
class Outcome:
    """What the queue should do next."""

    ended: bool = False
    publish: list[str] = field(default_factory=list)


def execute(job_id: str, stores: Stores) -> Outcome:
    """Run a job if it is still queued. It is safe to call this any number of times, anywhere."""
    outcome = Outcome()
    with structlog.contextvars.bound_contextvars(job_id=job_id):
        try:
            if (claim := stores.jobs.claim(job_id, stores.settings.lease_seconds)) is None:
                return outcome
            log.info("job started", kind=claim.kind, attempt=claim.attempt)
            started = time.perf_counter()
            with _Lease(claim, stores) as lease:
                result = _compute(claim, stores, lease.report)
                outcome.ended = _store(claim, result, stores)
            if claim.parent_id is not None:
                outcome.publish = stores.jobs.advance_parents(claim.parent_id)
            log.info("job ended", failed=isinstance(result, Failure), seconds=round(time.perf_counter() - started, 4))
        except _Stopped:
            log.info("job stopped")
        except DatabaseUnavailableError:
            log.warning("the database is unavailable; the sweeper will queue the job again")
    return outcome


def _compute(claim: Claim, stores: Stores, report: Callable[[float], None]) -> bytes | Failure:
    try:
        kind = KINDS[claim.kind]
        # Hashed anew, so that during an upgrade a result is never filed under another engine's name.
        parts = (
            [Part(each.summary.id, each.result, each.summary.error) for each in stores.jobs.parts(claim.id)]
            if kind.split
            else None
        )
        context = Context(request_hash(claim.kind, claim.request), report, stores.settings.max_job_cost, parts)
        result = kind.run(validate(kind.request, orjson.loads(claim.request)), context).model_dump_json().encode()
    except InputError as error:
        return Failure.of(error)
    except (_Stopped, DatabaseUnavailableError):
        raise
    except Exception as error:
        log.exception("job failed")
        return Failure(title="The computation failed", detail=f"{type(error).__name__}: {error}"[:1000])
    if stores.shared_cache is not None and claim.parent_id is None:
        stores.shared_cache.put(context.request_hash, result)
    return result


def _store(claim: Claim, result: bytes | Failure, stores: Stores) -> bool:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            return stores.jobs.finish(claim, result, request_hash(claim.kind, claim.request))
        except DatabaseUnavailableError:
            if time.monotonic() > deadline:
                raise
            time.sleep(1)


class _Lease:
    """A thread that renews the lease and writes the progress, and so learns of a cancellation."""

    def __init__(self, claim: Claim, stores: Stores) -> None:
        self._claim, self._stores = claim, stores
        self._progress, self._lost, self._done = 0.0, False, threading.Event()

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
        lease, written, renewed = self._stores.settings.lease_seconds, 0.0, time.monotonic()
        while not self._done.wait(_REPORT_SECONDS) and not self._lost:
            if self._progress > written or time.monotonic() - renewed > min(lease / 4, 2.0):
                written, renewed = self._progress, time.monotonic()
                try:
                    self._lost = not self._stores.jobs.renew(self._claim, lease, written)
                except DatabaseUnavailableError:
                    continue
