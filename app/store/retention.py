"""Deleting what has outlived the retention period. Nothing in progress is touched."""

from datetime import timedelta
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, select, tuple_

from app.store.database import size_of
from app.store.quota import bytes_of_run
from app.store.runs import now
from app.store.tables import book_rows, datasets, monitors, runs

_BATCH_ROWS = 50
_BATCH_BYTES = 16 * 2**20
# A monitor that is fed once a year is still live, however short the period.
_LEAST_IDLE_MONITOR_DAYS = 400


def delete_some(connection: Connection, days: float) -> dict[str, int]:
    """Delete one batch, and say how many rows of which table it had. Empty once all is gone."""
    cutoff = now() - timedelta(days=days)
    idle_since = now() - timedelta(days=max(days, _LEAST_IDLE_MONITOR_DAYS))
    ended = runs.c.finished_at < cutoff
    expired: list[tuple[Table, ColumnElement[bool], ColumnElement[Any]]] = [
        # One book can fill many batches, so its series' rows go before it does.
        (
            book_rows,
            book_rows.c.run_id.in_(select(runs.c.id).where(ended, runs.c.kind == "book")),
            size_of(connection, book_rows.c.content),
        ),
        (runs, ended, bytes_of_run(connection)),
        (datasets, datasets.c.created_at < cutoff, size_of(connection, datasets.c.content)),
        (monitors, monitors.c.updated_at < idle_since, monitors.c.stored_bytes),
    ]
    for table, is_expired, size in expired:
        # Read first, so that finding nothing takes no write lock.
        if keys := _batch(connection, table, is_expired, size):
            statement = table.delete().where(tuple_(*table.primary_key).in_(keys), is_expired)
            return {table.name: connection.execute(statement).rowcount}
    return {}


def _batch(
    connection: Connection, table: Table, is_expired: ColumnElement[bool], size: ColumnElement[Any]
) -> list[list[Any]]:
    """The keys of the first expired rows, up to the one that fills the batch."""
    keys, total = [], 0
    query = select(size, *table.primary_key).where(is_expired).limit(_BATCH_ROWS)
    with connection.execute(query) as rows:
        for own_size, *key in rows:
            keys.append(key)
            total += own_size
            if total >= _BATCH_BYTES:
                break
    return keys
