import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from app.inference.dynamic_quantile import dynamic_quantile
from app.inference.mincer_zarnowitz import calibration, mincer_zarnowitz
from app.inference.moment_tests import giacomini_white
from app.inference.tail_risk import bootstrap_mean_test, exact_kupiec_p_value
from tests.support import garch_path

RETURNS, VARIANCES = garch_path(1000)


@pytest.mark.parametrize("lags", [0, 10])
@pytest.mark.parametrize("unit", [1, 1e-12, 1e100])
def test_mincer_zarnowitz_equals_statsmodels_in_any_unit(lags, unit):
    actual, forecast = RETURNS**2, 0.3 + 0.8 * VARIANCES
    fit = sm.OLS(actual, sm.add_constant(forecast)).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    wald = fit.wald_test((np.eye(2), [0, 1]), use_f=False, scalar=True)
    ours = mincer_zarnowitz(unit * actual, unit * forecast, lags)
    assert [ours.intercept / unit, ours.slope] == pytest.approx(fit.params)
    errors = [ours.intercept_standard_error / unit, ours.slope_standard_error]
    assert errors == pytest.approx(fit.bse)
    expected = [fit.rsquared, wald.statistic, wald.pvalue]
    assert [ours.r_squared, ours.statistic, ours.p_value] == pytest.approx(expected)


def test_mincer_zarnowitz_declines_a_constant_or_perfect_forecast():
    assert mincer_zarnowitz(RETURNS**2, np.full(1000, 0.1), 5).slope is None
    perfect = mincer_zarnowitz(VARIANCES, VARIANCES, 5)
    assert perfect.slope == pytest.approx(1)
    assert perfect.p_value is None


def regress_ones(moments):
    """Giacomini and White's own recipe: n times the uncentred R² of ones on the moments."""
    return len(moments) * sm.OLS(np.ones(len(moments)), moments).fit().rsquared


def test_giacomini_white_is_the_regression_of_ones_on_its_moments():
    gaps = np.abs(RETURNS) - 0.8
    statistic = regress_ones(np.column_stack([gaps[1:], gaps[1:] * gaps[:-1]]))
    test = giacomini_white(gaps, 1)
    assert (test.statistic, test.p_value) == pytest.approx((statistic, stats.chi2.sf(statistic, 2)))


@pytest.mark.parametrize("horizon", [1, 3])
def test_giacomini_white_sees_a_lead_that_changes_hands(horizon):
    gaps = RETURNS + np.repeat([1, -1], 500)
    assert giacomini_white(gaps - gaps.mean(), horizon).p_value < 1e-4


def test_calibration_passes_the_truth_and_fails_a_wrong_level_or_slope():
    moments = (RETURNS**2 / VARIANCES - 1) * np.stack([np.ones(1000), stats.rankdata(VARIANCES)])
    truth = calibration(RETURNS**2, VARIANCES, 1, relative=True)
    assert truth.statistic == pytest.approx(regress_ones(moments.T))
    assert truth.p_value > 0.05
    for wrong in (1.4 * VARIANCES, VARIANCES**3):
        assert calibration(RETURNS**2, wrong, 1, relative=True).p_value < 0.001


@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_dynamic_quantile_equals_the_literal_regression(constant, seed):
    breached = np.random.default_rng(seed).random(1000) < 0.1
    breached[[0, 2, 3, 4, -2, -1]] = True
    limit = np.full(1000, 1.3) if constant else np.sqrt(VARIANCES)
    hits = breached - 0.1
    columns = [np.ones(996), *(hits[4 - lag : -lag] for lag in range(1, 5))]
    regressors = np.column_stack(columns if constant else [*columns, limit[4:]])
    statistic = np.sum(sm.OLS(hits[4:], regressors).fit().fittedvalues ** 2) / (0.1 * 0.9)
    test = dynamic_quantile(breached, limit, 0.1, draws=2000, seed=0)
    assert test.statistic == pytest.approx(statistic)
    assert test.p_value == pytest.approx(stats.chi2.sf(statistic, regressors.shape[1]))
    # With a hundred breaches the limit is good, so the simulation should land near it.
    assert test.finite_sample_p_value == pytest.approx(test.p_value, abs=0.06)


@pytest.mark.parametrize("breaches", [0, 2, 3, 7, 250])
def test_exact_kupiec_adds_up_the_counts_that_are_as_unlikely(breaches):
    counts = np.arange(251)
    ratios = stats.binom.logpmf(counts, 250, counts / 250) - stats.binom.logpmf(counts, 250, 0.01)
    expected = stats.binom.pmf(counts, 250, 0.01)[ratios >= ratios[breaches]].sum()
    assert exact_kupiec_p_value(breaches, 250, 0.01) == pytest.approx(expected)


@pytest.mark.parametrize("count", [300, 6000])
def test_the_shortfall_bootstrap_agrees_with_the_t_test_on_normal_data(count):
    residuals = np.random.default_rng(5).standard_normal(count)
    residuals += 1.5 / np.sqrt(count) - residuals.mean()
    expected = stats.ttest_1samp(residuals, 0, alternative="greater")
    test = bootstrap_mean_test(residuals, draws=5000, seed=0)
    assert test.statistic == pytest.approx(expected.statistic)
    assert test.p_value == pytest.approx(expected.pvalue, abs=0.015)
    assert test.two_sided_p_value == pytest.approx(2 * test.p_value)
