"""`?wait=`: any number of callers wait for their runs on one task and one query."""

import asyncio
from contextlib import suppress

from anyio import to_thread
from sqlalchemy import Engine

from app.store import runs
from app.store.database import UNAVAILABLE

_POLL_SECONDS = 0.025


class WaitingRoom:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._waiters: dict[asyncio.Event, str] = {}
        self._watcher: asyncio.Task[None] | None = None
        self._closed = False

    async def until_ended(self, run_id: str, seconds: float) -> None:
        """Return when the run has ended, the time is up, or the service is stopping."""
        if self._closed:
            return
        ended = asyncio.Event()
        self._waiters[ended] = run_id
        if self._watcher is None or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch())
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            del self._waiters[ended]

    def close(self) -> None:
        self._closed = True
        for ended in self._waiters:
            ended.set()

    async def _watch(self) -> None:
        while self._waiters:
            watched = set(self._waiters.values())
            finished = watched - await to_thread.run_sync(self._still_active, watched)
            for ended, run_id in self._waiters.items():
                if run_id in finished:
                    ended.set()
            await asyncio.sleep(_POLL_SECONDS)

    def _still_active(self, run_ids: set[str]) -> set[str]:
        with suppress(*UNAVAILABLE), self._engine.connect() as connection:
            return runs.still_active(connection, run_ids)
        return run_ids
