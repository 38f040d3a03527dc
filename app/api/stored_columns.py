"""A stored dataset's values, for the requests that name it."""

from sqlalchemy import Engine

from app.errors import NotFoundError
from app.ingest import Table
from app.services.columns import Request, resolve_columns
from app.store import datasets


def stored_table(engine: Engine, owner: str, dataset_id: str) -> Table:
    with engine.connect() as connection:
        return Table.from_bytes(datasets.content_of(connection, owner, dataset_id))


def named_table(engine: Engine, owner: str, dataset_id: str) -> Table:
    """The table that a request's `dataset_id` names."""
    try:
        return stored_table(engine, owner, dataset_id)
    except NotFoundError as error:
        raise NotFoundError(error.code, error.detail, "/dataset_id") from None


def with_columns(engine: Engine, owner: str, request: Request) -> Request:
    """The request as it is run and stored: with arrays and dates in place of names."""
    assert request.dataset_id is not None
    table = named_table(engine, owner, request.dataset_id).group(request.group)
    return resolve_columns(request.model_copy(update={"group": None}), table)


def undated_warnings(dated: bool) -> list[dict[str, str]]:
    """What a run on a dataset is accepted with. Its stored request no longer shows the source."""
    detail = (
        "The dataset has no dates, so its rows were taken as they stand, oldest first. If the file "
        "runs newest first, every figure is wrong. Upload it with its dates, or send `dates`."
    )
    return [] if dated else [{"code": "undated_rows", "detail": detail}]
