"""The `volscore` command with short chunks that obey a run's label, so that tests can time things.

The pool's children import this file too, as they do any main module. A label is an order and a
folder, as in "hold /tmp/x". Each chunk first leaves a file there: position, worker and child.
"""

import json
import math
import multiprocessing
import os
import signal
import time
from pathlib import Path

from app import cli
from app.errors import InvalidInputError
from app.jobs import tasks
from app.services.forecasting import chunking

UNLUCKY_POSITION = 3

honest_chunk = tasks.compute_chunk
honest_compute = tasks.compute_from_json


def obey(request, position):
    order, _, folder = (json.loads(request)["label"] or "").partition(" ")
    if not folder:
        return
    Path(folder, f"{position} {multiprocessing.parent_process().pid} {os.getpid()}").touch()
    if order == "dawdle":
        time.sleep(0.3)
    enough = time.process_time() + {"toil": 0.5, "spin": math.inf}.get(order, 0)
    while time.process_time() < enough:
        pass
    while order == "stall" and not Path(f"{folder}.released").exists():
        time.sleep(0.02)
    if position < UNLUCKY_POSITION:
        return
    while order == "hold" and not Path(f"{folder}.released").exists():
        time.sleep(0.02)
    if order == "crash" and position == UNLUCKY_POSITION:
        os.kill(os.getpid(), signal.SIGKILL)
    if order == "refuse":
        raise InvalidInputError("no_answer", "There is no answer.", "/returns")
    if order == "raise":
        raise ValueError(request)


def compute_chunk(kind, request, chunk):
    obey(request, chunk.position)
    return honest_chunk(kind, request, chunk)


def compute_from_json(kind, request):
    obey(request, UNLUCKY_POSITION)
    return honest_compute(kind, request)


chunking._CHUNK_SECONDS = 1e-9  # One origin in each chunk.
tasks.compute_chunk = compute_chunk
tasks.compute_from_json = compute_from_json

if __name__ == "__main__":
    cli.main()
