"""The S&P 500 against the VIX, from a request to a decision."""

import pytest
from arch.data import vix

from app.api.home_example import example_backtest
from app.services.scoring.decision import loser
from tests.predictors.helpers import run_backtest
from tests.scoring.helpers import body, smoothed
from tests.support import sp500_returns


def test_three_forecasts_run_through_the_service_to_a_decision(client):
    history = sp500_returns()
    implied = vix.load()["vix"].reindex(history.index).dropna()
    days = implied.index
    forecasts = {
        "60-day average": {"values": (history**2).rolling(60).mean()[days], "lag": 1},
        "VIX": {"values": implied, "unit": "volatility", "periods_per_year": 252, "lag": 1},
        "RiskMetrics": {"values": smoothed(history)[days], "lag": 1},
    }
    dates = days.strftime("%Y-%m-%d").tolist()
    reply = client.post("/v1/evaluations", json=body(forecasts, returns=history[days], dates=dates))
    assert reply.status_code == 201, reply.text
    result = client.get(f"/v1/evaluations/{reply.json()['id']}").json()["result"]
    assert result["decision"] == {
        "status": "no_clear_winner",
        "use": "VIX",
        "contenders": ["VIX", "RiskMetrics"],
        "ruled_out": ["60-day average"],
        "basis": "loss",
        "regret": {
            "loss": "qlike",
            "upper": pytest.approx(0.1169, abs=1e-3),
            "relative": pytest.approx(0.301, abs=2e-3),
        },
        "set_aside": None,
    }
    assert result["verdict"].startswith("No clear winner at the 5% level. Use VIX")


def test_the_home_pages_example_gives_one_account_of_who_is_ruled_out():
    request = example_backtest() | {"refit_every": 250, "analyses": [], "tail_probabilities": []}
    evaluation = run_backtest(**request).result.horizons[0].evaluation
    beaten = set()
    for score in evaluation.scores:
        out = {standing.name for standing in score.ranking if not standing.in_confidence_set}
        assert out == {loser(pair) for pair in score.comparisons} - {None}
        beaten |= out
    assert evaluation.decision.use == "GJR-t"
    assert set(evaluation.decision.ruled_out) == beaten != set()


def test_the_home_pages_example_says_how_much_worse_each_contender_could_be():
    request = example_backtest() | {"analyses": [], "tail_probabilities": []}
    result = run_backtest(**request).result.horizons[0].evaluation
    assert "At worst, GJR-t is as costly as an error of 14% in volatility" in result.verdict
    assert "That bound is 31% for GARCH and 41% for VIX." in result.verdict
    # The forecast that ranks last does not outlive the one above it.
    assert result.decision.ruled_out == ["RiskMetrics", "60-day average"]
