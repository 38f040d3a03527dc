"""Where computing happens, so that it never takes the threads that reads and writes need."""

from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from anyio import CapacityLimiter, to_thread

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

    async def light(self, work: Callable[..., Value], *arguments: Any) -> Value:
        """A fraction of a second's work, in this process."""
        return await to_thread.run_sync(work, *arguments, limiter=self._light)

    async def heavy(self, owner: str, work: Callable[..., Value], *arguments: Any) -> Value:
        """Work that waits on another process. Each owner has a limited share of the queue."""
        self._runner.check_queue_limit(self._heavy_by_owner[owner])
        self._heavy_by_owner[owner] += 1
        try:
            return await to_thread.run_sync(work, *arguments, limiter=self._heavy)
        finally:
            self._heavy_by_owner[owner] -= 1

    async def run_in_process(
        self, owner: str, work: Callable[..., Value], *arguments: Any
    ) -> Value:
        """Pure, heavy work, in a process of its own."""
        return await self.heavy(owner, self._runner.run_in_process, work, *arguments)
