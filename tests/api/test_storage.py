"""A quota for each owner, and a retention period."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from app.store import quota, retention
from app.store.runs import StoredRun, now
from app.store.runs import add as add_run
from app.store.tables import book_rows, datasets, monitors, runs
from tests.api.helpers import PRICES_CSV, create, example, post, problem, stored_rows


@pytest.fixture
def configure(any_client, monkeypatch):
    runner = any_client.app.state.runner

    def configure(**settings):
        monkeypatch.setattr(runner, "settings", runner.settings.model_copy(update=settings))
        return runner

    return configure


def used(client):
    with client.app.state.runner.engine.begin() as connection:
        return quota.used_bytes(connection, "local")


def upload(client):
    return client.post("/v1/datasets", content=PRICES_CSV)


def test_a_run_counts_as_the_bytes_that_can_be_read_back(any_client):
    run = create(any_client, "forecast", example("forecast", label="é" * 50))
    whole = any_client.get(f"/v1/forecasts/{run['id']}").content
    result = whole[whole.index(b'"result":') + len(b'"result":') : -1]
    parts = [any_client.get(f"/v1/runs/{run['id']}/{part}") for part in ("request", "series")]
    assert used(any_client) == len(result) + sum(len(part.content) for part in parts)


def test_a_full_quota_refuses_all_that_is_new_and_loses_nothing(any_client, configure):
    client, key = any_client, {"Idempotency-Key": "first"}
    first = create(client, "forecast", headers=key)
    dataset = upload(client).json()
    configure(quota_bytes=used(client))
    before = stored_rows(client)

    for reply in (post(client, "forecast"), post(client, "backtest", wait=0), upload(client)):
        assert "VOLSCORE_QUOTA_BYTES" in problem(reply, 413, "quota_exceeded")["detail"]
    assert stored_rows(client) == before
    assert create(client, "forecast", headers=key) == first

    client.delete(f"/v1/datasets/{dataset['id']}")
    assert upload(client).status_code == 201
    with client.app.state.runner.engine.begin() as connection:
        assert quota.used_bytes(connection, "another") == 0


def test_posts_at_once_cannot_pass_the_quota(any_client, configure):
    upload(any_client)
    configure(quota_bytes=3 * used(any_client))
    with ThreadPoolExecutor(8) as threads:
        statuses = [reply.status_code for reply in threads.map(upload, [any_client] * 8)]
    assert sorted(statuses) == [201] * 2 + [413] * 6


def test_retention_deletes_only_what_has_ended_or_lain_idle(any_client, configure):
    def age(table, column, row, days):
        update = table.update().where(table.c.id == row["id"])
        with any_client.app.state.runner.engine.begin() as connection:
            connection.execute(update.values({column: now() - timedelta(days=days)}))
        return row["id"]

    def listed(resource):
        return {item["id"] for item in any_client.get(f"/v1/{resource}").json()["items"]}

    ended = [age(runs, "finished_at", create(any_client, "forecast"), days) for days in (6, 8)]
    slow = age(runs, "created_at", create(any_client, "backtest", wait=0), 8)
    files = [age(datasets, "created_at", upload(any_client).json(), days) for days in (6, 8)]
    made = [any_client.post("/v1/monitors", json={"forecasts": ["a", "b"]}) for _ in range(2)]
    live = age(monitors, "updated_at", made[0].json(), 366)
    age(monitors, "updated_at", made[1].json(), 401)

    configure().delete_expired()
    assert (listed("runs"), listed("datasets")) == ({*ended, slow}, set(files))
    configure(retention_days=7).delete_expired()
    assert (listed("runs"), listed("datasets")) == ({ended[0], slow}, {files[0]})
    assert listed("monitors") == {live}
    assert stored_rows(any_client)["run_requests"] == 2


def test_retention_deletes_a_large_book_in_batches_of_bounded_bytes(any_client, monkeypatch):
    monkeypatch.setattr(retention, "_BATCH_BYTES", 250_000)
    engine, content = any_client.app.state.runner.engine, "x" * 100_000
    old = now() - timedelta(days=8)
    with engine.begin() as connection:
        for kind in ("book", "book", *["forecast"] * 7):
            run = StoredRun("local", kind, None, status="succeeded", finished_at=old)
            add_run(connection, run, content)
            for position in range(10 if kind == "book" else 0):
                row = {"run_id": run.id, "position": position, "horizon": 1, "content": content}
                connection.execute(book_rows.insert(), row)
    batches = []
    with engine.begin() as connection:
        while deleted := retention.delete_some(connection, 7):
            batches.append(deleted)
    assert batches == [{"book_rows": 3}] * 6 + [{"book_rows": 2}] + [{"runs": 3}] * 3
    assert stored_rows(any_client) == {}
