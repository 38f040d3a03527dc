"""Dirty data are named on every route, with the row, the date and the likely fix."""

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq, sp500, wti

from app.schemas.data import DataRequest
from app.services.inputs.checks import Inputs
from app.services.inputs.observations import observe
from tests.predictors.helpers import run_backtest, run_forecast
from tests.scoring.helpers import plain, run, run_var, warned, with_value
from tests.support import garch_path, public_data, sp500_returns

RETURNS, VARIANCES = garch_path(1200)
PRICES = 100 * np.exp(RETURNS.cumsum() / 100)
DAYS = pd.bdate_range("2015-01-05", periods=1200)
EWMA = {"kind": "riskmetrics"}


def iso(days):
    return list(days.strftime("%Y-%m-%d"))


DATES = iso(DAYS)


def rows_in(data):
    return len(data.get("prices", data.get("returns")))


ROUTES = {
    "forecast": lambda **data: run_forecast(**plain(data), model=EWMA),
    "backtest": lambda **data: run_backtest(
        **plain(data), models=[EWMA], window={"size": rows_in(data) - 100}
    ),
    "evaluation": lambda **data: run({"a": np.ones(rows_in(data))}, **data),
    "var_evaluation": lambda **data: run_var(
        {"a": np.full(rows_in(data), 2.4)}, resamples=200, **data
    ),
}
every_route = pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)


def inspected(**data):
    return observe(DataRequest.model_validate(plain(data)), None)


def noticed(**data):
    return {notice.code: notice.detail for notice in Inputs(inspected(**data)).warnings}


@every_route
def test_clean_prices_raise_nothing(route):
    assert not warned(route(prices=PRICES, scale=100, dates=DATES))


@every_route
@pytest.mark.parametrize(
    ("prices", "cause"),
    [
        (with_value(PRICES, 900, 100 * PRICES[900]), "takes that back. Most likely it is a bad"),
        (with_value(PRICES, slice(900, None), PRICES[900:] / 4), "4-for-1 split"),
    ],
    ids=["tick", "split"],
)
def test_a_bad_tick_or_a_split_is_named(route, prices, cause):
    detail = warned(route(prices=prices, scale=100, dates=DATES))["suspect_price"]
    assert detail.startswith(f"Row 900 ({DATES[900]})")
    assert cause in detail


@pytest.mark.parametrize(("scale", "return_type"), [(1, "log"), (100, "log"), (1, "simple")])
@pytest.mark.parametrize("rows", [slice(900, 901), slice(900, 903), slice(900, None)])
def test_they_are_named_in_returns_too(scale, return_type, rows):
    changes = np.diff(np.log(with_value(PRICES, rows, PRICES[rows] / 4)), prepend=np.nan)
    returns = scale * (np.expm1(changes) if return_type == "simple" else changes)
    detail = noticed(returns=returns, return_type=return_type)["suspect_price"]
    assert detail.startswith("Row 900 ")
    assert ("takes that back" in detail) == (rows.stop is not None)


def test_a_suspect_price_holds_back_the_decision_until_it_is_verified_and_is_never_altered():
    prices = with_value(PRICES, slice(900, None), PRICES[900:] / 2)
    rivals = {"true": VARIANCES, "high": 3 * VARIANCES}
    doubted = run(rivals, prices=prices, scale=100)
    verified = run(rivals, prices=prices, scale=100, verified_rows=[900])
    assert doubted.result.decision.status == "check_input"
    assert verified.result.decision.use is not None
    assert "suspect_price" not in warned(verified)
    assert doubted.result.scores == verified.result.scores
    assert doubted.series[0].actual[899] == pytest.approx((RETURNS[900] - 100 * np.log(2)) ** 2)


def test_a_lone_loss_is_named_but_may_be_real():
    outcome = run({"a": VARIANCES, "b": 3 * VARIANCES}, returns=with_value(RETURNS / 9, 900, -5))
    assert warned(outcome)["extreme_return"].startswith("Row 900 ")
    assert "extreme_return" not in outcome.result.verdict


def test_october_1987_is_no_error_even_on_the_day():
    closes = pd.read_csv(public_data("sp500_daily_full.csv"), index_col="date")["close"]
    for part in (closes, closes[:"1987-10-19"], closes[:"1987-10-21"]):
        # The exchange closed on many Wednesdays in 1968, which is all that may be named.
        (closures,) = Inputs(inspected(prices=part, dates=list(part.index))).warnings
        assert closures.code == "return_spans_gap"
        assert "1967" < closures.dates[0] < closures.dates[-1] < "1970"
        assert not noticed(returns=100 * np.log(part).diff())


def test_real_indices_and_oil_raise_nothing():
    for closes in (sp500.load()["Close"], nasdaq.load()["Close"], wti.load().iloc[:, 0].dropna()):
        assert not noticed(prices=closes, dates=iso(closes.index))


def test_overnight_jumps_of_intraday_prices_raise_nothing():
    generator = np.random.default_rng(0)
    returns = 0.0003 * generator.standard_t(5, (30, 390))
    returns[:, 0] = 0.01 * generator.standard_normal(30)
    assert not noticed(prices=100 * np.exp(returns.cumsum()))
    assert not noticed(returns=100 * returns.ravel())


def test_a_bad_tick_or_a_stopped_feed_in_a_realised_measure_is_named():
    realized = VARIANCES * np.random.default_rng(1).chisquare(78, 1200) / 78
    for returns in ({}, {"returns": RETURNS}):
        spiked = noticed(realized_variance=with_value(realized, 700, 1e4), **returns)
        assert spiked["suspect_price"].startswith("Row 700 has a realized_variance")
        frozen = noticed(realized_variance=with_value(realized, slice(700, 720), 1), **returns)
        assert "rows 701 to 719" in frozen["stale_prices"]


