import re

import numpy as np
import pytest
from arch.data import vix

from benchmarks.false_alarms import bundled_markets, false_alarms, public_markets
from tests.scoring.helpers import RETURNS, TRUTH, run, smoothed, warned
from tests.support import garch_path, public_data, sp500_returns

SP500 = sp500_returns()["2014-01-03":]
VIX = vix.load()["vix"].reindex(SP500.index)
ANNUAL_VOLATILITY = {"unit": "volatility", "periods_per_year": 252}


@pytest.mark.parametrize("levels", [100 * np.exp(RETURNS.cumsum() / 100), 1 + RETURNS / 100])
def test_prices_or_gross_returns_sent_as_returns(levels):
    assert "`prices`" in warned(run({"a": TRUTH}, returns=levels))["looks_like_prices"]


@pytest.mark.parametrize(
    ("scale", "forecast", "fixes"),
    [
        (0.01, {"values": 0.01 * np.sqrt(TRUTH)}, ['unit: "volatility"']),
        (1, {"values": np.sqrt(smoothed(RETURNS).shift())}, ['unit: "volatility"']),
        (0.01, {"values": 1e-4 * TRUTH, "unit": "volatility"}, ['unit: "variance"']),
        (1, {"values": 252 * TRUTH}, ["periods_per_year: 252"]),
        (0.01, {"values": 252e-4 * TRUTH}, ["periods_per_year: 252"]),
        (1, {"values": 12 * TRUTH}, ["periods_per_year: 12"]),
        (1, {"values": TRUTH, "periods_per_year": 252}, ["remove `periods_per_year`"]),
        (1, {"values": np.sqrt(252 * TRUTH)}, ['unit: "volatility"', "periods_per_year: 252"]),
        (0.01, {"values": TRUTH}, ["multiply `scale` by 100"]),
        (1, {"values": 1e-4 * TRUTH}, ["divide `scale` by 100"]),
    ],
)
def test_a_wrong_unit_is_named_with_its_fix(scale, forecast, fixes):
    detail = warned(run({"desk": forecast}, returns=scale * RETURNS))["unit_mismatch"]
    assert "'desk'" in detail
    assert all(fix in detail for fix in fixes)
    assert detail.count("; and ") == len(fixes) - 1


@pytest.mark.parametrize(
    "forecast",
    [
        {"values": VIX**2 / 252},
        {"values": VIX, **ANNUAL_VOLATILITY},
        {"values": SP500.abs() + 0.01, "unit": "volatility"},
        {"values": np.sqrt(smoothed(SP500.to_numpy())), "unit": "volatility"},
    ],
)
def test_where_only_the_scale_is_missing_nothing_else_is_advised(forecast):
    def warnings(**fields):
        return warned(run({"desk": forecast | {"lag": 1}}, returns=SP500 / 100, **fields))

    detail = warnings()["unit_mismatch"]
    assert re.findall("`.*?`", detail) == ["`scale`"]
    assert "multiply `scale` by 100" in detail
    assert "unit_mismatch" not in warnings(scale=100)


def test_a_daily_variance_scored_against_a_monthly_sum():
    outcome = run({"a": {"values": TRUTH, "lag": 21}}, returns=RETURNS, horizon=22, cumulative=True)
    assert "one row and not 22" in warned(outcome)["unit_mismatch"]


@pytest.mark.parametrize(
    ("target", "values"),
    [
        ("absolute_return", 0.8 * np.sqrt(TRUTH)),
        ("log_variance", np.log(TRUTH)),
        ("return", -1.64 * np.sqrt(TRUTH)),
    ],
)
def test_percent_against_decimal_on_the_other_targets(target, values):
    assert "unit_mismatch" in warned(run({"a": values}, returns=RETURNS / 100, target=target))
    assert "unit_mismatch" not in warned(run({"a": values}, returns=RETURNS, target=target))


@pytest.mark.parametrize(("horizon", "lag"), [(1, 0), (5, 0), (5, 1), (5, 4)])
def test_a_forecast_that_saw_past_its_origin_is_told_the_right_lag(horizon, lag):
    def warnings(lag):
        forecast = {"values": smoothed(RETURNS), "lag": lag}
        return warned(run({"ewma": forecast}, returns=RETURNS, horizon=horizon))

    assert f"`lag: {horizon}`" in warnings(lag)["look_ahead"]
    assert not warnings(horizon)


def test_the_vix_is_quiet_only_when_lagged_and_in_its_unit():
    def warnings(**fields):
        return warned(run({"vix": {"values": VIX, **fields}}, returns=SP500))

    assert not warnings(**ANNUAL_VOLATILITY, lag=1)
    assert list(warnings(**ANNUAL_VOLATILITY)) == ["look_ahead"]
    fix = warnings(lag=1)["unit_mismatch"]
    assert '"volatility"' in fix
    assert "252" in fix


@pytest.mark.parametrize("seed", range(5))
def test_the_true_variance_and_noisy_copies_of_it_raise_nothing(seed):
    returns, truth = garch_path(1000, seed=seed)
    generator = np.random.default_rng(seed + 100)
    forecasts = {"truth": truth, "noisy": truth * generator.lognormal(0, 0.5, 1000)}
    realized = truth * generator.chisquare(78, 1000) / 78
    assert not run(forecasts, returns=returns).warnings
    assert not run(forecasts, returns=returns, realized_variance=realized).warnings


@pytest.mark.slow
@pytest.mark.parametrize("source", ["bundled", "public"])
def test_honest_forecasts_of_real_series_raise_no_alarm(source):
    markets = bundled_markets() if source == "bundled" else public_markets(public_data(""))
    cases, alarms = false_alarms(markets, windows=[1000])
    assert cases[1000] > 400
    assert not alarms


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"losses": [{"kind": "linex", "a": 0.1}]}, "can prefer a biased forecast"),
        ({"losses": [{"kind": "mse_log"}], "horizon": 13, "cumulative": True}, "0.9241"),
        ({"losses": [{"kind": "mae"}], "realized_variance": TRUTH}, "can prefer a biased"),
        (
            {
                "losses": [{"kind": "mse_prop"}],
                "realized_variance": TRUTH,
                "proxy": {"kind": "realized_variance", "intervals": 78},
            },
            "1.0256",
        ),
    ],
)
def test_a_non_robust_loss_is_flagged_with_its_factor_where_one_exists(fields, words):
    assert words in warned(run({"a": TRUTH}, returns=RETURNS, **fields))["non_robust_loss"]


def test_the_log_variance_target_states_the_proxys_bias():
    outcome = run({"a": np.log(TRUTH)}, returns=RETURNS, target="log_variance")
    assert "1.2704" in warned(outcome)["log_proxy_bias"]
