"""Jobs that run twice, late, or under another release, without DBOS handing them out."""

from dataclasses import replace

import pytest
from sqlalchemy import text

from app import __version__
from app.jobs import periodic, tasks
from app.jobs.chunk_work import ChunkWork
from app.jobs.kinds import QUEUED
from app.jobs.queue import ChunkQueue
from app.jobs.recovery import Recovery
from app.jobs.steps import Chunk
from app.store import chunks, runs
from app.store.runs import StoredRun
from app.store.tables import run_chunks, workers
from tests.api.helpers import create, example, read, stored_rows


@pytest.fixture
def client(in_process, database_url):
    with in_process(database_url) as client:
        yield client


@pytest.fixture
def engine(client):
    return client.app.state.runner.engine


@pytest.fixture
def work(engine):
    work = ChunkWork(engine, ChunkQueue(engine), slots=1)
    yield work
    work.close()


def jobs(engine, status):
    return ChunkQueue(engine).client.list_workflows(status=status)


def test_a_run_is_not_stored_without_its_job(client, monkeypatch):
    def fail(*_):
        raise RuntimeError

    monkeypatch.setattr(ChunkQueue, "start", fail)
    assert client.post("/v1/backtests?wait=0", json=example("backtest")).status_code == 500
    assert stored_rows(client) == {}


def test_only_ids_pass_through_the_queue_and_cancelling_withdraws_them(client, engine):
    run = create(client, "backtest", wait=0)
    assert [list(job.input["args"]) for job in jobs(engine, "ENQUEUED")] == [[run["id"], 0]]
    client.post(f"/v1/runs/{run['id']}/cancel")
    assert jobs(engine, "ENQUEUED") == []


def test_a_chunk_counts_once_and_not_at_all_after_the_run_has_ended(engine):
    run = StoredRun(owner="local", kind="backtest", label=None, chunks=3)
    with engine.begin() as connection:
        runs.add(connection, run, "{}")
        stored = [chunks.add(connection, run.id, position, b"x") for position in (1, 1, 0)]
        assert [(each.chunks_done, new) for each, new in stored] == [
            (1, True),
            (1, False),
            (2, True),
        ]
        runs.end(connection, run.id, "cancelled")
        assert chunks.add(connection, run.id, 2, b"x") == (None, False)
        assert runs.end(connection, run.id, "succeeded") is None
        assert chunks.positions(connection, run.id) == set()


def test_a_job_that_stopped_after_storing_the_last_chunk_still_finishes(client, engine, work):
    run = create(client, "backtest", wait=0)
    with engine.begin() as connection:
        output = tasks.compute_chunk("backtest", runs.request_of(connection, run["id"]), Chunk(0))
        chunks.add(connection, run["id"], 0, output.content)
    work.perform(run["id"], 0)
    finished = read(client, run)
    assert finished["status"] == "succeeded"
    work.perform(run["id"], 0)
    assert read(client, run) == finished


def test_chunks_of_another_release_are_computed_again(client, engine, work):
    request = QUEUED["backtest"].request.model_validate(example("backtest")).model_dump_json()
    run = StoredRun(owner="local", kind="backtest", label=None, chunks=2, chunks_done=1)
    with engine.begin() as connection:
        runs.add(connection, replace(run, service_version="0.0.1"), request)
        connection.execute(run_chunks.insert(), {"run_id": run.id, "position": 0, "content": b"?"})
    work.perform(run.id, 1)
    [job] = jobs(engine, "ENQUEUED")
    work.perform(*job.input["args"])
    finished = client.get(f"/v1/backtests/{run.id}").json()
    assert (finished["status"], finished["service_version"]) == ("succeeded", __version__)


@pytest.mark.parametrize(
    ("version", "living", "adopted"),
    [("0.0.9", [], True), ("0.0.9", ["0.0.9"], False), ("0.100.0", [], False)],
)
def test_only_a_newer_release_adopts_a_run_and_only_from_the_dead(
    engine, work, monkeypatch, version, living, adopted
):
    run = StoredRun(owner="local", kind="backtest", label=None, chunks=1, service_version=version)
    with engine.begin() as connection:
        runs.add(connection, run, "{}")
        for each in living:
            row = {"id": each, "slots": 1, "expires_at": 1e12, "service_version": each}
            connection.execute(workers.insert(), row)
    monkeypatch.setattr(periodic, "_DEBOUNCE_SECONDS", 0)
    recovery = Recovery(engine, ChunkQueue(engine), work)
    recovery.sweep()
    recovery.sweep()
    assert [job.app_version for job in jobs(engine, "ENQUEUED")] == [__version__] * adopted


@pytest.mark.parametrize(
    ("status", "code"),
    [("MAX_RECOVERY_ATTEMPTS_EXCEEDED", "worker_crashed"), ("ERROR", "internal_error")],
)
def test_a_job_that_the_queue_gives_up_fails_its_run(client, engine, work, status, code):
    run = create(client, "backtest", wait=0)
    table = "workflow_status" if engine.name == "sqlite" else "dbos.workflow_status"
    with engine.begin() as connection:
        connection.execute(text(f"UPDATE {table} SET status = :status"), {"status": status})
    Recovery(engine, ChunkQueue(engine), work).clear_ended_jobs()
    assert read(client, run)["error"]["code"] == code
    assert jobs(engine, status) == []
