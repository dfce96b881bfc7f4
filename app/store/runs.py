"""Queries on the history of end-of-day runs. A run is in it once its job has succeeded."""

from typing import Any, NamedTuple

from sqlalchemy import delete, exists, select, tuple_, update

from app.schemas.runs import RunListOptions
from app.store.database import Database
from app.store.tables import jobs, pack, runs, unpack

_later_runs = runs.alias("later_runs")
_later_jobs = jobs.alias("later_jobs")
_IS_SUPERSEDED = exists().where(
    _later_runs.c.as_of == runs.c.as_of,
    _later_runs.c.setup == runs.c.setup,
    _later_jobs.c.id == _later_runs.c.job_id,
    _later_jobs.c.status == "succeeded",
    _later_jobs.c.number > jobs.c.number,
)
_IN_HISTORY = (
    select(
        *(runs.c[name] for name in ("job_id", "as_of", "setup", "market", "figures")),
        jobs.c.number,
        jobs.c.finished_at,
        _IS_SUPERSEDED.label("superseded"),
    )
    .join(jobs, jobs.c.id == runs.c.job_id)
    .where(jobs.c.status == "succeeded")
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

    def keep_figures(self, job_id: str, *, figures: bytes, netting_sets: bytes) -> None:
        """Nothing happens for a job that is not filed as a run."""
        values = {"figures": figures.decode(), "netting_sets": pack(netting_sets)}
        with self._db.write() as connection:
            connection.execute(update(runs).where(runs.c.job_id == job_id).values(values))

    def listed(self, options: RunListOptions) -> list[StoredRun]:
        """Return a page of runs, and one more if there is another page."""
        query = _IN_HISTORY if options.superseded else _IN_HISTORY.where(~_IS_SUPERSEDED)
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
        return self._all(_IN_HISTORY.where((runs.c.job_id == name) | ((runs.c.as_of == name) & ~_IS_SUPERSEDED)))

    def superseded_by(self, job_id: str) -> str | None:
        """Return the job of the run that stands for the date and the setup of one that is about to join."""
        own = select(_later_runs.c.as_of, _later_runs.c.setup).where(_later_runs.c.job_id == job_id)
        number = select(_later_jobs.c.number).where(_later_jobs.c.id == job_id).scalar_subquery()
        found = self._all(
            _IN_HISTORY.where(tuple_(runs.c.as_of, runs.c.setup).in_(own), jobs.c.number < number).limit(1)
        )
        return found[0].job_id if found else None

    def netting_sets(self, job_id: str) -> bytes:
        with self._db.read() as connection:
            stored = connection.scalar(select(runs.c.netting_sets).where(runs.c.job_id == job_id))
        return b"[]" if stored is None else unpack(stored)

    def remove(self, job_id: str) -> None:
        with self._db.write() as connection:
            connection.execute(delete(runs).where(runs.c.job_id == job_id))

    def _all(self, query: Any) -> list[StoredRun]:
        with self._db.read() as connection:
            return [StoredRun(*row) for row in connection.execute(query)]
