"""`volscore serve` alone, as a real process, on each database."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from app.jobs.chunk_work import ATTEMPTS
from app.jobs.queue import FIRST_JOBS
from app.store.database import open_database
from benchmarks.service import until
from tests.api.helpers import create, example, post, problem, read
from tests.jobs.harness import (
    BACKTEST,
    FIRST_HELD,
    Order,
    end_and_leave_nothing,
    numbers,
    rigged_server,
    undisturbed,
)

SECRET = "a-secret-that-stays-out-of-the-log"
HEAVY_FORECAST = example("forecast", horizon=12, paths=200_000)


class Deployment:
    """A server that can be started again on the same database."""

    def __init__(self, stack, database_url):
        self._stack = stack
        self.database_url = database_url
        self.restart()
        self.expected = undisturbed(self.client)

    def restart(self):
        server = rigged_server(database_url=self.database_url, api_keys=f"desk:{SECRET}")
        self.server = self._stack.enter_context(server).ready()
        self.client = self._stack.enter_context(self.server.client(auth=("", SECRET)))

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.client.get("/metrics").text)
        samples = [sample for family in families for sample in family.samples]
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def deployment(request, tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('server') / 'db.sqlite'}"
    if request.param == "postgres":
        url = request.getfixturevalue("postgres").new_database()
    with ExitStack() as stack:
        yield Deployment(stack, url)


@pytest.fixture
def client(deployment):
    return deployment.client


def test_progress_and_metrics_move_and_each_chunk_runs_once(deployment, client, tmp_path):
    fits = deployment.metric("volscore_fits_total")
    hold = Order("hold", tmp_path)
    run = hold.start(client)
    hold.held()
    midway = until(lambda: (now := read(client, run))["progress"] > 0 and now)
    assert midway["status"] == "running"
    assert midway["progress"] < 0.5
    assert deployment.metric("volscore_queue_depth") > FIRST_JOBS
    assert deployment.metric("volscore_active_runs", status="running") == 1

    hold.release()
    assert numbers(client, run) == deployment.expected
    positions = [attempt.position for attempt in hold.attempts()]
    assert positions == list(range(len(positions)))
    fits += sum(model["fits"] for model in deployment.expected[0]["models"])
    until(lambda: deployment.metric("volscore_fits_total") == fits)
    assert deployment.metric("volscore_queue_depth") == 0
    assert deployment.metric("volscore_requests_total", route="/v1/backtests", status="202") > 0


def test_killing_a_pool_child_changes_no_number(deployment, client, tmp_path):
    hold = Order("hold", tmp_path)
    run = hold.start(client)
    os.kill(hold.held()[0].child, signal.SIGKILL)
    hold.release()
    assert numbers(client, run) == deployment.expected


def test_killing_the_server_changes_no_number_and_leaves_no_process(deployment, tmp_path):
    hold = Order("hold", tmp_path)
    running = hold.start(deployment.client)
    hold.held()
    just_accepted = create(deployment.client, "backtest", BACKTEST, wait=0)
    end_and_leave_nothing(deployment.server, signal.SIGKILL)

    hold.release()
    deployment.restart()
    assert numbers(deployment.client, running) == deployment.expected
    assert numbers(deployment.client, just_accepted) == deployment.expected
    assert [attempt.position for attempt in hold.attempts()].count(0) == 1


def test_a_chunk_that_always_crashes_fails_its_run_alone(deployment, client, tmp_path):
    crash = Order("crash", tmp_path)
    run = read(client, crash.start(client), wait=60)
    assert (run["status"], run["result"]) == ("failed", None)
    assert run["error"]["code"] == "worker_crashed"
    assert [attempt.position for attempt in crash.attempts()].count(FIRST_HELD) == ATTEMPTS
    assert undisturbed(client) == deployment.expected


def test_a_refusal_in_mid_run_is_the_runs_error(client, tmp_path):
    reply = post(client, "backtest", BACKTEST | {"label": Order("refuse", tmp_path).label})
    assert (reply.status_code, reply.json()["status"]) == (201, "failed")
    expected = {"code": "no_answer", "detail": "There is no answer.", "pointer": "/returns"}
    assert reply.json()["error"] == expected


def test_the_log_locates_a_fault_and_holds_no_secret_or_data(deployment, client, tmp_path):
    order = Order("raise", tmp_path)
    run = read(client, order.start(client), wait=60)
    assert run["error"]["code"] == "internal_error"
    body = HEAVY_FORECAST | {"label": order.label}
    reply = post(client, "forecast", body, headers={"X-Request-ID": "mine-1"})
    assert "mine-1" in problem(reply, 500, "internal_error")["detail"]
    client.get("/v1/runs", params={"label": order.label})

    errors = [event for event in deployment.server.events if event.get("exception") == "ValueError"]
    assert {event.get("run_id") or event["request_id"] for event in errors} == {run["id"], "mine-1"}
    assert errors[0]["frames"][-1].endswith("obey")
    output = deployment.server.output
    for private in (SECRET, order.folder, BACKTEST["returns"][0], deployment.database_url):
        assert str(private) not in output
    assert all(line.startswith(("{", "volscore is at")) for line in output.splitlines())


@pytest.mark.parametrize("method", ["cancel", "delete"])
def test_stopping_a_run_stops_its_work(client, tmp_path, method):
    hold = Order("hold", tmp_path)
    path = f"/v1/runs/{hold.start(client)['id']}"
    [attempt] = hold.held()
    reply = client.post(f"{path}/cancel") if method == "cancel" else client.delete(path)
    assert reply.is_success
    until(lambda: not psutil.pid_exists(attempt.child), what="the child to be stopped")
    hold.release()
    assert create(client, "simulation", example("simulation", horizon=2))["status"] == "succeeded"
    # Only the jobs that the worker already held can have begun since.
    assert len(hold.attempts()) <= FIRST_HELD + 2
    assert client.get(path).json()["status"] == ("cancelled" if method == "cancel" else 404)


def test_a_small_run_overtakes_a_large_one(client, tmp_path):
    dawdle = Order("dawdle", tmp_path)
    large = dawdle.start(client)
    until(dawdle.attempts)
    assert create(client, "simulation", example("simulation", horizon=2))["status"] == "succeeded"
    assert client.post(f"/v1/runs/{large['id']}/cancel").json()["progress"] < 0.5


def test_heavy_runs_and_waiting_callers_stall_nobody(deployment, client, tmp_path):
    hold, heavy = Order("hold", tmp_path), Order("hold", tmp_path)
    run = hold.start(client)
    server = psutil.Process(deployment.server.process.pid)
    callers = 60  # More than the server has threads.
    with ThreadPoolExecutor(callers + 1) as threads:
        slow = threads.submit(create, client, "forecast", HEAVY_FORECAST | {"label": heavy.label})
        waiting = [threads.submit(read, client, run, wait=60) for _ in range(callers)]
        heavy.held()
        port = client.base_url.port
        until(lambda: sum(c.laddr.port == port for c in server.net_connections()) > callers)

        assert create(client, "evaluation")["status"] == "succeeded"
        assert client.get("/readyz").status_code == 200
        assert not any(future.done() for future in (slow, *waiting))
        hold.release()
        heavy.release()
    assert {future.result()["status"] for future in (slow, *waiting)} == {"succeeded"}


@pytest.mark.parametrize("kind", ["evaluation", "backtest"])
def test_twenty_posts_at_once_with_one_key_make_one_run(client, kind):
    label = f"twenty-{kind}s"
    body, key = example(kind, label=label), {"Idempotency-Key": label}
    together = threading.Barrier(20)

    def send(_):
        together.wait()
        return create(client, kind, body, headers=key)

    with ThreadPoolExecutor(20) as threads:
        runs = list(threads.map(send, range(20)))
    assert runs[0]["status"] == "succeeded"
    assert all(run == runs[0] for run in runs)
    problem(post(client, kind, body | {"seed": 1}, headers=key), 422, "idempotency_key_reused")
    assert len(client.get("/v1/runs", params={"label": label}).json()["items"]) == 1


def test_ended_runs_leave_no_chunk_and_no_job(deployment):
    engine = open_database(deployment.database_url)
    jobs = "workflow_status" if engine.name == "sqlite" else "dbos.workflow_status"

    def rows(table):
        with engine.connect() as connection:
            return connection.scalar(text(f"SELECT count(*) FROM {table}"))

    undisturbed(deployment.client)
    until(lambda: rows(jobs) == rows("run_chunks") == 0, what="the queue to be cleared")
    engine.dispose()


def test_a_graceful_stop_answers_waiting_callers_and_loses_nothing(deployment, tmp_path):
    hold = Order("hold", tmp_path)
    with ThreadPoolExecutor(1) as threads:
        body = BACKTEST | {"label": hold.label}
        waiting = threads.submit(post, deployment.client, "backtest", body)
        hold.held()
        assert end_and_leave_nothing(deployment.server, signal.SIGTERM) == 0
    assert waiting.result().status_code == 202

    hold.release()
    deployment.restart()
    assert numbers(deployment.client, waiting.result().json()) == deployment.expected
