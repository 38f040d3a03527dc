"""Monitors: make, append to, change, list, read, poll and delete."""

import json
from functools import partial
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Depends, Path, Query, Request, Response
from pydantic import AwareDatetime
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
from app.schemas.monitor import MonitorPatch, MonitorRequest, MonitorRows
from app.schemas.monitor_state import (
    Amendments,
    MonitorEvent,
    MonitorEvents,
    MonitorPage,
    MonitorState,
    RecentEvents,
)
from app.services.inputs.columns import names_columns
from app.services.monitor import Monitor
from app.store import monitors
from app.store.monitors import StoredMonitor
from app.store.paging import invalid_cursor
from app.store.runs import now
from app.store.tables import new_id

all_monitors = api_router("monitors")
one_monitor = api_router("monitors", "/v1/monitors/{id}", 404)

MonitorId = Annotated[str, Path(alias="id", description="The monitor's id.")]
Reason = Annotated[
    str | None,
    Query(
        max_length=500,
        pattern=r"^[^\x00-\x1f\x7f]*$",
        description="Why the history or the definition is changed. It is stored with the change.",
    ),
]
_RECENT_EVENTS = 20


def _owned(monitor_id: MonitorId, owner: Owner, engine: Database) -> StoredMonitor:
    with engine.connect() as connection:
        return monitors.owned(connection, owner, monitor_id)


OwnedMonitor = Annotated[StoredMonitor, Depends(_owned)]


def _page_reply(items: list[str], next_cursor: str | None, more: str = "") -> Response:
    cursor = json.dumps(next_cursor)
    return json_reply(f'{{"items":[{",".join(items)}],"next_cursor":{cursor}{more}}}')


def _position(cursor: str | None, count: int) -> int:
    """How many of a monitor's events or amendments a cursor has passed."""
    text = "0" if cursor is None else cursor
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) <= count):
        raise invalid_cursor()
    return int(text)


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
    first = saved.first_definition or saved.definition
    if MonitorRequest.model_validate_json(first).model_dump_json() != definition:
        raise key_reused(f"monitor {saved.id}")
    return saved


_CREATED: Replies = {
    201: located("Where it is.", description="The monitor is stored, and waits for rows.")
}


@all_monitors.post(
    "/v1/monitors",
    summary="Start a monitor",
    status_code=201,
    response_model=MonitorState,
    responses=_CREATED | problems(413, 415),
)
async def create_monitor(
    http: Request, request: MonitorRequest, owner: Owner, key: IdempotencyKey = None
) -> Response:
    """Starts a comparison that grows as you append rows, with tests that may be read every day."""
    monitor = await computing_of(http).light(Monitor.start, request, new_id(), now())
    saved = await to_thread.run_sync(_save, runner_of(http), owner, key, monitor)
    reply = json_reply(saved.state, 201)
    reply.headers["Location"] = f"/v1/monitors/{saved.id}"
    return reply


@one_monitor.post(
    "/rows",
    summary="Append rows to a monitor",
    response_model=MonitorState,
    responses=problems(413, 415, 429)
    | {409: problems(409)[409] | {"description": "A row is changed or out of order."}},
)
async def append_monitor_rows(
    http: Request,
    monitor_id: MonitorId,
    rows: MonitorRows,
    owner: Owner,
    amend: Annotated[
        bool,
        Query(description="Whether to accept changed, erased and late values. Defaults to false."),
    ] = False,
    reason: Reason = None,
) -> Response:
    """All the values are stored or none. A series that is left out stays as stored, and a value
    sent again unchanged does nothing, so a retry is always safe. With `amend`, a null inside an
    array erases a value, the audit trail keeps the old value, and the history is scored again."""
    admission = runner_of(http).admission(owner)
    if names_columns(rows):
        horizon = await to_thread.run_sync(_horizon_of, admission.engine, owner, monitor_id)
        rows = await computing_of(http).light(admission.with_columns, rows, horizon)
    plan = partial(Monitor.prepare, request=rows, amend=amend)
    state = await append(http, owner, monitor_id, plan, reason)
    return json_reply(_with_warnings(state, admission.warnings) if admission.warnings else state)


def _horizon_of(engine: Engine, owner: str, monitor_id: str) -> int:
    with engine.connect() as connection:
        definition = monitors.owned(connection, owner, monitor_id).definition
    return MonitorRequest.model_validate_json(definition).horizon


def _with_warnings(stored: str, notices: list[Notice]) -> str:
    """The warnings about an append's datasets are in its reply alone."""
    state = MonitorState.model_validate_json(stored)
    if state.conventions and state.conventions.outcome_sign == "loss":
        notices = [notice for notice in notices if notice.code != "looks_like_losses"]
    state.warnings.extend(map(RunWarning.of, notices))
    return state.model_dump_json()


