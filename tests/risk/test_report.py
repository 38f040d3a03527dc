"""The risk sections of a report, and their charts."""

import numpy as np
import plotly.graph_objects as go
import pytest
from scipy import stats

from tests.report.samples import dates, post
from tests.risk.helpers import normal_limits
from tests.scoring.helpers import RETURNS, TRUTH, plain, with_value

SCORES = RETURNS / np.sqrt(TRUTH)
DESK = {
    "name": "desk",
    **normal_limits(0.6 * TRUTH, 0.01),
    "pit": stats.norm.cdf(SCORES / 0.6**0.5),
}


def figures(client, run, **query):
    items = client.get(f"/v1/runs/{run['id']}/charts", params=query).json()["items"]
    return {chart["kind"]: go.Figure(chart["figure"]) for chart in items}


def var_evaluation(client, **fields):
    fields = {"returns": RETURNS, "forecasts": [DESK], "probability": 0.01} | fields
    return post(client, "var_evaluation", **plain(fields))


def test_the_charts_show_the_trailing_count_and_the_calibration(client):
    run = var_evaluation(client)
    assert list(figures(client, run)) == ["var_breaches"]
    drawn = figures(client, run, extended=True)
    breached = -DESK["value_at_risk"] > RETURNS
    (counts,) = drawn["trailing_breaches"].data
    assert list(counts.y) == np.convolve(breached, np.ones(250))[:1000].tolist()
    assert [zone.y0 for zone in drawn["trailing_breaches"].layout.shapes] == [-0.5, 4.5, 9.5]
    quantiles = drawn["calibration"].data[-1]
    assert quantiles.x[:5] == pytest.approx(stats.norm.ppf((np.arange(5) + 0.5) / 1000))
    assert quantiles.y[:5] == pytest.approx(np.sort(SCORES)[:5] / 0.6**0.5)


def test_the_zones_drawn_allow_for_overlap(client):
    run = var_evaluation(client, horizon=10, overlapping=True)
    zones = figures(client, run, extended=True)["trailing_breaches"].layout.shapes
    assert [zone.y0 for zone in zones] == [-0.5, 8.5, 29.5]


def test_the_page_gives_the_fault_the_zone_and_the_attribution(client):
    hypothetical = with_value(RETURNS, 990, np.nan)
    fields = {"hypothetical_returns": hypothetical, "risk_theoretical_returns": SCORES}
    run = var_evaluation(client, dates=dates(1000), **fields)
    frtb = run["result"]["forecasts"][0]["frtb"]
    page = client.get(f"/v1/runs/{run['id']}/report").text
    for text in (
        "rejected: too many, too deep",
        f"desk: Basel {frtb['zone']}",
        f"{frtb['exceptions']} of 250",
        "1 for missing days",
        f"{run['result']['attribution']['spearman']:.3f}",
        "Berkowitz",
    ):
        assert text in page


def test_a_backtests_page_opens_with_the_callers_own_limits(client):
    fields = {"returns": RETURNS, "models": [{"kind": "riskmetrics"}], "risk_forecasts": [DESK]}
    run = post(client, "backtest", **plain(fields), horizons=[1])
    page = client.get(f"/v1/runs/{run['id']}/report").text
    assert "desk: Basel" in page
    assert page.index("<section><h2>99% VaR") < page.index("<section><h2>Leaderboard")
    assert "<summary><h2>95% VaR" in page


def test_a_backtest_with_no_models_runs_through_the_queue(client):
    forecasts = [{"name": "truth", "values": TRUTH}]
    fields = {"returns": RETURNS, "models": [], "forecasts": forecasts, "risk_forecasts": [DESK]}
    run = post(client, "backtest", **plain(fields), horizons=[1])
    assert client.get(f"/v1/runs/{run['id']}/report").status_code == 200
