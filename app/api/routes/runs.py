"""What all runs share, whatever their kind: list, summary, request, cancel and delete."""

import operator
from functools import reduce
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from app.api.book_exports import request_json
from app.api.dependencies import (
    DEFAULT_PAGE_SIZE,
    Cursor,
    Database,
    OwnedRun,
    Owner,
    PageSize,
    runner_of,
)
from app.api.parsing.strict_routes import api_router
from app.api.problems import problems
from app.api.replies import json_reply
from app.jobs.kinds import KINDS
from app.schemas.run import RunKind, RunPage, RunStatus, RunSummary
from app.store import runs
from app.store.runs import StoredRun

router = api_router("runs")


def summary_of(run: StoredRun) -> RunSummary:
    return RunSummary.model_validate({name: getattr(run, name) for name in RunSummary.model_fields})


@router.get("/v1/runs", summary="List your runs")
def list_runs(
    owner: Owner,
    engine: Database,
    kind: Annotated[RunKind | None, Query(description="Only runs of this kind.")] = None,
    status: Annotated[RunStatus | None, Query(description="Only runs with this status.")] = None,
    label: Annotated[str | None, Query(description="Only runs with exactly this label.")] = None,
    limit: PageSize = DEFAULT_PAGE_SIZE,
    cursor: Cursor = None,
) -> RunPage:
    """Lists your runs, newest first. Books and portfolios appear only if `kind` asks for them."""
    kinds = [kind] if kind else [name for name, each in KINDS.items() if each.listed_by_default]
    with engine.connect() as connection:
        found, next_cursor = runs.page(
            connection, owner, limit, cursor, kinds, status=status, label=label
        )
    return RunPage(items=[summary_of(run) for run in found], next_cursor=next_cursor)


def list_router(kind: RunKind, description: str) -> APIRouter:
    """The list of a kind of run that has one of its own."""
    plural = f"{kind}s"
    own = api_router(plural, f"/v1/{plural}")
    by_status = Query(description=f"Only {plural} with this status.")
    by_label = Query(description=f"Only {plural} with exactly this label.")

    @own.get("", name=f"list_{plural}", summary=f"List your {plural}", description=description)
    def list_kind(
        owner: Owner,
        engine: Database,
        status: Annotated[RunStatus | None, by_status] = None,
        label: Annotated[str | None, by_label] = None,
        limit: PageSize = DEFAULT_PAGE_SIZE,
        cursor: Cursor = None,
    ) -> RunPage:
        return list_runs(owner, engine, kind, status, label, limit, cursor)

    return own


@router.get("/v1/runs/{id}", summary="Get a run's summary", responses=problems(404))
async def get_run(run: OwnedRun) -> RunSummary:
    """Gives the run's status, progress and warnings. Its result is at the route of its kind."""
    return summary_of(run)


@router.delete("/v1/runs/{id}", summary="Delete a run", status_code=204, responses=problems(404))
def delete_run(run: OwnedRun, request: Request) -> None:
    """Stops the run if it is in progress, and frees its idempotency key."""
    runner_of(request).delete(run)


@router.post("/v1/runs/{id}/cancel", summary="Cancel a run", responses=problems(404, 409))
def cancel_run(run: OwnedRun, request: Request) -> RunSummary:
    """Stops a queued or running run and keeps its record. Cancelling twice is harmless."""
    return summary_of(runner_of(request).cancel(run))


@router.get(
    "/v1/runs/{id}/request",
    summary="Get a run's request",
    response_model=reduce(operator.or_, (kind.request for kind in KINDS.values())),
    responses=problems(404),
)
def get_run_request(run: OwnedRun, engine: Database) -> Response:
    """Gives the request with all defaults and columns filled in. Posting it repeats the run."""
    if run.kind == "book":
        return StreamingResponse(request_json(engine, run.id), media_type="application/json")
    with engine.connect() as connection:
        return json_reply(runs.request_of(connection, run.id))
