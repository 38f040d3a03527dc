"""Monitors: make, append to, list, read, poll and delete."""

import json
from typing import Annotated

from anyio import to_thread
from fastapi import Depends, Path, Query, Request, Response
from sqlalchemy import Engine

from app.api.appending import append, severity
from app.api.dependencies import (
    DEFAULT_PAGE_SIZE,
    Cursor,
    Database,
    Owner,
    PageSize,
    computing_of,
    runner_of,
    waiters_of,
)
from app.api.parsing.strict_routes import api_router
from app.api.problems import problems
from app.api.replies import Replies, json_reply, located
from app.api.routes.kinds import IdempotencyKey
from app.errors import Notice
from app.jobs.runner import Runner, key_reused
from app.schemas.common import RunWarning
from app.schemas.monitor import MonitorRequest, MonitorRows
from app.schemas.monitor_state import MonitorEvents, MonitorPage, MonitorState
from app.services.inputs.columns import names_columns
from app.services.monitor import Monitor
from app.store import monitors
from app.store.monitors import StoredMonitor
from app.store.paging import invalid_cursor
from app.store.runs import now
from app.store.tables import new_id

router = api_router("monitors")

MonitorId = Annotated[str, Path(alias="id", description="The monitor's id.")]


def _owned(monitor_id: MonitorId, owner: Owner, engine: Database) -> StoredMonitor:
    with engine.connect() as connection:
        return monitors.owned(connection, owner, monitor_id)


OwnedMonitor = Annotated[StoredMonitor, Depends(_owned)]


def _page_reply(items: list[str], next_cursor: str | None) -> Response:
    return json_reply(f'{{"items":[{",".join(items)}],"next_cursor":{json.dumps(next_cursor)}}}')


def _save(runner: Runner, owner: str, key: str | None, monitor: Monitor) -> StoredMonitor:
    state = monitor.state
    definition, text = monitor.definition.model_dump_json(), state.model_dump_json()
    new = StoredMonitor(
        id=state.id,
        owner=owner,
        label=state.label,
        created_at=state.created_at,
        updated_at=state.updated_at,
        definition=definition,
        state=text,
        severity=severity(state),
        idempotency_key=key,
        stored_bytes=len(definition) + len(text),
    )
    with runner.engine.begin() as connection:
        saved = monitors.add(connection, new)
        if saved is new:
            runner.check_quota(connection, owner)
    # Parsed, so that a retry still matches after a release that adds a field.
    if MonitorRequest.model_validate_json(saved.definition).model_dump_json() != definition:
        raise key_reused(f"monitor {saved.id}")
    return saved


_CREATED: Replies = {
    201: located("Where it is.", description="The monitor is stored, and waits for rows.")
}


@router.post(
    "/v1/monitors",
    summary="Start a monitor",
    status_code=201,
    response_model=MonitorState,
    responses=_CREATED | problems(413, 415),
)
async def create_monitor(
    http: Request, request: MonitorRequest, owner: Owner, key: IdempotencyKey = None
) -> Response:
    """A comparison that grows by a row a day, with tests that may be looked at every day."""
    monitor = await computing_of(http).light(Monitor.start, request, new_id(), now())
    saved = await to_thread.run_sync(_save, runner_of(http), owner, key, monitor)
    reply = json_reply(saved.state, 201)
    reply.headers["Location"] = f"/v1/monitors/{saved.id}"
    return reply


@router.post(
    "/v1/monitors/{id}/rows",
    summary="Append rows to a monitor",
    response_model=MonitorState,
    responses=problems(404, 413, 415, 429)
    | {409: problems(409)[409] | {"description": "A row is changed or out of order."}},
)
async def append_monitor_rows(
    http: Request,
    monitor_id: MonitorId,
    rows: MonitorRows,
    owner: Owner,
    amend: Annotated[
        bool, Query(description="Accept changed and late rows, and replay the history.")
    ] = False,
) -> Response:
    """All the rows are stored or none. A row sent again unchanged does nothing, so a retry is
    always safe. Amending a row to null throughout removes it."""
    admission = runner_of(http).admission(owner)
    if names_columns(rows):
        rows = await computing_of(http).light(admission.with_columns, rows)
    state = await append(http, owner, monitor_id, rows, amend=amend)
    return json_reply(_with_warnings(state, admission.warnings) if admission.warnings else state)


def _with_warnings(stored: str, notices: list[Notice]) -> str:
    """The warnings about an append's datasets are in its reply alone."""
    state = MonitorState.model_validate_json(stored)
    if state.conventions and state.conventions.outcome_sign == "loss":
        notices = [notice for notice in notices if notice.code != "looks_like_losses"]
    state.warnings.extend(map(RunWarning.of, notices))
    return state.model_dump_json()


@router.get("/v1/monitors", summary="List your monitors", response_model=MonitorPage)
def list_monitors(
    owner: Owner,
    engine: Database,
    label: Annotated[str | None, Query(description="Only those with exactly this label.")] = None,
    limit: PageSize = DEFAULT_PAGE_SIZE,
    cursor: Cursor = None,
) -> Response:
    """Worst `status` first, and then newest first. One whose status changes between two pages can
    be missed or repeated."""
    with engine.connect() as connection:
        return _page_reply(*monitors.page(connection, owner, limit, cursor, label))


@router.get(
    "/v1/monitors/{id}",
    summary="Get a monitor's state",
    response_model=MonitorState,
    responses=problems(404),
)
async def get_monitor(monitor: OwnedMonitor) -> Response:
    """As its last append left it."""
    return json_reply(monitor.state)


@router.get(
    "/v1/monitors/{id}/request",
    summary="Get a monitor's definition",
    response_model=MonitorRequest,
    responses=problems(404),
)
async def get_monitor_request(monitor: OwnedMonitor) -> Response:
    """Every default is filled in."""
    return json_reply(monitor.definition)


@router.delete(
    "/v1/monitors/{id}", summary="Delete a monitor", status_code=204, responses=problems(404)
)
def delete_monitor(monitor_id: MonitorId, owner: Owner, engine: Database) -> None:
    """With its rows and events."""
    with engine.begin() as connection:
        monitors.delete(connection, owner, monitor_id)


@router.get(
    "/v1/monitors/{id}/events",
    summary="Poll a monitor's events",
    response_model=MonitorEvents,
    responses=problems(404),
)
async def list_monitor_events(
    http: Request,
    monitor: OwnedMonitor,
    limit: PageSize = 500,
    cursor: Annotated[
        str | None, Query(description="The last `next_cursor`, or the `id` of the last event seen.")
    ] = None,
    wait: Annotated[float, Query(ge=0, le=60, description="Seconds to wait for an event.")] = 0,
) -> Response:
    """What changed and on which date, oldest first."""
    text = "0" if cursor is None else cursor
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) <= monitor.events):
        raise invalid_cursor()
    seen = int(text)
    if wait and seen == monitor.events:
        await waiters_of(http).wait(monitors.without_new_events, (monitor.id, seen), wait)
    events = await to_thread.run_sync(_events, runner_of(http).engine, monitor, seen, limit)
    return _page_reply(events, str(seen + len(events)) if events else None)


def _events(engine: Engine, monitor: StoredMonitor, seen: int, limit: int) -> list[str]:
    with engine.connect() as connection:
        monitors.owned(connection, monitor.owner, monitor.id)
        return monitors.events_after(connection, monitor.id, seen, limit)