@one_monitor.patch(
    "",
    summary="Change what a monitor watches",
    response_model=MonitorState,
    responses=problems(413, 415, 429),
)
async def patch_monitor(
    http: Request, monitor_id: MonitorId, patch: MonitorPatch, owner: Owner, reason: Reason = None
) -> Response:
    """An added forecast is tested from the next outcome on. A retired forecast keeps its history,
    and leaves the comparisons and the status."""
    plan = partial(Monitor.prepare_patch, patch=patch)
    return json_reply(await append(http, owner, monitor_id, plan, reason))


@all_monitors.get("/v1/monitors", summary="List your monitors", response_model=MonitorPage)
def list_monitors(
    owner: Owner,
    engine: Database,
    label: Annotated[
        str | None, Query(description="Only monitors with exactly this label.")
    ] = None,
    limit: PageSize = DEFAULT_PAGE_SIZE,
    cursor: Cursor = None,
    changed_since: Annotated[
        AwareDatetime | None,
        Query(description="Also give each monitor's events since this time, as `changes`."),
    ] = None,
) -> Response:
    """Lists your monitors, worst `status` first and then newest first. A monitor whose status
    changes between two pages can be missed or repeated."""
    with engine.connect() as connection:
        states, following = monitors.page(connection, owner, limit, cursor, label)
        if changed_since is None:
            return _page_reply(list(states.values()), following)
        latest = monitors.latest_events(connection, list(states), _RECENT_EVENTS)
    recent: dict[str, list[MonitorEvent]] = {}
    for monitor_id, content in latest:
        if (event := MonitorEvent.model_validate_json(content)).recorded_at >= changed_since:
            recent.setdefault(monitor_id, []).append(event)
    changes = (RecentEvents(monitor_id=own, items=recent[own]).model_dump_json() for own in recent)
    return _page_reply(list(states.values()), following, f',"changes":[{",".join(changes)}]')


@one_monitor.get("", summary="Get a monitor's state", response_model=MonitorState)
async def get_monitor(monitor: OwnedMonitor) -> Response:
    """Gives the monitor's status, ranking and VaR tests as of its last row."""
    return json_reply(monitor.state)


@one_monitor.get("/request", summary="Get a monitor's definition", response_model=MonitorRequest)
async def get_monitor_request(monitor: OwnedMonitor) -> Response:
    """Gives the monitor's definition, with every default filled in and every patch applied."""
    return json_reply(monitor.definition)


@one_monitor.delete("", summary="Delete a monitor", status_code=204)
def delete_monitor(monitor_id: MonitorId, owner: Owner, engine: Database) -> None:
    """Deletes the monitor with its rows, events and audit trail."""
    with engine.begin() as connection:
        monitors.delete(connection, owner, monitor_id)


@one_monitor.get("/events", summary="Poll a monitor's events", response_model=MonitorEvents)
async def list_monitor_events(
    http: Request,
    monitor: OwnedMonitor,
    limit: PageSize = 500,
    cursor: Annotated[
        str | None, Query(description="The last `next_cursor`, or the `id` of the last event seen.")
    ] = None,
    wait: Annotated[
        float,
        Query(ge=0, le=60, description="How many seconds to wait for an event. Defaults to 0."),
    ] = 0,
) -> Response:
    """Lists what changed in the monitor and on which date, oldest first."""
    seen = _position(cursor, monitor.events)
    if wait and seen == monitor.events:
        await waiters_of(http).wait(monitors.without_new_events, (monitor.id, seen), wait)
    events = await to_thread.run_sync(_events, runner_of(http).engine, monitor, seen, limit)
    return _page_reply(events, str(seen + len(events)) if events else None)


@one_monitor.get("/amendments", summary="Read a monitor's audit trail", response_model=Amendments)
def list_monitor_amendments(
    monitor: OwnedMonitor, engine: Database, limit: PageSize = 500, cursor: Cursor = None
) -> Response:
    """Lists every value that was changed, erased or sent late, oldest first, with its old value."""
    seen = _position(cursor, monitor.amendments)
    with engine.connect() as connection:
        items = monitors.amendments_after(connection, monitor.id, seen, limit)
    seen += len(items)
    return _page_reply(items, str(seen) if items and seen < monitor.amendments else None)


def _events(engine: Engine, monitor: StoredMonitor, seen: int, limit: int) -> list[str]:
    with engine.connect() as connection:
        monitors.owned(connection, monitor.owner, monitor.id)
        return monitors.events_after(connection, monitor.id, seen, limit)


router = APIRouter()
router.include_router(all_monitors)
router.include_router(one_monitor)
