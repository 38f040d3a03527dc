import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.univariate import HARX
from numpy.testing import assert_allclose, assert_array_equal

from app.volatility.model import History, Origins
from app.volatility.models.smoothers.har import Har
from app.volatility.models.smoothers.regression import Regression
from tests.support import garch_returns, public_data, sp500_returns
from tests.volatility.smoothers.driving import (
    conditional,
    forecasts,
    rolling,
    squared,
    summary,
    whole,
)

HAR = Har(kind="har")
REGRESSION = Regression(kind="regression")
each_model = pytest.mark.parametrize("model", [REGRESSION, HAR], ids=lambda model: model.kind)


def ols(model, window):
    series = pd.Series(window)
    means = pd.DataFrame({span: series.rolling(span).mean().shift() for span in model.spans})
    return sm.OLS(series, sm.add_constant(means), missing="drop")


def project(model, proxy, values, steps):
    history = History(None, np.array(proxy, dtype=float))
    origin = Origins(np.array([len(proxy)]), np.array([0]))
    seen = model.forecast(history, whole(history), np.array([values]), origin, steps)
    return seen.variances(steps)[0], [notice.code for notice in seen.notices]


def test_har_gives_the_published_coefficients():
    realized = pd.read_csv(public_data("bpq_sp500_realized.csv"))["RV"].to_numpy(copy=True)
    values = [parameter.value for parameter in summary(HAR, History(None, realized)).parameters]
    assert_allclose(values, [0.1123142, 0.2273436, 0.4903494, 0.1863766], rtol=0, atol=5e-8)


@each_model
@pytest.mark.parametrize("scale", [1, 1e-4])
def test_estimates_and_both_errors_match_statsmodels(model, scale):
    returns = sp500_returns().to_numpy()[:1500]
    peer = ols(model, returns**2)
    expected = np.array([peer.fit().params, peer.fit().bse, peer.fit(cov_type="HC0").bse]).T
    expected[0] *= scale**2
    parameters = summary(model, squared(scale * returns)).parameters
    ours = [(p.value, p.standard_error, p.robust_standard_error) for p in parameters]
    assert_allclose(ours, expected, rtol=1e-9)


@each_model
def test_iterated_forecasts_match_arch(model):
    history = squared(sp500_returns()[:2500])
    peer = HARX(history.proxy, lags=list(model.spans), rescale=False).fit(disp="off")
    ours = conditional(model, history, whole(history), steps=30)
    assert_allclose(ours.variances(30)[0], peer.forecast(horizon=30).mean.iloc[-1], rtol=1e-9)
    assert ours.notices == []


@each_model
def test_a_window_that_an_outlier_has_left_is_as_if_it_never_came(model):
    returns = garch_returns(400)
    spoilt = returns.copy()
    spoilt[150] = 1e12
    assert_array_equal(
        forecasts(model, squared(spoilt), 100)[151:], forecasts(model, squared(returns), 100)[151:]
    )


def test_the_fit_stays_accurate_while_an_outlier_makes_the_regressors_nearly_collinear():
    proxy = garch_returns(200) ** 2
    proxy[-2] = 1e8
    ours = [parameter.value for parameter in summary(HAR, History(None, proxy)).parameters]
    assert_allclose(ours, ols(HAR, proxy).fit(method="qr").params, rtol=1e-6)


@each_model
@pytest.mark.parametrize("level", [0.0, 0.1])
def test_a_constant_window_is_a_failed_fit_that_forecasts_its_mean(model, level):
    history = History(None, np.full(60, level))
    assert not model.estimate(history, rolling(history, 50)).converged.any()
    assert_allclose(forecasts(model, history, 50), level)
    assert all(p.standard_error is None for p in summary(model, history).parameters)


def test_a_negative_forecast_gives_way_to_the_mean_of_the_window():
    path, codes = project(REGRESSION, [1, 1, 1, 9], [2.0, -0.5], steps=2)
    assert_allclose(path, [3, 0.5])
    assert codes == ["negative_forecast"]


def test_an_explosive_path_is_held_at_the_peak_of_the_window():
    path, codes = project(REGRESSION, [1, 9, 1, 2], [0.0, 2.0], steps=2000)
    assert_allclose(path, [4, 8, *[9] * 1998])
    assert codes == ["explosive_forecast"]


def test_a_first_step_above_the_whole_window_stands_but_is_announced():
    assert project(REGRESSION, [1, 2, 9], [0.0, 2.0], steps=1) == ([18], ["explosive_forecast"])


@each_model
@pytest.mark.parametrize("calm", [1e-320, 1e-150])
def test_a_window_that_spans_the_range_of_a_float_gives_no_nan(model, calm):
    history = History(None, np.append(calm * garch_returns(99) ** 2, 1e100))
    assert not np.isnan(conditional(model, history, whole(history), 3).dynamics.path).any()
    for parameter in summary(model, history).parameters:
        assert np.isfinite([parameter.value, parameter.robust_standard_error or 0]).all()
