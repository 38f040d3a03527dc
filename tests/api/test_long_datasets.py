"""Datasets of several instruments, packed uploads, and runs on rows without dates."""

import gzip

import numpy as np
import pandas as pd

from app.services.dataset import daily
from tests.api.helpers import create, post, problem

DAYS = list(pd.bdate_range("2024-01-01", periods=40).strftime("%Y-%m-%d"))
RETURNS = {name: np.random.default_rng(seed).normal(size=40) for seed, name in enumerate("AB")}
LONG = pd.DataFrame(RETURNS, index=DAYS).stack().rename_axis(["date", "ticker"]).rename("r")
MODEL = {"model": {"kind": "riskmetrics"}}


def upload(client, content):
    reply = client.post("/v1/datasets", content=content)
    assert reply.status_code == 201, reply.text
    return reply.json()


def test_a_group_gives_the_run_of_its_own_numbers(client):
    dataset = upload(client, gzip.compress(LONG.to_csv().encode()))
    assert (dataset["groups"], dataset["group_columns"]) == (["A", "B"], ["r"])
    assert (dataset["first_date"], dataset["last_date"]) == (DAYS[0], DAYS[-1])
    path = f"/v1/datasets/{dataset['id']}/series"
    assert client.get(path, params={"group": "B"}).json() == {
        "dates": DAYS,
        "columns": [{"name": "r", "values": list(RETURNS["B"])}],
    }
    problem(client.get(path), 422, "group_required")

    named = MODEL | {"dataset_id": dataset["id"], "returns": "r"}
    run = create(client, "forecast", named | {"group": "B"})
    inline = create(client, "forecast", MODEL | {"returns": list(RETURNS["B"]), "dates": DAYS})
    assert run["result"] == inline["result"]
    assert client.get(f"/v1/runs/{run['id']}/request").json()["group"] is None
    problem(post(client, "forecast", named), 422, "group_required")
    problem(post(client, "forecast", named | {"group": "C"}), 422, "unknown_group")


def test_an_upload_replays_under_a_key_from_before_there_were_groups(client, monkeypatch):
    def send():
        content = "date,ticker,x\n2024-01-30,A,1\n2024-01-31,A,2\n"
        return client.post("/v1/datasets", content=content, headers={"Idempotency-Key": "k"}).json()

    with monkeypatch.context() as earlier:
        earlier.setattr("app.ingest.assembly.find_instruments", lambda *_: None)
        first = send()
    assert send() == first


def test_each_instrument_gets_its_own_daily_measures(client):
    rows = (
        f"2024-03-0{day} 09:3{minute},{name},{base + minute}\n"
        for day in (4, 5)
        for minute in (0, 5)
        for name, base in (("A", 100), ("B", 10))
    )
    source = upload(client, "time,symbol,price\n" + "".join(rows))
    days = client.post(f"/v1/datasets/{source['id']}/daily", json={"prices": "price"}).json()
    found = client.get(f"/v1/datasets/{days['id']}/series", params={"group": "B"}).json()
    columns = {column["name"]: column["values"] for column in found["columns"]}
    assert found["dates"] == ["2024-03-04", "2024-03-05"]
    np.testing.assert_allclose(columns["rv_5"], np.log(1.5) ** 2)


def test_a_run_on_undated_rows_says_so(client):
    dataset = upload(client, pd.DataFrame(RETURNS).to_csv(index=False))
    data = {"dataset_id": dataset["id"], "returns": "A"}
    backtest = {"models": [{"kind": "riskmetrics"}], "window": {"size": 20}}

    def warned(kind, body):
        return "undated_rows" in [each["code"] for each in create(client, kind, body)["warnings"]]

    assert warned("forecast", data | MODEL)
    assert warned("backtest", data | backtest)
    assert not warned("forecast", data | MODEL | {"dates": DAYS})


def test_daily_measures_replay_under_a_key_from_before_bipower_variation(client, monkeypatch):
    source = upload(client, "time,price\n2024-03-04 09:30,100\n2024-03-04 09:35,101\n")

    def send():
        path, key = f"/v1/datasets/{source['id']}/daily", {"Idempotency-Key": "daily"}
        return client.post(path, json={"prices": "price"}, headers=key).json()

    def without_bipower(table, request):
        reading = daily(table, request)
        del reading.table.columns["bv_5"]
        return reading

    with monkeypatch.context() as earlier:
        earlier.setattr("app.api.routes.datasets.daily", without_bipower)
        first = send()
    assert send() == first
