"""Queries on datasets. A dataset never changes once it is stored."""

from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Engine, select

from app.errors import NotFoundError
from app.store.database import insert_if_new
from app.store.paging import newest_first
from app.store.runs import now
from app.store.tables import datasets, new_id


@dataclass(frozen=True)
class StoredDataset:
    """A row of `datasets`, without its content."""

    owner: str
    name: str
    summary: dict[str, Any]
    id: str = field(default_factory=new_id)
    created_at: datetime = field(default_factory=now)


_LISTED = select(*(datasets.c[each.name] for each in fields(StoredDataset)))


def _is_owned(owner: str, dataset_id: str) -> ColumnElement[bool]:
    """Another owner's dataset is as absent as one that never was."""
    return (datasets.c.owner == owner) & (datasets.c.id == dataset_id)


def _missing() -> NotFoundError:
    return NotFoundError(
        "dataset_not_found", "You have no dataset with this id. GET /v1/datasets lists yours."
    )


def add(connection: Connection, dataset: StoredDataset, content: bytes) -> bool:
    """Store a dataset. False if its id is already taken."""
    return insert_if_new(connection, datasets, asdict(dataset) | {"content": content})


def owned(connection: Connection, owner: str, dataset_id: str) -> StoredDataset:
    row = connection.execute(_LISTED.where(_is_owned(owner, dataset_id))).first()
    if row is None:
        raise _missing()
    return StoredDataset(**row._mapping)


def content_of(connection: Connection, owner: str, dataset_id: str) -> bytes:
    query = select(datasets.c.content).where(_is_owned(owner, dataset_id))
    content: bytes | None = connection.scalar(query)
    if content is None:
        raise _missing()
    return content


def column_bytes(engine: Engine, owner: str, dataset_id: str) -> int:
    """The size of one of its columns of doubles, or 0 if there is no such dataset."""
    query = select(datasets.c.summary["rows"].as_integer()).where(_is_owned(owner, dataset_id))
    with engine.connect() as connection:
        return 8 * (connection.scalar(query) or 0)


def page(
    connection: Connection, owner: str, limit: int, cursor: str | None
) -> tuple[list[StoredDataset], str | None]:
    query = _LISTED.where(datasets.c.owner == owner)
    rows, next_cursor = newest_first(connection, datasets, query, limit, cursor)
    return [StoredDataset(**row._mapping) for row in rows], next_cursor


def delete(connection: Connection, owner: str, dataset_id: str) -> None:
    if not connection.execute(datasets.delete().where(_is_owned(owner, dataset_id))).rowcount:
        raise _missing()
