"""Workers' heartbeats."""

from typing import NamedTuple

from sqlalchemy import Connection, select

from app import __version__
from app.store.database import clock, upsert
from app.store.tables import new_id, workers


class LivingWorker(NamedTuple):
    id: str
    slots: int
    service_version: str


def heartbeat(connection: Connection, worker_id: str, slots: int, timeout_seconds: float) -> None:
    """Promise to be heard from again within the timeout."""
    expiry = {"expires_at": clock(connection) + timeout_seconds}
    statement = upsert(connection, workers).values(
        id=worker_id, slots=slots, service_version=__version__, **expiry
    )
    connection.execute(statement.on_conflict_do_update(index_elements=["id"], set_=expiry))


def living(connection: Connection) -> list[LivingWorker]:
    """The workers whose heartbeat still holds."""
    query = select(*(workers.c[name] for name in LivingWorker._fields))
    rows = connection.execute(query.where(workers.c.expires_at > clock(connection)))
    return [LivingWorker(*row) for row in rows]


def forget_dead(connection: Connection) -> None:
    connection.execute(workers.delete().where(workers.c.expires_at <= clock(connection)))


def try_writing(connection: Connection) -> None:
    """Write a row and remove it. A standby and a full disk both answer reads."""
    nobody = new_id()
    heartbeat(connection, nobody, slots=0, timeout_seconds=0)
    leave(connection, nobody)


def leave(connection: Connection, worker_id: str) -> None:
    connection.execute(workers.delete().where(workers.c.id == worker_id))
