"""Imported once by the process that the pool's children fork from, so that they start warm."""

import gc
import signal

signal.signal(signal.SIGINT, signal.SIG_IGN)

import app.jobs.tasks  # noqa: E402
import app.services  # noqa: E402

app.services.warm_up()
# Collecting would write to these objects' pages, and each child would then need its own copy.
gc.freeze()
