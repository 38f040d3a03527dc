"""Workers that are stopped again and again in mid-run, in each way that a stop is sent."""

import os
import signal
import sys
from contextlib import suppress

import psutil

from benchmarks.service import Service, is_alive, until
from tests.api.helpers import create, example
from tests.faults.support import FULL_SIZE, PATIENT, api, events, worker
from tests.jobs.harness import RIGGED, Order, ended


def to_the_group(stop_signal):
    return lambda service: os.killpg(service.pid, stop_signal)


def to_the_worker_alone(service):
    service.process.terminate()


def to_the_children_first(service):
    for process in service.descendants():
        with suppress(psutil.NoSuchProcess):
            process.terminate()
    service.process.terminate()


# One more than the number of deaths that a run outlives.
STOPS = [
    *[to_the_group(signal.SIGTERM)] * (50 if FULL_SIZE else 3),
    to_the_group(signal.SIGHUP),
    to_the_worker_alone,
    to_the_children_first,
]


def test_no_stop_counts_against_a_run(started, own_postgres, tmp_path):
    url, stall = own_postgres.new_database(), Order("stall", tmp_path)
    client = started(started(api(url)).client())
    run = create(client, "simulation", example("simulation", label=stall.label), wait=0)
    # A group of its own, with every signal's default, whatever has started the tests.
    command = ("env", "--default-signal", sys.executable, RIGGED, "worker")
    for count, stop in enumerate(STOPS):
        with Service(*command, program="setsid", database_url=url, workers=1, **PATIENT) as one:
            until(lambda count=count: len(stall.attempts()) > count, 600, "the worker to begin")
            family = one.descendants()
            stop(one)
            assert one.process.wait(60) == 0
            until(lambda family=family: not any(map(is_alive, family)), what="the children to go")
            assert not events(one, "pool_child_died")
    stall.release()
    last = started(worker(url)).ready()
    assert ended(client, run)["status"] == "succeeded"
    assert not events(last, "jobs_taken_over")
