"""Forecasts are scored against what they forecast: the same rows, level, mean and basis."""

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from scipy.signal import lfilter

from app.schemas.data import DataRequest
from app.schemas.evaluation import EvaluationRequest
from app.services.evaluation import evaluate
from app.services.inputs.observations import observe
from tests.books.helpers import run as run_book
from tests.predictors.helpers import run_backtest, run_forecast
from tests.scoring.helpers import body, plain, refusal, run, run_var, smoothed, warned, with_value
from tests.support import garch_path, sp500_returns

RETURNS, TRUTH = garch_path(1000)
DATES = list(pd.bdate_range("2015-01-05", periods=1000).strftime("%Y-%m-%d"))
EWMA, WALK = {"kind": "riskmetrics"}, {"kind": "random_walk"}
RESCALED = {"kind": "realized_variance", "rescale": True}
DEMEANED = {"kind": "squared_return", "demean": True}


def backtest(**fields):
    return run_backtest(**plain(fields))


def evaluation_of(outcome):
    return outcome.result.horizons[0].evaluation


def test_a_model_does_not_beat_its_own_numbers_across_holidays_and_weekends():
    returns = sp500_returns()["2014":]
    own = backtest(returns=returns, models=[EWMA], window={"size": 250}).series[0]
    made = pd.Series(22 * np.array(own.forecasts[0].values), returns.index[249:-1])
    days = pd.date_range(returns.index[0], returns.index[-1])
    for supplied in (made.reindex(days), made.reindex(days).ffill()):
        outcome = backtest(
            returns=returns.reindex(days),
            models=[EWMA],
            forecasts=[{"name": "same", "values": supplied, "lag": 22}],
            window={"size": 250},
            horizons=[22],
            cumulative=True,
        )
        model, same = outcome.series[0].forecasts
        np.testing.assert_allclose(model.values, same.values, rtol=1e-12)
        assert evaluation_of(outcome).decision.status == "no_clear_winner"


def sessions(rows=1000):
    """Returns with 30% of their variance overnight, and the realised variance of the rest."""
    generator = np.random.default_rng(1)
    moves = np.sqrt(0.7 * TRUTH / 78) * generator.standard_normal((78, rows))
    overnight = np.sqrt(0.3 * TRUTH) * generator.standard_normal(rows)
    return moves.sum(axis=0) + overnight, (moves**2).sum(axis=0), overnight


def test_a_proxy_without_the_overnight_move_crowns_nobody_until_it_is_put_right():
    returns, realized, overnight = sessions()
    rivals, data = {"truth": TRUTH, "low": 0.7 * TRUTH}, {"realized_variance": realized}
    outcome = run(rivals, returns=returns, **data)
    assert f"{realized.sum() / np.sum(returns**2):.2f} times" in warned(outcome)["proxy_level"]
    assert outcome.result.scores[0].ranking[0].name == "low"
    assert outcome.result.decision.status == "check_input"

    closes = 100 * np.exp(returns.cumsum() / 100)
    whole_day = {
        "prices": closes,
        "open": closes * np.exp((overnight - returns) / 100),
        "realized_variance": realized / 1e4,
        "scale": 100,
        "proxy": {"kind": "realized_variance", "overnight": True},
    }
    for fields in ({"returns": returns, "proxy": RESCALED, **data}, whole_day):
        outcome = run(rivals, **fields)
        assert (outcome.result.decision.status, outcome.result.decision.use) == (
            "clear_winner",
            "truth",
        )
        assert not outcome.warnings


@pytest.mark.parametrize("route", ["evaluation", "backtest", "book"])
def test_the_noise_in_a_rescaled_level_crowns_nobody(route):
    """These 250 squared returns happen to be 12% low, which is within their noise."""
    truth, (returns, realized, _) = TRUTH[:250], (own[:250] for own in sessions())
    returns = returns * np.sqrt(0.88 * truth.sum() / np.sum(returns**2))
    rivals = [{"name": "truth", "values": truth}, {"name": "low", "values": 0.85 * truth}]
    data = plain({"returns": returns, "realized_variance": realized, "forecasts": rivals})
    if route == "evaluation":
        result = evaluate(EvaluationRequest(**data, proxy=RESCALED)).result
    elif route == "backtest":
        result = evaluation_of(backtest(**data, proxy=RESCALED, window={"size": 1}))
    else:
        result = run_book([{"name": "one", **data}], proxy=RESCALED)[0].pooled
    assert (result.decision.status, result.decision.contenders) == (
        "no_clear_winner",
        ["low", "truth"],
    )


def test_a_level_that_does_not_change_the_winner_is_only_a_warning():
    returns, realized, _ = sessions()
    outcome = run({"truth": TRUTH, "high": 3 * TRUTH}, returns=returns, realized_variance=realized)
    assert "proxy_level" in warned(outcome)
    assert outcome.result.decision.use == "truth"


