"""Storage, refusals, owners, polling and the page."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.api import appending
from app.schemas.monitor import MonitorRows
from tests.api.helpers import PRICES_CSV, problem, stored_rows
from tests.monitors.helpers import DEFINITION, Watch, comparable, history, part

ROWS = history(30)


def test_a_retry_changes_nothing(any_client):
    watch = Watch(any_client)
    watch.append(part(ROWS, 0, 20))
    state = watch.append(part(ROWS, 15))
    before = watch.everything()
    assert (state["rows"], state["last_date"]) == (30, ROWS["dates"][-1])
    assert watch.append(ROWS) == watch.append(part(ROWS, 29), amend=True) == state
    assert watch.everything() == before
    assert any_client.delete(watch.path).status_code == 204
    assert stored_rows(any_client) == {}


def spoiled(change):
    rows = part(ROWS, 10)
    change(rows)
    return rows


REFUSED = {
    "row_conflict": part(ROWS, 9) | {"returns": [9.0, *ROWS["returns"][10:]]},
    "missing_data": spoiled(lambda rows: rows.pop("dates")),
    "dates_not_sorted": spoiled(lambda rows: rows["dates"].reverse()),
    "length_mismatch": spoiled(lambda rows: rows["risk_forecasts"][0]["value_at_risk"].pop()),
    "unknown_forecast": spoiled(lambda rows: rows["forecasts"][0].update(name="other")),
    "non_positive_forecast": spoiled(
        lambda rows: rows["forecasts"][1].update(values=[1] * 19 + [0])
    ),
    "shortfall_below_var": spoiled(
        lambda rows: rows["risk_forecasts"][0].update(expected_shortfall=[0.1] * 20)
    ),
    "conflicting_data": spoiled(lambda rows: rows.update(prices=rows.pop("returns"))),
}


def test_a_refused_batch_stores_nothing(any_client):
    watch = Watch(any_client)
    watch.append(part(ROWS, 0, 10))
    before = watch.everything()
    for code, rows in REFUSED.items():
        problem(watch.post(rows), 409 if code == "row_conflict" else 422, code)
    assert watch.everything() == before


@pytest.mark.parametrize(
    ("definition", "code"),
    [
        ({}, "missing_data"),
        ({"forecasts": ["a", "a"]}, "duplicate_name"),
        ({"forecasts": ["a"], "benchmark": "b"}, "unknown_benchmark"),
        ({"forecasts": ["a"], "tail_probabilities": [0.01]}, "option_has_no_effect"),
        (
            {"forecasts": ["a"], "target": "return", "loss": {"kind": "qlike"}},
            "loss_needs_variance_target",
        ),
        ({"models": [{"kind": "garch"}], "window": {"size": 20}}, "too_few_rows"),
    ],
)
def test_a_monitor_that_cannot_work_is_refused_at_once(client, definition, code):
    problem(client.post("/v1/monitors", json=definition), 422, code)
    assert stored_rows(client) == {}


@pytest.mark.parametrize(("rival", "stored"), [((10, 12), 12), ((10, 11), 12), ((10, 15), 15)])
def test_an_append_that_is_overtaken_starts_again(any_client, monkeypatch, rival, stored):
    """Another process commits between this one's reading and its writing."""
    watch, alone, store = Watch(any_client), Watch(any_client), appending._store
    watch.append(part(ROWS, 0, 10))

    def overtaken(runner, *arguments):
        monkeypatch.setattr(appending, "_store", store)
        record, monitor = appending.load(runner.engine, "local", watch.id)
        rows = MonitorRows.model_validate(part(ROWS, *rival))
        assert store(runner, record, monitor, monitor.prepare(rows).run(record.updated_at))
        return store(runner, *arguments)

    monkeypatch.setattr(appending, "_store", overtaken)
    state = watch.append(part(ROWS, 10, 12))
    assert comparable(state) == comparable(alone.append(part(ROWS, 0, stored)), 1e-9)


def test_owners_stay_apart_and_within_their_quota(in_process, database_url):
    keys = {"api_keys": "a:0123456789abcdef,b:fedcba9876543210", "quota_bytes": 20_000}
    with in_process(database_url, **keys) as client:
        client.headers["Authorization"] = "Bearer 0123456789abcdef"
        watch = Watch(client)
        state = watch.append(ROWS)
        problem(watch.post(history(600)), 413, "quota_exceeded")
        dataset = client.post("/v1/datasets", content=PRICES_CSV).json()["id"]

        client.headers["Authorization"] = "Bearer fedcba9876543210"
        for below in ("", "/events", "/request", "/series", "/series.csv", "/charts", "/report"):
            problem(client.get(watch.path + below), 404, "monitor_not_found")
        problem(watch.post(ROWS), 404, "monitor_not_found")
        problem(client.delete(watch.path), 404, "monitor_not_found")
        assert client.get("/v1/monitors").json()["items"] == []
        problem(Watch(client).post({"dataset_id": dataset}), 404, "dataset_not_found")

        client.headers["Authorization"] = "Bearer 0123456789abcdef"
        assert watch.get() == state


