"""Each limit refuses before the work starts, and names itself."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.jobs.kinds import KINDS
from app.schemas.backtest import MAX_MODELS
from app.schemas.data import MAX_FORECASTS, MAX_ROWS
from tests.api.helpers import create, example, post, problem, stored_rows
from tests.books.helpers import SMOOTHERS, plain
from tests.support import garch_returns


def test_a_large_body_is_refused_whether_or_not_its_length_is_declared(in_process, tmp_path):
    content = json.dumps(example("forecast")).encode()
    headers = {"Content-Type": "application/json"}
    with in_process(f"sqlite:///{tmp_path / 'db'}", max_body_bytes=len(content)) as client:
        assert client.post("/v1/forecasts", content=content, headers=headers).status_code == 201
        for body in (content + b" ", iter([content, b" "])):
            reply = client.post("/v1/forecasts", content=body, headers=headers)
            assert "VOLSCORE_MAX_BODY_BYTES" in problem(reply, 413, "body_too_large")["detail"]


@pytest.mark.parametrize(
    ("kind", "field", "item", "limit"),
    [
        ("forecast", "returns", 0, MAX_ROWS),
        ("evaluation", "forecasts", {"name": "a", "values": [1]}, MAX_FORECASTS),
        ("backtest", "models", {"kind": "garch"}, MAX_MODELS),
    ],
)
def test_too_many_rows_forecasts_or_models(client, kind, field, item, limit):
    reply = post(client, kind, example(kind, **{field: [item] * (limit + 1)}))
    detail = problem(reply, 422, "invalid_request")["detail"]
    assert f"/{field} is over the limit of {limit:,}" in detail


def test_a_vast_backtest_is_refused_before_any_work(client):
    predictor = {"kind": "optimal", "loss": {"kind": "linlin", "under": 3, "over": 1}}
    request = {
        "returns": list(garch_returns(6000)),
        "models": [{"kind": "garch", "predictor": predictor}],
        "horizons": [250],
        "paths": 1_000_000,
    }
    detail = problem(post(client, "backtest", request), 422, "too_much_work")["detail"]
    assert "7,200 s (VOLSCORE_MAX_RUN_SECONDS)" in detail
    assert stored_rows(client) == {}


def test_a_vast_forecast_is_refused_before_any_work(client):
    request = example("forecast", horizon=1000, paths=2_000_000)
    detail = problem(post(client, "forecast", request), 422, "too_much_work")["detail"]
    assert "60 s (VOLSCORE_MAX_IMMEDIATE_SECONDS)" in detail


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_refused_over_the_limit_of_time(client, monkeypatch, kind):
    runner, limits = client.app.state.runner, ("max_run_seconds", "max_immediate_seconds")
    settings = runner.settings.model_copy(update=dict.fromkeys(limits, 1e-12))
    monkeypatch.setattr(runner, "settings", settings)
    assert "of one core" in problem(post(client, kind), 422, "too_much_work")["detail"]


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "simulation"])
def test_every_kind_with_rows_is_refused_over_the_limit_of_memory(client, monkeypatch, kind):
    monkeypatch.setattr(client.app.state.runner, "_most_rows", 5)
    assert "memory" in problem(post(client, kind), 422, "too_much_work")["detail"]
    assert stored_rows(client) == {}


def test_memory_is_counted_for_each_forecast_and_over_a_books_series(client, monkeypatch):
    monkeypatch.setattr(client.app.state.runner, "_most_rows", 550)
    one = {"returns": plain(1, 80)[0]["returns"]} | SMOOTHERS
    for kind, body in [("backtest", one), ("book", SMOOTHERS | {"series": plain(12, 80)})]:
        assert post(client, kind, body, wait=0).status_code in (201, 202)
        for more in ({"horizons": [1, 2]}, {"tail_probabilities": [0.05]}):
            problem(post(client, kind, body | more), 422, "too_much_work")
    wide = SMOOTHERS | {"series": plain(35, 80)}
    assert "between them" in problem(post(client, "book", wide), 422, "too_much_work")["detail"]


def test_each_owner_has_so_many_runs_in_the_queue_even_when_posted_at_once(
    in_process, database_url
):
    with in_process(database_url, max_queued_runs=3, api_keys="a:a,b:b") as client:

        def send(key, owner="a"):
            headers = {"Idempotency-Key": str(key)}
            return post(client, "simulation", wait=0, headers=headers, auth=("", owner))

        with ThreadPoolExecutor(8) as threads:
            replies = list(threads.map(send, range(8)))
        statuses = [reply.status_code for reply in replies]
        assert sorted(statuses) == [202] * 3 + [429] * 5
        assert stored_rows(client)["runs"] == 3
        refusal = replies[statuses.index(429)]
        assert "VOLSCORE_MAX_QUEUED_RUNS" in problem(refusal, 429, "too_many_runs")["detail"]
        assert int(refusal.headers["retry-after"]) > 0

        retried = send(statuses.index(202))
        assert retried.status_code == 202
        assert send(0, owner="b").status_code == 202
        create(client, "evaluation", auth=("", "a"))
        client.post(f"/v1/runs/{retried.json()['id']}/cancel", auth=("", "a"))
        assert send("next").status_code == 202
