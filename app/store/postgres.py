"""Connections to Postgres that outlast a failover, a pooler and a proxy that goes silent."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen
from psycopg.errors import ReadOnlySqlTransaction
from sqlalchemy import URL, Connection, Engine, Pool, create_engine, event
from sqlalchemy.engine import ExceptionContext

Value = TypeVar("Value")

# Without these, a host that vanishes holds a request for as long as TCP keeps trying.
_TIMEOUTS = {
    "connect_timeout": "3",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "tcp_user_timeout": "15000",
}
_STATEMENT_SECONDS = 30.0
_PING_SECONDS = 5.0


class StandbyError(psycopg.OperationalError):
    """The address leads to a standby, which takes no writes and may lack accepted runs."""


class _Connection(psycopg.Connection[Any]):
    """Gives up on a silent server. TCP would not: a proxy acknowledges what it never delivers."""

    longest_silence = _PING_SECONDS

    def wait(self, gen: PQGen[Value], *arguments: Any, **options: Any) -> Value:
        return super().wait(self._until_silent(gen), *arguments, **options)

    def _until_silent(self, operation: PQGen[Value]) -> PQGen[Value]:
        heard = time.monotonic()
        try:
            awaited = next(operation)
            while True:
                if ready := (yield awaited):
                    heard = time.monotonic()
                elif time.monotonic() - heard > self.longest_silence:
                    self.close()
                    raise psycopg.OperationalError("the server has stopped answering")
                awaited = operation.send(ready)
        except StopIteration as end:
            value: Value = end.value
            return value


def open_postgres(url: URL, **pooling: Any) -> Engine:
    query = {**_TIMEOUTS, "client_encoding": "utf8", **url.query}
    engine = create_engine(
        url.set(drivername="postgresql+psycopg", query=query),
        pool_pre_ping=True,
        pool_use_lifo=True,
        **pooling,
    )
    event.listen(engine, "do_connect", _connect)
    # An idle connection is pinged before each use, and a ping has no reason to be slow.
    event.listen(engine, "checkin", partial(_allow_silence, _PING_SECONDS))
    event.listen(engine, "checkout", partial(_allow_silence, _STATEMENT_SECONDS))
    event.listen(engine, "handle_error", _drop_connections_if_read_only)
    return engine


@contextmanager
def nothing_prepared() -> Iterator[None]:
    """Keep prepared statements off the connections that a library opens meanwhile, as off ours."""

    def configure(connection: object, _: Any) -> None:
        if isinstance(connection, psycopg.Connection):
            connection.prepare_threshold = None

    event.listen(Pool, "connect", configure)
    try:
        yield
    finally:
        event.remove(Pool, "connect", configure)


def lift_deadline(connection: Connection) -> None:
    """Until it goes back to the pool. A migration's statements may rightly take minutes."""
    _allow_silence(math.inf, connection.connection.driver_connection)


def limit_lock_waits(connection: Connection, milliseconds: int) -> None:
    """Until the transaction ends. On SQLite, where a writer holds up no reader, it does nothing."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = {milliseconds}")


def _allow_silence(seconds: float, connection: object, *_: Any) -> None:
    if isinstance(connection, _Connection):
        connection.longest_silence = seconds


def _connect(_: Any, __: Any, arguments: Any, options: dict[str, Any]) -> _Connection:
    # A pooler may give each transaction another server, which lacks what the last one prepared.
    connection = _Connection.connect(*arguments, **options, prepare_threshold=None)
    try:
        with connection.transaction():
            # Asked, since libpq's `target_session_attrs` believes a pooler's cached greeting.
            if connection.execute("SELECT pg_is_in_recovery()").fetchone() == (True,):
                raise StandbyError("the server is a standby, which takes no writes")
            # A machine that dies inside a transaction must not keep its locks.
            connection.execute("SET idle_in_transaction_session_timeout = '60s'")
    except psycopg.Error:
        connection.close()
        raise
    return connection


def _drop_connections_if_read_only(context: ExceptionContext) -> None:
    """A demoted primary still answers pings, so its connections would stay in the pool for good."""
    if isinstance(context.original_exception, ReadOnlySqlTransaction):
        context.is_disconnect = True