def test_a_backtest_is_like_against_like_once_rescaled():
    returns, realized, _ = sessions()
    study = {
        "returns": returns,
        "realized_variance": realized,
        "models": [{"kind": "har"}],
        "window": {"size": 300},
    }
    assert "proxy_level" not in warned(backtest(**study))
    study["forecasts"] = [{"name": "truth", "values": TRUTH}]
    assert evaluation_of(backtest(**study)).decision.status == "check_input"
    assert evaluation_of(backtest(**study, proxy=RESCALED)).decision.use == "truth"


def test_the_range_of_the_sp500_is_named_as_too_low():
    index = sp500.load()
    data = {"prices": index["Close"], "high": index["High"], "low": index["Low"], "scale": 100}
    ewma = {"values": smoothed(100 * np.log(index["Close"]).diff()), "lag": 1}
    assert "0.69 times" in warned(run({"a": ewma}, proxy={"kind": "range"}, **data))["proxy_level"]


@pytest.mark.parametrize("proxy", [RESCALED, DEMEANED], ids=["rescale", "demean"])
@pytest.mark.parametrize("predictor", ["mean", "expansion"])
def test_no_model_sees_the_level_or_the_mean_of_later_rows(proxy, predictor):
    returns, realized, _ = sessions()
    model = EWMA | {"predictor": {"kind": predictor}}
    if predictor == "expansion":
        model["predictor"]["loss"] = {"kind": "mse"}

    def forecasts(returns):
        outcome = backtest(
            returns=returns[:400],
            realized_variance=realized[:400],
            proxy=proxy,
            models=[model],
            window={"size": 300},
            refit_every=25,
            losses=[{"kind": "mse"}],
        )
        return outcome.series[0].forecasts[0].values

    before, after = forecasts(returns), forecasts(with_value(returns, slice(350, None), 9))
    assert before[:51] == after[:51]
    assert before[51:] != after[51:]


def test_an_autoregressive_mean_is_named_and_crowns_nobody():
    returns = lfilter([1], [1, -0.5], garch_path(3000)[0])
    models = [
        {"kind": "garch", "name": "true", "mean": "ar1"},
        {"kind": "garch", "name": "ignoring", "mean": "zero"},
    ]
    outcome = backtest(returns=returns, models=models, refit_every=250)
    assert evaluation_of(outcome).scores[0].ranking[0].name == "ignoring"
    assert evaluation_of(outcome).decision.status == "check_input"
    assert "autocorrelated" in warned(outcome)["mean_in_proxy"]


def test_a_constant_mean_is_named_and_demean_removes_it():
    rivals = {"truth": TRUTH, "with the mean": TRUTH + 1}
    outcome = run(rivals, returns=RETURNS + 1)
    assert "`proxy.demean`" in warned(outcome)["mean_in_proxy"]
    assert outcome.result.decision.status == "check_input"
    outcome = run(rivals, returns=RETURNS + 1, proxy=DEMEANED)
    np.testing.assert_allclose(outcome.series[0].actual, (RETURNS - RETURNS.mean()) ** 2)
    assert (outcome.result.decision.use, outcome.warnings) == ("truth", [])


def test_a_daily_variance_against_a_week_is_named_with_its_factor():
    daily = {"values": smoothed(RETURNS), "lag": 5}
    outcome = run({"a": daily}, returns=RETURNS, horizon=5, cumulative=True)
    assert "one row and not 5" in warned(outcome)["unit_mismatch"]
    limit = {"value_at_risk": 2.326 * np.sqrt(smoothed(RETURNS)), "lag": 5}
    outcome = run_var({"a": limit}, returns=RETURNS, horizon=5, cumulative=True, resamples=200)
    assert "one day and not 5" in warned(outcome)["unit_mismatch"]
    weekly = {"returns": RETURNS, "dates": DATES, "period": "week", "window": {"size": 50}}
    for factor in (1, 5):
        supplied = {"name": "a", "values": factor * smoothed(RETURNS), "lag": 1}
        warnings = warned(backtest(**weekly, models=[WALK], forecasts=[supplied]))
        assert ("one day and not 5" in warnings.get("unit_mismatch", "")) == (factor == 1)


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_limit_that_is_a_share_of_value_is_tested_on_simple_returns(horizon):
    prices = pd.Series(100 * np.exp(0.05 * RETURNS.cumsum()))
    limit = 0.07 * np.sqrt(horizon)
    fields = {"prices": prices, "horizon": horizon, "cumulative": horizon > 1, "resamples": 200}
    simple = run_var({"a": np.full(1000, limit)}, return_type="simple", **fields).result
    in_logs = run_var({"a": np.full(1000, limit)}, **fields).result
    assert simple.forecasts[0].breaches == (prices.pct_change(horizon) < -limit).sum()
    assert simple.forecasts[0].breaches < in_logs.forecasts[0].breaches
    assert (simple.return_type, in_logs.return_type) == ("simple", "log")


