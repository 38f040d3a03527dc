"""What keeps every accepted run moving, whatever has become of its workers and its jobs.

One worker of each release does this for all, though two at once do no harm.
"""

import logging

from dbos import DBOS
from sqlalchemy import Engine

from app import __version__
from app.jobs.chunk_work import ChunkWork, crashed, internal_fault
from app.jobs.periodic import Debounce
from app.jobs.queue import ChunkQueue, is_older, run_id_of
from app.logs import log
from app.store import chunks, runs, workers

# A job is given up once this many workers, and one more, have died while holding it.
MAX_RECOVERIES = 5

_BATCH = 1000


class Recovery:
    def __init__(self, engine: Engine, queue: ChunkQueue, work: ChunkWork) -> None:
        self._engine = engine
        self._queue = queue
        self._work = work
        self._silent_workers = Debounce()
        self._jobless_runs = Debounce()

    def sweep(self) -> None:
        # Holders first: a worker beats before it claims, so a newcomer is never taken for dead.
        held = self._queue.jobs("PENDING")
        waiting = self._queue.jobs("ENQUEUED", limit=_BATCH)
        with self._engine.connect() as connection:
            living = workers.living(connection)
            versions = runs.active_versions(connection)

        holders = {job.executor_id for job in held if job.executor_id}
        self._take_over(holders - {worker.id for worker in living})

        # A run stays with its own release while that has a worker, and never goes to an older one.
        served = {worker.service_version for worker in living}
        ours = {
            run_id
            for run_id, version in versions.items()
            if version == __version__ or (version not in served and is_older(version))
        }
        moving = {run_id_of(j.workflow_id) for j in held + waiting if j.app_version == __version__}
        for run_id in self._jobless_runs.lasting(ours - moving):
            self._enqueue_missing_jobs(run_id)

        for run_id in {run_id_of(job.workflow_id) for job in waiting} - versions.keys():
            self._queue.withdraw(run_id)
        self.clear_ended_jobs()

    def clear_ended_jobs(self) -> None:
        exhausted = "MAX_RECOVERY_ATTEMPTS_EXCEEDED"
        ended = self._queue.jobs("SUCCESS", "CANCELLED", "ERROR", exhausted, limit=_BATCH)
        for job in ended:
            if job.status in ("ERROR", exhausted):
                error = crashed(MAX_RECOVERIES + 1) if job.status == exhausted else internal_fault()
                self._work.fail(run_id_of(job.workflow_id), error)
        if ended:
            self._queue.client.delete_workflows([job.workflow_id for job in ended])

    def _take_over(self, silent: set[str]) -> None:
        # An outage lets every heartbeat lapse, so the living get a moment to renew theirs.
        if dead := self._silent_workers.lasting(silent):
            jobs = DBOS.recover_workflows(dead)
            log("jobs_taken_over", logging.WARNING, worker_ids=dead, jobs=len(jobs))
            with self._engine.begin() as connection:
                workers.forget_dead(connection)

    def _enqueue_missing_jobs(self, run_id: str) -> None:
        # The sweep reads only the head of a long queue.
        own = {"workflow_id_prefix": f"{run_id}:", "app_version": __version__, "limit": 1}
        if self._queue.jobs("ENQUEUED", "PENDING", **own):
            return
        self._queue.withdraw(run_id)
        with self._engine.begin() as connection:
            run = runs.begin(connection, run_id)
            if run is None:
                return
            if run.service_version == __version__:
                self._queue.resume(connection, run, chunks.positions(connection, run_id))
            else:
                self._queue.adopt(connection, run)
        log("run_requeued", logging.WARNING, run_id=run_id, service_version=run.service_version)
