import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import diebold_mariano_test

from app.inference import long_run
from app.inference.diebold_mariano import diebold_mariano, holm
from benchmarks.designs import overlap_losses


def differences(rows, horizon, seed=0):
    first, second = overlap_losses(np.random.default_rng(seed), 2, rows, horizon)
    return first - second


@pytest.mark.parametrize(("rows", "horizon"), [(27, 1), (64, 1), (125, 3), (1000, 1), (300, 22)])
@pytest.mark.parametrize("small_sample", [True, False])
@pytest.mark.parametrize("lags", [None, 0, 7])
def test_newey_west_equals_statsmodels(rows, horizon, small_sample, lags):
    actual, first, second = np.random.default_rng(1).standard_normal((3, rows))
    theirs = diebold_mariano_test(
        actual, first, second, lags=lags, harvey_adj=small_sample, horizon=horizon
    )
    gaps = (actual - first) ** 2 - (actual - second) ** 2
    ours = diebold_mariano(gaps, horizon, "newey_west", lags, small_sample)
    assert (ours.statistic, ours.p_value) == pytest.approx((theirs.statistic, theirs.pvalue))
    assert ours.lags == theirs.lags


@pytest.mark.parametrize("lags", [0, 1, 4, 29])
def test_kernels_equal_their_weighted_autocovariances(lags):
    series = np.random.default_rng(2).standard_normal((2, 30))
    distance = np.abs(np.subtract.outer(np.arange(30), np.arange(30)))
    bartlett = np.maximum(1 - distance / (lags + 1), 0)
    assert long_run.newey_west(series, lags) == pytest.approx(series @ bartlett @ series.T / 30)
    flat = distance <= lags
    assert long_run.rectangular(series, lags) == pytest.approx(series @ flat @ series.T / 30)


@pytest.mark.parametrize(
    ("rows", "horizon", "terms"), [(250, 2, 15), (250, 10, 8), (250, 60, 1), (1000, 2, 40)]
)
def test_cosine_is_the_equal_weighted_cosine_test(rows, horizon, terms):
    gaps = differences(rows, horizon)
    waves = np.cos(np.pi * np.outer(np.arange(1, terms + 1), np.arange(rows) + 0.5) / rows)
    statistic = gaps.mean() / np.sqrt(np.mean(2 / rows * (waves @ gaps) ** 2) / rows)
    test = diebold_mariano(gaps, horizon, "cosine")
    assert (test.estimator, test.lags, test.degrees_of_freedom) == ("cosine", None, terms)
    assert test.statistic == pytest.approx(statistic)
    assert test.p_value == pytest.approx(2 * stats.t.sf(abs(statistic), terms))


@pytest.mark.parametrize("rule", ["newey_west", "rectangular", "cosine"])
@pytest.mark.parametrize("factor", [1e-12, 1e-250, 1e250])
def test_the_statistic_has_no_unit(rule, factor):
    gaps = differences(200, 3)
    expected = diebold_mariano(gaps, 3, rule).statistic
    assert diebold_mariano(factor * gaps, 3, rule).statistic == pytest.approx(expected)


def test_a_sample_no_longer_than_the_horizon_has_no_statistic():
    test = diebold_mariano(differences(5, 1), 5, "cosine")
    assert test.statistic is None
    assert "more rows" in test.reason


def test_holm_equals_statsmodels():
    p_values = np.random.default_rng(4).uniform(0, 0.3, 15).round(2)
    assert holm(p_values) == pytest.approx(multipletests(p_values, method="holm")[1])
