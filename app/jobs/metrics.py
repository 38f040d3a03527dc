"""Prometheus metrics of runs. Each process counts its own work; the gauges are the database's."""

from functools import partial

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram
from sqlalchemy import Engine

from app.jobs.tasks import Finished
from app.logs import log
from app.store import runs, workers
from app.store.database import UNAVAILABLE
from app.store.runs import StoredRun

RUNS = Counter("volscore_runs", "Runs that have ended.", ["kind", "status"])
FITS = Counter("volscore_fits", "Model fits in successful runs.", ["outcome"])
CHUNK_SECONDS = Histogram(
    "volscore_chunk_seconds", "From taking a chunk off the queue to having its result.", ["kind"]
)
CRASHES = Counter("volscore_pool_crashes", "Pool children that died at work.")


def record_end(run: StoredRun, finished: Finished | None = None) -> None:
    RUNS.labels(run.kind, run.status).inc()
    if finished:
        FITS.labels("succeeded").inc(finished.fits - finished.failed_fits)
        FITS.labels("failed").inc(finished.failed_fits)
    code = run.error["code"] if run.error else None
    log("run_ended", run_id=run.id, kind=run.kind, status=run.status, code=code)


def read_gauges(engine: Engine) -> CollectorRegistry:
    """Made anew for each scrape, so that no process shows a figure that it has not just read."""
    registry = CollectorRegistry()
    gauge = partial(Gauge, registry=registry)
    database_up = gauge("volscore_database_up", "Whether the database answered this scrape.")
    try:
        with engine.connect() as connection:
            backlog = runs.backlog(connection)
            slots = sum(worker.slots for worker in workers.living(connection))
    except UNAVAILABLE:
        return registry
    database_up.set(1)
    active = gauge("volscore_active_runs", "Runs that have not ended.", ["status"])
    for status, (count, _) in backlog.items():
        active.labels(status).set(count)
    depth = sum(chunks for _, chunks in backlog.values())
    gauge("volscore_queue_depth", "Unfinished chunks of all active runs.").set(depth)
    gauge("volscore_worker_slots", "Pool processes of all living workers.").set(slots)
    return registry
