"""The finished chunks of runs still in progress. All of a run's come from one release."""

from sqlalchemy import Connection, select

from app import __version__
from app.store.runs import StoredRun, update_active
from app.store.tables import run_chunks, runs

_of_this_release = runs.c.service_version == __version__


def positions(connection: Connection, run_id: str, among: range | None = None) -> set[int]:
    query = select(run_chunks.c.position).filter_by(run_id=run_id)
    if among is not None:
        query = query.where(run_chunks.c.position.between(among[0], among[-1]))
    return set(connection.scalars(query))


def add(
    connection: Connection, run_id: str, position: int, content: bytes, seconds: float = 0
) -> tuple[StoredRun | None, bool]:
    """Store a chunk once, however often it was computed.

    Returns the run as it now stands (None if it wants no chunks) and whether the chunk was new.
    """
    run = update_active(connection, run_id, _of_this_release, status="running")
    if run is None or positions(connection, run_id, range(position, position + 1)):
        return run, False
    connection.execute(
        run_chunks.insert(), {"run_id": run_id, "position": position, "content": content}
    )
    done, spent = run.chunks_done + 1, run.seconds_spent + seconds
    return update_active(connection, run_id, chunks_done=done, seconds_spent=spent), True


def content_of(connection: Connection, run_id: str, position: int) -> bytes | None:
    query = select(run_chunks.c.content).join(runs).where(runs.c.id == run_id, _of_this_release)
    content: bytes | None = connection.scalar(query.where(run_chunks.c.position == position))
    return content


def start_over(connection: Connection, run: StoredRun, chunks: int) -> StoredRun | None:
    """Take over a run from its release, without its chunks. None if that is done already."""
    taken = update_active(
        connection,
        run.id,
        runs.c.service_version == run.service_version,
        service_version=__version__,
        chunks=chunks,
        chunks_done=0,
        seconds_spent=0,
    )
    if taken:
        connection.execute(run_chunks.delete().where(run_chunks.c.run_id == run.id))
    return taken
