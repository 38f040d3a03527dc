"""A stored dataset's values, for the requests that name it."""

from sqlalchemy import Engine

from app.errors import NotFoundError
from app.ingest import Table
from app.schemas.data import DataRequest
from app.services.columns import resolve_columns
from app.store import datasets


def stored_table(engine: Engine, owner: str, dataset_id: str) -> Table:
    with engine.connect() as connection:
        return Table.from_bytes(datasets.content_of(connection, owner, dataset_id))


def with_columns(engine: Engine, owner: str, request: DataRequest) -> DataRequest:
    """The request as it is run and stored: with arrays and dates in place of names."""
    assert request.dataset_id is not None
    try:
        table = stored_table(engine, owner, request.dataset_id)
    except NotFoundError as error:
        raise NotFoundError(error.code, error.detail, "/dataset_id") from None
    return resolve_columns(request, table)
