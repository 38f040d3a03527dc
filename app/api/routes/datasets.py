"""Uploaded files: create, list, read, delete, and daily measures from intraday prices."""

import uuid
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Annotated, Any

from fastapi import Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic_core import to_json
from sqlalchemy import Engine

from app.api.dependencies import (
    DEFAULT_PAGE_SIZE,
    CurrentSettings,
    Cursor,
    Database,
    Owner,
    PageSize,
    computing_of,
    runner_of,
)
from app.api.parsing.strict_routes import api_router
from app.api.parsing.uploads import OPENAPI_BODY, receive_file
from app.api.problems import problems
from app.api.replies import Replies, located
from app.api.routes.kinds import IdempotencyKey
from app.arrays import listed
from app.errors import InvalidInputError
from app.ingest import Reading, Table, read_file
from app.ingest.arrival import is_binary
from app.ingest.limits import MEBIBYTE
from app.ingest.wording import as_name
from app.jobs.runner import Runner
from app.schemas.dataset import DailyRequest, Dataset, DatasetPage, DatasetSeries, UploadOptions
from app.services.dataset import daily, summarize
from app.store import datasets
from app.store.datasets import StoredDataset

router = api_router("datasets")

DatasetId = Annotated[str, Path(alias="id", description="The dataset's id.")]

_CREATED: Replies = {201: located("Where the dataset is.")}
_BLOCK_ROWS = 20_000


def _shown(dataset: StoredDataset) -> Dataset:
    return Dataset(
        id=dataset.id, name=dataset.name, created_at=dataset.created_at, **dataset.summary
    )


def _table(engine: Engine, owner: str, dataset_id: str) -> Table:
    with engine.connect() as connection:
        return Table.from_bytes(datasets.content_of(connection, owner, dataset_id))


def _save(
    runner: Runner, owner: str, key: str | None, name: str, reading: Reading
) -> StoredDataset:
    dataset = StoredDataset(owner, name, summarize(reading).model_dump(exclude_defaults=True))
    if key is not None:
        # A retry then has the id of its first try, and the database lets only one of them in.
        dataset = replace(dataset, id=str(uuid.uuid5(uuid.NAMESPACE_OID, f"{owner}:{key}")))
    content = reading.table.to_bytes()
    with runner.engine.begin() as connection:
        if datasets.add(connection, dataset, content):
            runner.check_quota(connection, owner)
            return dataset
        existing = datasets.owned(connection, owner, dataset.id)
        stored = datasets.content_of(connection, owner, dataset.id)
        if existing.name == name and (stored == content or stored in _earlier_forms(reading.table)):
            return existing
    raise InvalidInputError(
        "idempotency_key_reused",
        "This Idempotency-Key already made a dataset with other content. Use a new key.",
    )


def _earlier_forms(table: Table) -> Iterator[bytes]:
    """What earlier releases stored for the same request: no groups, or no bipower variation."""
    yield replace(table, groups={}).to_bytes()
    columns = {name: each for name, each in table.columns.items() if not name.startswith("bv_")}
    if "open_to_close" in columns:
        yield replace(table, columns=columns).to_bytes()


def _created(dataset: StoredDataset, response: Response) -> Dataset:
    response.headers["Location"] = f"/v1/datasets/{dataset.id}"
    return _shown(dataset)


@router.post(
    "/v1/datasets",
    summary="Upload a file",
    status_code=201,
    responses=_CREATED | problems(413, 429),
    openapi_extra={"requestBody": OPENAPI_BODY},
)
async def create_dataset(
    request: Request,
    response: Response,
    options: Annotated[UploadOptions, Query()],
    owner: Owner,
    settings: CurrentSettings,
    key: IdempotencyKey = None,
) -> Dataset:
    """Send a CSV, TSV, Parquet, Feather, xlsx, xls or ods file, bare or in gzip or zip, as the raw
    body or as the multipart field `file`.

    The layout is detected, and `notes` says what was decided. A file that is ambiguous or broken
    is refused with the line, the cause and the option that settles it.
    """
    upload = await receive_file(request, settings.max_upload_bytes)
    name = options.name or upload.filename or "upload"

    def read_and_save() -> StoredDataset:
        reading = read_file(upload.content, options, settings.max_upload_bytes)
        return _save(runner_of(request), owner, key, name, reading)

    computing = computing_of(request)
    if len(upload.content) < MEBIBYTE and not is_binary(upload.content):
        return _created(await computing.light(read_and_save), response)
    return _created(await computing.heavy(owner, read_and_save), response)


