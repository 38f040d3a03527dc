"""The way of a posted run: replay, dataset, limits, then computing it or queueing it."""

import hashlib
from dataclasses import replace
from functools import partial

from anyio import to_thread
from fastapi import Request

from app.api.dependencies import computing_of, runner_of
from app.jobs import tasks
from app.jobs.admission import HEAVY_SECONDS, Admission
from app.jobs.kinds import ImmediateKind, Kind, QueuedKind
from app.jobs.steps import PreparedRun, stored_warnings
from app.schemas.common import RunRequest
from app.store.runs import StoredRun


async def submit(
    http: Request, kind: Kind, request: RunRequest, owner: str, key: str | None
) -> tuple[StoredRun, str | None]:
    """The run as it was committed, and its result if that is at hand."""
    runner, computing = runner_of(http), computing_of(http)
    run = StoredRun(owner=owner, kind=kind.name, label=request.label, idempotency_key=key)
    if key is not None:
        run = replace(run, fingerprint=await computing.light(_fingerprint, request))
        if existing := await to_thread.run_sync(runner.find_by_idempotency_key, run):
            return existing, None

    admission = runner.admission(owner)
    if isinstance(kind, QueuedKind):
        in_thread = partial(computing.heavy, owner) if kind.slow_to_prepare else computing.light
        prepared = await in_thread(_prepare, kind, request, admission)
        run = replace(run, warnings=stored_warnings(admission.warnings))
        return await to_thread.run_sync(runner.enqueue, run, prepared), None

    assert isinstance(kind, ImmediateKind)
    request, text, seconds = await computing.light(_admit, kind, request, admission)
    if seconds <= HEAVY_SECONDS:
        finished = await computing.on_any_core(tasks.compute, kind.name, request)
    else:
        finished = await computing.heavy(
            owner, runner.run_in_process, tasks.compute_from_json, kind.name, text
        )
    run = replace(run, warnings=stored_warnings(admission.warnings))
    saved = await to_thread.run_sync(runner.save, run, text, finished)
    return saved, finished.output.result if saved.id == run.id else None


def _fingerprint(request: RunRequest) -> str:
    # Without defaults, so that a retry still matches after a release that adds a field.
    return hashlib.sha256(request.model_dump_json(exclude_defaults=True).encode()).hexdigest()


def _prepare(kind: QueuedKind, request: RunRequest, admission: Admission) -> PreparedRun:
    prepared = kind.steps.prepare(request, admission)
    admission.check_queued_time(prepared.plan.seconds)
    return prepared


def _admit(
    kind: ImmediateKind, request: RunRequest, admission: Admission
) -> tuple[RunRequest, str, float]:
    """The request as it is run and as it is stored, and the seconds that it is likely to take."""
    request = admission.admit(request)
    seconds = kind.estimate_seconds(request)
    admission.check_immediate_time(seconds)
    return request, request.model_dump_json(), seconds
