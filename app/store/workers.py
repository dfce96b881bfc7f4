"""Queries on the heartbeats of Celery workers."""

from dataclasses import dataclass, field
from uuid import uuid4

from sqlalchemy import delete, func, insert, select, update

from app.store.database import Database
from app.store.tables import workers

BEAT_SECONDS = 2
LIVE_SECONDS = 10  # a worker counts as live for this long after a heartbeat


@dataclass(frozen=True)
class Worker:
    """One `xvadesk worker`, which runs `processes` jobs at a time."""

    host: str
    pid: int
    processes: int
    id: str = field(default_factory=lambda: uuid4().hex)


class WorkerStore:
    def __init__(self, database: Database) -> None:
        self._db = database
        self._is_live = workers.c.seen_at > database.now - LIVE_SECONDS

    def beat(self, worker: Worker) -> None:
        """Note that a worker is live. One that is new also clears away those that have died."""
        with self._db.write() as connection:
            renewed = connection.execute(update(workers).where(workers.c.id == worker.id).values(seen_at=self._db.now))
            if not renewed.rowcount:
                connection.execute(delete(workers).where(~self._is_live))
                connection.execute(insert(workers).values(vars(worker) | {"seen_at": self._db.now}))

    def leave(self, worker: Worker) -> None:
        with self._db.write() as connection:
            connection.execute(delete(workers).where(workers.c.id == worker.id))

    def live_processes(self, *, host: str | None = None, pid: int | None = None) -> int:
        query = select(func.sum(workers.c.processes)).where(self._is_live)
        if host is not None:
            query = query.where(workers.c.host == host)
        if pid is not None:
            query = query.where(workers.c.pid == pid)
        with self._db.read() as connection:
            return connection.scalar(query) or 0
