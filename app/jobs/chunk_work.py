"""What one job does. It may run twice, or stop at any line, and the run still comes out right."""

import logging
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from sqlalchemy import Connection, Engine

from app import __version__
from app.errors import OverrunError, VolscoreError
from app.jobs import metrics, tasks
from app.jobs.book_work import BookWork
from app.jobs.pool import AbandonedError, CrashError, OutOfTimeError, Pool, TaskError
from app.jobs.queue import ChunkQueue, is_older, priority_of
from app.logs import log
from app.store import books, chunks, runs
from app.store.database import UNAVAILABLE, log_absence
from app.store.runs import StoredRun

Value = TypeVar("Value")

ATTEMPTS = 3
_RETRY_SECONDS = 1


class Interrupted(BaseException):
    """The worker is stopping. Being no `Exception`, this leaves the job for another to take."""


def crashed(times: int) -> VolscoreError:
    return VolscoreError(
        "worker_crashed",
        f"The process computing part of this run died {times} times, most likely for lack of "
        "memory. Send a smaller run, or ask the operator to look in the log for the run's id.",
    )


def internal_fault() -> VolscoreError:
    return VolscoreError(
        "internal_error",
        "The service failed while computing this run. The fault is its own, not the request's: "
        "ask the operator to look in the log for the run's id.",
    )


class ChunkWork:
    def __init__(
        self, engine: Engine, queue: ChunkQueue, slots: int, max_run_seconds: float = math.inf
    ) -> None:
        self._max_run_seconds = max_run_seconds
        self._engine = engine
        self._queue = queue
        self._pool = Pool(slots)
        self._closed = threading.Event()

    @property
    def busy(self) -> bool:
        return self._pool.busy

    def perform(self, run_id: str, position: int) -> None:
        try:
            self._advance(run_id, position)
        except AbandonedError:
            if self._closed.is_set():
                raise Interrupted from None
        except VolscoreError as error:
            self.fail(run_id, error)

    def fail(self, run_id: str, error: VolscoreError) -> None:
        stored = {"code": error.code, "detail": error.detail, "pointer": error.pointer}
        if run := self.commit(runs.end, run_id, "failed", error=stored):
            metrics.record_end(run)
            with suppress(*UNAVAILABLE):
                self._queue.withdraw(run.id)

    def close(self) -> None:
        self._closed.set()
        self._pool.close()

    def _advance(self, run_id: str, position: int) -> None:
        run, request, done = self.commit(self._open, run_id, position)
        if run is None:
            return
        if run.service_version != __version__:
            # Another release may split the run differently, and chunks must not be mixed.
            if is_older(run.service_version):
                # A book's chunks are shares of its series, which any release can divide.
                count = run.chunks
                if run.kind != "book":
                    count, _ = self.compute(run, 0, tasks.count_chunks, run.kind, request)
                self.commit(self._start_over, run, count)
            return
        if run.kind == "book":
            BookWork(self, run, request).advance(position, done)
            return
        if position < run.chunks and not done:
            with metrics.CHUNK_SECONDS.labels(run.kind).time():
                priority = priority_of(position)
                computed = self.compute(
                    run, priority, tasks.compute_chunk, run.kind, request, position
                )
            run, _ = self.commit(self.store, run_id, position, *computed)
        if run and run.chunks_done == run.chunks:
            self._finish(run, request)

    def _finish(self, run: StoredRun, request: str) -> None:
        contents = self.commit(chunks.in_order, run.id)
        if len(contents) == run.chunks:
            finished, _ = self.compute(run, 0, tasks.finish, run.kind, request, contents)
            self.succeed(run, finished)

    def succeed(self, run: StoredRun, finished: tasks.Finished) -> None:
        if ended := self.commit(self._succeed, run, finished.output):
            metrics.record_end(ended, finished)

    @staticmethod
    def _open(
        connection: Connection, run_id: str, position: int
    ) -> tuple[StoredRun | None, str, bool]:
        run = runs.begin(connection, run_id)
        if run is None:
            return None, "", False
        return run, runs.request_of(connection, run_id), chunks.has(connection, run_id, position)

    def _start_over(self, connection: Connection, run: StoredRun, count: int) -> None:
        if taken := chunks.start_over(connection, run, count):
            books.drop_outputs(connection, run.id)
            self._queue.start(connection, taken)

    def store(
        self, connection: Connection, run_id: str, position: int, content: bytes, seconds: float
    ) -> tuple[StoredRun | None, bool]:
        run, new = chunks.add(connection, run_id, position, content, seconds)
        if run and new:
            self._queue.follow(connection, run, position)
        return run, new

    @staticmethod
    def _succeed(connection: Connection, run: StoredRun, output: runs.Output) -> StoredRun | None:
        warnings = run.warnings + output.warnings
        if ended := runs.end(connection, run.id, "succeeded", warnings=warnings):
            runs.add_output(connection, run.id, output)
        return ended

    def compute(
        self, run: StoredRun, priority: int, task: Callable[..., Value], *arguments: Any
    ) -> tuple[Value, float]:
        for _ in range(ATTEMPTS):
            try:
                return self._pool.timed_call(
                    task,
                    *arguments,
                    priority=priority,
                    wanted=lambda: self._wanted(run),
                    limit=self._max_run_seconds - run.seconds_spent,
                )
            except OutOfTimeError:
                raise OverrunError.of(self._max_run_seconds, "VOLSCORE_MAX_RUN_SECONDS") from None
            except CrashError as crash:
                metrics.CRASHES.inc()
                log("pool_child_died", logging.WARNING, run_id=run.id, exit_code=crash.args[0])
            except TaskError as failure:
                log("run_raised", logging.ERROR, run_id=run.id, **failure.args[0])
                raise internal_fault() from None
        raise crashed(ATTEMPTS)

    def _wanted(self, run: StoredRun) -> bool:
        with suppress(*UNAVAILABLE), self._engine.connect() as connection:
            return bool(runs.still_active(connection, [run.id]))
        return True

    def commit(self, change: Callable[..., Value], *arguments: Any, **options: Any) -> Value:
        """Run `change` in a transaction, waiting out any absence of the database."""
        while True:
            try:
                with self._engine.begin() as connection:
                    return change(connection, *arguments, **options)
            except UNAVAILABLE as error:
                log_absence(error)
            if self._closed.wait(_RETRY_SECONDS):
                raise Interrupted
