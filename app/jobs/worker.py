"""A worker: it takes jobs off the queue, proves that it lives, and tidies up after the dead."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from dbos import DBOS, DBOSPortableJSONSerializer, WorkflowStatus
from sqlalchemy import Engine

from app.jobs.chunk_work import ChunkWork, Interrupted, crashed, internal_fault
from app.jobs.queue import APPLICATION, APPLICATION_VERSION, QUEUE, WORKFLOW, ChunkQueue, run_id_of
from app.logs import log, log_failure
from app.settings import Settings
from app.store import workers
from app.store.database import UNAVAILABLE, log_absence
from app.store.tables import new_id

# A job is given up once this many workers, and one more, have died while holding it.
TAKEOVERS = 5

_BEATS_IN_A_TIMEOUT = 5
_SWEEP_SECONDS = 1
_SWEEP_BATCH = 1000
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
        self._client = queue.client
        self._work = ChunkWork(engine, queue, settings.workers)
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []
        self._claims = 0

    def start(self) -> None:
        self._beat()
        self._size_queue(self._living())
        DBOS(
            config={
                "name": APPLICATION,
                "application_version": APPLICATION_VERSION,
                "executor_id": self._id,
                "system_database_url": self._engine.url.render_as_string(hide_password=False),
                "system_database_engine": self._engine,
                "serializer": DBOSPortableJSONSerializer(),
                "run_migrations": False,
                "use_listen_notify": False,
                "log_level": "WARNING",
            }
        )

        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=TAKEOVERS)
        def work_on_chunk(run_id: str, position: int) -> None:
            DBOS.run_step({"name": "perform"}, self._work.perform, run_id, position)

        try:
            DBOS.launch()
        except Exception:
            DBOS.destroy(destroy_registry=True)
            raise
        self._repeat(self._beat, self._settings.worker_timeout_seconds / _BEATS_IN_A_TIMEOUT)
        self._repeat(self._sweep, _SWEEP_SECONDS)
        log("worker_started", worker_id=self._id, slots=self._settings.workers)

    def stop(self) -> None:
        """Let the chunks in hand end if they do so soon, and hand back the rest."""
        self._stopping.set()
        drain = _DRAIN_SECONDS if self._work.busy else 0
        DBOS.destroy(destroy_registry=True, workflow_completion_timeout_sec=drain)
        self._work.close()
        for thread in self._threads:
            thread.join(_DRAIN_SECONDS)
        with suppress(*UNAVAILABLE), self._engine.begin() as connection:
            workers.leave(connection, self._id)
        log("worker_stopped", worker_id=self._id)

    def _repeat(self, duty: Callable[[], None], seconds: float) -> None:
        def loop() -> None:
            while not self._stopping.wait(seconds):
                try:
                    duty()
                except UNAVAILABLE as error:
                    log_absence(error)
                except Interrupted:
                    return
                except Exception as error:
                    if not self._stopping.is_set():
                        log_failure("worker_duty_failed", error)

        self._threads.append(threading.Thread(target=loop, daemon=True))
        self._threads[-1].start()

    def _beat(self) -> None:
        with self._engine.begin() as connection:
            timeout = self._settings.worker_timeout_seconds
            workers.beat(connection, self._id, self._settings.workers, timeout)

    def _living(self) -> dict[str, int]:
        with self._engine.connect() as connection:
            return workers.living(connection)

    def _jobs(self, *statuses: str, **filters: Any) -> list[WorkflowStatus]:
        return self._client.list_workflows(
            status=list(statuses), name=WORKFLOW, load_input=False, load_output=False, **filters
        )

    def _sweep(self) -> None:
        """One worker does this for all, though two at once do no harm."""
        living = self._living()
        if min(living, default=None) != self._id:
            self._claims = 0
            return
        self._size_queue(living)
        self._take_over()
        self.clear_ended_jobs()

    def _size_queue(self, living: dict[str, int]) -> None:
        # DBOS keeps one limit for all workers, so it has to suit the largest.
        claims = _claims_for(max([self._settings.workers, *living.values()]))
        if claims != self._claims:
            self._client.register_queue(
                QUEUE, worker_concurrency=claims, polling_interval_sec=self._settings.poll_seconds
            )
            self._claims = claims

    def _take_over(self) -> None:
        # Holders first: a worker beats before it claims, so a newcomer is never taken for dead.
        holders = {job.executor_id for job in self._jobs("PENDING") if job.executor_id}
        if dead := sorted(holders - self._living().keys()):
            jobs = DBOS.recover_workflows(dead)
            log("jobs_taken_over", logging.WARNING, worker_ids=dead, jobs=len(jobs))
            with self._engine.begin() as connection:
                workers.forget_dead(connection)

    def clear_ended_jobs(self) -> None:
        exhausted = "MAX_RECOVERY_ATTEMPTS_EXCEEDED"
        ended = self._jobs("SUCCESS", "CANCELLED", "ERROR", exhausted, limit=_SWEEP_BATCH)
        for job in ended:
            if job.status in ("ERROR", exhausted):
                error = crashed(TAKEOVERS + 1) if job.status == exhausted else internal_fault()
                self._work.fail(run_id_of(job.workflow_id), error)
        if ended:
            self._client.delete_workflows([job.workflow_id for job in ended])
