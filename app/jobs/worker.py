"""A worker: it takes jobs off the queue, proves that it lives, and requeues what it cannot do."""

import contextvars
import logging
from contextlib import suppress

from dbos import DBOS, DBOSPortableJSONSerializer
from sqlalchemy import Engine

from app import __version__
from app.jobs.chunk_work import ChunkWork
from app.jobs.periodic import Debounce, PeriodicTasks
from app.jobs.queue import APPLICATION, QUEUE, WORKFLOW, ChunkQueue
from app.jobs.recovery import MAX_RECOVERIES, Recovery
from app.logs import log
from app.settings import Settings
from app.store import workers
from app.store.database import UNAVAILABLE
from app.store.tables import new_id
from app.store.workers import LivingWorker

_HEARTBEATS_IN_A_TIMEOUT = 5
_SWEEP_SECONDS = 1
_DRAIN_SECONDS = 2


def _claims_for(slots: int) -> int:
    """Slots refill only once a poll, so a worker holds a few more jobs than it can run."""
    return slots + max(1, slots // 2)


class Worker:
    """At most one runs in a process, since DBOS is a singleton."""

    def __init__(self, settings: Settings, engine: Engine, queue: ChunkQueue) -> None:
        self._id = new_id()
        self._settings = settings
        self._engine = engine
        self._queue = queue
        self._work = ChunkWork(engine, queue, settings.workers, settings.max_run_seconds)
        self._recovery = Recovery(engine, queue, self._work)
        self._periodic = PeriodicTasks()
        self._running_jobs: list[str | None] = []
        self._idle_claims = Debounce()
        self._claims = 0
        self._stopping = False

    def start(self) -> None:
        self._send_heartbeat()
        self._size_queue(self._living())
        dbos = DBOS(
            config={
                "name": APPLICATION,
                "application_version": __version__,
                "executor_id": self._id,
                "system_database_url": self._engine.url.render_as_string(hide_password=False),
                "system_database_engine": self._engine,
                "serializer": DBOSPortableJSONSerializer(),
                "run_migrations": False,
                "use_listen_notify": False,
                "log_level": "WARNING",
            }
        )

        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=MAX_RECOVERIES)
        def work_on_chunk(run_id: str, position: int) -> None:
            self._perform(DBOS.workflow_id, run_id, position)

        try:
            DBOS.launch()
        except Exception:
            DBOS.destroy(destroy_registry=True)
            raise
        # Left to retry, DBOS sleeps up to 90 s after an outage. Now it asks again at its next poll,
        # and a job whose outcome it could not record is an idle claim. Only its client has a
        # public switch for this.
        dbos._sys_db._retry_connection_errors = False
        self._periodic.repeat(
            self._send_heartbeat, self._settings.worker_timeout_seconds / _HEARTBEATS_IN_A_TIMEOUT
        )
        self._periodic.repeat(self._sweep, _SWEEP_SECONDS)
        log("worker_started", worker_id=self._id, slots=self._settings.workers)

    def stop(self) -> None:
        """Let the chunks in hand end if they do so soon, and requeue the rest."""
        self._stopping = True
        drain = _DRAIN_SECONDS if self._work.busy else 0
        # The heartbeat goes on meanwhile, or another worker could take this stop for a death.
        DBOS.destroy(destroy_registry=True, workflow_completion_timeout_sec=drain)
        self._work.close()
        self._periodic.stop()
        with suppress(*UNAVAILABLE):
            self._queue.requeue(self._claimed())
            with self._engine.begin() as connection:
                workers.leave(connection, self._id)
        log("worker_stopped", worker_id=self._id)

    def _perform(self, job_id: str | None, run_id: str, position: int) -> None:
        self._running_jobs.append(job_id)
        try:
            # Out of DBOS's sight: it would record each call as a step, and fail the job if the
            # database were away just then. The work is safe to repeat, and needs no such record.
            contextvars.Context().run(self._work.perform, run_id, position)
        finally:
            self._running_jobs.remove(job_id)

    def _send_heartbeat(self) -> None:
        with self._engine.begin() as connection:
            timeout = self._settings.worker_timeout_seconds
            workers.heartbeat(connection, self._id, self._settings.workers, timeout)

    def _living(self) -> list[LivingWorker]:
        with self._engine.connect() as connection:
            return workers.living(connection)

    def _claimed(self) -> set[str]:
        return {job.workflow_id for job in self._queue.jobs("PENDING", executor_id=self._id)}

    def _sweep(self) -> None:
        if self._stopping:
            return
        # A claim can commit while its reply is lost, and then no thread knows of the job.
        if idle := self._idle_claims.lasting(self._claimed().difference(self._running_jobs)):
            self._queue.requeue(idle)
            log("claims_handed_back", logging.WARNING, worker_id=self._id, jobs=len(idle))
        living = self._living()
        peers = [worker.id for worker in living if worker.service_version == __version__]
        if min(peers, default=None) != self._id:
            self._claims = 0
            return
        self._size_queue(living)
        self._recovery.sweep()

    def _size_queue(self, living: list[LivingWorker]) -> None:
        # DBOS keeps one limit for all workers, so it has to suit the largest.
        claims = _claims_for(max([self._settings.workers, *(worker.slots for worker in living)]))
        if claims != self._claims:
            self._queue.client.register_queue(
                QUEUE, worker_concurrency=claims, polling_interval_sec=self._settings.poll_seconds
            )
            self._claims = claims
