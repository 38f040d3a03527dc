"""The life of a run, from acceptance to deletion, and the parts of a process that serve it."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, TypeVar

from sqlalchemy import Connection

from app import container, jit
from app.errors import BusyError, ConflictError, InvalidInputError, OverrunError
from app.jobs import metrics
from app.jobs.kinds import ImmediateKind
from app.jobs.periodic import PeriodicTasks
from app.jobs.pool import AbandonedError, CrashError, OutOfTimeError, Pool, await_preload
from app.jobs.queue import ChunkQueue, migrate
from app.jobs.tasks import WARM_UP_PARTS, Finished, compile_in_background, warm_up
from app.jobs.worker import Worker
from app.logs import log
from app.schemas.common import RunRequest
from app.services.book.planning import PlannedSeries
from app.services.outcome import Plan
from app.settings import Settings, pool_size, rows_that_fit
from app.store import books, quota, retention, runs, workers
from app.store.database import UNAVAILABLE, log_absence, open_database, take_turns
from app.store.runs import StoredRun

Value = TypeVar("Value")

# An immediate run estimated above this leaves the API process, where it would hold up the others.
HEAVY_SECONDS = 0.25
_MOST_HEAVY_AT_ONCE = 4
_RETENTION_SECONDS = 60
# With less memory than this, one process does all the compiling.
_MEMORY_TO_SHARE_OUT = 2 << 30


def _check_work(seconds: float, limit: float, setting: str) -> None:
    if seconds > limit:
        raise InvalidInputError(
            "too_much_work",
            f"This run would take about {seconds:,.3g} s of one core, and the limit is "
            f"{limit:,g} s ({setting}). Send fewer rows, forecasts or models, ask for a shorter "
            "horizon, fewer refits or fewer paths, or split it into several runs.",
        )


class Runner:
    """Opens and migrates the database. Nothing queued is computed until `start`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engine = open_database(settings.database_url.get_secret_value())
        migrate(self.engine)
        self._queue = ChunkQueue(self.engine)
        self.heavy_at_once = pool_size(_MOST_HEAVY_AT_ONCE)
        self._heavy = Pool(self.heavy_at_once)
        self._periodic = PeriodicTasks()
        self._most_rows = rows_that_fit()
        self._worker: Worker | None = None
        self._started = threading.Event()
        self._stopping = threading.Event()
        self._switch = threading.Lock()

    def start(self) -> None:
        """Compile the kernels and begin taking jobs. On a cold cache this takes a while."""
        if self.settings.workers and jit.cache_is_cold():
            self._compile_apart()
        if self._stopping.is_set():
            return
        warm_up()
        if self.settings.workers:
            await_preload()
        with self._switch:
            while self.settings.workers and not self._worker and not self._stopping.is_set():
                worker = Worker(self.settings, self.engine, self._queue)
                try:
                    worker.start()
                    self._worker = worker
                except UNAVAILABLE as error:
                    log_absence(error)
                    self._stopping.wait(1)
        if self.settings.retention_days:
            self._periodic.repeat(self.delete_expired, _RETENTION_SECONDS)
        self._started.set()

    def _compile_apart(self) -> None:
        """The compiler keeps some 400 MB, so it runs in processes that then end."""
        cap = container.memory_limit() or math.inf
        size = min(container.cores(), len(WARM_UP_PARTS)) if cap >= _MEMORY_TO_SHARE_OUT else 1

        def compile_part(part: Callable[[], None]) -> None:
            with suppress(AbandonedError, CrashError):
                if not self._stopping.is_set():
                    pool.call(
                        compile_in_background, part, wanted=lambda: not self._stopping.is_set()
                    )

        with closing(Pool(size)) as pool, ThreadPoolExecutor(size) as threads:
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

    def earlier(self, run: StoredRun) -> StoredRun | None:
        """The run that was already made under this one's idempotency key."""
        if run.idempotency_key is None:
            return None
        with self.engine.connect() as connection:
            return self._earlier(connection, run)

    def is_heavy(self, kind: ImmediateKind, request: RunRequest) -> bool:
        return self.is_heavy_work(kind.estimate_seconds(request))

    def is_heavy_work(self, seconds: float) -> bool:
        """Whether immediate work of this estimate belongs `apart`. Too much is refused."""
        _check_work(seconds, self.settings.max_immediate_seconds, "VOLSCORE_MAX_IMMEDIATE_SECONDS")
        return seconds > HEAVY_SECONDS

    def apart(self, work: Callable[..., Value], *arguments: Any) -> Value:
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

    def keep(self, run: StoredRun, request: str, finished: Finished) -> StoredRun:
        """Store an immediate run whole."""
        output = finished.output
        warnings = run.warnings + output.warnings
        run = replace(run, status="succeeded", finished_at=runs.now(), warnings=warnings)
        with self.engine.begin() as connection:
            if earlier := self._add(connection, run, request):
                return earlier
            runs.add_output(connection, run.id, output)
            self.check_quota(connection, run.owner)
        metrics.record_end(run, finished)
        return run

    def check_memory(self, request: RunRequest) -> None:
        rows = max((len(v) for v in vars(request).values() if isinstance(v, list)), default=0)
        if self._most_rows and rows > self._most_rows:
            raise InvalidInputError(
                "too_much_work",
                f"This run has {rows:,} rows, and the service's memory allows {self._most_rows:,}. "
                "Send fewer, or ask the operator for more memory.",
            )

    def check_work(self, plan: Plan) -> None:
        _check_work(plan.seconds, self.settings.max_run_seconds, "VOLSCORE_MAX_RUN_SECONDS")

    def enqueue(
        self, run: StoredRun, request: str, series: Sequence[PlannedSeries] = ()
    ) -> StoredRun:
        """Commit a run, a book's series and the first jobs together."""
        with self.engine.begin() as connection:
            take_turns(connection, f"owner {run.owner}")
            if earlier := self._add(connection, run, request):
                return earlier
            self.check_room(runs.count_active(connection, run.owner) - 1)
            if series:
                books.add_series(connection, run.id, map(vars, series))
            self._queue.start(connection, run)
            self.check_quota(connection, run.owner)
        log("run_queued", run_id=run.id, kind=run.kind, chunks=run.chunks)
        return run

    def check_room(self, in_hand: int) -> None:
        if in_hand >= self.settings.max_queued_runs:
            raise BusyError(
                "too_many_runs",
                f"You have {in_hand} runs waiting or in progress, which is the limit "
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
            if earlier := self._earlier(connection, run):
                return earlier
        return None

    @staticmethod
    def _earlier(connection: Connection, run: StoredRun) -> StoredRun | None:
        assert run.idempotency_key is not None
        earlier = runs.with_key(connection, run.owner, run.idempotency_key)
        if earlier and (earlier.kind, earlier.fingerprint) != (run.kind, run.fingerprint):
            raise InvalidInputError(
                "idempotency_key_reused",
                f"This Idempotency-Key already made run {earlier.id} from a different request. "
                "Send a new key with a new request.",
            )
        return earlier
