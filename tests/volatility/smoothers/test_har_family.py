"""HARQ, log-HAR and regressors."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.data import vix
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from app.errors import InvalidInputError
from app.volatility.model import History, Windows
from app.volatility.models.smoothers.har import Har
from app.volatility.models.smoothers.harq import Harq
from app.volatility.models.smoothers.log_har import LogHar
from tests.predictors.helpers import LINLIN, codes, run_forecast
from tests.support import garch_returns, public_data
from tests.volatility.smoothers.driving import conditional, rolling, summary

HAR, HARQ, LOG_HAR = Har(kind="har"), Harq(kind="harq"), LogHar(kind="log_har")
SPANS = (1, 5, 22)


@pytest.fixture(scope="module")
def sp500():
    table = pd.read_csv(public_data("bpq_sp500_realized.csv"))
    return History(None, np.array(table["RV"]), realized_quarticity=np.array(table["RQ"]))


def lag_weights(slopes):
    return sum(slope * (np.arange(22) < s) / s for slope, s in zip(slopes, SPANS, strict=True))


def simulated_logs(rows, slopes=(0.35, 0.35, 0.2), effect=0.0):
    """A log-HAR with intercept -0.1 and shock variance 0.25, and its regressor."""
    shocks, regressor = np.random.default_rng(0).standard_normal((2, rows))
    forcing = -0.1 + 0.5 * shocks + effect * np.roll(regressor, 1)
    return lfilter([1], np.append(1, -lag_weights(slopes)), forcing), regressor


def peer_forecast(series, extra, step):
    """statsmodels' fit of the value `step` ahead, and its forecast from the last row."""
    series = pd.Series(series)
    design = pd.DataFrame({span: series.rolling(span).mean() for span in SPANS} | {"x": extra})
    design = sm.add_constant(design)
    fit = sm.OLS(series.shift(-step), design, missing="drop").fit()
    return fit, design.iloc[-1] @ fit.params


def forecast(kind, proxy, horizon=1, regressor=None, **fields):
    model = {"kind": kind}
    if regressor is not None:
        model["regressors"], fields["regressors"] = (
            ["x"],
            [{"name": "x", "values": list(regressor)}],
        )
    return run_forecast(realized_variance=list(proxy), model=model, horizon=horizon, **fields)


def estimates(outcome):
    return [parameter.value for parameter in outcome.result.model.parameters]


def variances(outcome):
    return [step.variance for step in outcome.result.steps]


def test_whole_sample_coefficients(sp500):
    harq, log_har = ([p.value for p in summary(m, sp500).parameters] for m in (HARQ, LOG_HAR))
    assert_allclose(harq, [-0.0098057, 0.5928772, 0.3586265, 0.0976154, -0.3601969], atol=5e-8)
    assert_allclose(log_har[:4], [-0.0203401, 0.3926062, 0.4081591, 0.1526933], atol=5e-8)
    assert log_har[4] == pytest.approx(0.240610, abs=5e-7)


def test_harq_has_the_published_squared_error_and_statsmodels_standard_errors(sp500):
    roots = np.sqrt(sp500.realized_quarticity)
    peer, _ = peer_forecast(sp500.proxy, (roots - roots.mean()) * sp500.proxy, 1)
    ours = summary(HARQ, sp500).parameters
    errors = peer.model.endog - peer.model.exog @ [p.value for p in ours]
    assert np.mean(errors**2) == pytest.approx(2.35696246, abs=5e-9)
    assert_allclose([p.standard_error for p in ours], peer.bse)
    assert_allclose([p.robust_standard_error for p in ours], peer.HC0_se)


@pytest.mark.parametrize(
    ("expands", "expected"),
    [
        (False, [[3.219311, 0.139826], [0.826704, 1.016933], [0.791527, 0.897582]]),
        (True, [[2.750211, 0.149007], [0.894399, 0.880916], [0.917109, 0.840511]]),
    ],
)
def test_losses_out_of_sample_as_ratios_to_har(sp500, expands, expected):
    windows, actual, losses = rolling(sp500, 1000), sp500.proxy[1000:], []
    windows = Windows(windows.starts * (not expands), windows.stops)
    for model in HAR, HARQ, LOG_HAR:
        own = conditional(model, sp500, windows).variances(1)[:-1, 0]
        losses.append(
            [np.mean((actual - own) ** 2), np.mean(actual / own - np.log(actual / own) - 1)]
        )
    assert_allclose([losses[0], *np.divide(losses[1:], losses[0])], expected, atol=5e-7)


def test_har_with_the_vix_of_the_day_before():
    realized = pd.read_csv(
        public_data("oxfordman_spx.csv"), index_col="trading_date", parse_dates=True
    )
    both = pd.concat([1e4 * realized["rv5"], vix.load()["vix"]], axis=1, sort=True).dropna()
    quoted = {"name": "vix", "values": both["vix"].tolist()}
    quoted |= {"unit": "volatility", "periods_per_year": 252.0}

    def fit(**timing):
        model = {"kind": "har", "regressors": ["vix"]}
        outcome = run_forecast(
            realized_variance=both["rv5"].tolist(), regressors=[quoted | timing], model=model
        )
        means = [both["rv5"].rolling(span).mean().shift() for span in SPANS]
        implied = (both["vix"] ** 2 / 252).shift(0 if timing else 1)
        errors = both["rv5"] - np.column_stack([1 + 0 * implied, *means, implied]) @ estimates(
            outcome
        )
        return estimates(outcome), 1 - errors.var() / both["rv5"][22:].var()

    values, explained = fit()
    assert_allclose(values, [-0.624447, 0.021964, -0.092644, -0.419468, 1.450093], atol=5e-7)
    assert explained == pytest.approx(0.3176, abs=5e-5)
    assert fit(known_in_advance=True)[1] == pytest.approx(0.5057, abs=5e-5)


