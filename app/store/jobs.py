"""Queries on jobs. Every change of state is one conditional UPDATE, so a repeated message changes nothing."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import orjson
from sqlalchemy import Column, ColumnElement, delete, exc, exists, func, insert, select, update

from app.schemas.jobs import ENDED, Failure, JobSummary, Status, StoredInput
from app.store.audit import AuditTrail, Event
from app.store.database import Database
from app.store.job_records import Claim, NewJob, NewRun, StoredJob, StoredRequest
from app.store.tables import jobs, pack, quotes, runs, unpack
from app.store.visibility import Uses, add_uses, is_hidden_record, note_hidden, uses_of

_SUMMARY = [jobs.c[name] for name in JobSummary.model_fields]
_UNFINISHED = jobs.c.status.in_(("queued", "running"))
_parts = jobs.alias("parts")
_parent = jobs.alias("parent")
_DELETED_AT_ONCE = 500
_RESULTS_AT_ONCE = 25
_PROGRESS_STEP = 0.005  # a batch's row is large, and SQLite writes all of it again


class JobStore:
    """A job with parts is `running` without a lease while they run, and is claimed once they have all ended."""

    def __init__(self, database: Database) -> None:
        self._db = database
        self._now = database.now
        self._audit = AuditTrail(database)

    def add(self, job: NewJob, parts: Sequence[NewJob] = (), run: NewRun | None = None, *, uses: Uses) -> bool:
        """Insert a job and its parts; return False if its idempotency key has been used."""
        stamps = {"created_at": self._now, "published_at": self._now}
        state: dict[str, Any] = {"status": "running", "started_at": self._now} if parts else {}
        if job.result is not None:
            state = {"status": "succeeded", "progress": 1.0, "cached": True, "finished_at": self._now}
        own = _values(job) | stamps | state
        rows = [_values(part) | {"parent_id": job.id} for part in parts]
        try:
            with self._db.write() as connection:
                connection.execute(insert(jobs).values(own))
                if rows:
                    connection.execute(insert(jobs).values(stamps), rows)
                if run is not None:
                    connection.execute(insert(runs).values(job_id=job.id, **vars(run)))
                add_uses(connection, job.id, uses)
                self._audit.record(connection, [Event("submitted", "jobs", job.id, detail=job.kind)])
        except exc.IntegrityError:
            if job.idempotency_key is None:
                raise
            return False
        return True

    def get(self, job_id: str) -> StoredJob | None:
        """A job that is hidden from the caller is not found, and nor is a part of one."""
        row = self._one(select(*_SUMMARY, jobs.c.result, _is_hidden().label("is_hidden")).where(jobs.c.id == job_id))
        if row is not None and row.is_hidden:
            note_hidden("jobs", job_id)
            return None
        return row and _stored(row, row.result)

    def uses(self, job_id: str) -> Uses:
        with self._db.read() as connection:
            return uses_of(connection, job_id)

    def request(self, job_id: str) -> StoredRequest | None:
        """Return what a job computes. A part's is put together with what it shares with the others."""
        simm_versions = func.coalesce(jobs.c.simm_versions, _parent.c.simm_versions)
        query = select(jobs.c.request, jobs.c.inputs, simm_versions.label("simm_versions"), _parent.c.part_settings)
        query = query.outerjoin(_parent, _parent.c.id == jobs.c.parent_id)
        row = self._one(query.where(jobs.c.id == job_id, ~_is_hidden()))
        if row is None:
            return None
        request = unpack(row.request)
        if row.part_settings is not None:
            request = _merged(unpack(row.part_settings), request)
        return StoredRequest(
            json=request,
            inputs=[StoredInput(**each) for each in orjson.loads(row.inputs)],
            simm_versions=row.simm_versions and unpack(row.simm_versions),
        )

    def with_idempotency_key(self, key: str) -> tuple[str, str] | None:
        """Return the id of the job that used a key, and the hash of the request as it was sent."""
        row = self._one(select(jobs.c.id, jobs.c.idempotency_hash).where(jobs.c.idempotency_key == key))
        return row and (row.id, row.idempotency_hash)

    def result_of(self, request_hash: str) -> bytes | None:
        same = (jobs.c.request_hash == request_hash) & jobs.c.result.is_not(None)
        row = self._one(select(jobs.c.result).where(same).limit(1))
        return row and unpack(row.result)

    def page(
        self, *, status: Status | None, kind: str | None, before: int | None, limit: int
    ) -> tuple[list[StoredJob], int | None]:
        """Return the newest jobs numbered below `before`, and the cursor for the next page if there is one."""
        query = select(jobs.c.number, *_SUMMARY).where(jobs.c.parent_id.is_(None), ~_is_hidden())
        if status is not None:
            query = query.where(jobs.c.status == status)
        if kind is not None:
            query = query.where(jobs.c.kind == kind)
        if before is not None:
            query = query.where(jobs.c.number < before)
        with self._db.read() as connection:
            rows = connection.execute(query.order_by(jobs.c.number.desc()).limit(limit + 1)).all()
        return [_stored(row) for row in rows[:limit]], rows[limit - 1].number if len(rows) > limit else None

    def parts(self, job_id: str) -> Iterator[StoredJob]:
        """Yield a job's parts in order, holding only a few of their results at a time."""
        query = select(jobs.c.number, *_SUMMARY, jobs.c.result).where(jobs.c.parent_id == job_id)
        query = query.order_by(jobs.c.number).limit(_RESULTS_AT_ONCE)
        last = 0
        while True:
            with self._db.read() as connection:
                rows = connection.execute(query.where(jobs.c.number > last)).all()
            if not rows:
                return
            yield from (_stored(row, row.result) for row in rows)
            last = rows[-1].number

    def count(self, status: Status, *, parts: bool) -> int:
        """Count the jobs that users submitted, or else their parts."""
        which = jobs.c.parent_id.is_not(None) if parts else jobs.c.parent_id.is_(None)
        row = self._one(select(func.count()).select_from(jobs).where(jobs.c.status == status, which))
        return row[0] if row else 0

    def running_among(self, job_ids: Collection[str]) -> set[str]:
        with self._db.read() as connection:
            return set(connection.scalars(select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.status == "running")))

    def backlog(self) -> tuple[int, float]:
        """Return how many jobs and parts are queued, and the seconds since the oldest was submitted."""
        age = self._now - func.min(jobs.c.created_at)
        count, seconds = self._one(select(func.count(), age).where(jobs.c.status == "queued"))
        return count, max(seconds or 0.0, 0.0)

    def last_end(self) -> float:
        return self._one(select(func.max(jobs.c.finished_at)))[0] or 0.0

    def ended_after(self, moment: float) -> Sequence[Any]:
        """Return the kind, status, start and end of the jobs that workers have run since then."""
        query = select(jobs.c.kind, jobs.c.status, jobs.c.started_at, jobs.c.finished_at)
        with self._db.read() as connection:
            return connection.execute(query.where(jobs.c.finished_at > moment, jobs.c.started_at.is_not(None))).all()

    def claim(self, job_id: str, lease: float) -> Claim | None:
        rows = self._update(
            (jobs.c.id == job_id) & (jobs.c.status == "queued"),
            [jobs.c.attempts, jobs.c.kind, jobs.c.parent_id, jobs.c.request_hash, jobs.c.traceparent],
            status="running",
            attempts=jobs.c.attempts + 1,
            started_at=func.coalesce(jobs.c.started_at, self._now),
            lease_until=self._now + lease,
        )
        if not rows:
            return None
        return Claim(job_id, *rows[0])

    def renew(self, claim: Claim, lease: float, progress: float) -> bool:
        """Extend a lease; return False if the job was cancelled or given to another worker."""
        return bool(self._update(_held(claim), lease_until=self._now + lease, progress=progress))

    def finish(self, claim: Claim, outcome: bytes | Failure, request_hash: str) -> bool:
        if isinstance(outcome, Failure):
            return bool(self._end(_held(claim), "failed", error=outcome.model_dump_json()))
        return bool(self._end(_held(claim), "succeeded", result=pack(outcome), progress=1.0, request_hash=request_hash))

    def cancel(self, job_id: str) -> None:
        with_parts = (jobs.c.id == job_id) | (jobs.c.parent_id == job_id)
        ended = {"status": "cancelled", "finished_at": self._now, "lease_until": None}
        cancellation = update(jobs).where(with_parts, _UNFINISHED, ~_is_hidden()).values(ended)
        with self._db.write() as connection:
            kinds: dict[str, str] = dict(connection.execute(cancellation.returning(jobs.c.id, jobs.c.kind)).all())
            if job_id in kinds:
                self._audit.record(connection, [Event("cancelled", "jobs", job_id, detail=kinds[job_id])])

    def give_back(self, job_id: str, *, count_attempt: bool) -> None:
        """End the lease of a job whose worker is known to be gone: it crashed, or we stopped it."""
        leased = (jobs.c.id == job_id) & (jobs.c.status == "running") & jobs.c.lease_until.is_not(None)
        if count_attempt:
            self._update(leased, lease_until=0.0)
        else:
            self._update(leased, status="queued", lease_until=None, published_at=None, attempts=jobs.c.attempts - 1)

    def expire(self, most_attempts: int, failure: Failure) -> list[str]:
        """Queue again the jobs whose lease has run out, or fail them after so many attempts. Return the failed."""
        expired = (jobs.c.status == "running") & (jobs.c.lease_until < self._now)
        if self._one(select(jobs.c.id).where(expired).limit(1)) is None:
            return []
        failed = self._end(expired & (jobs.c.attempts >= most_attempts), "failed", error=failure.model_dump_json())
        self._update(expired & (jobs.c.attempts < most_attempts), status="queued", lease_until=None, published_at=None)
        return failed

    def advance_parents(self, only: str | None = None) -> list[str]:
        """Queue the jobs whose parts have all ended, and return them. With `only`, also update that one's progress."""
        waiting = (jobs.c.status == "running") & jobs.c.lease_until.is_(None)
        mine = _parts.c.parent_id == jobs.c.id
        unfinished = _parts.c.status.in_(("queued", "running"))
        if only is not None:
            waiting &= jobs.c.id == only
            left = select(func.count()).where(mine, unfinished).scalar_subquery()
            progress = 1 - left / (select(func.count()).where(mine).scalar_subquery() + 0.0)
            self._update(waiting & (progress >= jobs.c.progress + _PROGRESS_STEP), progress=progress)
        done = waiting & ~exists().where(mine, unfinished)
        if self._one(select(jobs.c.id).where(done).limit(1)) is None:
            return []
        return [row.id for row in self._update(done, status="queued", published_at=self._now)]

    def to_publish(self, *, parts: bool, in_queue: int, older_than: float) -> list[str]:
        """Return the queued jobs that have no message, oldest first, and note that they are being published.

        Those are the jobs just queued again and, if there are fewer messages than jobs, the oldest of the rest.
        """
        lost = max(self.count("queued", parts=parts) - in_queue, 0)
        queued = (jobs.c.status == "queued") & (jobs.c.parent_id.is_not(None) if parts else jobs.c.parent_id.is_(None))
        stale = select(jobs.c.id).where(queued, jobs.c.published_at <= self._now - older_than).order_by(jobs.c.number)
        wanted = queued & (jobs.c.published_at.is_(None) | jobs.c.id.in_(stale.limit(lost).correlate(None)))
        if self._one(select(jobs.c.id).where(wanted).limit(1)) is None:
            return []
        return [row.id for row in sorted(self._update(wanted, [jobs.c.number, jobs.c.id], published_at=self._now))]

    def prune(self, seconds: float) -> None:
        """Delete the jobs that ended, and the quotes that were given, longer ago than this.

        A run in the history loses only its parts.
        """
        cutoff = self._now - seconds
        old = select(_parts.c.id).where(_parts.c.parent_id.is_(None), _parts.c.status.in_(ENDED))
        old = old.where(_parts.c.finished_at < cutoff)
        self._delete(jobs.c.id, jobs.c.parent_id.in_(old))
        self._delete(runs.c.job_id, runs.c.job_id.in_(old.where(_parts.c.status != "succeeded")))
        self._delete(jobs.c.id, jobs.c.id.in_(old) & jobs.c.id.not_in(select(runs.c.job_id)))
        self._delete(quotes.c.id, quotes.c.created_at < cutoff)

    def _delete(self, key: Column[str], which: ColumnElement[bool]) -> None:
        """Delete a few rows at a time, so that no statement is long enough to be taken for a hung server."""
        some = select(key).where(which).limit(_DELETED_AT_ONCE).correlate(None)
        deleted = _DELETED_AT_ONCE
        while deleted == _DELETED_AT_ONCE:
            with self._db.write() as connection:
                deleted = connection.execute(delete(key.table).where(key.in_(some))).rowcount

    def _one(self, query: Any) -> Any:
        with self._db.read() as connection:
            return connection.execute(query).first()

    def _update(
        self, which: ColumnElement[bool], returning: Sequence[Any] = (jobs.c.id,), **values: Any
    ) -> Sequence[Any]:
        with self._db.write() as connection:
            return connection.execute(update(jobs).where(which).values(values).returning(*returning)).all()

    def _end(self, which: ColumnElement[bool], status: Status, **values: Any) -> list[str]:
        return [row.id for row in self._update(which, status=status, finished_at=self._now, lease_until=None, **values)]


