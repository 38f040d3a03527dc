"""Queries on monitors. An append is one transaction, which holds only if no other came first."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from functools import partial

from sqlalchemy import ColumnElement, Connection, Table, or_, select

from app.errors import NotFoundError
from app.store.database import insert_all, insert_if_new
from app.store.paging import invalid_cursor, newest_first
from app.store.tables import (
    FORMAT_VERSION,
    monitor_amendments,
    monitor_events,
    monitor_rows,
    monitors,
)


@dataclass(frozen=True)
class StoredMonitor:
    """A row of `monitors`. The defaults are those of one just made."""

    id: str
    owner: str
    label: str | None
    created_at: datetime
    updated_at: datetime
    definition: str
    state: str
    severity: int
    """0 is the worst."""
    idempotency_key: str | None = None
    format_version: int = FORMAT_VERSION
    revision: int = 0
    events: int = 0
    stored_bytes: int = 0
    column_names: list[str] = field(default_factory=list)
    amendments: int = 0
    first_definition: str | None = None
    """The definition that it was made with, once a patch has changed that."""


def _is_owned(owner: str, monitor_id: str) -> ColumnElement[bool]:
    """Another owner's monitor is as absent as one that never was."""
    return (monitors.c.owner == owner) & (monitors.c.id == monitor_id)


def _missing() -> NotFoundError:
    return NotFoundError(
        "monitor_not_found", "You have no monitor with this id. GET /v1/monitors lists yours."
    )


def add(connection: Connection, monitor: StoredMonitor) -> StoredMonitor:
    """Store a monitor, or return the one that got its idempotency key first."""
    same_key = select(monitors).filter_by(
        owner=monitor.owner, idempotency_key=monitor.idempotency_key
    )
    # The holder of the key can be deleted between the two statements.
    while not insert_if_new(connection, monitors, asdict(monitor)):
        if existing := connection.execute(same_key).first():
            return StoredMonitor(**existing._mapping)
    return monitor


def owned(connection: Connection, owner: str, monitor_id: str) -> StoredMonitor:
    row = connection.execute(select(monitors).where(_is_owned(owner, monitor_id))).first()
    if row is None:
        raise _missing()
    return StoredMonitor(**row._mapping)


def with_rows(
    connection: Connection, owner: str, monitor_id: str
) -> tuple[StoredMonitor, list[tuple[str, bytes]]]:
    """A monitor and its blocks of rows, as of one revision."""
    blocks = select(monitor_rows.c.dates, monitor_rows.c.content)
    blocks = blocks.where(monitor_rows.c.monitor_id == monitor_id).order_by(monitor_rows.c.block)
    revision = select(monitors.c.revision).where(monitors.c.id == monitor_id)
    while True:
        monitor = owned(connection, owner, monitor_id)
        found = [(dates, content) for dates, content in connection.execute(blocks)]
        if connection.scalar(revision) == monitor.revision:
            return monitor, found


def advance(
    connection: Connection,
    after: StoredMonitor,
    first_block: int,
    blocks: Sequence[tuple[str, bytes]],
    events: Sequence[str],
    amendments: Sequence[str] = (),
) -> bool:
    """Store the next revision. False, with nothing written, if the one before it is gone.

    `after.events` and `after.amendments` count the new ones too.
    """
    this = monitors.c.id == after.id
    changing = ("updated_at", "state", "severity", "revision", "events", "column_names")
    more = ("stored_bytes", "amendments", "label", "definition", "first_definition")
    update = monitors.update().where(this, monitors.c.revision == after.revision - 1)
    values = {name: getattr(after, name) for name in changing + more}
    if not connection.execute(update.values(values)).rowcount:
        return False
    own_rows = monitor_rows.c.monitor_id == after.id
    connection.execute(monitor_rows.delete().where(own_rows, monitor_rows.c.block >= first_block))
    new_blocks = [
        {"monitor_id": after.id, "block": block, "dates": dates, "content": content}
        for block, (dates, content) in enumerate(blocks, first_block)
    ]
    insert_all(connection, monitor_rows, new_blocks)
    for log, contents, total in (
        (monitor_events, events, after.events),
        (monitor_amendments, amendments, after.amendments),
    ):
        entries = [
            {"monitor_id": after.id, "position": position, "content": content}
            for position, content in enumerate(contents, total - len(contents) + 1)
        ]
        insert_all(connection, log, entries)
    return True


def page(
    connection: Connection, owner: str, limit: int, cursor: str | None, label: str | None
) -> tuple[dict[str, str], str | None]:
    """One page's states by id, worst first and then newest first, and the next page's cursor."""
    severity, _, place = (cursor or "0.").partition(".")
    if severity not in map(str, range(10)) or (cursor is not None and "." not in cursor):
        raise invalid_cursor()
    own = [monitors.c.owner == owner] + ([] if label is None else [monitors.c.label == label])
    present = select(monitors.c.severity).where(*own, monitors.c.severity >= int(severity))
    query = select(monitors.c.id, monitors.c.created_at, monitors.c.state).where(*own)
    states: dict[str, str] = {}
    for group in sorted(connection.scalars(present.distinct())):
        if len(states) == limit:
            return states, f"{group}."
        within = place if place and group == int(severity) else None
        of_group = query.where(monitors.c.severity == group)
        rows, following = newest_first(connection, monitors, of_group, limit - len(states), within)
        states |= {row.id: row.state for row in rows}
        if following:
            return states, f"{group}.{following}"
    return states, None


def _entries_after(
    log: Table, connection: Connection, monitor_id: str, position: int, limit: int
) -> list[str]:
    query = select(log.c.content).where(log.c.monitor_id == monitor_id, log.c.position > position)
    return list(connection.scalars(query.order_by(log.c.position).limit(limit)))


events_after = partial(_entries_after, monitor_events)
amendments_after = partial(_entries_after, monitor_amendments)


def events_of_kinds(
    connection: Connection, monitor: StoredMonitor, kinds: Sequence[str]
) -> list[str]:
    """Those up to this revision. An event's JSON has always begun with its kind."""
    events = monitor_events.c
    query = select(events.content).where(
        events.monitor_id == monitor.id,
        events.position <= monitor.events,
        or_(*(events.content.startswith(f'{{"kind":"{kind}"') for kind in kinds)),
    )
    return list(connection.scalars(query.order_by(events.position)))


def latest_events(connection: Connection, ids: Sequence[str], count: int) -> list[tuple[str, str]]:
    """The last events of each of these monitors, oldest first, each after its monitor's id."""
    events = monitor_events.c
    query = select(events.monitor_id, events.content).join(monitors)
    query = query.where(monitors.c.id.in_(ids), events.position > monitors.c.events - count)
    return [(own, content) for own, content in connection.execute(query.order_by(events.position))]


def without_new_events(connection: Connection, seen: set[tuple[str, int]]) -> set[tuple[str, int]]:
    """Those pairs of a monitor and a count of events whose monitor is there and has no more."""
    ids = {monitor_id for monitor_id, _ in seen}
    query = select(monitors.c.id, monitors.c.events).where(monitors.c.id.in_(ids))
    return seen & {(monitor_id, events) for monitor_id, events in connection.execute(query)}


def delete(connection: Connection, owner: str, monitor_id: str) -> None:
    if not connection.execute(monitors.delete().where(_is_owned(owner, monitor_id))).rowcount:
        raise _missing()
