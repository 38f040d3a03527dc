"""`?wait=`: any number of callers wait on one task, with one query for each sort of wait."""

import asyncio
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any

from anyio import move_on_after, to_thread
from sqlalchemy import Connection, Engine

from app.store.database import UNAVAILABLE

# The pause between looks grows from the last arrival: a short run is noticed at once, and a long
# one costs the database little.
_SHORTEST_PAUSE = 0.02
_LONGEST_PAUSE = 0.25
_PAUSE_GROWTH = 1.03

# Of these keys, the ones that must go on waiting.
Pending = Callable[[Connection, set[Any]], set[Any]]
Wait = tuple[Pending, Hashable]


async def _at_most(seconds: float, event: asyncio.Event) -> None:
    with move_on_after(seconds):
        await event.wait()


class Waiters:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._waiters: dict[asyncio.Event, Wait] = {}
        self._watcher: asyncio.Task[None] | None = None
        self._arrival = asyncio.Event()
        self._closed = False

    async def wait(self, pending: Pending, key: Hashable, seconds: float) -> None:
        """Return when the key is no longer pending, the time is up, or the service is stopping."""
        if self._closed:
            return
        ended = asyncio.Event()
        self._waiters[ended] = pending, key
        self._arrival.set()
        if self._watcher is None or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch())
        try:
            await _at_most(seconds, ended)
        finally:
            del self._waiters[ended]

    def close(self) -> None:
        self._closed = True
        for ended in self._waiters:
            ended.set()

    async def _watch(self) -> None:
        pause = _SHORTEST_PAUSE
        while self._waiters:
            if self._arrival.is_set():
                self._arrival.clear()
                pause = _SHORTEST_PAUSE
            watched = set(self._waiters.values())
            finished = watched - await to_thread.run_sync(self._still_pending, watched)
            for ended, wait in self._waiters.items():
                if wait in finished:
                    ended.set()
            await asyncio.sleep(_SHORTEST_PAUSE)
            await _at_most(pause - _SHORTEST_PAUSE, self._arrival)
            pause = min(pause * _PAUSE_GROWTH, _LONGEST_PAUSE)

    def _still_pending(self, waits: set[Wait]) -> set[Wait]:
        with suppress(*UNAVAILABLE), self._engine.connect() as connection:
            return {
                (pending, key)
                for pending in {query for query, _ in waits}
                for key in pending(connection, {key for query, key in waits if query is pending})
            }
        return waits
