"""Opening SQLite or Postgres, and the few things that the two spell differently."""

import logging
import sqlite3
import time
import zlib
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Engine,
    Float,
    Table,
    cast,
    create_engine,
    event,
    exc,
    func,
    make_url,
    select,
)
from sqlalchemy.dialects import postgresql, sqlite

from app.errors import SetupError
from app.logs import log

# What is raised while the database is away, overloaded, or read-only during a failover.
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)

_BUSY_SECONDS = 30
# Without these, a host that vanishes holds a request for as long as TCP keeps trying.
_POSTGRES_TIMEOUTS = {
    "connect_timeout": "3",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "tcp_user_timeout": "15000",
}
_UNIX_EPOCH_JULIAN_DAY = 2440587.5
_URL_FORMS = "sqlite:///path/to/file.sqlite or postgresql://user:password@host/database"


def open_database(url_text: str) -> Engine:
    """An engine that reconnects by itself. Nothing connects until it is used."""
    try:
        url = make_url(url_text)
    except (exc.ArgumentError, ValueError):
        raise SetupError(f"VOLSCORE_DATABASE_URL must look like {_URL_FORMS}.") from None
    backend = url.drivername.partition("+")[0]
    if backend in ("postgres", "postgresql"):
        return _open_postgres(url)
    if backend == "sqlite" and url.database not in (None, "", ":memory:"):
        return _open_sqlite(Path(str(url.database)).expanduser().absolute())
    raise SetupError(f"VOLSCORE_DATABASE_URL must look like {_URL_FORMS}.")


def _pooled(url: URL, **options: Any) -> Engine:
    return create_engine(
        url, pool_size=8, max_overflow=8, pool_timeout=10, hide_parameters=True, **options
    )


def _open_postgres(url: URL) -> Engine:
    query = {**_POSTGRES_TIMEOUTS, "client_encoding": "utf8", **url.query}
    engine = _pooled(
        url.set(drivername="postgresql+psycopg", query=query),
        pool_pre_ping=True,
        pool_use_lifo=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        # A machine that dies inside a transaction must not keep its locks.
        connection.execute("SET idle_in_transaction_session_timeout = '60s'")
        connection.commit()

    return engine


def _open_sqlite(path: Path) -> Engine:
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(f"Cannot make the database's folder: {error}.") from None
    engine = _pooled(
        URL.create("sqlite", database=str(path)),
        connect_args={"timeout": _BUSY_SECONDS, "isolation_level": "IMMEDIATE"},
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        _use_write_ahead_log(connection)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA foreign_keys = ON")

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    # This switch ignores the busy timeout, so processes that start together must retry it.
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
        else:
            return


def _is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"


def log_absence(error: Exception) -> None:
    """The driver's class and code tell a full disk from a lost connection, and quote no data."""
    cause = getattr(error, "orig", error)
    code = getattr(cause, "sqlstate", None) or getattr(cause, "sqlite_errorname", None)
    log("database_unavailable", logging.WARNING, exception=type(cause).__name__, code=code)


def is_reachable(engine: Engine) -> bool:
    try:
        with engine.connect() as connection:
            connection.execute(select(1))
    except UNAVAILABLE:
        return False
    return True


def take_turns(connection: Connection, name: str) -> None:
    """Wait for other transactions that gave this name. Call it first in the transaction."""
    if _is_sqlite(connection):
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(name.encode()))))


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that takes an ON CONFLICT clause."""
    return sqlite.insert(table) if _is_sqlite(connection) else postgresql.insert(table)


def clock(connection: Connection) -> ColumnElement[float]:
    """Seconds since 1970 by the database's clock, which all machines share."""
    if _is_sqlite(connection):
        return (func.julianday("now", type_=Float) - _UNIX_EPOCH_JULIAN_DAY) * 86400
    return cast(func.extract("epoch", func.clock_timestamp()), Float)
