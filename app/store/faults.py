"""A database that is down, hung, read-only or full, told apart from a fault in our own queries."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import structlog
from sqlalchemy import exc

UNREACHABLE = "the database is unavailable"
SILENT = "the database does not answer"
READ_ONLY = "the database is read-only"
FULL = "the database has no disk space left"
NO_RIGHT = "the database refuses this service's role"
NO_TABLES = "the database lacks this service's tables"

# By Postgres's SQLSTATE, or SQLite's name for the error.
_REASONS = {
    "25006": READ_ONLY,
    "53100": FULL,
    "42501": NO_RIGHT,
    "3F000": NO_RIGHT,  # no schema in which the role may create
    "42P01": NO_TABLES,
    "SQLITE_READONLY": READ_ONLY,
    "SQLITE_FULL": FULL,
}
_NOT_OUR_QUERY = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)
_REPEAT_SECONDS = 10
_SLOW_SECONDS = 1
log = structlog.get_logger()


class DatabaseUnavailableError(Exception):
    """The database cannot do what was asked, for now.

    Attributes:
        reason: one of the sentences above, which any client may be told.
        cause: the driver's own words, on one line. They may name hosts and roles, so they are for the log.
    """

    def __init__(self, reason: str, cause: str) -> None:
        super().__init__(f"{reason}: {cause}")
        self.reason = reason
        self.cause = cause


class NoAnswerError(Exception):
    """A connection stayed silent for too long, and has been closed."""


def as_unavailable(error: BaseException) -> DatabaseUnavailableError | None:
    """Return what an error from SQLAlchemy says about the database, or None if the fault is in the query."""
    original = getattr(error, "orig", None) or error
    code = getattr(original, "sqlstate", None) or "_".join(getattr(original, "sqlite_errorname", "").split("_")[:2])
    if isinstance(original, NoAnswerError):
        reason = SILENT
    elif code in _REASONS:
        reason = _REASONS[code]
    elif isinstance(error, _NOT_OUR_QUERY) or type(error) is exc.DatabaseError:  # the last is a corrupt file
        reason = UNREACHABLE
    else:
        return None
    return DatabaseUnavailableError(reason, one_line(original))


def one_line(error: BaseException) -> str:
    """Return an error's message without the statement, hints and line breaks that drivers add."""
    primary = getattr(getattr(error, "diag", None), "message_primary", None)
    return " ".join(str(primary or error).split()) or type(error).__name__


class Breaker:
    """While a database is slow to fail, one thread at a time tries it, and the others are refused at once.

    Otherwise every thread of a gateway would soon be waiting for it, and none would be left for other work.
    """

    def __init__(self) -> None:
        self._slow_fault: tuple[str, str] | None = None  # the reason and the cause
        self._trial = threading.Lock()

    @contextmanager
    def attempt(self) -> Iterator[None]:
        known = self._slow_fault
        if known is not None and not self._trial.acquire(blocking=False):
            raise DatabaseUnavailableError(*known)
        started = time.monotonic()
        try:
            yield
            self._slow_fault = None
        except DatabaseUnavailableError as fault:
            was_slow = time.monotonic() - started > _SLOW_SECONDS
            self._slow_fault = (fault.reason, fault.cause) if was_slow else None
            raise
        finally:
            if known is not None:
                self._trial.release()


class FaultLog:
    """Logs each fault of a store with its cause, but the same fault only now and then."""

    def __init__(self) -> None:
        self._logged_at: dict[str, float] = {}
        self._lock = threading.Lock()

    def note(self, reason: str, cause: str) -> None:
        now = time.monotonic()
        with self._lock:
            if reason in self._logged_at and now - self._logged_at[reason] < _REPEAT_SECONDS:
                return
            self._logged_at[reason] = now
        log.error(reason, cause=cause)
