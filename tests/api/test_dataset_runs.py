"""Runs that name a dataset's columns."""

import numpy as np
import pandas as pd
import pytest

from app.arrays import listed
from app.services.inputs import columns
from tests.support import garch_path, public_data

ROWS = 400


@pytest.fixture(scope="module")
def frame():
    returns, variances = garch_path(ROWS)
    prices = 100 * np.exp(returns.cumsum() / 100)
    data = {
        "Close": prices,
        "High": prices * 1.01,
        "Low": prices / (1 + variances / 100),
        "Return": returns,
        "RV": variances * np.random.default_rng(1).chisquare(13, ROWS) / 13,
        "Desk": variances,
        "Old": np.where(np.arange(ROWS) == 7, np.nan, np.roll(variances, 20)),
        "VaR": 1.96 * np.sqrt(variances),
        "ES": 2.34 * np.sqrt(variances),
    }
    return pd.DataFrame(data, pd.bdate_range("2022-01-03", periods=ROWS, name="Date"))


@pytest.fixture
def dataset_id(client, frame):
    file = frame[::-1].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")
    return client.post("/v1/datasets", content=file.encode("utf-16")).json()["id"]


def requests(series):
    """One request of each kind, with `series(name)` wherever a series goes."""
    # Each forecast is named like a column, and must keep that name.
    forecasts = [{"name": name, "values": series(name)} for name in ("Desk", "Old")]
    limits = {"value_at_risk": series("VaR"), "expected_shortfall": series("ES")}
    ranges = {"high": series("High"), "low": series("Low"), "proxy": {"kind": "range"}}
    return {
        "evaluations": {"prices": series("Close"), "scale": 100, "forecasts": forecasts, **ranges},
        "forecasts": {"realized_variance": series("RV"), "model": {"kind": "har"}},
        "var-evaluations": {
            "returns": series("Return"),
            "probability": 0.025,
            "forecasts": [{"name": "VaR", **limits}],
        },
        "backtests": {
            "returns": series("Return"),
            "forecasts": forecasts,
            "models": [{"kind": "riskmetrics", "name": "ewma"}],
            "window": {"kind": "rolling", "size": 300},
        },
    }


@pytest.mark.parametrize("kind", requests(str))
def test_a_file_and_the_same_data_inline_give_identical_runs(client, frame, dataset_id, kind):
    def run(request):
        path = f"/v1/{kind}?wait=60" if kind == "backtests" else f"/v1/{kind}"
        reply = client.post(path, json=request)
        assert reply.status_code == 201, reply.text
        return reply.json()

    def trace(run):
        kept = [client.get(f"/v1/runs/{run['id']}/{part}").json() for part in ("request", "series")]
        return run["result"], run["warnings"], *kept

    named = run({"dataset_id": dataset_id, **requests(lambda name: f" {name.upper()} ")[kind]})
    assert client.delete(f"/v1/datasets/{dataset_id}").status_code == 204
    dates = list(frame.index.strftime("%Y-%m-%d"))
    inline = run({"dates": dates, **requests(lambda name: listed(frame[name]))[kind]})
    assert named["status"] == "succeeded"
    assert trace(named) == trace(inline)


def evaluate(client, dataset_id, values="Desk", **fields):
    forecasts = [{"name": "old", "values": "Old"}, {"name": "desk", "values": values}]
    request = {"dataset_id": dataset_id, "returns": "Return", "forecasts": forecasts, **fields}
    return client.post("/v1/evaluations", json=request).json()


def test_arrays_and_columns_mix(client, frame, dataset_id):
    mixed = evaluate(client, dataset_id, listed(frame["Desk"]))
    assert mixed["result"] == evaluate(client, dataset_id)["result"]
    assert evaluate(client, dataset_id, [1.0, 2.0])["code"] == "length_mismatch"


def test_an_unknown_column_gets_the_list_of_real_ones(client, frame, dataset_id):
    problem = evaluate(client, dataset_id, "Dsk")
    assert problem["code"] == "unknown_column"
    assert problem["errors"][0]["pointer"] == "/forecasts/1/values"
    assert ", ".join(map(repr, frame)) in problem["detail"]


def test_faults_of_the_dataset_point_at_their_field(client, dataset_id, monkeypatch):
    def fault(problem):
        return problem["code"], problem["errors"][0]["pointer"]

    assert fault(evaluate(client, "nothing")) == ("dataset_not_found", "/dataset_id")
    assert fault(evaluate(client, None)) == ("dataset_required", "/returns")
    assert fault(evaluate(client, dataset_id, dates=["2024-01-30"])) == (
        "conflicting_data",
        "/dates",
    )
    hollow = client.post("/v1/datasets", content="Return,Old\n0.5,\n").json()["id"]
    assert fault(evaluate(client, hollow)) == ("empty_column", "/forecasts/0/values")
    monkeypatch.setattr(columns, "MAX_VALUES", 2 * ROWS)
    assert fault(evaluate(client, dataset_id)) == ("too_many_values", "/forecasts/1/values")


def forecast_from(client, file, **fields):
    dataset_id = client.post("/v1/datasets", content=file).json()["id"]
    request = {"dataset_id": dataset_id, "model": {"kind": "riskmetrics"}, **fields}
    return client.post("/v1/forecasts", json=request)


@pytest.mark.parametrize("price", [0, -37.63])
def test_a_price_at_or_below_zero_is_refused_with_its_date(client, frame, price):
    broken = frame.copy()
    broken.loc["2022-04-20", "Close"] = price
    problem = forecast_from(client, broken.to_csv(), prices="Close").json()
    assert problem["code"] == "non_positive_price"
    assert "2022-04-20" in problem["detail"]


def test_the_day_that_crude_oil_went_negative(client):
    file = public_data("wild/yahoo_crude_negative_price.csv").read_bytes()
    assert "2020-04-20" in forecast_from(client, file, prices="Close").json()["detail"]


def test_stamps_across_a_clock_change_serve_as_dates(client, frame):
    times = pd.date_range("2023-11-04", periods=ROWS, freq="15min", tz="America/New_York")
    assert forecast_from(client, frame.set_axis(times).to_csv(), prices="Close").status_code == 201


def test_proxies_are_compared_from_intraday_prices(client):
    days = pd.bdate_range("2024-01-02 09:30", periods=80, normalize=False)
    times = [day + pd.Timedelta(minutes=5 * step) for day in days for step in range(79)]
    steps = np.random.default_rng(0).normal(0, 0.001, len(times))
    file = pd.DataFrame({"Price": 100 * np.exp(steps.cumsum())}, times).to_csv()
    source = client.post("/v1/datasets?name=spx", content=file).headers["Location"]
    reply = client.post(f"{source}/daily", json={"prices": "price", "interval_minutes": [5, 65]})
    daily = client.get(reply.headers["Location"]).json()
    assert (reply.status_code, daily["name"], daily["rows"]) == (201, "spx, daily", 80)

    forecasts = [{"name": "true", "values": [0.78] * 80}, {"name": "double", "values": [1.56] * 80}]
    request = {
        "dataset_id": daily["id"],
        "returns": "open_to_close",
        "scale": 100,
        "forecasts": forecasts,
    }
    for proxy in (
        {},
        {"realized_variance": "rv_5"},
        {"realized_variance": "rv_65"},
        {"high": "high", "low": "low", "proxy": {"kind": "range"}},
    ):
        result = client.post("/v1/evaluations", json=request | proxy).json()["result"]
        assert result["scores"][0]["ranking"][0]["name"] == "true"
