"""The FRTB's backtest and its P&L attribution test."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from app.services.scoring.backtests.basel import attribution
from tests.scoring.helpers import RETURNS, refusal, run_var, warned, with_value
from tests.support import public_data

CALM = 1e6 * np.clip(RETURNS[:300], -2, 2)
LIMIT = np.full(300, 2.3e6)


def with_exceptions(count, first=60):
    return with_value(CALM, slice(first, first + 7 * count, 7), -3e6)


def frtb(returns, limit=LIMIT, **fields):
    outcome = run_var({"desk": limit}, returns=returns, resamples=200, **fields)
    return outcome.result.forecasts[0].frtb


@pytest.mark.parametrize(
    ("count", "zone", "multiplier", "passes"),
    [
        *((count, "green", 1.5, True) for count in (0, 4)),
        *((5 + i, "amber", m, True) for i, m in enumerate([1.7, 1.76, 1.83, 1.88, 1.92])),
        *((count, "red", 2.0, count <= 12) for count in (10, 12, 13)),
    ],
)
def test_the_zones_and_multipliers_are_basels(count, zone, multiplier, passes):
    found = frtb(with_value(with_exceptions(count), 49, -3e6))
    assert (found.exceptions, found.zone, found.multiplier) == (count, zone, multiplier)
    assert (found.desk_passes, found.observations) == (passes, 250)


@pytest.mark.parametrize(("count", "passes"), [(30, True), (31, False)])
def test_at_975_there_is_a_desk_limit_and_no_zone(count, passes):
    found = frtb(with_exceptions(count), probability=1 - 0.975)
    assert (found.exceptions, found.desk_passes) == (count, passes)
    assert (found.zone, found.multiplier) == (None, None)


def test_there_is_no_zone_for_a_short_record_and_no_figure_outside_basels_setting():
    short = frtb(CALM[:249], LIMIT[:249])
    assert (short.exceptions, short.zone, short.desk_passes) == (0, None, None)
    assert "there are 249" in short.reason
    weeks = pd.date_range("2001-01-05", periods=300, freq="7D").strftime("%Y-%m-%d").tolist()
    assert frtb(CALM, probability=0.05) is frtb(CALM, horizon=2) is frtb(CALM, dates=weeks) is None


def test_the_larger_of_the_actual_and_the_hypothetical_count_decides():
    fields = {"returns": with_exceptions(3), "hypothetical_returns": with_exceptions(6, first=61)}
    result = run_var({"desk": LIMIT / 1000}, scale=1e-3, **fields).result
    found = result.forecasts[0].frtb
    assert (found.actual_exceptions, found.hypothetical_exceptions, found.exceptions) == (3, 6, 6)
    assert "the zone is amber for desk" in result.verdict


def test_a_day_with_no_pnl_or_no_var_is_an_exception_and_one_with_neither_a_holiday():
    returns = with_value(with_value(CALM, 49, -3e6), [100, 101, 200], np.nan)
    forecasts = {"desk": with_value(LIMIT, [200, 250, 251], np.nan), "whole": LIMIT}
    outcome = run_var(forecasts, returns=returns)
    desk, whole = (test.frtb for test in outcome.result.forecasts)
    assert (desk.exceptions, desk.missing_days, desk.zone) == (5, 4, "amber")
    assert (whole.exceptions, whole.missing_days, whole.zone) == (3, 3, "green")
    assert "missing_days" in warned(outcome)


@pytest.mark.parametrize("lag", [0, 1])
def test_neither_a_lag_nor_the_first_price_makes_a_missing_day(lag):
    prices = np.exp(np.cumsum(CALM[:251]) / 1e8)
    for rows in (250, 251):
        limits = {"desk": {"value_at_risk": np.full(rows, 0.023), "lag": lag}}
        found = run_var(limits, prices=prices[:rows]).result.forecasts[0].frtb
        assert (found.exceptions, found.observations) == (0, rows - 1)


@pytest.mark.parametrize(
    ("end", "spearman", "distance", "zone"),
    [
        ("2008-12-31", 0.988698, 0.040, "green"),
        ("2017-12-29", 0.815276, 0.088, "green"),
        ("2019-12-31", 0.825489, 0.120, "amber"),
    ],
)
def test_attribution_of_the_sp500s_move_to_its_session(end, spearman, distance, zone):
    table = pd.read_csv(public_data("oxfordman_spx.csv"), index_col="trading_date")[:end][-300:]
    moves = np.log(table["close_price"]).diff()
    fields = {"hypothetical_returns": moves, "risk_theoretical_returns": table["open_to_close"]}
    result = run_var({"desk": np.full(300, 0.03)}, returns=moves, **fields).result
    assert result.attribution.spearman == pytest.approx(spearman, abs=1e-6)
    assert (result.attribution.kolmogorov_smirnov, result.attribution.zone) == (distance, zone)
    assert ("attribution is amber" in result.verdict) == (zone == "amber")


@pytest.mark.parametrize(
    ("shift", "zone"), [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")]
)
def test_the_distance_is_compared_as_a_count(shift, zone):
    assert attribution(np.arange(250.0), np.arange(250.0) + shift).zone == zone


@pytest.mark.parametrize(("share", "zone"), [(0.9, "green"), (0.76, "amber"), (0.6, "red")])
def test_attribution_with_ties_is_scipys(share, zone):
    covariance = [[1, share], [share, 1]]
    first, second = np.random.default_rng(1).multivariate_normal([0, 0], covariance, 250).round(1).T
    found = attribution(first, second)
    assert found.spearman == pytest.approx(stats.spearmanr(first, second).statistic)
    assert found.kolmogorov_smirnov == pytest.approx(stats.ks_2samp(first, second).statistic)
    assert found.zone == zone


@pytest.mark.parametrize(
    "second", [np.zeros(300), np.full(300, np.nan), with_value(CALM, slice(99), np.nan)]
)
def test_attribution_says_why_it_has_no_zone(second):
    found = attribution(CALM, second)
    assert found.zone is None
    assert found.reason


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"risk_theoretical_returns": CALM}, "missing_data"),
        ({"hypothetical_returns": CALM, "probability": 0.05}, "option_has_no_effect"),
        ({"hypothetical_returns": CALM[1:]}, "length_mismatch"),
    ],
)
def test_a_pnl_that_cannot_be_used_is_refused(fields, code):
    error = refusal(frtb, CALM, **fields)
    assert (error.code, error.pointer) == (code, f"/{next(iter(fields))}")
