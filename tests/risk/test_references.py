"""Each test of VaR and ES against a published figure, a peer or brute force."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from arch.univariate import backtest
from scipy import optimize, stats

from app.inference.berkowitz import berkowitz, normal_scores
from app.inference.duration import MOST_BREACHES, duration
from app.inference.overlap import breach_count_chances
from app.inference.shortfall import acerbi_szekely, du_escanciano, realised_shortfall
from tests.scoring.helpers import RETURNS, run_var
from tests.support import public_data


def student_limits(degrees, probability):
    limit = stats.t.isf(probability, degrees)
    return limit, stats.t.expect(args=(degrees,), lb=limit, conditional=True)


def test_the_tstests_forecasts_give_its_vignettes_figures():
    table = pd.read_csv(public_data("tstests_garch_forecast.csv"))
    limits = {"value_at_risk": table["var05"], "pit": table["pit"]}
    outcome = run_var({"garch": limits}, returns=table["actual"], probability=0.05)
    (garch,) = outcome.result.forecasts
    found = [
        *(garch.berkowitz.statistic, garch.berkowitz.p_value),
        *(garch.du_escanciano.statistic, garch.du_escanciano.p_value),
        *(garch.duration.statistic, garch.duration.asymptotic_p_value),
    ]
    printed = [3.265520, 0.352470, 0.334866, 0.737726, 0.082082, 0.774495]
    assert found == pytest.approx(printed, abs=1e-6)
    assert (garch.breaches, garch.faults, outcome.warnings) == (16, [], [])


@pytest.mark.parametrize("limit", [-5.0, 0.5, 1.6, 3.2])
def test_kupiecs_and_christoffersens_tests_and_the_traffic_light_are_archs(limit):
    limits = np.full(1000, limit)
    (ours,) = run_var(
        {"a": limits}, returns=RETURNS, probability=0.05, resamples=200
    ).result.forecasts
    for test, peer in (
        (ours.kupiec, backtest.kupiec_pof(RETURNS, limits, 0.05)),
        (ours.independence, backtest.christoffersen_independence(RETURNS, limits)),
        (
            ours.conditional_coverage,
            backtest.christoffersen_conditional_coverage(RETURNS, limits, 0.05),
        ),
    ):
        assert [test.statistic, test.p_value] == pytest.approx([peer.stat, peer.pval], abs=1e-9)
    light, peer = ours.traffic_light, backtest.traffic_light(RETURNS, limits, 0.05)
    assert (light.zone, light.statistic) == (peer.zone, peer.exceptions)
    chances = [peer.type1_error, peer.probability]
    assert [light.p_value, light.cumulative_probability] == pytest.approx(chances)


def test_z2_of_the_esback_forecasts():
    table = pd.read_csv(public_data("esback_risk_forecasts.csv"))
    limits = {"value_at_risk": table["q"], "expected_shortfall": table["e"]}
    outcome = run_var({"model": limits}, returns=table["r"], probability=0.025, sign="return")
    (model,) = outcome.result.forecasts
    assert model.acerbi_szekely.statistic == pytest.approx(-0.435354, abs=1e-6)
    assert model.faults == ["too_many", "clustered", "too_deep"]


@pytest.mark.parametrize(("degrees", "published"), [(1e5, -0.70), (3, -0.82)])
def test_z2_has_acerbi_and_szekelys_five_percent_points(degrees, published):
    limit, shortfall = (np.full(250, value) for value in student_limits(degrees, 0.025))

    def with_loss(loss):
        return acerbi_szekely(np.append(-loss, np.zeros(249)), limit, shortfall, 0.025)

    loss = optimize.brentq(lambda loss: with_loss(loss).p_value - 0.05, 10, 100)
    assert with_loss(loss).statistic == pytest.approx(published, abs=0.005)


@pytest.mark.parametrize(("degrees", "probability"), [(1e5, 0.01), (4, 0.025), (6, 0.3)])
def test_the_p_values_of_es_are_those_of_brute_force(degrees, probability):
    returns = np.random.default_rng(0).standard_t(degrees, (8000, 120))
    limit, shortfall = student_limits(degrees, probability)
    limits = np.full(120, limit), np.full(120, shortfall)
    pit = np.random.default_rng(1).random(returns.shape)
    for sizes, test in (
        (
            np.maximum(-returns - limit, 0),
            lambda i: realised_shortfall(returns[i], *limits, probability),
        ),
        (-returns * (-returns > limit), lambda i: acerbi_szekely(returns[i], *limits, probability)),
        (np.maximum(probability - pit, 0), lambda i: du_escanciano(pit[i], probability)),
    ):
        worst_first = np.argsort(-sizes.sum(axis=1))
        for share in (0.01, 0.05, 0.4):
            error = np.sqrt(share * (1 - share) / 8000)
            assert test(worst_first[int(8000 * share)]).p_value == pytest.approx(
                share, abs=4 * error
            )


def literal_duration(breached):
    rows = np.flatnonzero(breached) + 1
    full = np.diff(rows)
    spells = np.array([*full, *[rows[0]] * int(rows[0] > 1), len(breached) - rows[-1]], dtype=float)

    def loglikelihood(b):
        count = len(full)
        return count * np.log(count * b / np.sum(spells**b)) + (b - 1) * np.log(full).sum()

    best = optimize.minimize_scalar(lambda b: -loglikelihood(b), bounds=(0.001, 10))
    return 2 * (max(-best.fun, loglikelihood(10)) - loglikelihood(1))


@pytest.mark.parametrize(
    "breaches",
    [[0, 99], [3, 4], [0, 1, 2, 70], [10, 30, 50, 70, 90], [5, 6, 7, 8, 60, 99], range(100)],
)
def test_the_duration_statistic_is_the_papers(breaches):
    breached = np.isin(np.arange(100), breaches)
    assert duration(breached, 1, 0).statistic == pytest.approx(literal_duration(breached), abs=1e-6)


def test_the_duration_p_value_is_the_share_of_placings_that_are_as_extreme():
    rows = np.arange(30)
    tests = [duration(np.isin(rows, placing), 4000, 0) for placing in combinations(rows, 3)]
    statistics, p_values = np.array([(test.statistic, test.p_value) for test in tests]).T
    shares = stats.rankdata(-statistics.round(9), "max") / len(tests)
    assert np.abs(p_values - shares).max() < 0.04
    assert np.mean(p_values < 0.05) == pytest.approx(0.05, abs=0.015)


def test_a_long_record_is_tested_on_its_latest_breaches():
    breached = np.random.default_rng(0).random(6000) < 0.3
    start = np.flatnonzero(breached)[-MOST_BREACHES - 1] + 1
    assert duration(breached, 50, 0) == duration(breached[start:], 50, 0)


def test_berkowitz_is_the_likelihood_ratio_of_a_gaussian_ar1():
    scores = 0.3 + np.convolve(np.random.default_rng(0).standard_normal(41), [0.8, 0.5], "valid")
    apart = np.abs(np.subtract.outer(np.arange(40), np.arange(40)))

    def deviance(point):
        covariance = np.exp(point[1]) * np.tanh(point[2]) ** apart
        return -2 * stats.multivariate_normal.logpdf(scores, np.full(40, point[0]), covariance)

    ratio = deviance([0, 0, 0]) - optimize.minimize(deviance, [0, 0, 0.1]).fun
    assert berkowitz(stats.norm.cdf(scores)).statistic == pytest.approx(ratio, abs=1e-6)


def test_a_pit_of_zero_or_one_moves_in_by_half_a_rank():
    pit = np.arange(251) / 250
    assert normal_scores(pit) == pytest.approx(stats.norm.ppf(np.clip(pit, 0.002, 0.998)))


def test_the_count_of_overlapping_breaches_has_the_simulated_quantiles():
    walks = np.random.default_rng(0).standard_normal((8000, 260)).cumsum(axis=1)
    counts = np.sum(walks[:, 10:] - walks[:, :-10] < np.sqrt(10) * stats.norm.ppf(0.01), axis=1)
    quantiles = np.searchsorted(breach_count_chances(250, 0.01, 10).cumsum(), [0.9, 0.95, 0.99])
    simulated = np.quantile(counts, [0.9, 0.95, 0.99], method="higher")
    assert quantiles[:2].tolist() == simulated[:2].tolist()
    # The far tail errs on the long side, as the counts of heavy-tailed returns do.
    assert 0 <= quantiles[2] - simulated[2] <= 2
