"""What a process makes sure of before it serves. Each fault ends it with one line that names the cause."""

import os
import socket
import sys
import tempfile
import time
from typing import TYPE_CHECKING

from app.schemas.errors import InputError
from app.settings import Settings

if TYPE_CHECKING:
    from app.store.database import Database

_DATABASE_PATIENCE_SECONDS = 30
_SHARED_MEMORY = "/dev/shm"


def open_database(settings: Settings, longest_silence: float | None = None) -> "Database":
    from sqlalchemy.exc import ArgumentError

    from app.store.database import Database, database_url

    try:
        return Database(database_url(settings), longest_silence=longest_silence)
    except (ArgumentError, ValueError):
        raise InputError("", "XVADESK_DATABASE_URL is not a URL such as postgresql://user:password@host/name") from None
    except OSError as error:
        raise InputError("", f"XVADESK_DATA_DIR cannot be used: {error}") from None


def migrate_database(settings: Settings) -> None:
    """Bring the schema up to date. A Postgres that cannot be reached may be starting too, so it is given some time."""
    from alembic.util import CommandError
    from sqlalchemy.exc import DBAPIError

    from app.store.faults import NO_RIGHT, UNREACHABLE, DatabaseUnavailableError, one_line

    database = open_database(settings)  # a migration, or the wait for another's, may be long
    setting = "XVADESK_DATA_DIR" if settings.database_url is None else "XVADESK_DATABASE_URL"
    deadline = time.monotonic() + _DATABASE_PATIENCE_SECONDS
    while True:
        try:
            database.migrate()
            return database.close()
        except CommandError as error:
            sys.exit(f"error: the database was written by a later release ({error})")
        except DBAPIError as error:
            raise InputError("", f"{setting}: {one_line(error.orig or error)}") from None
        except DatabaseUnavailableError as error:
            if error.reason == NO_RIGHT:
                sys.exit(f"error: {setting}: {error}; grant it CREATE, or run `xvadesk migrate` as the tables' owner")
            may_be_starting = error.reason == UNREACHABLE and not database.is_sqlite and not _is_refusal(error.cause)
            if not may_be_starting or time.monotonic() > deadline:
                sys.exit(f"error: {setting}: {error}")
            time.sleep(1)


def _is_refusal(cause: str) -> bool:
    """libpq gives no code for a failed connection, only words."""
    return any(
        words in cause for words in ("authentication failed", "no password", "pg_hba.conf", "not exist", "invalid ")
    )


def check_redis(settings: Settings) -> None:
    """Refuse a bad Redis URL, or an install that cannot talk to Redis. A Redis that is down stops nothing."""
    from app.jobs.broker import Broker, broker_address, warn_of_ignored_variables
    from app.store.stores import cache_address

    cache_address(settings)
    if (address := broker_address(settings)) is not None:
        warn_of_ignored_variables()
        try:
            Broker(address).connection_for_write().create_transport()
        except ImportError as error:
            sys.exit(f"error: Celery cannot load its Redis transport ({error}): install xvadesk again")


def check_address(host: str, port: int) -> None:
    """Refuse an address that cannot be listened on."""
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        socket.create_server(address, family=family).close()
    except OSError as error:
        sys.exit(f"error: cannot listen on {host}, port {port}: {error.strerror}")


def find_temporary_folder() -> None:
    """Celery's processes and an xlsx export need temporary files. On a read-only filesystem they go to memory."""
    try:
        tempfile.gettempdir()
    except FileNotFoundError:
        if not os.access(_SHARED_MEMORY, os.W_OK):
            sys.exit(f"error: neither /tmp nor {_SHARED_MEMORY} can be written: set TMPDIR to a folder that can")
        tempfile.tempdir = _SHARED_MEMORY
