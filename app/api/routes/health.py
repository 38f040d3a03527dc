"""What an operator's tools ask for: liveness, readiness and metrics."""

from typing import Literal

from anyio import move_on_after, to_thread
from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from app.api.dependencies import Database, runner_of
from app.api.parsing.strict_routes import api_router
from app.api.problems import database_unavailable, problems
from app.definition import Record
from app.errors import VolscoreError
from app.jobs.metrics import read_gauges

_DATABASE_TIMEOUT_SECONDS = 3

probes = APIRouter(tags=["operations"])
router = api_router("operations")


class Health(Record):
    """The reply of a service that passes a health check."""

    status: Literal["ok"]


@probes.get("/healthz", summary="Liveness")
async def get_liveness() -> Health:
    """Succeeds if the process is answering. This route needs no key."""
    return Health(status="ok")


@probes.get("/readyz", summary="Readiness", responses=problems(503))
async def get_readiness(request: Request) -> Health:
    """Succeeds once the numerical code is compiled and the database is writable. Needs no key."""
    runner = runner_of(request)
    if not runner.started:
        detail = "The service is compiling its kernels. Try again shortly."
        raise VolscoreError("starting", detail)
    with move_on_after(_DATABASE_TIMEOUT_SECONDS):
        await to_thread.run_sync(runner.try_writing, abandon_on_cancel=True)
        return Health(status="ok")
    raise database_unavailable()


@router.get("/metrics", summary="Prometheus metrics", response_class=PlainTextResponse)
def get_metrics(engine: Database) -> Response:
    """Gives metrics of requests, runs, fits and the queue, in Prometheus's text format."""
    text = generate_latest() + generate_latest(read_gauges(engine))
    return Response(text, media_type=CONTENT_TYPE_LATEST)
