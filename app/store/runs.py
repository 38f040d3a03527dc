"""Queries on runs. A run that has ended never changes again."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Table, func, select

from app import __version__
from app.errors import NotFoundError
from app.store.database import insert_if_new
from app.store.paging import newest_first
from app.store.tables import (
    FORMAT_VERSION,
    new_id,
    run_chunks,
    run_requests,
    run_results,
    run_series,
    runs,
)

ACTIVE = ("queued", "running")
_is_active = runs.c.status.in_(ACTIVE)


def now() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class StoredRun:
    """A row of `runs`. The defaults are those of a run just accepted."""

    owner: str
    kind: str
    label: str | None
    id: str = field(default_factory=new_id)
    status: str = "queued"
    chunks: int = 0
    chunks_done: int = 0
    created_at: datetime = field(default_factory=now)
    finished_at: datetime | None = None
    service_version: str = __version__
    format_version: int = FORMAT_VERSION
    warnings: list[dict[str, Any]] = field(default_factory=list)
    error: dict[str, str] | None = None
    idempotency_key: str | None = None
    fingerprint: str | None = None
    seconds_spent: float = 0
    stored_bytes: int | None = None

    @property
    def active(self) -> bool:
        return self.status in ACTIVE

    @property
    def progress(self) -> float:
        # Scoring counts as one more chunk, so that only a finished run shows 1.
        return 1.0 if self.status == "succeeded" else self.chunks_done / (self.chunks + 1)


@dataclass(frozen=True)
class Output:
    """What a successful run leaves, as JSON: its result, and its series by horizon."""

    result: str
    series: dict[int, str]
    warnings: list[dict[str, Any]]


def _as_columns(fields: dict[str, Any]) -> dict[str, Any]:
    if not (whole := fields.get("warnings")):
        return fields
    brief = [{"code": each["code"], "detail": each["detail"]} for each in whole]
    return fields | {"warnings": brief, "whole_warnings": whole}


def _from_row(row: Row[Any]) -> StoredRun:
    fields = row._asdict()
    fields["warnings"] = fields.pop("whole_warnings") or fields["warnings"]
    return StoredRun(**fields)


def add(connection: Connection, run: StoredRun, request: str) -> bool:
    """Store a run with its request. False if its idempotency key is already taken."""
    if not insert_if_new(connection, runs, _as_columns(asdict(run))):
        return False
    connection.execute(run_requests.insert(), {"run_id": run.id, "content": request})
    return True


def add_output(connection: Connection, run_id: str, output: Output) -> None:
    connection.execute(run_results.insert(), {"run_id": run_id, "content": output.result})
    for horizon, content in output.series.items():
        connection.execute(
            run_series.insert(), {"run_id": run_id, "horizon": horizon, "content": content}
        )


def _one(connection: Connection, *conditions: ColumnElement[bool]) -> StoredRun | None:
    row = connection.execute(select(runs).where(*conditions)).first()
    return _from_row(row) if row else None


def _missing() -> NotFoundError:
    return NotFoundError("run_not_found", "You have no run with this id. GET /v1/runs lists yours.")


def owned(connection: Connection, owner: str, run_id: str) -> StoredRun:
    """The owner's run. Another owner's is as absent as one that never was."""
    run = _one(connection, runs.c.owner == owner, runs.c.id == run_id)
    if run is None:
        raise _missing()
    return run


def with_key(connection: Connection, owner: str, key: str) -> StoredRun | None:
    return _one(connection, runs.c.owner == owner, runs.c.idempotency_key == key)


def page(
    connection: Connection,
    owner: str,
    limit: int,
    cursor: str | None,
    kinds: Collection[str],
    **filters: str | None,
) -> tuple[list[StoredRun], str | None]:
    given = {column: value for column, value in filters.items() if value is not None}
    query = select(runs).filter_by(owner=owner, **given).where(runs.c.kind.in_(kinds))
    rows, next_cursor = newest_first(connection, runs, query, limit, cursor)
    return [_from_row(row) for row in rows], next_cursor


def _content(connection: Connection, table: Table, run_id: str, **key: int) -> str:
    query = select(table.c.content).filter_by(run_id=run_id, **key)
    content: str | None = connection.scalar(query)
    if content is None:
        raise _missing()
    return content


def request_of(connection: Connection, run_id: str) -> str:
    return _content(connection, run_requests, run_id)


def result_of(connection: Connection, run_id: str) -> str:
    return _content(connection, run_results, run_id)


def series_of(connection: Connection, run_id: str, horizon: int) -> str:
    return _content(connection, run_series, run_id, horizon=horizon)


def horizons_of(connection: Connection, run_id: str) -> list[int]:
    """The horizons that have series, shortest first."""
    query = select(run_series.c.horizon).where(run_series.c.run_id == run_id)
    return sorted(connection.scalars(query))


def still_active(connection: Connection, run_ids: Collection[str]) -> set[str]:
    return set(connection.scalars(select(runs.c.id).where(_is_active, runs.c.id.in_(run_ids))))


def active_versions(connection: Connection) -> dict[str, str]:
    """The release that each active run belongs to, by the run's id."""
    query = select(runs.c.id, runs.c.service_version).where(_is_active)
    return {row.id: row.service_version for row in connection.execute(query)}


def count_active(connection: Connection, owner: str) -> int:
    query = select(func.count()).where(_is_active, runs.c.owner == owner)
    return connection.execute(query).scalar_one()


def backlog(connection: Connection) -> dict[str, tuple[int, int]]:
    """For each active status, the number of runs and of their unfinished chunks."""
    unfinished = func.sum(runs.c.chunks - runs.c.chunks_done)
    query = select(runs.c.status, func.count(), unfinished).where(_is_active)
    found = {row[0]: (row[1], row[2]) for row in connection.execute(query.group_by(runs.c.status))}
    return {status: found.get(status, (0, 0)) for status in ACTIVE}


def update_active(
    connection: Connection, run_id: str, *conditions: ColumnElement[bool], **values: Any
) -> StoredRun | None:
    """Change a run and hold its row until the commit. None if it has ended or is gone."""
    statement = runs.update().where(runs.c.id == run_id, _is_active, *conditions)
    row = connection.execute(statement.values(_as_columns(values)).returning(runs)).first()
    return _from_row(row) if row else None


def begin(connection: Connection, run_id: str) -> StoredRun | None:
    """Mark a run as running, with no write if it is so already. None if it has ended."""
    run = _one(connection, runs.c.id == run_id, _is_active)
    if run and run.status == "queued":
        return update_active(connection, run_id, status="running")
    return run


def end(connection: Connection, run_id: str, status: str, **values: Any) -> StoredRun | None:
    """Give a run its last status and drop its chunks. None if it had ended already."""
    run = update_active(connection, run_id, status=status, finished_at=now(), **values)
    connection.execute(run_chunks.delete().where(run_chunks.c.run_id == run_id))
    return run


def delete(connection: Connection, run_id: str) -> None:
    connection.execute(runs.delete().where(runs.c.id == run_id))