@every_route
def test_stale_prices_are_named(route):
    prices = with_value(PRICES, slice(1100, None), PRICES[1100])
    warnings = warned(route(prices=prices, scale=100, dates=DATES))
    assert f"rows 1101 to 1199 ({DATES[1101]} to {DATES[-1]})" in warnings["stale_prices"]
    assert "many_zero_returns" not in warnings


@every_route
@pytest.mark.parametrize("dated", [True, False])
def test_prices_carried_over_weekends_are_named(route, dated):
    filled = pd.Series(PRICES, DAYS)[:300].asfreq("D", method="ffill")
    warnings = warned(route(prices=filled, scale=100, dates=iso(filled.index) if dated else None))
    assert "weekends" in warnings["stale_prices"]
    assert ("Saturdays and Sundays" in warnings["stale_prices"]) == dated
    assert "many_zero_returns" not in warnings


@every_route
@pytest.mark.parametrize("share", [0.3, 0.6])
def test_many_zero_returns_are_named_with_their_share(route, share):
    zeros = np.random.default_rng(1).random(1200) < share
    warnings = warned(route(returns=np.where(zeros, 0, RETURNS)))
    assert warnings["many_zero_returns"].startswith(f"{zeros.mean():.0%} of the returns")
    assert "stale_prices" not in warnings


@every_route
def test_a_gap_in_the_dates_is_named(route):
    closes = sp500.load()["Adj Close"]["2007":"2008"]
    closes = closes.drop(closes["2008-09-01":"2008-11-20"].index)
    detail = warned(route(prices=closes, scale=100, dates=iso(closes.index)))["date_gap"]
    assert "84 days, from row 418 (2008-08-29) to row 419 (2008-11-21)" in detail


@pytest.mark.parametrize("frequency", ["W-FRI", "BME", "D"])
def test_a_gap_is_judged_by_the_rows_own_spacing(frequency):
    dates = iso(pd.date_range("2000-01-01", periods=205, freq=frequency))
    assert not noticed(returns=RETURNS[:205], dates=dates)
    lost = 5 if frequency == "D" else 1
    dates = dates[:100] + dates[100 + lost :]
    assert "row 100 " in noticed(returns=RETURNS[: len(dates)], dates=dates)["date_gap"]


def test_a_month_of_two_days_is_dropped_and_counted_and_no_model_learns_from_it():
    returns = sp500_returns()["2005":"2009"]
    returns = returns.drop(returns["2008-06-04":"2008-06-30"].index)
    outcome = run_backtest(
        **plain({"returns": returns, "dates": iso(returns.index)}),
        period="month",
        window={"size": 36},
        models=[{"kind": "random_walk"}],
    )
    evaluation, series = outcome.result.horizons[0].evaluation, outcome.series[0]
    assert (evaluation.observations, evaluation.dropped) == (23, 1)
    july = series.forecasts[0].values[series.dates.index("2008-07-31")]
    assert july == pytest.approx((returns["2008-05"] ** 2).sum())
    assert {"date_gap", "incomplete_periods"} <= set(warned(outcome))


def test_limits_that_begin_with_zeros_are_named():
    limit = with_value(2.326 * np.sqrt(VARIANCES), slice(60), 0)
    outcome = run_var({"desk": limit}, returns=RETURNS, dates=DATES, resamples=200)
    assert f"rows 0 to 59 ({DATES[0]} to {DATES[59]})" in warned(outcome)["zero_limits"]
    assert (outcome.result.decision.status, outcome.result.observations) == ("check_input", 1200)
    flat = run_var({"desk": limit}, returns=with_value(RETURNS, slice(60), 0), resamples=200)
    assert "zero_limits" not in warned(flat)


@pytest.mark.parametrize("window", [5, 10, 20, 60, 252])
def test_an_unshifted_rolling_window_is_named_as_a_forecast_and_as_a_limit(window):
    returns = garch_path(1500)[0]
    deviation = pd.Series(returns).rolling(window).std()
    for lag in (0, 1):
        forecast = {"values": deviation, "unit": "volatility", "lag": lag}
        limit = {"value_at_risk": 2.326 * deviation, "lag": lag}
        for outcome in (
            run({"a": forecast}, returns=returns),
            run_var({"a": limit}, returns=returns, resamples=200),
        ):
            assert ("`lag: 1`" in warned(outcome).get("look_ahead", "")) == (lag == 0)
            assert ("look_ahead" in warned(outcome)) == (lag == 0)


def test_an_unshifted_historical_simulation_is_named():
    limit = -pd.Series(RETURNS).rolling(250).quantile(0.01)
    for lag in (0, 1):
        outcome = run_var({"a": {"value_at_risk": limit, "lag": lag}}, returns=RETURNS)
        assert ("look_ahead" in warned(outcome)) == (lag == 0)


def test_a_forecast_that_knows_the_calendar_has_not_seen_ahead():
    variances = VARIANCES * np.where(np.random.default_rng(1).random(1200) < 0.3, 6, 1)
    assert not run({"a": variances}, returns=RETURNS * np.sqrt(variances / VARIANCES)).warnings


def test_new_rows_are_judged_against_the_history_and_old_faults_are_not_repeated():
    prices = with_value(PRICES, [500, 1199], 100 * PRICES[[500, 1199]])
    prices[300:320] = prices[300]
    observations = inspected(prices=prices, dates=DATES)
    assert {notice.code for notice in Inputs(observations).warnings} == {
        "suspect_price",
        "stale_prices",
    }
    (notice,) = Inputs(observations, since=1199).warnings
    assert notice.detail.startswith(f"Row 1199 ({DATES[1199]})")
    assert not Inputs(inspected(prices=prices[:-1], dates=DATES[:-1]), since=1198).warnings
