"""What one job does. It may run twice, or stop at any line, and the run still comes out right."""

import logging
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from sqlalchemy import Connection, Engine

from app import __version__
from app.errors import OverrunError, VolscoreError
from app.jobs import metrics, tasks
from app.jobs.pool import (
    AbandonedError,
    Callback,
    CrashError,
    OutOfTimeError,
    ProcessPool,
    TaskError,
)
from app.jobs.queue import ChunkQueue, is_older, priority_of
from app.jobs.steps import Chunk, ChunkOutput
from app.logs import log
from app.store import books, chunks, runs
from app.store.books import StoredSeries
from app.store.database import UNAVAILABLE, log_unavailable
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
        self._pool = ProcessPool(slots)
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
        if run := self._commit(runs.end, run_id, "failed", error=stored):
            metrics.record_end(run)
            with suppress(*UNAVAILABLE):
                self._queue.withdraw(run.id)

    def close(self) -> None:
        self._closed.set()
        self._pool.close()

    def _advance(self, run_id: str, position: int) -> None:
        run, request, series = self._commit(self._open, run_id, position)
        if run.service_version != __version__:
            # Another release may split the run differently, and chunks must not be mixed.
            if is_older(run.service_version):
                count, _ = self.compute(run, 0, tasks.count_chunks, run.kind, request, run.chunks)
                self._commit(self._start_over, run, count)
            return
        first = series[0].first_chunk if series else position
        last = series[0].last_chunk if series else position
        stored = partial(self._commit, chunks.positions, run_id, range(first, last + 1))
        # A job that is run again may have died between any two of these steps.
        if position < last and position not in stored():
            run = self._run_chunk(run, request, series, position, range(0))
        if last < run.chunks and stored() == set(range(first, last)):
            run = self._run_chunk(run, request, series, last, range(first, last))
        if run.chunks_done == run.chunks:
            self._finish(run, request)

    @staticmethod
    def _open(
        connection: Connection, run_id: str, position: int
    ) -> tuple[StoredRun, str, list[StoredSeries]]:
        run = runs.begin(connection, run_id)
        if run is None:
            raise AbandonedError
        series = books.in_chunk(connection, run_id, position)
        return run, runs.request_of(connection, run_id), series

    def _run_chunk(
        self, run: StoredRun, request: str, series: list[StoredSeries], position: int, inputs: range
    ) -> StoredRun:
        """Compute a chunk and store it. Returns the run as it then stands."""
        chunk = Chunk(
            position,
            [(each, self._commit(books.request_of, run.id, each.position)) for each in series],
            [self._content(run.id, each) for each in inputs],
        )
        priority = priority_of(min(inputs, default=position))
        with metrics.CHUNK_SECONDS.labels(run.kind).time():
            computed = self.compute(run, priority, tasks.compute_chunk, run.kind, request, chunk)
        for failure in computed[0].failures:
            log("series_raised", logging.ERROR, run_id=run.id, **failure)
        return self._commit(self._store, run.id, position, *computed)

    def _store(
        self,
        connection: Connection,
        run_id: str,
        position: int,
        output: ChunkOutput,
        seconds: float,
    ) -> StoredRun:
        run, new = chunks.add(connection, run_id, position, output.content, seconds)
        if run is None:
            raise AbandonedError
        if new:
            for each in output.series:
                books.add_output(connection, run_id, each)
            self._queue.follow(connection, run, position)
        return run

    def _content(self, run_id: str, position: int) -> bytes:
        content = self._commit(chunks.content_of, run_id, position)
        if content is None:
            raise AbandonedError  # The run has ended, or a later release has taken it over.
        return content

    def _finish(self, run: StoredRun, request: str) -> None:
        series = self._commit(books.series_of, run.id)
        consumed = {each for own in series for each in range(own.first_chunk, own.last_chunk)}
        positions = [each for each in range(run.chunks) if each not in consumed]
        read = Callback(partial(self._content, run.id))
        finished, _ = self.compute(run, 0, tasks.finish, run.kind, request, positions, read)
        if ended := self._commit(self._succeed, run, finished.output):
            metrics.record_end(ended, finished)

    def _start_over(self, connection: Connection, run: StoredRun, count: int) -> None:
        if taken := chunks.start_over(connection, run, count):
            books.drop_outputs(connection, run.id)
            self._queue.start(connection, taken)

    @staticmethod
    def _succeed(connection: Connection, run: StoredRun, output: runs.Output) -> StoredRun | None:
        warnings = run.warnings + output.warnings
        if ended := runs.end(connection, run.id, "succeeded", warnings=warnings):
            runs.add_output(connection, run.id, output)
        return ended

    def compute(
        self, run: StoredRun, priority: int, task: Callable[..., Value], *arguments: Any
    ) -> tuple[Value, float]:
        for attempt in range(ATTEMPTS):
            # Whatever killed the child may be stopping this worker too, or need a moment to pass.
            if attempt and self._closed.wait(_RETRY_SECONDS):
                raise AbandonedError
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

    def _commit(self, change: Callable[..., Value], *arguments: Any, **options: Any) -> Value:
        """Run `change` in a transaction, waiting out any absence of the database."""
        while True:
            try:
                with self._engine.begin() as connection:
                    return change(connection, *arguments, **options)
            except UNAVAILABLE as error:
                log_unavailable(error)
            if self._closed.wait(_RETRY_SECONDS):
                raise Interrupted
