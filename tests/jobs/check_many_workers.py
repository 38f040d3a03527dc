"""An API with no pool, workers, and a Postgres that goes away: the shape of docker-compose.yml."""

import signal
from contextlib import ExitStack

import httpx
import pytest

from benchmarks.postgres import Postgres, free_port
from benchmarks.service import until
from tests.api.helpers import create, post, problem, read
from tests.jobs.harness import (
    Order,
    end_and_leave_nothing,
    numbers,
    rigged,
    rigged_server,
    undisturbed,
)


class Cluster:
    def __init__(self, stack):
        self._stack = stack
        self.postgres = stack.enter_context(Postgres())
        self._url = self.postgres.new_database()
        self.metrics_port = free_port()
        # Both start at once on the empty database, and both migrate it.
        self.api = stack.enter_context(rigged_server(database_url=self._url, workers=0))
        self.first = self.add_worker("--metrics-port", str(self.metrics_port))
        self.client = stack.enter_context(self.api.ready().client())
        self.from_one_worker = undisturbed(self.client)

    def add_worker(self, *arguments):
        return self._stack.enter_context(rigged("worker", *arguments, database_url=self._url))


@pytest.fixture(scope="module")
def cluster():
    with ExitStack() as stack:
        yield Cluster(stack)


def test_the_api_has_no_pool_and_the_worker_counts_its_fits(cluster):
    assert cluster.api.descendants() == []
    address = f"http://127.0.0.1:{cluster.metrics_port}/metrics"
    counted = 'volscore_fits_total{outcome="succeeded"}'
    until(lambda: counted in httpx.get(address, trust_env=False, timeout=60).text)


def test_two_workers_agree_with_one_and_take_over_from_each_other(cluster, tmp_path):
    second = cluster.add_worker().ready()
    both = {cluster.first.process.pid, second.process.pid}

    shared = Order("hold", tmp_path)
    run = shared.start(cluster.client)
    assert {attempt.worker for attempt in shared.held(children=2)} == both
    shared.release()
    assert numbers(cluster.client, run) == cluster.from_one_worker

    orphaned = Order("hold", tmp_path)
    run = orphaned.start(cluster.client)
    orphaned.held(children=2)
    end_and_leave_nothing(second, signal.SIGKILL)
    orphaned.release()
    assert numbers(cluster.client, run) == cluster.from_one_worker
    assert "jobs_taken_over" in cluster.first.output


def test_postgres_crashing_in_mid_run_loses_nothing(cluster, tmp_path):
    client, hold = cluster.client, Order("hold", tmp_path)
    running = hold.start(client)
    hold.held()
    queued = create(client, "backtest", wait=0)
    finished = create(client, "evaluation")

    cluster.postgres.crash()
    hold.release()
    for reply in (client.get("/readyz"), client.get("/v1/runs"), post(client, "backtest")):
        problem(reply, 503, "database_unavailable")
        assert int(reply.headers["retry-after"]) > 0
    assert client.get("/healthz").status_code == 200
    assert "volscore_database_up 0.0" in client.get("/metrics").text
    until(lambda: "database_unavailable" in cluster.first.output, what="the worker to notice")

    cluster.postgres.start()
    assert client.get("/readyz").status_code == 200
    assert numbers(client, running) == cluster.from_one_worker
    assert read(client, queued, wait=60)["status"] == "succeeded"
    assert read(client, finished) == finished


def test_a_worker_stops_cleanly_and_is_no_longer_counted(cluster):
    assert end_and_leave_nothing(cluster.first, signal.SIGTERM) == 0
    assert "volscore_worker_slots 0.0" in cluster.client.get("/metrics").text
    assert post(cluster.client, "backtest", wait=0).status_code == 202
