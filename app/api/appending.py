"""The way of an append: read, compute with no transaction open, and store unless overtaken."""

from dataclasses import replace
from typing import get_args
from weakref import WeakValueDictionary

import anyio
from anyio import to_thread
from fastapi import Request
from sqlalchemy import Engine

from app.api.dependencies import computing_of, runner_of
from app.errors import BusyError, InvalidInputError
from app.jobs.admission import HEAVY_SECONDS, Admission
from app.jobs.runner import Runner
from app.schemas.monitor import MonitorRows
from app.schemas.monitor_state import MonitorEvent, MonitorState, MonitorStatus
from app.services.monitor import Append, Appended, Monitor, RowBlock
from app.store import monitors
from app.store.monitors import StoredMonitor
from app.store.runs import now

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


async def append(
    http: Request, owner: str, monitor_id: str, rows: MonitorRows, *, amend: bool
) -> str:
    """The state, as JSON, once the rows are committed."""
    runner, computing = runner_of(http), computing_of(http)
    async with _LOCKS.setdefault((owner, monitor_id), anyio.Lock()):
        for _ in range(_ATTEMPTS):
            stored, monitor = await to_thread.run_sync(load, runner.engine, owner, monitor_id)
            work = await computing.light(_prepare, runner.admission(owner), monitor, rows, amend)
            if work is None:
                return stored.state
            appended: Appended = (
                work
                if isinstance(work, Appended)
                else await computing.run_in_process(owner, work.run, now())
            )
            if state := await to_thread.run_sync(_store, runner, stored, monitor, appended):
                return state
    detail = "Other appends to this monitor kept arriving first. Nothing was stored; send it again."
    raise BusyError("monitor_busy", detail)


def _prepare(
    admission: Admission, monitor: Monitor, rows: MonitorRows, amend: bool
) -> Append | Appended | None:
    """Light work is done at once, and heavy work is returned for another process."""
    work = monitor.prepare(rows, amend=amend)
    if work is None:
        return None
    try:
        admission.check_immediate_time(work.seconds)
    except InvalidInputError as refusal:
        refusal.detail += " A monitor's history can be sent in parts, oldest first."
        raise
    return work if work.seconds > HEAVY_SECONDS else work.run(now())


def _store(runner: Runner, stored: StoredMonitor, before: Monitor, new: Appended) -> str | None:
    state, moment = new.state.model_dump_json(), new.state.updated_at
    events = [
        MonitorEvent(**dict(change), id=position, recorded_at=moment).model_dump_json()
        for position, change in enumerate(new.events, stored.events + 1)
    ]
    replaced = before.rows.blocks(new.first_block)
    growth = sum(map(len, events)) + len(state) - len(stored.state)
    growth += sum(block.size for block in new.blocks) - sum(block.size for block in replaced)
    after = replace(
        stored,
        updated_at=moment,
        state=state,
        severity=severity(new.state),
        revision=stored.revision + 1,
        events=stored.events + len(events),
        column_names=new.columns,
        stored_bytes=stored.stored_bytes + growth,
    )
    with runner.engine.begin() as connection:
        if not monitors.advance(connection, after, new.first_block, new.blocks, events):
            return None
        runner.check_quota(connection, stored.owner)
    return state
