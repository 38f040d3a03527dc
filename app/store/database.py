"""Opening SQLite or Postgres, and the few things that the two spell differently."""

import logging
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Engine,
    Float,
    LargeBinary,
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
from app.store.postgres import open_postgres

# What is raised while the database is away, overloaded, or read-only during a failover.
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)

_BUSY_SECONDS = 30
_KEPT_LOG_BYTES = 64 * 2**20
_POOLING = {"pool_size": 8, "max_overflow": 8, "pool_timeout": 10, "hide_parameters": True}
# Postgres's code, then SQLite's: a full disk shows first as a WAL index that cannot grow.
_DISK_FULL = ("53100", "SQLITE_FULL", "SQLITE_IOERR_SHMSIZE")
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
        return open_postgres(url, **_POOLING)
    if backend == "sqlite" and url.database not in (None, "", ":memory:"):
        return _open_sqlite(Path(str(url.database)).expanduser().absolute())
    raise SetupError(f"VOLSCORE_DATABASE_URL must look like {_URL_FORMS}.")


def _open_sqlite(path: Path) -> Engine:
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(
            f"Cannot make the database's folder: {error}. Mount a writable folder there, or name "
            "another place in VOLSCORE_DATABASE_URL."
        ) from None
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        connect_args={"timeout": _BUSY_SECONDS, "isolation_level": "IMMEDIATE"},
        **_POOLING,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        _use_write_ahead_log(connection)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA foreign_keys = ON")
        # The log would otherwise stay as large as the largest transaction ever made it.
        connection.execute(f"PRAGMA journal_size_limit = {_KEPT_LOG_BYTES}")

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    # This switch ignores the busy timeout, so processes that start together must retry it.
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"


def error_code(error: Exception) -> str | None:
    """Postgres's SQLSTATE, or SQLite's name for the error."""
    cause = getattr(error, "orig", error)
    return getattr(cause, "sqlstate", None) or getattr(cause, "sqlite_errorname", None)


def is_disk_full(error: Exception) -> bool:
    return error_code(error) in _DISK_FULL


def log_unavailable(error: Exception) -> None:
    """The driver's class and code tell a full disk from a lost connection, and quote no data."""
    exception = type(getattr(error, "orig", error)).__name__
    log("database_unavailable", logging.WARNING, exception=exception, code=error_code(error))


def lock_until_commit(connection: Connection, name: str) -> None:
    """Wait for other transactions that gave this name, before reading what they may write."""
    if not _is_sqlite(connection):
        connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(name.encode()))))
    elif not getattr(connection.connection.driver_connection, "in_transaction", False):
        connection.exec_driver_sql("BEGIN IMMEDIATE")


@contextmanager
def advisory_lock(engine: Engine, name: str) -> Iterator[None]:
    """On Postgres, take turns at work that is done on other connections.

    The lock is polled for, with no parameters: a statement that waits or is bound keeps a
    snapshot, and CREATE INDEX CONCURRENTLY waits for every snapshot.
    """
    attempt = f"SELECT pg_try_advisory_xact_lock({zlib.crc32(name.encode())})"
    with engine.connect() as connection:
        while not (_is_sqlite(connection) or connection.exec_driver_sql(attempt).scalar()):
            connection.rollback()
            time.sleep(0.1)
        yield


def size_of(connection: Connection, column: ColumnElement[Any]) -> ColumnElement[int]:
    """The bytes in a text or binary value, before any compression."""
    if not _is_sqlite(connection):
        return func.octet_length(column)
    # SQLite knows the length of a binary value without reading it, unless it is cast.
    return func.length(
        column if isinstance(column.type, LargeBinary) else cast(column, LargeBinary)
    )


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that takes an ON CONFLICT clause."""
    return sqlite.insert(table) if _is_sqlite(connection) else postgresql.insert(table)


def insert_if_new(connection: Connection, table: Table, row: dict[str, Any]) -> bool:
    """False, with nothing written, if one of the row's unique keys is taken."""
    statement = upsert(connection, table).on_conflict_do_nothing().returning(table.c.id)
    return connection.execute(statement, row).first() is not None


def insert_all(connection: Connection, table: Table, rows: list[dict[str, Any]]) -> None:
    """Given no rows, SQLAlchemy would insert one of defaults."""
    if rows:
        connection.execute(table.insert(), rows)


def clock(connection: Connection) -> ColumnElement[float]:
    """Seconds since 1970 by the database's clock, which all machines share."""
    if _is_sqlite(connection):
        return (func.julianday("now", type_=Float) - _UNIX_EPOCH_JULIAN_DAY) * 86400
    return cast(func.extract("epoch", func.clock_timestamp()), Float)
