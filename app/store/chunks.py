"""The finished chunks of runs still in progress. All of a run's come from one release."""

from sqlalchemy import Connection, select

from app import __version__
from app.store.runs import StoredRun, update_active
from app.store.tables import run_chunks, runs

_of_this_release = runs.c.service_version == __version__


def has(connection: Connection, run_id: str, position: int) -> bool:
    query = select(run_chunks.c.position).filter_by(run_id=run_id, position=position)
    return connection.scalar(query) is not None


def add(
    connection: Connection, run_id: str, position: int, content: bytes
) -> tuple[StoredRun | None, bool]:
    """Store a chunk once, however often it was computed.

    Returns the run as it now stands (None if it wants no chunks) and whether the chunk was new.
    """
    run = update_active(connection, run_id, _of_this_release, status="running")
    if run is None or has(connection, run_id, position):
        return run, False
    connection.execute(
        run_chunks.insert(), {"run_id": run_id, "position": position, "content": content}
    )
    return update_active(connection, run_id, chunks_done=run.chunks_done + 1), True


def in_order(connection: Connection, run_id: str) -> list[bytes]:
    query = select(run_chunks.c.content).join(runs).where(runs.c.id == run_id, _of_this_release)
    return list(connection.scalars(query.order_by(run_chunks.c.position)))


def start_over(connection: Connection, run_id: str, chunks: int) -> StoredRun | None:
    """Take over a run from another release, without its chunks. None if that is done already."""
    run = update_active(
        connection,
        run_id,
        ~_of_this_release,
        service_version=__version__,
        chunks=chunks,
        chunks_done=0,
    )
    if run:
        connection.execute(run_chunks.delete().where(run_chunks.c.run_id == run_id))
    return run
