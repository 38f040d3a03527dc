"""Prometheus metrics of runs. Each process counts its own work; the gauges are the database's."""

from prometheus_client import Counter, Gauge, Histogram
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

DATABASE_UP = Gauge("volscore_database_up", "Whether the database answered this scrape.")
ACTIVE_RUNS = Gauge("volscore_active_runs", "Runs that have not ended.", ["status"])
QUEUE_DEPTH = Gauge("volscore_queue_depth", "Unfinished chunks of all active runs.")
WORKER_SLOTS = Gauge("volscore_worker_slots", "Pool processes of all living workers.")


def record_end(run: StoredRun, finished: Finished | None = None) -> None:
    RUNS.labels(run.kind, run.status).inc()
    if finished:
        FITS.labels("succeeded").inc(finished.fits - finished.failed_fits)
        FITS.labels("failed").inc(finished.failed_fits)
    code = run.error["code"] if run.error else None
    log("run_ended", run_id=run.id, kind=run.kind, status=run.status, code=code)


def read_gauges(engine: Engine) -> None:
    try:
        with engine.connect() as connection:
            backlog = runs.backlog(connection)
            slots = sum(workers.living(connection).values())
    except UNAVAILABLE:
        DATABASE_UP.set(0)
        return
    DATABASE_UP.set(1)
    for status, (count, _) in backlog.items():
        ACTIVE_RUNS.labels(status).set(count)
    QUEUE_DEPTH.set(sum(chunks for _, chunks in backlog.values()))
    WORKER_SLOTS.set(slots)