@router.get("/v1/datasets", summary="List your datasets")
def list_datasets(
    owner: Owner, engine: Database, limit: PageSize = DEFAULT_PAGE_SIZE, cursor: Cursor = None
) -> DatasetPage:
    """Lists your datasets, newest first, without their values."""
    with engine.connect() as connection:
        found, next_cursor = datasets.page(connection, owner, limit, cursor)
    return DatasetPage(items=[_shown(dataset) for dataset in found], next_cursor=next_cursor)


@router.get("/v1/datasets/{id}", summary="Get a dataset's summary", responses=problems(404))
def get_dataset(dataset_id: DatasetId, owner: Owner, engine: Database) -> Dataset:
    """Gives the dataset's columns, its first and last dates, and the notes from reading it."""
    with engine.connect() as connection:
        return _shown(datasets.owned(connection, owner, dataset_id))


@router.delete(
    "/v1/datasets/{id}", summary="Delete a dataset", status_code=204, responses=problems(404)
)
def delete_dataset(dataset_id: DatasetId, owner: Owner, engine: Database) -> None:
    """Runs that used the dataset stay whole, since each keeps its own copy of the columns."""
    with engine.begin() as connection:
        datasets.delete(connection, owner, dataset_id)


@router.get(
    "/v1/datasets/{id}/series",
    summary="Get a dataset's values",
    response_model=DatasetSeries,
    responses=problems(404, 409),
)
def get_dataset_series(
    dataset_id: DatasetId,
    owner: Owner,
    engine: Database,
    group: Annotated[str | None, Query(description="One of the dataset's `groups`.")] = None,
) -> Response:
    """Gives every value as it was read, oldest first."""
    pieces = _series_json(_table(engine, owner, dataset_id).group(group))
    return StreamingResponse(pieces, media_type="application/json")


def _series_json(table: Table) -> Iterator[bytes]:
    """A `DatasetSeries` in blocks, so that a large one neither fills memory nor stalls others."""

    blocks = [slice(start, start + _BLOCK_ROWS) for start in range(0, table.rows, _BLOCK_ROWS)]

    def array(parts: Iterable[list[Any]]) -> Iterator[bytes]:
        for position, part in enumerate(parts):
            yield (b"," if position else b"[") + to_json(part)[1:-1]
        yield b"]"

    stamps = table.stamps
    yield b'{"dates":'
    yield from array(map(stamps.iso, blocks)) if stamps else [b"null"]
    for position, (name, values) in enumerate(table.columns.items()):
        yield b'%s{"name":%s,"values":' % (b"}," if position else b',"columns":[', to_json(name))
        yield from array(listed(values[rows]) for rows in blocks)
    yield b"}]}"


@router.post(
    "/v1/datasets/{id}/daily",
    summary="Make a daily dataset from intraday prices",
    status_code=201,
    responses=_CREATED | problems(404, 409, 413, 415, 429),
)
async def create_daily_dataset(
    dataset_id: DatasetId,
    body: DailyRequest,
    request: Request,
    response: Response,
    owner: Owner,
    engine: Database,
    key: IdempotencyKey = None,
) -> Dataset:
    """Makes a dataset with `open`, `close`, `high`, `low`, `open_to_close`, `overnight`, and for
    each interval the session's realised variance, quarticity and bipower variation, such as `rv_5`,
    `rq_5` and `bv_5`. From `returns` it has only `open_to_close` and those realised measures."""

    def measure_and_save() -> StoredDataset:
        with engine.connect() as connection:
            source = datasets.owned(connection, owner, dataset_id)
        reading = daily(_table(engine, owner, dataset_id), body)
        name = body.name or as_name(f"{source.name}, daily")
        return _save(runner_of(request), owner, key, name, reading)

    return _created(await computing_of(request).light(measure_and_save), response)
