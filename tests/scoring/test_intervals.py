"""Intervals, the bound on the regret, and leads that are too large to be significant."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from app.inference.adaptive_cosine import adaptive_cosine
from benchmarks.designs import log_errors, markets, qlike
from tests.predictors.helpers import run_backtest
from tests.scoring.helpers import RETURNS, TRUTH, kinds, run, run_var
from tests.support import garch_path, sp500_returns

QUICK = {"resamples": 200}


def field(seed):
    """Heavy tails, a crisis, a rounded copy and few breaches, so that every allowance is made."""
    generator = np.random.default_rng(seed)
    returns, truth = garch_path(400, alpha=0.14, beta=0.85, seed=seed)
    returns = returns * np.sqrt(3 / generator.chisquare(5, 400))
    noisy = truth * np.exp(0.3 * log_errors(generator, 1, 400, 0.9)[0])
    flat = np.full(400, np.quantile(truth, 0.3))
    return returns, {"low": 0.7 * truth, "copy": 0.700001 * truth, "noisy": noisy, "flat": flat}


@pytest.mark.parametrize("dm", [{}, {"variance": "cosine"}, {"small_sample": False}])
def test_an_interval_excludes_zero_exactly_when_the_p_value_is_below_the_level(dm):
    pairs = []
    for seed in range(12):
        returns, variances = field(seed)
        options = {"returns": returns, "dm": dm, "level": (0.01, 0.05, 0.3)[seed % 3], **QUICK}
        var = {name: 2.8 * np.sqrt(own) for name, own in variances.items()}
        scores = run(variances, **options).result.scores + run_var(var, **options).result.scores
        for pair in (pair for score in scores for pair in score.comparisons):
            pairs.append(pair)
            lower, upper = pair.interval.lower, pair.interval.upper
            assert lower < pair.mean_difference < upper
            assert (lower > 0 or upper < 0) == (pair.p_value < options["level"])
    if not dm:
        assert any(pair.capped_difference for pair in pairs)
        assert any(pair.tail_allowance for pair in pairs)
        assert any(pair.p_value == 1 for pair in pairs)


def test_the_textbook_interval_is_that_of_statsmodels():
    forecasts, dm = {"a": TRUTH, "b": 1.3 * TRUTH}, {"lags": 7, "small_sample": False}
    (score,) = run(forecasts, returns=RETURNS, dm=dm, losses=kinds("qlike")).result.scores
    losses = qlike(RETURNS**2, np.stack(list(forecasts.values()))).own
    fit = sm.OLS(losses[0] - losses[1], np.ones(1000)).fit(cov_type="HAC", cov_kwds={"maxlags": 7})
    interval = score.comparisons[0].interval
    assert [interval.lower, interval.upper] == pytest.approx(fit.conf_int(0.05)[0])
    assert score.ranking[1].regret.upper == pytest.approx(-fit.conf_int(0.05)[0, 0])


def test_the_relative_regret_is_the_error_in_volatility_that_costs_as_much():
    result = run({"low": 0.85 * TRUTH, "high": 1.2 * TRUTH}, returns=RETURNS).result
    regret = result.decision.regret
    overstated = (1 + regret.relative) ** 2
    assert np.log(overstated) + 1 / overstated - 1 == pytest.approx(regret.upper)
    assert regret.upper > 0
    best, worst = result.scores[1].ranking
    assert worst.regret.relative == pytest.approx(worst.regret.upper / best.mean_loss)


def test_a_forecast_that_is_shown_to_be_best_has_no_regret():
    decision = run({"truth": TRUTH, "high": 3 * TRUTH}, returns=RETURNS).result.decision
    assert (decision.regret.upper, decision.regret.relative, decision.basis) == (0, 0, "loss")


def test_the_capped_test_equals_the_literal_version():
    generator = np.random.default_rng(0)
    gaps = 0.2 + generator.standard_normal(960)
    gaps[400:480] += 15
    tests = adaptive_cosine(np.stack([gaps, np.zeros(960)]), 1)
    blocks = gaps.reshape(24, 40).mean(axis=1)
    blocks = np.minimum(blocks, 2 * np.median(np.abs(blocks)))
    degrees = tests.degrees[0, 1]
    waves = np.cos(np.pi * np.outer(np.arange(1, degrees + 1), np.arange(24) + 0.5) / 24)
    statistic = blocks.mean() / np.sqrt(np.mean((waves @ blocks) ** 2) * 2 / 24**2)
    assert tests.capped_gaps[1, 0] == pytest.approx(-blocks.mean())
    assert tests.p_values[1, 0] == pytest.approx(2 * stats.t.sf(statistic, degrees))


def test_a_crisis_does_not_give_the_lead_to_a_forecast_that_is_worse_in_calm_times():
    gaps = -0.2 + np.random.default_rng(0).standard_normal(960)
    gaps[400:480] += 15
    tests = adaptive_cosine(np.stack([gaps, np.zeros(960)]), 1)
    assert np.isnan(tests.capped_gaps[0, 1])
    assert tests.p_values[0, 1] > 0.05


def test_a_constant_variance_that_sat_through_2008_is_ruled_out():
    returns = sp500_returns().loc["2003":][:3500].tolist()
    constant = {"name": "constant", "values": [0.619] * 3500}
    study = {"models": [{"kind": "gjr"}], "forecasts": [constant], "refit_every": 20}
    result = run_backtest(returns=returns, **study).result.horizons[0].evaluation
    assert [each.mean_loss for each in result.scores[0].ranking] == pytest.approx(
        [0.98, 2.35], abs=0.01
    )
    assert (result.decision.status, result.decision.ruled_out) == ("clear_winner", ["constant"])
    (pair,) = result.scores[0].comparisons
    assert pair.interval.lower < 2 * pair.mean_difference < pair.capped_difference < 0


def test_a_forecast_that_stays_in_by_being_erratic_is_named():
    wild = TRUTH.copy()
    wild[np.argsort(RETURNS**2 / TRUTH)[-1]] /= 60
    forecasts = {"truth": TRUTH, "high": 2 * TRUTH, "wild": wild}
    result = run(forecasts, returns=RETURNS, losses=kinds("qlike")).result
    assert (result.decision.contenders, result.decision.ruled_out) == (["truth", "wild"], ["high"])
    assert "wild stays in only because its losses are erratic: high did better" in result.verdict
    assert "% for wild." in result.verdict


@pytest.mark.slow
def test_luck_in_the_backtests_seldom_crowns_one_of_two_equal_vars():
    generator, decisions = np.random.default_rng(0), []
    for squares, truth in markets(generator, 100, 1000, "r²"):
        returns = np.sqrt(squares) * generator.choice([-1, 1], 1000)
        spreads = np.sqrt(truth * np.exp(0.3 * log_errors(generator, 2, 1000, 0.97)))
        forecasts = {
            name: {"value_at_risk": 2.3263 * own, "expected_shortfall": 2.6652 * own}
            for name, own in zip("ab", spreads, strict=True)
        }
        decisions.append(run_var(forecasts, returns=returns, **QUICK).result.decision)
    assert sum(each.status == "clear_winner" for each in decisions) <= 8
    assert sum(each.basis == "backtests" for each in decisions) >= 10