def test_log_har_and_har_recover_known_parameters():
    logs, regressor = simulated_logs(20_000, effect=0.2)
    found = estimates(forecast("log_har", np.exp(logs), regressor=np.exp(regressor)))
    assert_allclose(found, [-0.1, 0.35, 0.35, 0.2, 0.2, 0.25], atol=0.03)
    found = estimates(forecast("har", logs + 5, regressor=regressor))
    assert_allclose(found, [0.4, 0.35, 0.35, 0.2, 0.2], atol=0.06)


def test_harq_recovers_known_parameters():
    generator = np.random.default_rng(0)
    roots, series = generator.uniform(0, 2, 10_000), np.ones(10_000)
    noise, weights = generator.lognormal(-0.045, 0.3, 10_000), lag_weights([0.4, 0.3, 0.2])[::-1]
    for row in range(22, 10_000):
        daily = -0.2 * (roots[row - 1] - 1) * series[row - 1]
        series[row] = (0.1 + weights @ series[row - 22 : row] + daily) * noise[row]
    found = estimates(forecast("harq", series, realized_quarticity=(roots**2).tolist()))
    assert_allclose(found, [0.1, 0.4, 0.3, 0.2, -0.2], atol=0.04)


def test_later_steps_of_log_har_are_the_mean_of_its_simulated_paths():
    logs, _ = simulated_logs(1000)
    outcome = forecast("log_har", np.exp(logs), 8)
    intercept, *slopes, noise = estimates(outcome)
    path = list(logs[-22:])
    for shocks in np.random.default_rng(1).normal(0, noise**0.5, (8, 100_000)):
        means = (sum(path[-span:]) / span for span in SPANS)
        path.append(intercept + sum(map(np.multiply, slopes, means)) + shocks)
    assert_allclose(variances(outcome), np.exp(path[22:]).mean(axis=1), rtol=0.007)


def test_with_an_extra_regressor_each_step_has_its_own_regression():
    logs, x = simulated_logs(600, effect=0.2)
    proxy, steps = np.exp(logs), range(1, 5)
    expected = [peer_forecast(proxy, x, step)[1] for step in steps]
    assert_allclose(variances(forecast("har", proxy, 4, x)), expected)
    fits = [peer_forecast(logs, x, step) for step in steps]
    expected = [np.exp(centre + fit.scale / 2) for fit, centre in fits]
    assert_allclose(variances(forecast("log_har", proxy, 4, np.exp(x))), expected)
    expected = [peer_forecast(proxy, np.exp(x / 2) * proxy, step)[1] for step in steps]
    found = forecast("harq", proxy, 4, realized_quarticity=np.exp(x).tolist())
    assert_allclose(variances(found), expected)


def test_a_harq_forecast_outside_its_windows_range_becomes_the_mean():
    logs, x = simulated_logs(300, effect=0.2)
    outcome = forecast("harq", np.exp(logs), realized_quarticity=[*np.exp(x[:-1]), 1e12])
    assert_allclose(variances(outcome), np.exp(logs[22:]).mean())
    assert "forecast_out_of_range" in codes(outcome)


@pytest.mark.parametrize("kind", ["log_har", "harq"])
def test_tails_and_optima_are_normal_at_one_step_and_heavier_later(kind):
    logs, x = simulated_logs(1000)
    fields = {"realized_quarticity": np.exp(2 * logs + x).tolist()} if kind == "harq" else {}
    fields |= {"losses": [LINLIN], "tail_probabilities": [0.001], "paths": 50_000}
    first, *_, last = forecast(kind, np.exp(logs), 6, **fields).result.steps
    assert first.risk[0].value_at_risk == pytest.approx(3.090232 * first.variance**0.5)
    assert first.optimal[0].value == pytest.approx(1.644854 * first.variance**0.5)
    assert 3.5 < last.risk[0].expected_shortfall / last.variance**0.5 < 4.5  # A normal has 3.37.


def test_log_har_warns_of_a_proxy_as_noisy_as_squared_returns():
    outcome = run_forecast(returns=garch_returns(300).tolist(), model={"kind": "log_har"})
    assert "proxy_too_noisy" in codes(outcome)
    assert not codes(forecast("log_har", np.exp(simulated_logs(300)[0])))


GOOD = np.exp(simulated_logs(100)[0]).tolist()


def spoilt(value):
    return [*GOOD[:70], value, *GOOD[71:]]


@pytest.mark.parametrize(
    ("kind", "fields", "code", "complaint"),
    [
        ("log_har", {"proxy": spoilt(0.0)}, "non_positive_measure", "70"),
        ("log_har", {"regressor": spoilt(-1.0)}, "non_positive_regressor", "70"),
        ("har", {"regressor": spoilt(None)}, "missing_regressor", "70"),
        ("har", {"regressor": [2.0] * 100}, "constant_regressor", "throughout rows"),
        ("harq", {}, "missing_data", "realized_quarticity"),
        ("harq", {"realized_quarticity": spoilt(None)}, "missing_measure", "70"),
        ("harq", {"realized_quarticity": GOOD, "horizon": 60}, "too_few_rows", "at least 106 rows"),
    ],
)
def test_refusals_name_the_row_or_the_need(kind, fields, code, complaint):
    with pytest.raises(InvalidInputError, match=complaint) as refusal:
        forecast(kind, **{"proxy": GOOD} | fields)
    assert refusal.value.code == code
