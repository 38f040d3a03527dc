"""The figures show the run's own numbers, in a form that Plotly accepts."""

import html
from collections import Counter

import numpy as np
import plotly.graph_objects as go
import pytest

from tests.report.samples import LINLIN, dates, evaluation, post
from tests.support import garch_path

ANALYSES = ["sensitivity", "murphy", "stability"]
COMPARISONS = {"forecasts": 1, "cumulative_loss_difference": 2, "diebold_mariano": 2, "errors": 1}
BY_HORIZON = {"forecast_by_horizon": 1, "variance_by_horizon": 1, "risk_by_horizon": 1}


def charts(client, run, **query):
    items = client.get(f"/v1/runs/{run['id']}/charts", params=query).json()["items"]
    assert len({chart["id"] for chart in items}) == len(items)
    return {chart["id"]: chart for chart in items}


def traces(chart):
    return {trace["name"]: trace for trace in chart["figure"]["data"]}


@pytest.mark.parametrize(
    ("kind", "fields", "expected"),
    [
        ("evaluation", {"analyses": ANALYSES}, COMPARISONS | {"sensitivity": 3, "murphy": 4}),
        ("evaluation", {"names": ["only"], "analyses": ANALYSES}, {"forecasts": 1, "errors": 1}),
        ("var_evaluation", {}, {"var_breaches": 1, "diebold_mariano": 2}),
        ("var_evaluation", {"names": ["only"]}, {"var_breaches": 1}),
        ("backtest", {}, COMPARISONS | {"expected_loss_by_horizon": 2, "var_breaches": 1}),
        ("forecast", {"horizon": 1}, {"forecasts": 1, "loss_curve": 2}),
        (
            "forecast",
            {},
            {"forecasts": 1, "loss_curve": 2, "expected_loss_by_horizon": 2} | BY_HORIZON,
        ),
        ("simulation", {}, {"expected_loss_by_horizon": 1, "forecast_by_horizon": 1}),
    ],
)
def test_each_run_gets_the_charts_that_apply(client, kind, fields, expected):
    found = charts(client, post(client, kind, **fields)).values()
    assert Counter(chart["kind"] for chart in found) == expected
    for chart in found:
        # Plotly's own classes refuse an unknown property or a wrong value.
        assert go.Figure(chart["figure"]).data


def test_cumulative_differences_are_the_running_sums(client):
    run = post(client, "evaluation", losses=[{"kind": "mse"}], dates=dates(400))
    request = evaluation()
    proxy = np.square(request["returns"])
    true, _, far = ((proxy - forecast["values"]) ** 2 for forecast in request["forecasts"])
    path = traces(charts(client, run)["cumulative_loss_difference"])["true"]
    assert path["y"] == pytest.approx(np.cumsum(true - far))
    assert path["x"] == dates(400)


@pytest.mark.parametrize("loss", [{"kind": "mse_log"}, {"kind": "robust", "b": -8}])
def test_a_path_ends_at_the_reported_difference_despite_zero_and_tiny_returns(client, loss):
    returns = garch_path(400)[0]
    returns[::10], returns[5] = 0, 1e-5
    fields = {"returns": returns.tolist(), "losses": [loss], "names": ["true", "far"]}
    run = post(client, "evaluation", analyses=["stability"], **fields)
    (score,) = run["result"]["scores"]
    (chart,) = (
        chart
        for chart in charts(client, run).values()
        if chart["title"] == f"Cumulative loss difference, {score['title']}"
    )
    total = score["comparisons"][0]["mean_difference"] * score["observations"]
    assert traces(chart)["true"]["y"][-1] == pytest.approx(total)


def test_the_heat_map_is_negative_where_the_row_wins(client):
    run = post(client, "evaluation", names=["a", "b"], benchmark="a")
    score = run["result"]["scores"][0]
    statistic = score["comparisons"][0]["statistic"]
    figure = charts(client, run)["diebold_mariano"]["figure"]
    assert statistic < 0
    assert figure["layout"]["yaxis"]["ticktext"] == ["1. a", "2. b"]
    assert figure["data"][0]["z"] == [[None, statistic], [-statistic, None]]


def test_each_interval_is_drawn_as_the_rivals_loss_less_the_leaders(client):
    run = post(client, "evaluation", names=["a", "b"])
    (pair,) = run["result"]["scores"][0]["comparisons"]
    (trace,) = charts(client, run, extended=True)["loss_intervals"]["figure"]["data"]
    points = pair["interval"]["upper"], pair["mean_difference"], pair["interval"]["lower"]
    assert (trace["name"], trace["x"]) == ("b", [-point for point in points])


def test_the_breaches_drawn_are_those_counted(client):
    run = post(client, "backtest")
    tested = run["result"]["horizons"][1]["var_evaluations"][0]
    figure = charts(client, run, horizon=5)["var_breaches"]["figure"]
    ticks = [trace for trace in figure["data"] if "yaxis" in trace and trace["mode"] == "markers"]
    strips = {trace["name"]: len(trace["x"]) for trace in ticks}
    assert strips == {each["name"]: each["breaches"] for each in tested["forecasts"]}


def test_the_optimum_is_at_the_bottom_of_its_loss_curve(client):
    drawn = traces(charts(client, post(client, "forecast", losses=[LINLIN]))["loss_curve"])
    assert drawn["optimal forecast"]["y"] == [pytest.approx(min(drawn["expected loss"]["y"]))]


@pytest.mark.slow
def test_a_large_run_gives_small_figures_that_keep_its_spike(client):
    returns = garch_path(30_000)[0]
    returns[12_345] = 40
    names = [f"m{place}" for place in range(25)]
    fields = {"rows": 30_000, "returns": returns.tolist(), "losses": [{"kind": "qlike"}]}
    found = charts(client, post(client, "evaluation", names=names, **fields))
    drawn = traces(found["forecasts"])
    assert len(drawn) == 7
    assert "m24" in drawn
    assert "best 5 of 25" in found["forecasts"]["caption"]
    assert max(len(trace["x"]) for trace in drawn.values()) <= 2000
    assert (12_345, 1600) in zip(drawn["proxy"]["x"], drawn["proxy"]["y"], strict=True)
    assert np.shape(found["diebold_mariano"]["figure"]["data"][0]["z"]) == (20, 1)


def strings(value):
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from strings(item)
    elif isinstance(value, str):
        yield value


@pytest.mark.parametrize(
    ("kind", "fields"),
    [("evaluation", {"analyses": ANALYSES}), ("var_evaluation", {}), ("backtest", {})],
)
def test_no_name_reaches_plotly_as_markup(client, kind, fields):
    names = ["<u>$%{z}", "&lt;"]
    found = charts(client, post(client, kind, names=names, **fields)).values()
    texts = [text for chart in found for text in strings(chart["figure"])]
    assert not [text for text in texts if any(bit in text for bit in ("<u>", "$", "%{z}", "&lt;"))]
    assert set(names) <= set(map(html.unescape, texts))
