"""Work that a process repeats in the background for as long as it lives."""

import threading
import time
from collections.abc import Callable, Iterable

from app.jobs.chunk_work import Interrupted
from app.logs import log_failure
from app.store.database import UNAVAILABLE, log_unavailable

_RETRY_SECONDS = 0.5
_STOPPING_SECONDS = 2
_DEBOUNCE_SECONDS = 1.5


class PeriodicTasks:
    def __init__(self) -> None:
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    def repeat(self, task: Callable[[], None], seconds: float) -> None:
        """Do it now and after each pause, which is short while the database is away."""
        self._threads.append(threading.Thread(target=self._loop, args=(task, seconds), daemon=True))
        self._threads[-1].start()

    def stop(self) -> None:
        self._stopping.set()
        deadline = time.monotonic() + _STOPPING_SECONDS
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))

    def _loop(self, task: Callable[[], None], seconds: float) -> None:
        pause = 0.0
        while not self._stopping.wait(pause):
            pause = seconds
            try:
                task()
            except UNAVAILABLE as error:
                log_unavailable(error)
                pause = min(seconds, _RETRY_SECONDS)
            except Interrupted:
                return
            except Exception as error:
                if not self._stopping.is_set():
                    log_failure("worker_duty_failed", error)


class Debounce:
    """Tells a lasting fault from a passing state, such as a job between its claim and its start."""

    def __init__(self) -> None:
        self._first_seen: dict[str, float] = {}

    def lasting(self, suspects: Iterable[str]) -> list[str]:
        """Those that have been suspects at every look for a while. Each is reported once."""
        now = time.monotonic()
        seen = {suspect: self._first_seen.get(suspect, now) for suspect in suspects}
        self._first_seen = {
            suspect: since for suspect, since in seen.items() if now - since < _DEBOUNCE_SECONDS
        }
        return sorted(seen.keys() - self._first_seen.keys())
