"""A run's rows as JSON and CSV."""

import csv
import io
import re

import pytest

from tests.api.helpers import create, example, problem
from tests.support import garch_path


def evaluation(*names):
    returns, variances = garch_path(40)
    return {
        "returns": [None, *returns[1:]],
        "dates": [f"{1980 + row}-01-01" for row in range(40)],
        "forecasts": [
            {"name": name, "values": list(variances * factor)}
            for factor, name in enumerate(names, start=1)
        ],
    }


def test_csv_and_json_hold_the_scored_rows_to_the_last_digit(client):
    request = evaluation("desk", 'a "quoted", name')
    run = create(client, "evaluation", request)
    series = client.get(f"/v1/runs/{run['id']}/series").json()
    assert series["rows"] == list(range(1, 40))
    assert series["actual"] == [value * value for value in request["returns"][1:]]

    download = client.get(f"/v1/runs/{run['id']}/series.csv")
    assert download.headers["content-type"] == "text/csv; charset=utf-8"
    rows = csv.reader(io.StringIO(download.text))
    columns = {name: cells for name, *cells in zip(*rows, strict=True)}
    assert list(columns) == ["row", "date", "actual", "desk", 'a "quoted", name']
    assert columns["date"] == request["dates"][1:]
    assert list(map(float, columns["actual"])) == series["actual"]
    assert list(map(float, columns["desk"])) == request["forecasts"][0]["values"][1:]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1+1", "@SUM(A1)", " =1+1", "a;=1+1", 'a";"=1'])
def test_a_name_never_becomes_a_formula_or_a_file_name(client, name):
    run = create(client, "evaluation", evaluation(name, "other") | {"label": '../"a".exe'})
    download = client.get(f"/v1/runs/{run['id']}/series.csv")
    for delimiter in ",;":
        headings = next(csv.reader(io.StringIO(download.text), delimiter=delimiter))
        assert not any(re.match(r'[ "]*[-=+@]', heading) for heading in headings)
    disposition = download.headers["content-disposition"]
    assert disposition == f'attachment; filename="evaluation-{run["id"]}-horizon-1.csv"'


def test_a_backtest_has_series_at_each_horizon_with_its_risk_limits(client):
    request = example("backtest", horizons=[2, 1], tail_probabilities=[0.05], paths=1000)
    request["window"]["size"] = 70
    run = create(client, "backtest", request)
    assert run["status"] == "succeeded", run
    path = f"/v1/runs/{run['id']}/series"
    assert client.get(path).json()["horizon"] == 1
    assert client.get(path, params={"horizon": 2}).json()["horizon"] == 2
    assert "[1, 2]" in problem(client.get(f"{path}?horizon=3"), 422, "unknown_horizon")["detail"]

    rows = list(csv.DictReader(io.StringIO(client.get(f"{path}.csv").text)))
    risk = client.get(path).json()["risk"][0]
    assert [float(row["garch value_at_risk 0.05"]) for row in rows] == risk["value_at_risk"]
    assert [float(row["return"]) for row in rows] == risk["returns"]


def test_a_simulation_says_that_it_has_no_series(client):
    run = create(client, "simulation", example("simulation", horizon=2, replications=1000))
    problem(client.get(f"/v1/runs/{run['id']}/series"), 404, "no_series")
