"""Queries on the history of end-of-day runs. A run is in it once its job has succeeded.

A caller that cannot see every netting set values only a part of the book. Its run is filed under a scope, which is
its groups, and is in the history only of callers with the same groups. So it never stands for the bank's whole book.
"""

from typing import Any, NamedTuple

import orjson
from sqlalchemy import ColumnElement, Select, delete, exists, select, tuple_, update

from app.schemas.runs import RunListOptions
from app.store.audit import AuditTrail, Event
from app.store.database import Database
from app.store.identity import Activity, Identity, acting, current_identity, forbidden
from app.store.tables import jobs, pack, runs, unpack
from app.store.visibility import any_set_is_hidden, is_hidden_record

_WHOLE_BOOK = ""
_later_runs = runs.alias("later_runs")
_later_jobs = jobs.alias("later_jobs")
_PLACE = select(runs.c.as_of, runs.c.setup, runs.c.scope, jobs.c.number).join(jobs, jobs.c.id == runs.c.job_id)


def _own_scope() -> str:
    groups = current_identity().groups
    return _WHOLE_BOOK if groups is None else orjson.dumps(sorted(groups)).decode()


def _is_for_caller(table: Any) -> ColumnElement[bool]:
    return table.c.scope.in_({_WHOLE_BOOK, _own_scope()}) & ~is_hidden_record(table.c.job_id)


def _is_superseded() -> ColumnElement[bool]:
    return exists().where(
        _later_runs.c.as_of == runs.c.as_of,
        _later_runs.c.setup == runs.c.setup,
        _is_for_caller(_later_runs),
        _later_jobs.c.id == _later_runs.c.job_id,
        _later_jobs.c.status == "succeeded",
        _later_jobs.c.number > jobs.c.number,
    )


def _history() -> Select[Any]:
    own = (runs.c[name] for name in ("job_id", "as_of", "setup", "market", "figures"))
    return (
        select(*own, jobs.c.number, jobs.c.finished_at, _is_superseded().label("superseded"))
        .join(jobs, jobs.c.id == runs.c.job_id)
        .where(jobs.c.status == "succeeded", _is_for_caller(runs))
        .order_by(runs.c.as_of.desc(), jobs.c.number.desc())
    )


class StoredRun(NamedTuple):
    job_id: str
    as_of: str
    setup: str  # empty for none
    market: str | None
    figures: str  # JSON
    number: int  # of its job, which orders the runs of one date
    finished_at: float
    superseded: bool


class RunStore:
    def __init__(self, database: Database) -> None:
        self._db = database
        self._audit = AuditTrail(database)

    def scope_of_new_run(self) -> str:
        with self._db.read() as connection:
            return _own_scope() if any_set_is_hidden(connection) else _WHOLE_BOOK

    def keep_figures(self, job_id: str, *, figures: bytes, netting_sets: bytes) -> None:
        """Nothing happens for a job that is not filed as a run."""
        values = {"figures": figures.decode(), "netting_sets": pack(netting_sets)}
        with self._db.write() as connection:
            connection.execute(update(runs).where(runs.c.job_id == job_id).values(values))

    def listed(self, options: RunListOptions) -> list[StoredRun]:
        """Return a page of runs, and one more if there is another page."""
        query = _history() if options.superseded else _history().where(~_is_superseded())
        if options.since is not None:
            query = query.where(runs.c.as_of >= str(options.since))
        if options.until is not None:
            query = query.where(runs.c.as_of <= str(options.until))
        if options.setup is not None:
            query = query.where(runs.c.setup == options.setup)
        if options.cursor is not None:
            as_of, _, number = options.cursor.partition("_")
            query = query.where(tuple_(runs.c.as_of, jobs.c.number) < (as_of, int(number)))
        return self._all(query.limit(options.limit + 1))

    def named(self, name: str) -> list[StoredRun]:
        """Return the run of a job's id, or the last run of a date with each setup."""
        return self._all(_history().where((runs.c.job_id == name) | ((runs.c.as_of == name) & ~_is_superseded())))

    def superseded_by(self, job_id: str) -> str | None:
        """Return the job of the run that stands for the date and the setup of one that is about to join.

        It is looked for in the history of the new run's own scope, so that no hidden run is named.
        """
        with self._db.read() as connection:
            own = connection.execute(_PLACE.where(runs.c.job_id == job_id)).first()
        if own is None:
            return None
        groups = None if own.scope == _WHOLE_BOOK else frozenset(orjson.loads(own.scope))
        with acting(Activity(Identity(None, "viewer", groups))):
            is_alike = (runs.c.as_of == own.as_of) & (runs.c.setup == own.setup)
            found = self._all(_history().where(is_alike, jobs.c.number < own.number).limit(1))
        return found[0].job_id if found else None

    def check_removable(self, job_id: str) -> None:
        """A caller may see an earlier run of the whole book, though it no longer sees every netting set."""
        with self._db.read() as connection:
            scope = connection.scalar(select(runs.c.scope).where(runs.c.job_id == job_id))
            if scope == _WHOLE_BOOK and any_set_is_hidden(connection):
                raise forbidden("only a caller that sees every netting set may remove a run of the whole book")

    def netting_sets(self, job_id: str) -> bytes:
        with self._db.read() as connection:
            stored = connection.scalar(select(runs.c.netting_sets).where(runs.c.job_id == job_id))
        return b"[]" if stored is None else unpack(stored)

    def remove(self, job_id: str) -> None:
        with self._db.write() as connection:
            if connection.execute(delete(runs).where(runs.c.job_id == job_id)).rowcount:
                self._audit.record(connection, [Event("retired", "runs", job_id)])

    def _all(self, query: Any) -> list[StoredRun]:
        with self._db.read() as connection:
            return [StoredRun(*row) for row in connection.execute(query)]
