"""Imported once by the process that the pool's children fork from, so that they start warm."""

import signal

from app.jobs.pool import loading_for_good

signal.signal(signal.SIGINT, signal.SIG_IGN)

with loading_for_good():
    import app.jobs.tasks
    import app.services

    app.services.warm_up()
