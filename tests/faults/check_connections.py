"""Connections that drop at the worst moment, go silent, or stay away for long."""

import time
from contextlib import ExitStack
from types import SimpleNamespace

import httpx
import pytest

from benchmarks.postgres import Postgres, free_port
from benchmarks.relay import Relay
from benchmarks.service import until
from tests.api.helpers import create, post, problem
from tests.faults.support import api, events, sql, worker
from tests.jobs.harness import BACKTEST, Order, numbers, undisturbed

CLAIM = b"recovery_attempts=(dbos.workflow_status.recovery_attempts +"


@pytest.fixture(scope="module")
def cluster():
    """An API and one worker, each behind a relay of its own."""
    with ExitStack() as stack:
        started = stack.enter_context
        url, port = started(Postgres(fsync="off")).new_database(), free_port()
        to_api, to_worker = started(Relay(url)), started(Relay(url))
        only_worker = started(worker(to_worker.url, "--metrics-port", str(port)))
        client = started(started(api(to_api.url)).ready().client())
        yield SimpleNamespace(
            url=url,
            to_api=to_api,
            to_worker=to_worker,
            worker=only_worker.ready(),
            client=client,
            probes=started(
                httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False)
            ),
            expected=undisturbed(client),
        )


def queue_is_empty(cluster):
    return not sql(cluster.url, "SELECT 1 FROM dbos.workflow_status")


def test_a_worker_shows_its_own_counts_and_no_gauge_that_it_has_not_read(cluster):
    own = cluster.probes.get("/metrics").text
    assert "volscore_chunk_seconds_count" in own
    assert "volscore_worker_slots" not in own
    assert "volscore_database_up" not in own
    assert "volscore_worker_slots 1.0" in cluster.client.get("/metrics").text
    assert cluster.probes.get("/readyz").status_code == 200


def test_a_claim_whose_reply_is_lost_is_handed_back(cluster):
    dropped = cluster.to_worker.drop_at_commit(CLAIM, committed=True)
    assert undisturbed(cluster.client) == cluster.expected
    assert dropped.is_set()
    assert events(cluster.worker, "claims_handed_back")


@pytest.mark.parametrize("committed", [False, True])
@pytest.mark.parametrize("statement", [b"INTO run_chunks", b"INTO run_results"])
def test_a_drop_at_a_workers_commit_changes_no_number(cluster, statement, committed):
    dropped = cluster.to_worker.drop_at_commit(statement, committed)
    assert undisturbed(cluster.client) == cluster.expected
    assert dropped.is_set()
    until(lambda: queue_is_empty(cluster), what="the queue to be cleared")


@pytest.mark.parametrize("committed", [False, True])
def test_a_post_cut_at_its_commit_makes_one_run_when_sent_again(cluster, committed):
    label = f"cut-{committed}"
    body, key = BACKTEST | {"label": label}, {"Idempotency-Key": label}
    cluster.to_api.drop_at_commit(b"INTO run_requests", committed)
    problem(post(cluster.client, "backtest", body, headers=key), 503, "database_unavailable")
    run = create(cluster.client, "backtest", body, headers=key)
    assert numbers(cluster.client, run) == cluster.expected
    assert len(cluster.client.get("/v1/runs", params={"label": label}).json()["items"]) == 1


def test_a_run_whose_jobs_are_gone_gets_new_ones_and_keeps_its_chunks(cluster, tmp_path):
    hold = Order("hold", tmp_path)
    run = hold.start(cluster.client)
    hold.held()
    sql(cluster.url, "DELETE FROM dbos.workflow_status")
    hold.release()
    assert numbers(cluster.client, run) == cluster.expected
    assert run["id"] in [event["run_id"] for event in events(cluster.worker, "run_requeued")]
    positions = [attempt.position for attempt in hold.attempts()]
    assert positions == list(range(len(positions)))


def test_connections_that_go_silent_are_given_up(cluster, tmp_path):
    hold = Order("hold", tmp_path)
    run = hold.start(cluster.client)
    hold.held()
    cluster.to_api.silence()
    cluster.to_worker.silence()
    hold.release()
    until(lambda: cluster.client.get(f"/v1/runs/{run['id']}").json().get("finished_at"))
    assert numbers(cluster.client, run) == cluster.expected


def test_work_resumes_at_once_after_a_long_outage(cluster, tmp_path):
    hold = Order("hold", tmp_path)
    running = hold.start(cluster.client)
    hold.held()
    cluster.to_worker.lead_to(None)
    hold.release()
    assert cluster.probes.get("/readyz").status_code == 503
    assert cluster.probes.get("/healthz").status_code == 200
    later = Order("watch", tmp_path)
    queued = later.start(cluster.client)
    logged = len(cluster.worker.output)
    time.sleep(75)
    assert not later.attempts()
    log = cluster.worker.output[logged:]
    print(f"The worker logged {len(log):,} bytes in the outage.")
    assert len(log) < 50_000
    assert "SELECT" not in log
    assert "127.0.0.1" not in log

    cluster.to_worker.lead_to(cluster.url)
    until(later.attempts, 20, "the worker to claim a job")
    assert numbers(cluster.client, running) == numbers(cluster.client, queued) == cluster.expected
    assert not events(cluster.worker, "jobs_taken_over")
