"""The way of an append: read, compute with no transaction open, and store unless overtaken."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, get_args
from weakref import WeakValueDictionary

import anyio
from anyio import to_thread
from fastapi import Request
from sqlalchemy import Engine

from app.api.dependencies import computing_of, runner_of
from app.errors import BusyError, InvalidInputError
from app.jobs.admission import HEAVY_SECONDS, Admission
from app.jobs.runner import Runner
from app.schemas.monitor_state import Amendment, MonitorEvent, MonitorState, MonitorStatus
from app.services.monitor import Append, Appended, Issued, Monitor, RowBlock
from app.store import monitors
from app.store.monitors import StoredMonitor
from app.store.runs import now

Value = TypeVar("Value")
Plan = Callable[[Monitor], Append | None]

# A stage's time is only an estimate, so it is planned to take this share of the limit.
_STAGE_SHARE = 0.25
# Each lost attempt is another caller's success, so this many means that a monitor is swamped.
_ATTEMPTS = 25
# These only spare wasted work. It is the revision that keeps processes apart.
_LOCKS: WeakValueDictionary[tuple[str, str], anyio.Lock] = WeakValueDictionary()


def severity(state: MonitorState) -> int:
    return get_args(MonitorStatus).index(state.status)


def load(engine: Engine, owner: str, monitor_id: str) -> tuple[StoredMonitor, Monitor]:
    with engine.connect() as connection:
        stored, found = monitors.with_rows(connection, owner, monitor_id)
    blocks = [RowBlock(*block) for block in found]
    return stored, Monitor.stored(stored.definition, stored.state, stored.column_names, blocks)


async def append(http: Request, owner: str, monitor_id: str, plan: Plan, reason: str | None) -> str:
    """The state, as JSON, once the rows or the patch that `plan` prepares are committed."""
    runner, computing = runner_of(http), computing_of(http)
    async with _LOCKS.setdefault((owner, monitor_id), anyio.Lock()):
        for _ in range(_ATTEMPTS):
            stored, monitor = await to_thread.run_sync(load, runner.engine, owner, monitor_id)
            work = await computing.light(_prepare, runner.admission(owner), monitor, plan)
            if work is None:
                return stored.state
            appended = work if isinstance(work, Appended) else await _in_stages(http, owner, work)
            if state := await to_thread.run_sync(_store, runner, stored, monitor, appended, reason):
                return state
    detail = "Other appends to this monitor kept arriving first. Nothing was stored; send it again."
    raise BusyError("monitor_busy", detail)


def _prepare(admission: Admission, monitor: Monitor, plan: Plan) -> Append | Appended | None:
    """Light work is done at once, and heavy work is returned. A replay is never too long."""
    work = plan(monitor)
    if work is None:
        return None
    limit = admission.settings.max_immediate_seconds
    try:
        admission.check_immediate_time(work.new_seconds if work.seconds > limit else 0)
    except InvalidInputError as refusal:
        refusal.detail += " A monitor's history can be sent in parts, oldest first."
        raise
    return work if work.seconds > HEAVY_SECONDS else work.run(now())


async def _in_stages(http: Request, owner: str, work: Append) -> Appended:
    """Each stage keeps within the time limit, and other callers' work takes turns with them."""

    async def compute(seconds: float, step: Callable[..., Value], *arguments: Any) -> Value:
        return await computing_of(http).run(owner, seconds > HEAVY_SECONDS, step, *arguments)

    share = _STAGE_SHARE * runner_of(http).settings.max_immediate_seconds
    if work.issue is None or work.seconds <= share:
        return await compute(work.seconds, work.run, now())
    issued: Issued = []
    for stage in work.issue.stages(share):
        issued += await compute(sum(task.seconds for task in stage), work.issue.forecast, stage)
    return await compute(work.testing_seconds, work.run, now(), issued)


def _store(
    runner: Runner, stored: StoredMonitor, before: Monitor, new: Appended, reason: str | None = None
) -> str | None:
    state, moment = new.state.model_dump_json(), new.state.updated_at
    events = [
        MonitorEvent(
            **dict(change),
            id=position,
            recorded_at=moment,
            reason=reason if change.kind == "amended" else None,
        ).model_dump_json()
        for position, change in enumerate(new.events, stored.events + 1)
    ]
    amendments = [
        Amendment(**cell._asdict(), recorded_at=moment, reason=reason).model_dump_json()
        for cell in new.amended
    ]
    if new.definition != before.definition:
        first = stored.first_definition or stored.definition
        definition = new.definition.model_dump_json()
        size = stored.stored_bytes + len(definition) - len(stored.definition)
        stored = replace(stored, first_definition=first, definition=definition, stored_bytes=size)
    replaced = before.rows.blocks(new.first_block)
    growth = sum(map(len, events + amendments)) + len(state) - len(stored.state)
    growth += sum(block.size for block in new.blocks) - sum(block.size for block in replaced)
    after = replace(
        stored,
        updated_at=moment,
        state=state,
        severity=severity(new.state),
        revision=stored.revision + 1,
        events=stored.events + len(events),
        amendments=stored.amendments + len(amendments),
        label=new.state.label,
        column_names=new.columns,
        stored_bytes=stored.stored_bytes + growth,
    )
    with runner.engine.begin() as connection:
        if not monitors.advance(connection, after, new.first_block, new.blocks, events, amendments):
            return None
        # A removal frees nothing, since the audit trail keeps it, but must still be possible.
        if not new.only_removes:
            runner.check_quota(connection, stored.owner)
    return state