def test_a_months_simple_return_is_compounded_in_any_scale():
    prices = pd.Series(100 * np.exp(0.03 * RETURNS.cumsum()), pd.DatetimeIndex(DATES))
    outcome = backtest(
        returns=prices.pct_change(),
        scale=100,
        return_type="simple",
        dates=DATES,
        period="month",
        target="return",
        window={"size": 12},
        models=[{"kind": "given", "variance": 9.0}],
    )
    expected = 100 * prices.resample("ME").last().pct_change()[12:]
    np.testing.assert_allclose(outcome.series[0].actual, expected[: len(outcome.series[0].actual)])
    assert outcome.result.return_type == "simple"


def test_a_forecast_of_simple_returns_compounds_and_says_so():
    data = {"prices": list(100 * np.exp(0.03 * RETURNS.cumsum())), "scale": 100}
    model = {"kind": "given", "mean": 1.0, "variance": 25.0}
    ahead = {"model": model, "horizon": 10, "cumulative": True, "tail_probabilities": [0.01]}
    result = run_forecast(**data, **ahead, return_type="simple").result
    growth = np.random.default_rng(0).normal(1.01, 0.05, (10, 200_000)).prod(axis=0)
    expected = -100 * np.quantile(growth - 1, 0.01)
    assert result.steps[-1].risk[0].value_at_risk == pytest.approx(expected, rel=0.02)
    assert result.return_type == "simple"


def test_percent_returns_are_not_compounded_as_decimals():
    fields = {"returns": RETURNS, "return_type": "simple", "horizon": 10, "cumulative": True}
    error = refusal(run_var, {"a": np.full(1000, 7.0)}, **fields)
    assert (error.code, error.pointer) == ("return_not_decimal", "/returns/9")


def test_percent_returns_too_calm_to_be_refused_are_warned_of():
    limits, fields = {"a": np.full(1000, 1.5)}, {"horizon": 10, "cumulative": True}
    fields |= {"return_type": "simple", "resamples": 200}
    assert "looks_like_percent" in warned(run_var(limits, returns=0.2 * RETURNS, **fields))
    in_decimals = run_var(limits, returns=0.002 * RETURNS, scale=100, **fields)
    assert "looks_like_percent" not in warned(in_decimals)


BARS = {
    "open": [100.0, 103.0, 99.0],
    "high": [102.0, 106.0, 101.0],
    "low": [99.0, 101.0, 95.0],
    "prices": [101.0, 102.0, 96.0],
}


def measured(proxy, **fields):
    request = EvaluationRequest.model_validate(body({"a": [1.0] * 3}, proxy=proxy, **fields))
    return observe(request, request.proxy).proxy


def test_garman_klass_and_the_overnight_move_by_hand():
    within = 0.5 * np.log(106 / 101) ** 2 - 0.386294361 * np.log(102 / 103) ** 2
    assert measured({"kind": "garman_klass"}, **BARS)[1] == pytest.approx(within)
    gap = np.log(103 / 101) ** 2
    whole = measured({"kind": "garman_klass", "overnight": True}, scale=100, **BARS)
    assert np.isnan(whole[0])
    assert whole[1] == pytest.approx(1e4 * (within + gap))
    by_range = measured({"kind": "range", "overnight": True}, **BARS)[1]
    assert by_range == pytest.approx(np.log(106 / 101) ** 2 / 2.772588722 + gap)


def test_garman_klass_has_its_published_efficiency_on_brownian_motion():
    paths = np.random.default_rng(0).normal(0, 0.01 / np.sqrt(1000), (3000, 1000)).cumsum(axis=1)
    # The expected excess of a continuous extreme over a sampled one (Broadie, Glasserman and Kou).
    excess = 0.5826 * 0.01 / np.sqrt(1000)
    bars = {
        "open": np.ones(3000),
        "high": np.exp(np.maximum(paths.max(axis=1), 0) + excess),
        "low": np.exp(np.minimum(paths.min(axis=1), 0) - excess),
        "prices": np.exp(paths[:, -1]),
    }
    proxy = measured({"kind": "garman_klass"}, scale=100, **bars)
    assert proxy.mean() == pytest.approx(1, abs=0.03)
    assert 2 / proxy.var() == pytest.approx(7.4, rel=0.1)


@pytest.mark.parametrize(
    ("proxy", "change", "code", "pointer"),
    [
        ({"kind": "garman_klass"}, {"open": None}, "missing_data", "/proxy"),
        ({"kind": "range", "overnight": True}, {"open": None}, "missing_data", "/proxy"),
        ({"kind": "range", "rescale": True}, {"prices": None}, "missing_data", "/proxy"),
        ({"kind": "range"}, {}, "option_has_no_effect", "/open"),
        ({"kind": "garman_klass"}, {"open": [100, 0, 99]}, "non_positive_price", "/open/1"),
        ({"kind": "garman_klass"}, {"prices": [50, 51, 48]}, "price_outside_range", "/prices/0"),
    ],
)
def test_bars_that_cannot_give_the_proxy_are_refused(proxy, change, code, pointer):
    error = refusal(measured, proxy, **BARS | change)
    assert (error.code, error.pointer) == (code, pointer)


def test_a_group_needs_a_dataset():
    assert refusal(observe, DataRequest(returns=[1.0], group="A"), None).pointer == "/group"
