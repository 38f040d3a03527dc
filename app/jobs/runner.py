"""The life of a run, from acceptance to deletion, and the parts of a process that serve it."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, TypeVar

from sqlalchemy import Connection

from app import container
from app.errors import BusyError, ConflictError, InvalidInputError, OverrunError
from app.jobs import metrics
from app.jobs.admission import Admission
from app.jobs.periodic import PeriodicTasks
from app.jobs.pool import AbandonedError, CrashError, OutOfTimeError, ProcessPool, await_preload
from app.jobs.queue import ChunkQueue, migrate
from app.jobs.steps import PreparedRun
from app.jobs.tasks import WARM_UP_PARTS, Finished, compile_in_background, warm_up
from app.jobs.worker import Worker
from app.kernels import jit
from app.logs import log
from app.settings import MOST_DEFAULT_WORKERS, Settings, pool_size, rows_that_fit
from app.store import books, quota, retention, runs, workers
from app.store.database import UNAVAILABLE, lock_until_commit, log_unavailable, open_database
from app.store.runs import StoredRun
from app.volatility import warm_up_garch

Value = TypeVar("Value")

# Or one for each core, if that is more.
_HEAVY_AT_ONCE = 4
_RETENTION_SECONDS = 60
# With less memory than this, one process does all the compiling.
_MEMORY_TO_SHARE_OUT = 2 << 30


def key_reused(made: str) -> InvalidInputError:
    return InvalidInputError(
        "idempotency_key_reused",
        f"This Idempotency-Key already made {made} from a different request. Send a new key with "
        "a new request.",
    )


class Runner:
    """Opens and migrates the database. Nothing queued is computed until `start`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engine = open_database(settings.database_url.get_secret_value())
        migrate(self.engine)
        self._queue = ChunkQueue(self.engine)
        self.heavy_at_once = pool_size(
            max(_HEAVY_AT_ONCE, min(container.cores(), MOST_DEFAULT_WORKERS))
        )
        self._heavy = ProcessPool(self.heavy_at_once)
        self._periodic = PeriodicTasks()
        self._most_rows = rows_that_fit()
        self._worker: Worker | None = None
        self._started = threading.Event()
        self._stopping = threading.Event()
        self._switch = threading.Lock()

    def start(self) -> None:
        """Compile the kernels and begin taking jobs. On a cold cache this takes a while."""
        is_cold = jit.cache_is_cold()
        if self.settings.workers and is_cold:
            self._compile_in_children()
        if self._stopping.is_set():
            return
        # Once the first kernel is loaded from disk, any other takes a few milliseconds.
        (warm_up if is_cold else warm_up_garch)()
        if self.settings.workers:
            await_preload()
        with self._switch:
            while self.settings.workers and not self._worker and not self._stopping.is_set():
                worker = Worker(self.settings, self.engine, self._queue)
                try:
                    worker.start()
                    self._worker = worker
                except UNAVAILABLE as error:
                    log_unavailable(error)
                    self._stopping.wait(1)
        if self.settings.retention_days:
            self._periodic.repeat(self.delete_expired, _RETENTION_SECONDS)
        self._started.set()

    def _compile_in_children(self) -> None:
        """The compiler keeps some 400 MB, so it runs in processes that then end."""
        cap = container.memory_limit() or math.inf
        size = min(container.cores(), len(WARM_UP_PARTS)) if cap >= _MEMORY_TO_SHARE_OUT else 1

        def compile_part(part: Callable[[], None]) -> None:
            with suppress(AbandonedError, CrashError):
                if not self._stopping.is_set():
                    pool.call(
                        compile_in_background, part, wanted=lambda: not self._stopping.is_set()
                    )

        with closing(ProcessPool(size)) as pool, ThreadPoolExecutor(size) as threads:
            list(threads.map(compile_part, WARM_UP_PARTS))

    def stop(self) -> None:
        self._stopping.set()
        with self._switch:
            if self._worker:
                self._worker.stop()
        self._periodic.stop()
        self._heavy.close()
        self.engine.dispose()

    @property
    def started(self) -> bool:
        return self._started.is_set()

    def try_writing(self) -> None:
        """Raises one of `UNAVAILABLE` unless the database commits a write."""
        with self.engine.begin() as connection:
            workers.try_writing(connection)

    def delete_expired(self) -> None:
        """In small transactions, since SQLite lets nobody else write during one."""
        while self.settings.retention_days and not self._stopping.is_set():
            with self.engine.begin() as connection:
                deleted = retention.delete_some(connection, self.settings.retention_days)
            if not deleted:
                return
            log("expired", **deleted)
            self._stopping.wait(0.1)

    def check_quota(self, connection: Connection, owner: str) -> None:
        """Call it last in a transaction that stores something, which a refusal rolls back."""
        if self.settings.quota_bytes:
            quota.check(connection, owner, self.settings.quota_bytes)

    def find_by_idempotency_key(self, run: StoredRun) -> StoredRun | None:
        """The run that was already made under this one's idempotency key."""
        with self.engine.connect() as connection:
            return self._with_same_key(connection, run)

    def admission(self, owner: str) -> Admission:
        return Admission(self.engine, self.settings, owner, self._most_rows)

    def run_in_process(self, work: Callable[..., Value], *arguments: Any) -> Value:
        """Do pure, heavy work in a process of its own, and once more should that process die."""
        # Until the start is over, a child's time may go on compiling.
        limit = self.settings.max_immediate_seconds if self.started else math.inf
        try:
            try:
                return self._heavy.call(work, *arguments, limit=limit)
            except CrashError:
                metrics.CRASHES.inc()
                return self._heavy.call(work, *arguments, limit=limit)
        except OutOfTimeError:
            raise OverrunError.of(limit, "VOLSCORE_MAX_IMMEDIATE_SECONDS") from None

    def save(self, run: StoredRun, request: str, finished: Finished) -> StoredRun:
        """Store an immediate run whole."""
        output = finished.output
        warnings = run.warnings + output.warnings
        run = replace(run, status="succeeded", finished_at=runs.now(), warnings=warnings)
        with self.engine.begin() as connection:
            if existing := self._add(connection, run, request):
                return existing
            runs.add_output(connection, run.id, output)
            self.check_quota(connection, run.owner)
        metrics.record_end(run, finished)
        return run

    def enqueue(self, run: StoredRun, prepared: PreparedRun) -> StoredRun:
        """Commit a run, its series and its first jobs together."""
        run = replace(run, chunks=prepared.plan.chunks)
        with self.engine.begin() as connection:
            lock_until_commit(connection, f"owner {run.owner}")
            if existing := self._add(connection, run, prepared.request):
                return existing
            self.check_queue_limit(runs.count_active(connection, run.owner) - 1)
            books.add_series(connection, run.id, prepared.series)
            self._queue.start(connection, run)
            self.check_quota(connection, run.owner)
        log("run_queued", run_id=run.id, kind=run.kind, chunks=run.chunks)
        return run

    def check_queue_limit(self, active: int) -> None:
        if active >= self.settings.max_queued_runs:
            raise BusyError(
                "too_many_runs",
                f"You have {active} runs waiting or in progress, which is the limit "
                "(VOLSCORE_MAX_QUEUED_RUNS). Wait for one to end, or cancel one, and send again.",
            )

    def cancel(self, run: StoredRun) -> StoredRun:
        with self.engine.begin() as connection:
            ended = runs.end(connection, run.id, "cancelled")
            run = ended or runs.owned(connection, run.owner, run.id)
        if ended:
            metrics.record_end(ended)
            with suppress(*UNAVAILABLE):
                self._queue.withdraw(ended.id)
        if run.status != "cancelled":
            raise ConflictError(
                "run_already_ended",
                f"The run has already {run.status}, so there is nothing to cancel. "
                "Delete it if you do not want it.",
            )
        return run

    def delete(self, run: StoredRun) -> None:
        if run.active:
            with suppress(ConflictError):
                self.cancel(run)
        with self.engine.begin() as connection:
            runs.delete(connection, run.id)

    def _add(self, connection: Connection, run: StoredRun, request: str) -> StoredRun | None:
        """Store the run, or return the one that got its idempotency key first."""
        while not runs.add(connection, run, request):
            # The holder of the key can be deleted between the two statements.
            if existing := self._with_same_key(connection, run):
                return existing
        return None

    @staticmethod
    def _with_same_key(connection: Connection, run: StoredRun) -> StoredRun | None:
        assert run.idempotency_key is not None
        existing = runs.with_key(connection, run.owner, run.idempotency_key)
        if existing and (existing.kind, existing.fingerprint) != (run.kind, run.fingerprint):
            raise key_reused(f"run {existing.id}")
        return existing
