"""Connections to SQLite or Postgres, and migrations."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import URL, ColumnElement, Connection, Double, create_engine, event, exc, literal_column, make_url, text

from app.settings import Settings

# What SQLAlchemy raises when the database cannot be reached, or is too busy to answer.
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
_MIGRATION_LOCK = 0x787661


def database_url(settings: Settings) -> URL:
    if settings.database_url is None:
        settings.data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        return URL.create("sqlite", database=str(settings.data_dir / "xvadesk.sqlite3"))
    url = make_url(settings.database_url.get_secret_value())
    return url.set(drivername="postgresql+psycopg") if url.drivername in ("postgresql", "postgres") else url


class Database:
    """Create one in each process, after any fork."""

    def __init__(self, url: URL) -> None:
        self.is_sqlite = url.get_backend_name() == "sqlite"
        options: dict[str, Any] = {"timeout": 30, "isolation_level": None}
        clock = "((julianday('now') - 2440587.5) * 86400)"
        if not self.is_sqlite:
            options = {
                "connect_timeout": 3,
                "keepalives_idle": 10,
                "keepalives_interval": 5,
                "tcp_user_timeout": 30_000,
            }
            clock = "extract(epoch from clock_timestamp())::float8"
        self.now: ColumnElement[float] = literal_column(clock, Double)
        self.engine = create_engine(
            url,
            connect_args=options,
            pool_size=8,
            max_overflow=12,
            pool_timeout=10,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,
        )
        if self.is_sqlite:
            event.listen(self.engine, "connect", _use_write_ahead_log)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction. SQLite takes its write lock at once: taken later, it fails rather than waits."""
        with self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def ping(self) -> None:
        with self.read() as connection:
            connection.execute(text("SELECT 1"))

    def migrate(self) -> None:
        """Bring the schema up to date, in one transaction and under a lock, so that replicas may start together."""
        from alembic import command  # slow to import, and the embedded workers never migrate
        from alembic.config import Config

        config = Config()
        config.set_main_option("script_location", "app.store:migrations")
        with self.write() as connection:
            if not self.is_sqlite:
                connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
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
