"""Newest-first pages that neither skip nor repeat a row while others are added."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import Connection, Row, Select, Table, literal, tuple_

from app.errors import InvalidInputError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_CURSOR = re.compile(r"([0-9]{1,17})_([0-9a-f-]{1,36})")


def invalid_cursor() -> InvalidInputError:
    return InvalidInputError(
        "invalid_cursor",
        "The query parameter `cursor` must be the `next_cursor` of an earlier page, unchanged. "
        "Leave it out for the first page.",
    )


def newest_first(
    connection: Connection, table: Table, query: Select[Any], limit: int, cursor: str | None
) -> tuple[Sequence[Row[Any]], str | None]:
    """One page of `query`, which selects `id` and `created_at`, and the next page's cursor."""
    created_at, row_id = table.c.created_at, table.c.id
    if cursor is not None:
        match = _CURSOR.fullmatch(cursor)
        if not match:
            raise invalid_cursor()
        moment = literal(_EPOCH + int(match[1]) * _MICROSECOND, created_at.type)
        query = query.where(tuple_(created_at, row_id) < tuple_(moment, literal(match[2])))
    ordered = query.order_by(created_at.desc(), row_id.desc())
    rows = connection.execute(ordered.limit(limit + 1)).all()
    if len(rows) <= limit:
        return rows, None
    last = rows[limit - 1]
    return rows[:limit], f"{(last.created_at - _EPOCH) // _MICROSECOND}_{last.id}"
