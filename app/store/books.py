"""Queries on the series of a book. Each is stored apart, so that nothing reads them all at once."""

from collections.abc import Iterable
from dataclasses import dataclass

from sqlalchemy import Column, Connection, func, select

from app.errors import NotFoundError
from app.store.database import insert_all, size_of
from app.store.runs import Output
from app.store.tables import book_results, book_rows, book_series


@dataclass(frozen=True)
class StoredSeries:
    """A row of `book_series`, without its request."""

    position: int
    name: str
    first_chunk: int
    last_chunk: int


@dataclass(frozen=True)
class SeriesOutput:
    """What scoring a series leaves: a backtest's output, or why there is none."""

    position: int
    output: Output | None
    error: dict[str, str] | None


_LISTED = select(*(book_series.c[name] for name in StoredSeries.__annotations__))


def _text_of(connection: Connection, column: Column[str], **key: str | int) -> str:
    content: str | None = connection.scalar(select(column).filter_by(**key))
    if content is None:
        raise NotFoundError("run_not_found", "The book was deleted while it was being read.")
    return content


def add_series(
    connection: Connection, run_id: str, series: Iterable[tuple[StoredSeries, str]]
) -> None:
    rows = [{"run_id": run_id, **vars(each), "request": own} for each, own in series]
    insert_all(connection, book_series, rows)


def series_of(connection: Connection, run_id: str) -> list[StoredSeries]:
    """In the order of the request."""
    query = _LISTED.filter_by(run_id=run_id).order_by(book_series.c.position)
    return [StoredSeries(*row) for row in connection.execute(query)]


def in_chunk(connection: Connection, run_id: str, chunk: int) -> list[StoredSeries]:
    """In order of name, as Python sorts and not as the database's locale would."""
    within = (book_series.c.first_chunk <= chunk) & (book_series.c.last_chunk >= chunk)
    rows = connection.execute(_LISTED.filter_by(run_id=run_id).where(within))
    return sorted((StoredSeries(*row) for row in rows), key=lambda series: series.name)


def named(connection: Connection, run_id: str, name: str) -> StoredSeries:
    row = connection.execute(_LISTED.filter_by(run_id=run_id, name=name)).first()
    if row is None:
        detail = "The book has no series of this name. Its result lists them, and case counts."
        raise NotFoundError("series_not_found", detail)
    return StoredSeries(*row)


def request_of(connection: Connection, run_id: str, position: int) -> str:
    return _text_of(connection, book_series.c.request, run_id=run_id, position=position)


def request_bytes(connection: Connection, run_id: str) -> int:
    size = func.sum(size_of(connection, book_series.c.request))
    return int(connection.scalar(select(size).where(book_series.c.run_id == run_id)) or 0)


def add_output(connection: Connection, run_id: str, scored: SeriesOutput) -> None:
    key, output = {"run_id": run_id, "position": scored.position}, scored.output
    warnings, content = (output.warnings, output.result) if output else ([], None)
    row = {"warnings": warnings, "error": scored.error, "content": content}
    connection.execute(book_results.insert(), key | row)
    for horizon, rows in output.series.items() if output else ():
        connection.execute(book_rows.insert(), key | {"horizon": horizon, "content": rows})


def drop_outputs(connection: Connection, run_id: str) -> None:
    for table in (book_results, book_rows):
        connection.execute(table.delete().where(table.c.run_id == run_id))


def output_of(connection: Connection, run_id: str, position: int) -> SeriesOutput | None:
    """Without its rows. None until the series has been scored."""
    query = select(book_results).filter_by(run_id=run_id, position=position)
    row = connection.execute(query).first()
    if row is None:
        return None
    return SeriesOutput(position, row.content and Output(row.content, {}, row.warnings), row.error)


def horizons_of(connection: Connection, run_id: str, position: int) -> list[int]:
    query = select(book_rows.c.horizon).filter_by(run_id=run_id, position=position)
    return sorted(connection.scalars(query))


def rows_of(connection: Connection, run_id: str, position: int, horizon: int) -> str:
    content = book_rows.c.content
    return _text_of(connection, content, run_id=run_id, position=position, horizon=horizon)
