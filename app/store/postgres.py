"""Connections to Postgres that work behind a pooler, and that give up on a server which has hung."""

import time
from collections.abc import Generator
from typing import Any, TypeVar

import psycopg
from sqlalchemy import Engine, event
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.pool import ConnectionPoolEntry

from app.store.faults import NoAnswerError

T = TypeVar("T")
# The URL's own options win over these.
_DEFAULTS: dict[str, Any] = {
    "connect_timeout": 3,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
}
_READ_ONLY_SIGNS = ("default_transaction_read_only", "in_hot_standby")  # Postgres 14 and later report these unasked


class _SilentServerError(psycopg.OperationalError, NoAnswerError):
    pass


class _Connection(psycopg.Connection[Any]):
    """A hung server's kernel still acknowledges packets, so neither TCP nor `statement_timeout` ends the wait."""

    longest_silence: float | None = None

    def wait(self, gen: Generator[Any, Any, T], *args: Any, **kwargs: Any) -> T:
        try:
            return super().wait(self._watched(gen), *args, **kwargs)
        except _SilentServerError:
            self.close()
            raise

    def _watched(self, exchange: Generator[Any, Any, T]) -> Generator[Any, Any, T]:
        """Relay psycopg's exchange with the server. It is woken ten times a second, whether or not anything came."""
        heard_at = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                ready = yield wanted
                if ready:
                    heard_at = time.monotonic()
                elif self.longest_silence is not None and time.monotonic() - heard_at > self.longest_silence:
                    raise _SilentServerError(f"nothing came from the server for {self.longest_silence:g} s")
                wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value


def set_up(engine: Engine, longest_silence: float | None) -> None:
    """Make an engine open its connections our way."""

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: object, _record: object, arguments: list[Any], options: dict[str, Any]) -> _Connection:
        # A pooler in transaction mode moves us between sessions, and a prepared statement lives in only one.
        connection = _Connection.connect(*arguments, prepare_threshold=None, **_DEFAULTS | options)
        connection.longest_silence = longest_silence
        return connection

    @event.listens_for(engine, "handle_error")
    def leave_a_read_only_server(context: ExceptionContext) -> None:
        # After a failover the pool still holds connections to the old primary. New ones find the new primary.
        if isinstance(context.original_exception, psycopg.errors.ReadOnlySqlTransaction):
            context.is_disconnect = True

    @event.listens_for(engine, "checkin")
    def keep_no_read_only_session(connection: Any, entry: ConnectionPoolEntry) -> None:
        # One that has only read has met no error. Kept, it would refuse a write after the service is ready again.
        if connection is None or connection.closed:
            return
        if any(connection.info.parameter_status(name) == "on" for name in _READ_ONLY_SIGNS):
            entry.invalidate()