def _merged(shared: bytes, own: bytes) -> bytes:
    """Return a part's whole request. An object that both have gets the fields of both."""
    fields = orjson.loads(shared)
    for name, value in orjson.loads(own).items():
        fields[name] = fields[name] | value if name in fields else value
    return orjson.dumps(fields)


def _is_hidden() -> ColumnElement[bool]:
    return is_hidden_record(func.coalesce(jobs.c.parent_id, jobs.c.id))


def _held(claim: Claim) -> ColumnElement[bool]:
    return (jobs.c.id == claim.id) & (jobs.c.status == "running") & (jobs.c.attempts == claim.attempt)


def _values(job: NewJob) -> dict[str, Any]:
    return vars(job) | {
        "status": "queued",
        "progress": 0.0,
        "cached": False,
        "attempts": 0,
        "request": pack(job.request.json),
        "inputs": orjson.dumps([each.model_dump() for each in job.request.inputs]).decode(),
        "simm_versions": job.request.simm_versions and pack(job.request.simm_versions),
        "part_settings": job.part_settings and pack(job.part_settings),
        "result": job.result and pack(job.result),
    }


def _stored(row: Any, result: bytes | None = None) -> StoredJob:
    parsed = {"inputs": [], "error": row.error and orjson.loads(row.error)}
    summary = JobSummary.model_validate(dict(row._mapping) | parsed)
    return StoredJob(summary=summary, inputs=row.inputs, result=result and unpack(result))
