import numpy as np
import pandas as pd
import pytest
from arch.univariate import EWMAVariance, ZeroMean
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import curve_fit
from scipy.signal import lfilter
from statsmodels.tsa.holtwinters import SimpleExpSmoothing

from app.volatility.model import History, Origins, Windows
from app.volatility.models.smoothers.ema import Ema
from app.volatility.models.smoothers.exponential_smoothing import ExponentialSmoothing
from app.volatility.models.smoothers.riskmetrics import RiskMetrics
from tests.support import garch_returns, sp500_returns
from tests.volatility.smoothers.driving import forecasts, rolling, squared, summary, whole

RISKMETRICS = RiskMetrics(kind="riskmetrics")
FITTED = ExponentialSmoothing(kind="exponential_smoothing")
RETURNS = sp500_returns().to_numpy()


def smoothed(inputs, level, alpha):
    """The forecast of each entry and of the one after them."""
    later, _ = lfilter([alpha], [1, alpha - 1], inputs, zi=[(1 - alpha) * level])
    return np.concatenate(([level], later))


def literal_errors(model, window, alpha):
    if model.kind == "ema":
        averages = np.convolve(window, np.ones(model.length) / model.length, mode="valid")
        return window[model.length :] - smoothed(averages[1:], averages[0], alpha)[:-1]
    return window - smoothed(window, window.mean(), alpha)[:-1]


def test_a_shock_moves_the_next_forecast_and_not_its_own():
    returns = np.resize([1.0, -1.0], 300)
    returns[250] = -10
    RISKMETRICS.check(squared(returns[:250]), 100)
    by_row = dict(enumerate(forecasts(RISKMETRICS, squared(returns), 100), start=100))
    assert by_row[250] == pytest.approx(1, rel=1e-12)
    assert by_row[251] == pytest.approx(6.94, rel=1e-12)


def test_riskmetrics_matches_pandas_and_arch_once_its_start_is_forgotten():
    ours = forecasts(RISKMETRICS, squared(RETURNS), 1000)
    assert_allclose(ours, pd.Series(RETURNS**2).ewm(alpha=0.06, adjust=False).mean()[999:])
    theirs = ZeroMean(RETURNS, volatility=EWMAVariance(0.94)).fix([]).conditional_volatility
    assert_allclose(ours[:-1], theirs[1000:] ** 2)


def test_a_fixed_weight_runs_over_the_whole_past_whatever_the_window():
    history = squared(garch_returns(60))
    model = ExponentialSmoothing(kind="exponential_smoothing", alpha=0.1)
    expected = smoothed(history.proxy, history.proxy[:10].mean(), 0.1)
    assert_allclose(forecasts(model, history, 12), expected[12:])


def test_a_start_longer_than_the_window_reads_nothing_after_it():
    model = ExponentialSmoothing(kind="exponential_smoothing", alpha=5e-324)
    assert_allclose(forecasts(model, History(None, np.array([1.0, 3.0, 8.0])), 2), [2, 4])


def test_between_refits_a_fitted_recursion_runs_on_from_the_mean_of_its_window():
    history = squared(garch_returns(60))
    windows = Windows(np.array([0, 10]), np.array([20, 30]))
    origins = Origins(np.array([20, 25, 29, 15, 60]), np.array([0, 0, 0, 1, 1]))
    proxy = history.proxy
    first = smoothed(proxy, proxy[:20].mean(), 0.1)
    second = smoothed(proxy[10:], proxy[10:30].mean(), 0.2)
    assert_allclose(
        FITTED.forecast(history, windows, np.array([[0.1], [0.2]]), origins, 1).variances(1)[:, 0],
        [*first[[20, 25, 29]], *second[[5, 50]]],
    )


def test_the_fitted_weight_matches_statsmodels():
    proxy = RETURNS[2000:3000] ** 2
    theirs = SimpleExpSmoothing(
        proxy, initialization_method="known", initial_level=proxy.mean()
    ).fit()
    history = History(None, proxy)
    (alpha,) = summary(FITTED, history).parameters
    assert alpha.value == pytest.approx(theirs.params["smoothing_level"], rel=1e-3)
    assert forecasts(FITTED, history, 1000) == pytest.approx(theirs.forecast(1), rel=1e-3)


@pytest.mark.parametrize("model", [FITTED, Ema(kind="ema", length=20)], ids=lambda m: m.kind)
@pytest.mark.parametrize("size", [40, 250])
def test_no_weight_on_a_fine_grid_fits_better(model, size):
    history = squared(RETURNS)
    starts = np.arange(0, 4700, 160)
    alphas = model.estimate(history, Windows(starts, starts + size)).values[:, 0]
    grid = np.concatenate((np.linspace(0, 1, 101), np.geomspace(1e-4, 0.1, 60)))
    for start, alpha in zip(starts, alphas, strict=True):
        window = history.proxy[start : start + size]
        ours, *rivals = (np.sum(literal_errors(model, window, a) ** 2) for a in [alpha, *grid])
        assert ours <= min(rivals) * (1 + 1e-12)


def test_ema_smooths_the_moving_average():
    history, model = squared(RETURNS[:1000]), Ema(kind="ema", length=5)
    (alpha,) = summary(model, history).parameters
    averages = pd.Series(history.proxy).rolling(5).mean().dropna()
    assert 0 < alpha.value < 1
    expected = averages.ewm(alpha=alpha.value, adjust=False).mean().iloc[-1]
    assert forecasts(model, history, 1000) == pytest.approx([expected])


@pytest.mark.parametrize("model", [FITTED, Ema(kind="ema", length=5)], ids=lambda m: m.kind)
def test_the_standard_error_is_that_of_nonlinear_least_squares(model):
    history = squared(RETURNS[:1000])
    (alpha,) = summary(model, history).parameters
    zeros = np.zeros_like(literal_errors(model, history.proxy, 0.1))
    _, covariance = curve_fit(
        lambda _, a: literal_errors(model, history.proxy, a), zeros, zeros, p0=[alpha.value]
    )
    assert alpha.standard_error == pytest.approx(np.sqrt(covariance[0, 0]), rel=1e-4)


def test_a_known_weight_is_recovered():
    noise = np.random.default_rng(0).standard_normal(5000)
    proxy = 500 + noise + 0.3 * (noise.cumsum() - noise)
    (alpha,) = summary(FITTED, History(None, proxy)).parameters
    assert alpha.value == pytest.approx(0.3, abs=0.06)


def test_a_constant_window_is_a_failed_fit_with_the_right_forecast():
    history = History(None, np.concatenate((np.zeros(20), np.full(20, 2.0))))
    converged = FITTED.estimate(history, rolling(history, 20)).converged
    assert_array_equal(np.flatnonzero(~converged), [0, 20])
    assert_allclose(forecasts(FITTED, history, 20)[[0, 20]], [0, 2])


def test_only_a_fitted_weight_may_be_searched_under_a_loss():
    history = squared(RETURNS[:100])
    assert FITTED.search_steps(history, whole(history), np.array([0.1])) > 0
    assert RISKMETRICS.search_steps(history, whole(history), np.array([0.94])) == 0
    assert [FITTED.admits(np.array([a])) for a in (-0.1, 0.5, 1.1)] == [False, True, False]
