"""What a route can ask for."""

from typing import Annotated, cast

from fastapi import Depends, Path, Query, Request
from sqlalchemy import Engine

from app.api.computing import Computing
from app.api.waiting import Waiters
from app.errors import ConflictError
from app.jobs.runner import Runner
from app.settings import Settings
from app.store import runs
from app.store.runs import StoredRun

DEFAULT_PAGE_SIZE = 50


def runner_of(request: Request) -> Runner:
    return cast(Runner, request.app.state.runner)


def computing_of(request: Request) -> Computing:
    return cast(Computing, request.app.state.computing)


def waiters_of(request: Request) -> Waiters:
    return cast(Waiters, request.app.state.waiters)


# These are coroutines only so that FastAPI does not hand each to a thread.
async def _owner(request: Request) -> str:
    return cast(str, request.state.owner)


async def _database(request: Request) -> Engine:
    return runner_of(request).engine


async def _settings(request: Request) -> Settings:
    return runner_of(request).settings


Owner = Annotated[str, Depends(_owner)]
Database = Annotated[Engine, Depends(_database)]
CurrentSettings = Annotated[Settings, Depends(_settings)]

PageSize = Annotated[int, Query(ge=1, le=500, description="The most items in a page.")]
Cursor = Annotated[str | None, Query(description="The `next_cursor` of the page before.")]


def _owned_run(
    run_id: Annotated[str, Path(alias="id", description="The run's id.")],
    owner: Owner,
    engine: Database,
) -> StoredRun:
    with engine.connect() as connection:
        return runs.owned(connection, owner, run_id)


OwnedRun = Annotated[StoredRun, Depends(_owned_run)]


async def _succeeded_run(run: OwnedRun) -> StoredRun:
    if run.status != "succeeded":
        advice = "Wait for it to succeed." if run.active else "Post its request again."
        raise ConflictError(
            "run_not_succeeded", f"The run's status is {run.status}, so it has no result. {advice}"
        )
    return run


SucceededRun = Annotated[StoredRun, Depends(_succeeded_run)]
