"""Workers that are stopped again and again in mid-run."""

import signal

from benchmarks.service import until
from tests.api.helpers import create, example, read
from tests.faults.support import api, events, worker
from tests.jobs.harness import Order, end_and_leave_nothing


def test_clean_stops_never_count_against_a_run(started, own_postgres, tmp_path):
    url, stall = own_postgres.new_database(), Order("stall", tmp_path)
    client = started(started(api(url)).client())
    run = create(client, "simulation", example("simulation", label=stall.label), wait=0)
    for stops in range(6):
        with worker(url) as one:
            until(lambda stops=stops: len(stall.attempts()) > stops, 300, "the worker to begin")
            assert end_and_leave_nothing(one, signal.SIGTERM) == 0
    stall.release()
    last = started(worker(url)).ready()
    assert read(client, run, wait=60)["status"] == "succeeded"
    assert not events(last, "jobs_taken_over")
