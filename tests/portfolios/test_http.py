"""Portfolios through the API: datasets, routes, the report and limits."""

import numpy as np
import pandas as pd
import pytest

from app.arrays import listed
from tests.api.helpers import create, post, problem
from tests.portfolios.helpers import body, dates, entries, held, market

RETURNS, TRUTH = market(3, 330)
NAMES = ["AAA", "B b", "<i>C"]
WIDE = pd.DataFrame(RETURNS, index=pd.Index(dates(330), name="date"), columns=NAMES)
OPTIONS = {"models": [{"kind": "ewma"}, {"kind": "sample", "name": "a/b"}]}
OPTIONS |= {"window": {"size": 250}, "resamples": 200}


def dataset(client, frame, **parameters):
    reply = client.post("/v1/datasets", content=frame.to_csv(), params=parameters)
    assert reply.status_code == 201, reply.text
    return reply.json()["id"]


def result_of(client, request):
    run = create(client, "portfolio", OPTIONS | request)
    assert run["status"] == "succeeded", run
    return run["result"]


def test_every_shape_of_dataset_gives_the_portfolio_of_its_numbers(client):
    table = WIDE.copy()
    table.iloc[:30, 0] = table.iloc[280, 1] = np.nan
    expected = result_of(client, body(table.to_numpy(), NAMES, dates=dates(330)))
    wide = dataset(client, table)
    long = dataset(client, table.stack().dropna().rename_axis(["ds", "unique_id"]).rename("y"))
    own = [table[name].dropna() for name in NAMES]
    dated = [{"name": s.name, "returns": s.tolist(), "dates": s.index.tolist()} for s in own]
    joined = [{"name": name, "returns": {"dataset_id": wide, "column": "*"}} for name in NAMES]
    for data in (
        {"dataset_id": wide, "returns": "*"},
        {"dataset_id": long, "returns": "y"},
        {"series": dated},
        {"series": joined},
    ):
        assert result_of(client, data) == expected


def test_positions_matrices_and_vars_come_from_files_of_their_own(client):
    weights = pd.DataFrame({"AAA": [1, 2], "B b": [-1, None]}, ["2019-06-01", "2021-02-27"])
    pairs = [(i, j) for i in range(3) for j in range(i, 3)]
    long = pd.DataFrame(
        (date, NAMES[i], NAMES[j], matrix[i, j])
        for date, matrix in zip(WIDE.index, TRUTH, strict=True)
        for i, j in pairs
    ).set_axis(["date", "first", "second", "cov"], axis=1)
    var = pd.Series(0.05 + 0.01 * np.sin(np.arange(330)), WIDE.index, name="var")
    positions = {"dataset_id": dataset(client, weights.rename_axis("date")), "column": "*"}
    matrices = dataset(client, long.set_index("date"), name_column="first|second")
    joined_var = {"dataset_id": dataset(client, var), "column": "var"}
    request = {
        "dataset_id": dataset(client, WIDE),
        "returns": "*",
        "positions": [{"name": "aaa", "value": positions}, {"name": "B b", "value": positions}],
        "covariance_forecasts": [{"name": "vendor", "dataset_id": matrices}],
        "risk_forecasts": [{"name": "desk", "value_at_risk": joined_var}],
    }
    run = create(client, "portfolio", OPTIONS | request)
    inline = body(
        RETURNS[:, :2],
        NAMES,
        dates=dates(330),
        positions=held(**{"AAA": [1] * 302 + [2] * 28, "B b": -1}),
        covariance_forecasts=[{"name": "vendor", "entries": entries(TRUTH[:, :2, :2], NAMES)}],
        risk_forecasts=[{"name": "desk", "value_at_risk": listed(var.to_numpy())}],
    )
    assert run["result"] == result_of(client, inline)
    stored = client.get(f"/v1/runs/{run['id']}/request").json()
    assert create(client, "portfolio", stored)["result"] == run["result"]


def test_the_next_matrix_and_the_lists(client):
    run = create(client, "portfolio", body(RETURNS, NAMES, **OPTIONS))
    path = f"/v1/portfolios/{run['id']}/covariances"
    matrix = client.get(f"{path}/a/b").json()
    assert matrix["assets"] == sorted(NAMES)
    assert np.mean(matrix["covariance"]) == pytest.approx(run["result"]["next"][1]["variance"])
    assert np.diag(matrix["correlation"]) == pytest.approx(1)
    assert "ewma, a/b" in problem(client.get(f"{path}/x"), 404, "model_not_found")["detail"]
    assert client.get("/v1/runs").json()["items"] == []
    for listing in ("/v1/portfolios", "/v1/runs?kind=portfolio"):
        assert [each["id"] for each in client.get(listing).json()["items"]] == [run["id"]]


@pytest.mark.parametrize("window", [250, 1000], ids=["backtested", "next alone"])
def test_the_report_leads_with_the_next_var(client, window):
    optimal = [{"kind": "linex", "a": 3}]
    request = body(RETURNS, NAMES, dates=dates(330), horizons=[1, 10], optimal=optimal)
    run = create(client, "portfolio", request | {"window": {"size": window}, "paths": 1000})
    page = client.get(f"/v1/runs/{run['id']}/report").raise_for_status().text
    assert page.index("The largest shares of the ES") < page.index("Who carries the risk")
    assert page.index("Who carries the risk") < page.index("The next correlation matrix")
    assert ("It has not been backtested" in page) == (window == 1000)
    assert "<i>C" not in page
    kinds = {chart["kind"] for chart in client.get(f"/v1/runs/{run['id']}/charts").json()["items"]}
    assert "correlation_matrix" in kinds
    if window == 250:
        assert {"mean_correlation", "var_breaches"} <= kinds
        assert client.get(f"/v1/runs/{run['id']}/report?horizon=10").status_code == 200
        assert "2021-" in client.get(f"/v1/runs/{run['id']}/series.csv?horizon=10").text


def test_a_position_that_the_dataset_lacks_is_refused_by_name(client):
    request = {"dataset_id": dataset(client, WIDE), "returns": "*", "positions": held(AAA=1, Z=1)}
    assert "'Z'" in problem(post(client, "portfolio", request), 422, "unknown_asset")["detail"]


def test_a_sign_for_the_outcome_is_refused_since_positions_have_their_own(client):
    request = body(RETURNS, outcome_sign="loss")
    problem(post(client, "portfolio", request), 422, "invalid_request")


def test_the_memory_guard_counts_every_asset(client, monkeypatch):
    monkeypatch.setattr(client.app.state.runner, "_most_rows", 400)
    problem(post(client, "portfolio", body(market(10, 330)[0])), 422, "too_much_work")
