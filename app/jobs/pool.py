"""A pool of processes in which one call can crash, or be stopped, without harming the others.

`concurrent.futures` cannot do that: one dead child breaks its whole pool.
"""

import atexit
import gc
import heapq
import itertools
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakSet

from app.errors import VolscoreError
from app.logs import describe_failure

Value = TypeVar("Value")

_CHECK_SECONDS = 0.5
# A child that hangs uses no processor time. The clock stops it, with room for a busy machine.
_CLOCK_ALLOWANCE = 10
_LEAST_CLOCK_SECONDS = 30
_TIMER_SIGNAL = getattr(signal, "SIGPROF", None)
_NICENESS = 5
_CHILD_NAME = "volscore-pool"
STOP_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]

if sys.platform == "win32":
    _context = multiprocessing.get_context("spawn")
else:
    from multiprocessing import forkserver

    # Children fork from one process that has loaded the kernels: they start at once, share its
    # memory, and inherit none of our threads or connections.
    _context = multiprocessing.get_context("forkserver")
    _context.set_forkserver_preload(["app.jobs.preload"])


class CrashError(Exception):
    """The child died during the call."""


class AbandonedError(Exception):
    """The call was stopped because its answer is no longer wanted, or the pool has closed."""


class OutOfTimeError(Exception):
    """The call was stopped because it had used up its processor time."""


class TaskError(Exception):
    """The call raised something unforeseen. The argument is its `describe_failure`."""


@dataclass(frozen=True)
class Callback:
    """A function among a task's arguments that stays in the parent, and is called over the pipe.

    With it a task reads its input piece by piece, and neither process holds all of it.
    """

    function: Callable[[Any], Any]

    def __call__(self, argument: Any) -> Any:
        return self.function(argument)


@dataclass(frozen=True)
class _CallToParent:
    index: int
    """The place of the `Callback` among the task's arguments."""
    argument: Any = None


@contextmanager
def freeze_gc() -> Iterator[None]:
    """Keep the garbage collector off what is loaded here, now and later.

    Start-up is a seventh quicker, and forked children go on sharing those objects' pages.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def preload() -> None:
    """Begin loading the children's code now, beside whatever this process does next."""
    if sys.platform != "win32":
        forkserver.ensure_running()


def await_preload() -> None:
    """Return once children can start without delay."""
    _Child().stop()


def ignore_stop_signals() -> None:
    """Ctrl-C and systemd signal every process, but the parent decides when its children stop."""
    for stop_signal in STOP_SIGNALS:
        signal.signal(stop_signal, signal.SIG_IGN)


@atexit.register
def _kill_children() -> None:
    """Otherwise `multiprocessing` would send them SIGTERM at exit, and wait for ever."""
    for child in multiprocessing.active_children():
        if child.name == _CHILD_NAME:
            child.kill()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _answer(task: Callable[..., Any], arguments: list[Any]) -> tuple[Any, Exception | None]:
    try:
        return task(*arguments), None
    except VolscoreError as refusal:
        return None, refusal
    except Exception as error:
        return None, TaskError(describe_failure(error))


def _set_timer(seconds: float) -> None:
    """The system ends this process after so much processor time, even inside compiled code."""
    if _TIMER_SIGNAL:
        signal.setitimer(signal.ITIMER_PROF, seconds if seconds < 1e9 else 0)


def _call_parent(pipe: Connection, index: int, argument: Any) -> Any:
    pipe.send(_CallToParent(index, argument))
    return pipe.recv()


def _serve(pipe: Connection) -> None:
    ignore_stop_signals()
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    # When memory runs out, Linux should end a child, whose call is tried again, not the server.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    # The server holds its interpreter's lock while it waits for a core, which delays every reply.
    if sys.platform != "win32":
        os.nice(_NICENESS)
    with suppress(EOFError, ConnectionError):
        while True:
            task, sent, limit = pipe.recv()
            arguments = [
                partial(_call_parent, pipe, each.index) if isinstance(each, _CallToParent) else each
                for each in sent
            ]
            started = time.process_time()
            _set_timer(limit)
            value, error = _answer(task, arguments)
            _set_timer(math.inf)
            pipe.send((value, error, time.process_time() - started))


