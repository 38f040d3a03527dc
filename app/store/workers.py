"""Workers' heartbeats."""

from sqlalchemy import Connection, select

from app.store.database import clock, upsert
from app.store.tables import workers


def beat(connection: Connection, worker_id: str, slots: int, timeout_seconds: float) -> None:
    """Promise to be heard from again within the timeout."""
    expiry = {"expires_at": clock(connection) + timeout_seconds}
    statement = upsert(connection, workers).values(id=worker_id, slots=slots, **expiry)
    connection.execute(statement.on_conflict_do_update(index_elements=["id"], set_=expiry))


def living(connection: Connection) -> dict[str, int]:
    """The pool size of each worker whose heartbeat still holds, by its id."""
    query = select(workers.c.id, workers.c.slots).where(workers.c.expires_at > clock(connection))
    return {row.id: row.slots for row in connection.execute(query)}


def forget_dead(connection: Connection) -> None:
    connection.execute(workers.delete().where(workers.c.expires_at <= clock(connection)))


def leave(connection: Connection, worker_id: str) -> None:
    connection.execute(workers.delete().where(workers.c.id == worker_id))
