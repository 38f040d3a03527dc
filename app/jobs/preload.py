"""Imported once by the process that the pool's children fork from, so that they start warm."""

import os
import threading

from app.jobs.pool import freeze_gc, ignore_stop_signals


def _exit_if_orphaned(parent: int, loaded: threading.Event) -> None:
    """With no cache, loading means compiling, and only afterwards would this process notice."""
    while not loaded.wait(0.2):
        if os.getppid() != parent:
            os._exit(1)


def _load() -> None:
    ignore_stop_signals()
    loaded = threading.Event()
    watch = threading.Thread(target=_exit_if_orphaned, args=(os.getppid(), loaded), daemon=True)
    watch.start()
    with freeze_gc():
        from app.jobs import tasks
        from app.kernels import jit

        # On a first start a child compiles instead, and later ones load what it cached.
        if not jit.cache_is_cold():
            tasks.warm_up()
    # No thread may be left when the forking begins.
    loaded.set()
    watch.join()


_load()