class _Child:
    def __init__(self) -> None:
        self.pipe, theirs = _context.Pipe()
        self.process = _context.Process(target=_serve, name=_CHILD_NAME, args=[theirs], daemon=True)
        with theirs:
            self.process.start()

    def call(
        self,
        task: Callable[..., Any],
        arguments: tuple[Any, ...],
        limit: float,
        wanted: Callable[[], bool],
    ) -> Any:
        """What the child sends back at the end of the task."""
        sent = [
            _CallToParent(index) if isinstance(each, Callback) else each
            for index, each in enumerate(arguments)
        ]
        message = task, sent, limit
        while True:
            self.pipe.send(message)
            deadline = time.monotonic() + max(_CLOCK_ALLOWANCE * limit, _LEAST_CLOCK_SECONDS)
            while not self.pipe.poll(_CHECK_SECONDS):
                if time.monotonic() > deadline:
                    raise OutOfTimeError
                if not wanted():
                    raise AbandonedError
            reply = self.pipe.recv()
            if not isinstance(reply, _CallToParent):
                return reply
            message = arguments[reply.index](reply.argument)

    def stop(self) -> int | None:
        self.process.kill()
        self.process.join()
        self.pipe.close()
        return self.process.exitcode


class ProcessPool:
    """Runs up to `size` calls at once, each in a child that is started when first needed."""

    def __init__(self, size: int) -> None:
        self._size = self._free = size
        self._idle: list[_Child] = []
        self._waiting: list[tuple[int, int]] = []
        self._arrivals = itertools.count()
        self._changed = threading.Condition()
        self._closed = False
        _POOLS.add(self)

    @property
    def busy(self) -> bool:
        return self._free < self._size

    def call(self, task: Callable[..., Value], *arguments: Any, **options: Any) -> Value:
        return self.timed_call(task, *arguments, **options)[0]

    def timed_call(
        self,
        task: Callable[..., Value],
        *arguments: Any,
        priority: int = 0,
        wanted: Callable[[], bool] = lambda: True,
        limit: float = math.inf,
    ) -> tuple[Value, float]:
        """Run `task` in a child, lowest `priority` first, for as long as `wanted` says so.

        Returns its value and the seconds of processor time that it took, which `limit` bounds.
        """
        if limit <= 0:
            raise OutOfTimeError
        with self._slot(priority):
            child = self._child()
            try:
                value, error, seconds = child.call(
                    task, arguments, limit, lambda: not self._closed and wanted()
                )
            except (EOFError, OSError):
                exit_code = child.stop()
                if _TIMER_SIGNAL and exit_code == -_TIMER_SIGNAL:
                    raise OutOfTimeError from None
                raise CrashError(exit_code) from None
            except BaseException:
                child.stop()
                raise
            with self._changed:
                self._idle.append(child)
        if error:
            raise error
        return value, seconds

    def stop_idle_children(self) -> None:
        with self._changed:
            self._stop_idle()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            self._stop_idle()

    @contextmanager
    def _slot(self, priority: int) -> Iterator[None]:
        ticket = (priority, next(self._arrivals))
        with self._changed:
            heapq.heappush(self._waiting, ticket)
            self._changed.wait_for(
                lambda: self._closed or (self._free and self._waiting[0] == ticket)
            )
            if self._closed:
                raise AbandonedError
            heapq.heappop(self._waiting)
            self._free -= 1
            self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                self._free += 1
                self._changed.notify_all()
                if self._closed:
                    self._stop_idle()

    def _child(self) -> _Child:
        with self._changed:
            while self._idle:
                child = self._idle.pop()
                if child.process.is_alive():
                    return child
                child.stop()
        try:
            return _Child()
        except (EOFError, OSError):
            raise CrashError(None) from None

    def _stop_idle(self) -> None:
        while self._idle:
            self._idle.pop().stop()


_POOLS: WeakSet[ProcessPool] = WeakSet()


def stop_idle_children() -> None:
    """An idle child keeps the memory of its last task, and a new one forks at once."""
    for pool in list(_POOLS):
        pool.stop_idle_children()
