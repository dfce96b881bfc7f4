"""Connections to SQLite or Postgres, and migrations."""

import os
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import URL, ColumnElement, Connection, Double, create_engine, event, exc, literal_column, make_url, text

from app.settings import Settings
from app.shipped import MIGRATIONS
from app.store import postgres
from app.store.faults import FULL, NO_RIGHT, READ_ONLY, Breaker, DatabaseUnavailableError, FaultLog, as_unavailable

_MIGRATION_LOCK = 0x787661
_SEVERAL_HOSTS = re.compile(r"([\w+]+://(?:[^@]*@)?)([^/?@]*,[^/?@]*)(/[^@]*)")
_REFUSALS = (READ_ONLY, FULL, NO_RIGHT)  # the database answers, but takes no writes
_REFUSAL_STANDS_SECONDS = 5


def database_url(settings: Settings) -> URL:
    if settings.database_url is None:
        settings.data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        return URL.create("sqlite", database=str(settings.data_dir / "xvadesk.sqlite3"))
    url = _read_url(settings.database_url.get_secret_value())
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise ValueError("only Postgres and SQLite are supported")
    return url


def _read_url(text: str) -> URL:
    """libpq lists several hosts with commas, and SQLAlchemy takes them only in the query."""
    if (several := _SEVERAL_HOSTS.fullmatch(text)) is None:
        return make_url(text)
    start, hosts, end = several.groups()
    with_ports = [host if re.search(r":[0-9]+$", host) else f"{host}:5432" for host in hosts.split(",")]
    return make_url(start + end).update_query_dict({"host": with_ports})


class Database:
    """Create one in each process, after any fork. Every fault of the server comes out as `DatabaseUnavailableError`."""

    def __init__(self, url: URL, *, longest_silence: float | None = None, faults: FaultLog | None = None) -> None:
        """Open no connection yet.

        Args:
            longest_silence: the seconds after which a Postgres that says nothing is given up. Left out, never.
            faults: where to log them. Left out, they are only raised.
        """
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = create_engine(
            url,
            connect_args={"timeout": 30, "isolation_level": None} if self.is_sqlite else {},
            pool_size=8,
            max_overflow=12,
            pool_timeout=10,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,
        )
        if self.is_sqlite:
            event.listen(self.engine, "connect", _use_write_ahead_log)
            clock = "((julianday('now') - 2440587.5) * 86400)"
        else:
            postgres.set_up(self.engine, longest_silence)
            clock = "extract(epoch from clock_timestamp())::float8"
        self.now: ColumnElement[float] = literal_column(clock, Double)
        self._faults = faults
        self._breaker = Breaker()
        self._last_refusal: tuple[float, str, str] | None = None  # when, the reason and the cause

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._breaker.attempt(), self._watching(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction. SQLite takes its write lock at once: taken later, it fails rather than waits."""
        with self._breaker.attempt(), self._watching(), self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def check_writable(self) -> None:
        """Raise unless a write would be taken now.

        A full disk still takes a write that fits an existing page. So a real write that was refused stands for some
        seconds, and after that until a trial write that needs new space has passed.
        """
        if (refusal := self._last_refusal) is not None:
            refused_at, reason, cause = refusal
            if time.monotonic() - refused_at < _REFUSAL_STANDS_SECONDS:
                raise DatabaseUnavailableError(reason, cause)
            if reason == FULL or self.is_sqlite:
                self._write_new_pages()
            self._last_refusal = None
        if not self.is_sqlite:  # where this would wait for the one write lock
            with self.write() as connection:
                connection.execute(text("UPDATE jobs SET attempts = attempts WHERE false"))

    def _write_new_pages(self) -> None:
        with self.write() as connection:
            if self.is_sqlite:
                connection.execute(text("CREATE TABLE trial AS SELECT :noise AS noise"), {"noise": os.urandom(1 << 20)})
            elif connection.scalar(text("SELECT has_database_privilege(current_database(), 'TEMPORARY')")):
                connection.execute(text("CREATE TEMPORARY TABLE trial AS SELECT generate_series(1, 30000)"))
            else:
                return
            connection.execute(text("DROP TABLE trial"))

    @contextmanager
    def _watching(self) -> Iterator[None]:
        try:
            yield
        except exc.SQLAlchemyError as error:
            if (fault := as_unavailable(error)) is None:
                raise
            if fault.reason in _REFUSALS:
                self._last_refusal = time.monotonic(), fault.reason, fault.cause
            if self._faults is not None:
                self._faults.note(fault.reason, fault.cause)
            raise fault from error

    @contextmanager
    def change_schema(self) -> Iterator[Connection]:
        """A transaction that holds the migration lock until it ends. On SQLite that is the one write lock."""
        with self.write() as connection:
            if not self.is_sqlite:
                connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
            yield connection

    def migrate(self) -> None:
        """Bring the schema up to date, in one transaction and under a lock, so that replicas may start together."""
        from alembic import command  # slow to import, and the embedded workers never migrate
        from alembic.config import Config

        config = Config()
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))  # a lone % is ini syntax
        with self.change_schema() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    def close(self) -> None:
        self.engine.dispose()


def _use_write_ahead_log(connection: sqlite3.Connection, _: object) -> None:
    for _attempt in range(100):  # the switch does not wait for a lock, which another new process may hold
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError:
            time.sleep(0.05)
    connection.execute("PRAGMA synchronous = FULL")