def test_making_a_monitor_can_be_retried(any_client):
    def make(definition):
        return any_client.post("/v1/monitors", json=definition, headers={"Idempotency-Key": "k"})

    first = make(DEFINITION)
    assert first.headers["location"] == f"/v1/monitors/{first.json()['id']}"
    assert make(DEFINITION).json() == first.json()
    problem(make(DEFINITION | {"level": 0.1}), 422, "idempotency_key_reused")


def test_a_monitor_starts_from_a_price_file(client):
    dataset = client.post("/v1/datasets", content=PRICES_CSV).json()["id"]
    watch = Watch(client, {"models": [{"kind": "riskmetrics"}], "window": {"size": 20}})
    state = watch.append({"dataset_id": dataset, "prices": "Close", "scale": 100})
    assert (state["rows"], state["observations"]) == (28, 7)
    (ahead,) = watch.append({"dates": ["2024-01-29"], "prices": [101]})["next"]
    assert ahead["origin_date"] == "2024-01-29"
    assert 1 < ahead["value"] < 20


def test_the_list_is_worst_first(any_client):
    failing, sound, old, new = (Watch(any_client, label=label) for label in "abcc")
    failing.append(history(60, limit=0.7))
    sound.append(ROWS)
    listed, cursor = [], {}
    while cursor is not None:
        page = any_client.get("/v1/monitors", params={"limit": 1, **cursor}).json()
        listed += [(state["id"], state["status"]) for state in page["items"]]
        cursor = page["next_cursor"] and {"cursor": page["next_cursor"]}
    statuses = ["alarm", "ok", "waiting", "waiting"]
    assert listed == list(zip([failing.id, sound.id, new.id, old.id], statuses, strict=True))
    assert len(any_client.get("/v1/monitors?label=c").json()["items"]) == 2
    problem(any_client.get("/v1/monitors?cursor=1"), 422, "invalid_cursor")


def test_events_are_polled_with_a_cursor(any_client):
    rows, watch = history(120, limit=0.7), Watch(any_client)
    assert watch.get("/events", wait=0.01) == {"items": [], "next_cursor": None}
    watch.append(part(rows, 0, 60))
    first = watch.get("/events", limit=1)
    rest = watch.get("/events", cursor=first["next_cursor"])
    assert first["items"] + rest["items"] == watch.events()
    with ThreadPoolExecutor() as pool:
        polled = pool.submit(watch.get, "/events", cursor=rest["next_cursor"], wait=60)
        threading.Event().wait(0.05)
        assert not polled.done()
        watch.append(rows)
        news = polled.result(30)["items"]
    assert first["items"] + rest["items"] + news == watch.events()
    assert [event["id"] for event in watch.events()] == list(range(1, news[-1]["id"] + 1))
    problem(any_client.get(f"{watch.path}/events?cursor=9999"), 422, "invalid_cursor")


def test_the_page_and_its_figures(client):
    name = "=<script>x</script>"
    rows = json.loads(json.dumps(history(300, limit=1.0)).replace("desk", name))
    limit = {"name": name, "probability": 0.025}
    options = {"models": [{"kind": "riskmetrics"}], "window": {"size": 100}, "label": name}
    watch = Watch(client, risk_forecasts=[limit], **options)
    assert "Waiting for rows" in client.get(f"{watch.path}/report").text
    assert watch.get("/charts") == {"items": []}

    state = watch.append(rows)
    charts = {chart["id"]: chart["figure"]["data"] for chart in watch.get("/charts")["items"]}
    assert {"running_lead", "var_evidence", "var_breaches", "forecasts"} <= set(charts)
    marks = [trace["x"] for trace in charts["breakdown_detector"] if trace["mode"] == "markers"]
    assert state["risk"][1]["alarm_dates"] in marks
    true_against_flat = charts["running_lead"][1]["y"][-1]
    assert true_against_flat == pytest.approx(state["comparisons"][2]["statistic"])
    page = client.get(f"{watch.path}/report").text
    assert "VaR alarm" in page
    assert "<script>x" not in page
    assert f",'{name}" in client.get(f"{watch.path}/series.csv").text
