"""Deleting what has outlived the retention period. Nothing in progress is touched."""

from datetime import timedelta

from sqlalchemy import Connection, select

from app.store.runs import now
from app.store.tables import datasets, monitors, runs

_BATCH = 50
# A monitor that is fed once a year is still live, however short the period.
_LEAST_IDLE_MONITOR_DAYS = 400


def delete_some(connection: Connection, days: float) -> dict[str, int]:
    """How many rows went, for each table that lost any."""
    cutoff = now() - timedelta(days=days)
    idle_since = now() - timedelta(days=max(days, _LEAST_IDLE_MONITOR_DAYS))
    expired = {
        runs: runs.c.finished_at < cutoff,
        datasets: datasets.c.created_at < cutoff,
        monitors: monitors.c.updated_at < idle_since,
    }
    deleted = {}
    for table, is_expired in expired.items():
        # Read first, so that finding nothing takes no write lock.
        if ids := connection.scalars(select(table.c.id).where(is_expired).limit(_BATCH)).all():
            statement = table.delete().where(table.c.id.in_(ids), is_expired)
            deleted[table.name] = connection.execute(statement).rowcount
    return deleted
