"""Designs on which the classical tests find a lead that is not there."""

import numpy as np
import pytest

from app.inference.adaptive_cosine import adaptive_cosine
from benchmarks.designs import log_errors, markets, mse, overlap_errors, qlike, squared
from benchmarks.size_and_power import among_equals, averaged, two_tests
from tests.scoring.helpers import kinds, run, warned
from tests.support import garch_path


@pytest.mark.slow
@pytest.mark.parametrize("rows", [250, 1000])
def test_equal_forecasts_with_persistent_errors_are_seldom_told_apart(rows):
    generator = np.random.default_rng(24)
    rates = averaged(
        two_tests(qlike(actual, truth * np.exp(0.3 * log_errors(generator, 2, rows, 0.97))))
        for actual, truth in markets(generator, 400, rows, "RV")
    )
    assert 0.01 < rates["DM"] < 0.07
    assert rates["Classical DM"] > 0.25


def test_five_equal_forecasts_of_overlapping_sums_stay_in_the_set():
    generator = np.random.default_rng(25)
    rates = averaged(
        among_equals(squared(overlap_errors(generator, 5, 250, 22)), 22, seed, classical=False)
        for seed in range(200)
    )
    assert rates["set"] >= 0.92
    assert 0.03 < rates["DM"] < 0.07
    assert 0.02 < rates["SPA"] < 0.08


def test_heavy_tails_do_not_crown_the_lower_of_two_equally_biased_forecasts():
    paths = markets(np.random.default_rng(26), 400, 2500, "r², t(5)")
    rates = averaged(two_tests(mse(actual, np.outer([0.8, 1.2], truth))) for actual, truth in paths)
    assert rates["DM"] < 0.08
    assert rates["Classical DM"] > 0.15


def test_a_lead_that_more_extreme_rows_would_undo_is_named_and_not_called_real():
    def is_withheld(actual, truth):
        tests = adaptive_cosine((actual - np.outer([0.8, 1.2], truth)) ** 2, 1, steep=True)
        return tests.statistics[0, 1] < -2.2 and tests.p_values[0, 1] > 0.1

    paths = markets(np.random.default_rng(26), 30, 2500, "r², t(5)")
    actual, truth = next(path for path in paths if is_withheld(*path))
    forecasts = {"low": 0.8 * truth, "high": 1.2 * truth}
    outcome = run(forecasts, realized_variance=actual, losses=kinds("mse"))
    assert outcome.result.decision.status == "no_clear_winner"
    assert "'low' over 'high'" in warned(outcome)["lead_rests_on_few_rows"]


def test_the_service_tells_the_test_how_the_forecasts_persist():
    returns, truth = garch_path(1000)

    def degrees(rho):
        first, second = truth * np.exp(0.3 * log_errors(np.random.default_rng(1), 2, 1000, rho))
        score = run({"a": first, "b": second}, returns=returns).result.scores[0]
        return score.comparisons[0].degrees_of_freedom

    assert degrees(0.97) < 15 < 80 < degrees(0)


def overnight_market(rows=3000):
    """Returns with 30% of their variance overnight, and a realised variance of the rest."""
    returns, truth = garch_path(rows)
    realized = 0.7 * truth * np.random.default_rng(1).chisquare(78, rows) / 78
    return truth, {"returns": returns, "realized_variance": realized}


def test_no_winner_is_crowned_by_the_level_of_the_proxy():
    truth, data = overnight_market()
    forecasts = {"truth": truth, "low": 0.7 * truth}
    result = run(forecasts, **data).result
    assert result.scores[0].ranking[0].name == "low"
    assert (result.decision.status, result.decision.use) == ("check_input", None)
    assert "proxy_level" in result.verdict
    rescaled = run(forecasts, **data, proxy={"kind": "realized_variance", "rescale": True})
    assert (rescaled.result.decision.status, rescaled.result.decision.use) == (
        "clear_winner",
        "truth",
    )


def test_a_level_that_decides_nothing_is_only_a_warning():
    truth, data = overnight_market()
    outcome = run({"truth": truth, "high": 2 * truth}, **data)
    assert "proxy_level" in warned(outcome)
    assert (outcome.result.decision.status, outcome.result.decision.use) == (
        "clear_winner",
        "truth",
    )


def test_no_winner_is_crowned_by_the_mean_in_squared_returns():
    returns, truth = garch_path(5000)
    for row in range(1, len(returns)):
        returns[row] += 0.5 * returns[row - 1]
    second_moment = truth + (0.5 * np.append(0, returns[:-1])) ** 2
    result = run({"truth": truth, "no mean": second_moment}, returns=returns).result
    assert result.scores[0].ranking[0].name == "no mean"
    assert result.decision.status == "check_input"
    assert "mean_in_proxy" in result.verdict
