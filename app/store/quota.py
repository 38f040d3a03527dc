"""How much an owner stores: requests, results, series and tables, before any compression."""

from sqlalchemy import ColumnElement, Connection, LargeBinary, Table, Text, func, literal, select

from app.errors import TooLargeError
from app.store.database import lock_until_commit, size_of
from app.store.runs import ACTIVE
from app.store.tables import datasets, metadata, monitors, run_chunks, runs


def check(connection: Connection, owner: str, quota_bytes: int) -> None:
    """Refuse if the owner is over the quota, counting what this transaction has written."""
    lock_until_commit(connection, f"quota {owner}")
    used = used_bytes(connection, owner)
    if used > quota_bytes:
        raise TooLargeError(
            "quota_exceeded",
            f"With this you would store {used:,} bytes, and your quota is {quota_bytes:,} "
            "(VOLSCORE_QUOTA_BYTES). Nothing was changed. Delete runs, datasets or monitors that "
            "you do not need, and send it again.",
        )


def used_bytes(connection: Connection, owner: str) -> int:
    # A run that has ended never changes, so it is measured once.
    run_bytes = bytes_of_run(connection)
    unmeasured = (runs.c.owner == owner) & runs.c.stored_bytes.is_(None)
    ended = runs.c.status.not_in(ACTIVE)
    connection.execute(runs.update().where(unmeasured, ended).values(stored_bytes=run_bytes))
    sizes = {
        runs: func.coalesce(runs.c.stored_bytes, run_bytes),
        datasets: size_of(connection, datasets.c.content),
        monitors: monitors.c.stored_bytes,
    }
    return sum(
        int(connection.scalar(select(func.sum(size)).where(table.c.owner == owner)) or 0)
        for table, size in sizes.items()
    )


def bytes_of_run(connection: Connection) -> ColumnElement[int]:
    """Over every table that hangs from a run, but for the chunks, which go when it ends."""
    total: ColumnElement[int] = literal(0)
    for table in metadata.sorted_tables:
        if "run_id" in table.c and table is not run_chunks:
            size = func.coalesce(func.sum(_row_bytes(connection, table)), 0)
            total += select(size).where(table.c.run_id == runs.c.id).scalar_subquery()
    return total


def _row_bytes(connection: Connection, table: Table) -> ColumnElement[int]:
    total: ColumnElement[int] = literal(0)
    for column in table.c:
        if isinstance(column.type, Text | LargeBinary) and not column.primary_key:
            total += func.coalesce(size_of(connection, column), 0)
    return total
