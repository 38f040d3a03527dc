"""A fit's diagnostics, against statsmodels, scipy and arch."""

import numpy as np
import pytest
import statsmodels.api as sm
from arch import arch_model
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.stattools import acf, adfuller

from app.report.fit_diagnostics import diagnostics_sections
from tests.predictors.helpers import fixed, given, run_forecast, student
from tests.support import garch_returns, sp500_returns

RETURNS = sp500_returns().to_numpy()[-1500:]
PARAMETERS = {"omega": 0.04, "alpha1": 0.18, "beta1": 0.76}
TESTS = ("ljung_box", "ljung_box_squared", "arch_lm", "sign_bias", "jarque_bera")


def diagnostics(model, **data):
    data = {name: values.tolist() for name, values in data.items()}
    return run_forecast(model=model, **data).result.model.diagnostics


@pytest.fixture(scope="module")
def found():
    return diagnostics(fixed("garch", distribution=student(6), **PARAMETERS), returns=RETURNS)


@pytest.fixture(scope="module")
def peer():
    model = arch_model(RETURNS, mean="Zero")
    model.volatility.backcast = lambda residuals: np.mean(residuals**2)
    return model.fix(list(PARAMETERS.values()))


def pair(test):
    return [test.statistic, test.p_value]


def test_the_residual_tests_agree_with_statsmodels_and_arch(found, peer):
    z = peer.std_resid
    np.testing.assert_allclose(pair(found.ljung_box), acorr_ljungbox(z, [10]).iloc[0])
    np.testing.assert_allclose(pair(found.ljung_box_squared), acorr_ljungbox(z**2, [10]).iloc[0])
    np.testing.assert_allclose(pair(found.arch_lm), het_arch(z, nlags=10, result_object=False)[:2])
    np.testing.assert_allclose(pair(found.jarque_bera), stats.jarque_bera(z), rtol=1e-6)
    # arch multiplies R² by all the rows, and not by those of the regression.
    by_arch = peer.arch_lm_test(10, standardized=True).stat
    assert found.arch_lm.statistic == pytest.approx(by_arch * 1490 / 1500)
    last, fell = z[:-1], z[:-1] < 0
    news = sm.add_constant(np.column_stack([fell, fell * last, ~fell * last]))
    statistic = 1499 * sm.OLS(z[1:] ** 2, news).fit().rsquared
    np.testing.assert_allclose(pair(found.sign_bias), [statistic, stats.chi2.sf(statistic, 3)])


def test_the_summary_agrees_with_statsmodels(found):
    squares, series = RETURNS**2, found.series
    ours = [series.mean, series.median, series.maximum, series.kurtosis]
    theirs = [squares.mean(), np.median(squares), squares.max(), 3 + stats.kurtosis(squares)]
    np.testing.assert_allclose(ours, theirs)
    np.testing.assert_allclose(series.autocorrelations, acf(squares, nlags=7)[1:])
    expected = adfuller(squares, result_object=False)[:3]
    np.testing.assert_allclose([*pair(series.adf), series.adf.lags], expected, atol=1e-4)


def test_the_qq_plot_is_against_the_models_own_errors(found, peer):
    plot, z = found.quantile_plot, np.sort(peer.std_resid)
    np.testing.assert_allclose([plot.observed[0], plot.observed[-1]], z[[0, -1]])
    assert plot.expected[0] == pytest.approx(stats.t.ppf(0.5 / 1500, 6) * np.sqrt(4 / 6))
    (section,) = diagnostics_sections(found)
    assert section.charts[0].figure.data[1].y == plot.observed


def test_the_news_impact_curve_is_the_variance_equation():
    model = fixed("gjr", omega=0.04, alpha1=0.02, gamma1=0.2, beta1=0.8)
    found = diagnostics(model, returns=RETURNS)
    news = np.array(found.news_impact.residuals)
    expected = 0.04 + (0.02 + 0.2 * (news < 0)) * news**2 + 0.8 * np.mean(RETURNS**2)
    np.testing.assert_allclose(found.news_impact.variances, expected, rtol=1e-3)
    assert [chart.kind for chart in diagnostics_sections(found)[0].charts][1:] == ["news_impact"]


def test_the_right_model_passes_and_a_constant_variance_does_not():
    returns = garch_returns(3000)
    right = diagnostics(fixed("garch", omega=0.05, alpha1=0.08, beta1=0.87), returns=returns)
    wrong = diagnostics(given(), returns=returns)
    assert min(getattr(right, test).p_value for test in TESTS) > 0.01
    assert max(wrong.ljung_box_squared.p_value, wrong.arch_lm.p_value) < 1e-6


@pytest.mark.parametrize("factor", [1e-20, 1e20])
def test_no_test_depends_on_the_unit(factor):
    plain, scaled = (diagnostics({"kind": "riskmetrics"}, returns=f * RETURNS) for f in (1, factor))
    for test in TESTS:
        assert pair(getattr(scaled, test)) == pytest.approx(pair(getattr(plain, test)))
    assert pair(scaled.series.adf) == pytest.approx(pair(plain.series.adf))


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        ({"returns": RETURNS[:20]}, "30 rows"),
        ({"returns": np.tile([1.0, -1.0], 50)}, "varies too little"),
        ({"realized_variance": np.tile([1.0, 2.0], 50)}, "need returns"),
    ],
)
def test_a_test_that_cannot_run_says_why(data, reason):
    found = diagnostics({"kind": "historical_average"}, **data)
    assert (found.arch_lm.p_value, found.series.adf.p_value) == (None, None)
    assert reason in found.arch_lm.reason
    assert diagnostics_sections(found)[0].tables[0].reasons
