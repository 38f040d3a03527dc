"""The way of a posted run: replay, dataset, limits, then computing it or queueing it."""

import hashlib
from dataclasses import replace
from functools import partial

from anyio import to_thread
from fastapi import Request

from app.api.dependencies import computing_of, runner_of
from app.api.stored_columns import named_table, undated_warnings, with_columns
from app.jobs import tasks
from app.jobs.kinds import ImmediateKind, Kind, QueuedKind
from app.jobs.runner import Runner
from app.schemas.book import BookRequest
from app.schemas.common import RunRequest
from app.schemas.data import DataRequest
from app.services.book.members import members_of, options_of
from app.services.book.planning import plan_book
from app.store.runs import StoredRun


async def submit(
    http: Request, kind: Kind, request: RunRequest, owner: str, key: str | None
) -> tuple[StoredRun, str | None]:
    """The run as it was committed, and its result if that is at hand."""
    runner, computing = runner_of(http), computing_of(http)
    run = StoredRun(owner=owner, kind=kind.name, label=request.label, idempotency_key=key)
    if key is not None:
        run = replace(run, fingerprint=await computing.light(_fingerprint, request))
        if earlier := await to_thread.run_sync(runner.earlier, run):
            return earlier, None

    if isinstance(request, BookRequest):
        return await computing.heavy(owner, _accept_book, runner, run, request), None

    if isinstance(request, DataRequest) and request.dataset_id is not None:
        request = inline = await computing.light(with_columns, runner.engine, owner, request)
        run = replace(run, warnings=undated_warnings(inline.dates is not None))

    runner.check_memory(request)
    if isinstance(kind, QueuedKind):
        text, chunks = await computing.light(_plan, runner, kind, request)
        return await to_thread.run_sync(runner.enqueue, replace(run, chunks=chunks), text), None

    assert isinstance(kind, ImmediateKind)
    text, quick = await computing.light(_compute_if_light, runner, kind, request)
    if quick:
        finished = quick
    else:
        finished = await computing.apart(owner, tasks.compute_from_json, kind.name, text)
    kept = await to_thread.run_sync(runner.keep, run, text, finished)
    return kept, finished.output.result if kept.id == run.id else None


def _accept_book(runner: Runner, run: StoredRun, request: BookRequest) -> StoredRun:
    plan = plan_book(members_of(request, partial(named_table, runner.engine, run.owner)))
    runner.check_work(plan)
    from_dataset = request.dataset_id or any(each.dataset_id for each in request.series)
    run = replace(
        run, chunks=plan.chunks, warnings=undated_warnings(plan.dated or not from_dataset)
    )
    return runner.enqueue(run, options_of(request).model_dump_json(), plan.series)


def _fingerprint(request: RunRequest) -> str:
    # Without defaults, so that a retry still matches after a release that adds a field.
    return hashlib.sha256(request.model_dump_json(exclude_defaults=True).encode()).hexdigest()


def _plan(runner: Runner, kind: QueuedKind, request: RunRequest) -> tuple[str, int]:
    plan = kind.plan(request)
    runner.check_work(plan)
    return request.model_dump_json(), plan.chunks


def _compute_if_light(
    runner: Runner, kind: ImmediateKind, request: RunRequest
) -> tuple[str, tasks.Finished | None]:
    finished = None if runner.is_heavy(kind, request) else tasks.compute(kind.name, request)
    return request.model_dump_json(), finished
