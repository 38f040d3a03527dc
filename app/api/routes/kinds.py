"""A POST and a typed GET for each kind of run, made from the table of kinds."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from anyio import to_thread
from fastapi import Depends, Header, Query, Request, Response
from pydantic import Field, create_model
from sqlalchemy import Engine

from app.api.dependencies import OwnedRun, Owner, runner_of, waiters_of
from app.api.middleware.input_budget import share_of
from app.api.parsing.strict_routes import api_router
from app.api.problems import problems
from app.api.replies import json_reply, located
from app.api.routes.runs import summary_of
from app.api.submission import submit
from app.errors import NotFoundError
from app.jobs.kinds import KINDS, QUEUED, Kind
from app.schemas.common import RunRequest
from app.schemas.run import RunSummary
from app.store import datasets, runs
from app.store.database import UNAVAILABLE
from app.store.runs import StoredRun

router = api_router("create and read runs")

Wait = Annotated[
    float,
    Query(
        ge=0,
        le=60,
        description="Seconds to wait for the run to end. The default is 10 for POST and 0 for GET.",
    ),
]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=200,
        pattern="^[ -~]*$",
        description="Makes a retry safe: the same key and request always give the same id.",
    ),
]
_LOCATION = "Where the run is."


async def _wait_after_posting(wait: Wait = 10) -> float:
    return wait


async def _wait_before_reading(wait: Wait = 0) -> float:
    return wait


async def _no_wait() -> float:
    return 0


def _reread(engine: Engine, run: StoredRun) -> tuple[StoredRun, str | None]:
    with engine.connect() as connection:
        run = runs.owned(connection, run.owner, run.id) if run.active else run
        return run, runs.result_of(connection, run.id) if run.status == "succeeded" else None


async def _after_waiting(
    http: Request, run: StoredRun, wait: float
) -> tuple[StoredRun, str | None]:
    if run.active and wait:
        await waiters_of(http).wait(runs.still_active, run.id, wait)
    return await to_thread.run_sync(_reread, runner_of(http).engine, run)


async def _make_room_for_dataset(http: Request, owner: str, request: RunRequest) -> None:
    """A short request that names a long dataset is a large input too."""
    if dataset_id := getattr(request, "dataset_id", None):
        runner = runner_of(http)
        size = await to_thread.run_sync(datasets.column_bytes, runner.engine, owner, dataset_id)
        await share_of(http).take(size, runner.settings.max_body_bytes)


def _reply(run: StoredRun, result: str | None, status: int = 200) -> Response:
    # The stored JSON is spliced in as it is: parsing it again would cost more than computing it.
    summary = summary_of(run).model_dump_json()
    body = f'{summary.removesuffix("}")},"result":{result or "null"}}}'
    return json_reply(body, status)


def check_kind(run: StoredRun, kind: str) -> None:
    if run.kind != kind:
        raise NotFoundError(
            "run_of_another_kind",
            f"This run is of kind {run.kind}. Get it from {KINDS[run.kind].path}/{run.id}.",
        )


def _run_model(kind: Kind) -> type[RunSummary]:
    fields: dict[str, Any] = {
        "kind": (Literal[kind.name], ...),
        "result": (
            kind.result | None,
            Field(description="The run's result. It is null unless `status` is `succeeded`."),
        ),
    }
    name = kind.result.__name__.replace("Result", "Run")
    summary = "A run and its result."
    return create_model(name, __base__=RunSummary, __doc__=summary, **fields)


def _add_routes(kind: Kind) -> None:
    queued = kind.name in QUEUED
    model = _run_model(kind)

    async def create(
        http: Request,
        request: kind.request,  # type: ignore[name-defined]
        owner: Owner,
        wait: Annotated[float, Depends(_wait_after_posting if queued else _no_wait)],
        key: IdempotencyKey = None,
    ) -> Response:
        """Starts a run and stores it. A reply of 201 holds the ended run, with its `result` or its
        `error`. If the reply is 202, the run goes on: get it from the `Location` header's path."""
        await _make_room_for_dataset(http, owner, request)
        run, result = await submit(http, kind, request, owner, key)
        share_of(http).shrink()
        if result is None and run.active:
            # The run is accepted, and its caller must get its id whatever happens next.
            with suppress(*UNAVAILABLE):
                run, result = await _after_waiting(http, run, wait)
        elif result is None:
            run, result = await _after_waiting(http, run, 0)
        reply = _reply(run, result, 202 if run.active else 201)
        reply.headers["Location"] = f"{kind.path}/{run.id}"
        return reply

    async def read(
        http: Request,
        run: OwnedRun,
        wait: Annotated[float, Depends(_wait_before_reading if queued else _no_wait)],
    ) -> Response:
        """Gives the run's status and warnings, and its `result` once the run has succeeded."""
        check_kind(run, kind.name)
        return _reply(*await _after_waiting(http, run, wait))

    replies = problems(404, 409, 413, 415, 429)
    replies[201] = located(_LOCATION, description="The run has ended.")
    if queued:
        going_on = "The run is stored and goes on. Follow `Location`."
        replies[202] = located(_LOCATION, model=model, description=going_on)
    title = kind.name.replace("var_", "VaR ")
    router.add_api_route(
        kind.path,
        create,
        methods=["POST"],
        name=f"create_{kind.name}",
        summary=kind.summary,
        status_code=201,
        response_model=model,
        responses=dict(sorted(replies.items())),
    )
    router.add_api_route(
        f"{kind.path}/{{id}}",
        read,
        name=f"get_{kind.name}",
        summary=f"Get one {title} with its result",
        response_model=model,
        responses=problems(404),
    )


for _kind in KINDS.values():
    _add_routes(_kind)
