"""Where computing happens, so that it never takes the threads that reads and writes need."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from anyio import CapacityLimiter, to_thread

from app import container
from app.jobs.runner import Runner

Value = TypeVar("Value")

# Threads share the interpreter's lock: more of them would finish no sooner and slow every reply.
_LIGHT_AT_ONCE = 2


class Computing:
    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._light = CapacityLimiter(_LIGHT_AT_ONCE)
        self._heavy = CapacityLimiter(runner.heavy_at_once)
        self._heavy_by_owner: Counter[str] = Counter()
        self._cores = container.cores()
        self._runs_here = self._runs_in_children = 0

    async def light(self, work: Callable[..., Value], *arguments: Any) -> Value:
        """A fraction of a second's work, in this process."""
        return await to_thread.run_sync(work, *arguments, limiter=self._light)

    async def on_any_core(self, work: Callable[..., Value], *arguments: Any) -> Value:
        """A fraction of a second's pure work: in this process if it is alone, else in a child.

        It borrows the children of heavy work, so it needs no memory beyond theirs, and stays here
        when they all have heavy work to do.
        """
        runner = self._runner
        spare = runner.heavy_at_once - self._heavy_by_owner.total()
        # Without workers nothing is loaded for children to fork from, and one would take seconds.
        can_share = spare > 0 and self._cores > 1 and runner.settings.workers and runner.started
        is_needed_here = not self._runs_in_children or spare < self._cores
        if not can_share or (is_needed_here and not self._runs_here):
            self._runs_here += 1
            try:
                return await self.light(work, *arguments)
            finally:
                self._runs_here -= 1
        self._runs_in_children += 1
        try:
            in_child = partial(runner.run_in_process, work, *arguments)
            return await to_thread.run_sync(in_child, limiter=self._heavy)
        finally:
            self._runs_in_children -= 1

    async def heavy(self, owner: str, work: Callable[..., Value], *arguments: Any) -> Value:
        """Work that waits on another process. Each owner has a limited share of the queue."""
        self._runner.check_queue_limit(self._heavy_by_owner[owner])
        self._heavy_by_owner[owner] += 1
        try:
            return await to_thread.run_sync(work, *arguments, limiter=self._heavy)
        finally:
            self._heavy_by_owner[owner] -= 1

    async def run(
        self, owner: str, is_heavy: bool, work: Callable[..., Value], *arguments: Any
    ) -> Value:
        """Pure work: in a process of its own if it is heavy, and otherwise in this one."""
        if is_heavy:
            return await self.heavy(owner, self._runner.run_in_process, work, *arguments)
        return await self.light(work, *arguments)
