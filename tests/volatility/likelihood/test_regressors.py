"""Regressors in the variance of GARCH, GJR and EGARCH."""

import numpy as np
import pandas as pd
import pytest
from arch.data import vix
from numpy.testing import assert_allclose
from pydantic import ValidationError

from app.errors import InvalidInputError
from tests.predictors.helpers import codes, fixed, run_forecast
from tests.support import garch_returns, sp500_returns
from tests.volatility.likelihood.helpers import STUDENT_T, Fitted, build, history, rolling

TRUTHS = {
    "garch": {"omega": 0.05, "alpha1": 0.08, "beta1": 0.7, "delta_x": 0.02},
    "gjr": {"omega": 0.05, "alpha1": 0.03, "gamma1": 0.1, "beta1": 0.7, "delta_x": 0.02},
    "egarch": {"omega": -0.4, "alpha1": 0.15, "gamma1": -0.1, "beta1": 0.7, "delta_x": 0.2},
}


def simulated(kind, rows):
    """Returns, the regressor that explains each and the next, and the next variance."""
    generator, true = np.random.default_rng(0), {"gamma1": 0} | TRUTHS[kind]
    x = 10 * np.exp(np.convolve(generator.normal(0, 0.3, rows + 10), np.ones(10), "valid"))
    variance, returns = 1.0, []
    for z, following in zip(generator.standard_normal(rows), x[1:], strict=True):
        returns.append(e := np.sqrt(variance) * z)
        if kind == "egarch":
            news = true["alpha1"] * (abs(z) - np.sqrt(2 / np.pi)) + true["gamma1"] * z
            past = true["beta1"] * np.log(variance) + true["delta_x"] * np.log(following)
            variance = np.exp(true["omega"] + news + past)
        else:
            news = (true["alpha1"] + true["gamma1"] * (e < 0)) * e * e
            variance = true["omega"] + news + true["beta1"] * variance + true["delta_x"] * following
    return np.array(returns), x, variance


def test_gjr_with_the_vix_matches_the_gjr_garch_x_package():
    """Its first variance is the mean e², where ours follows a past of that variance."""
    table = pd.concat([sp500_returns(), vix.load().vix ** 2 / 252], axis=1, sort=True).dropna()
    returns, implied = table.to_numpy().T
    returns = returns[1:] - returns[1:].mean()
    options = {"mean": "zero", "distribution": STUDENT_T}
    fitted = Fitted(
        build("gjr", regressors=["vix"], **options), returns, regressors={"vix": implied}
    )
    assert len(returns) == 1256
    assert_allclose(fitted.vector, [0, 0, 0.3587, 0.6869, 0.1009, 6.056], rtol=2e-3, atol=5e-4)
    assert fitted.summary.log_likelihood == pytest.approx(-1278.1774, abs=0.05)
    without = Fitted(build("gjr", **options), returns)
    assert without.summary.log_likelihood == pytest.approx(-1291.8534, abs=0.05)


@pytest.mark.parametrize("kind", TRUTHS)
def test_it_recovers_known_parameters_in_any_units(kind):
    returns, x, _ = simulated(kind, 6000)
    model = build(kind, mean="zero", regressors=["x"])
    fitted = Fitted(model, returns, regressors={"x": x})
    for name, value in TRUTHS[kind].items():
        assert abs(fitted.values[name] - value) < 3 * fitted.errors[name] < 0.15
    other = Fitted(model, returns / 100, regressors={"x": 1e6 * x})
    assert_allclose(other.forecast().variances(5), fitted.forecast().variances(5) / 1e4, rtol=1e-6)
    for name in ("omega", "delta_x"):
        model = build(kind, {name: other.values[name]}, mean="zero", regressors=["x"])
        assert_allclose(
            Fitted(model, returns / 100, regressors={"x": 1e6 * x}).vector, other.vector, 1e-3
        )


@pytest.mark.parametrize("kind", TRUTHS)
def test_the_service_lags_a_regressor_then_holds_it_and_says_so(kind):
    returns, x, variance = simulated(kind, 300)
    data = {"returns": returns.tolist(), "regressors": [{"name": "x", "values": x[1:].tolist()}]}
    model = fixed(kind, **TRUTHS[kind]) | {"regressors": ["x"]}
    assert "regressor_held" not in codes(run_forecast(**data, model=model))
    outcome = run_forecast(**data, model=model, horizon=5)
    assert "regressor_held" in codes(outcome)

    plain = dict(TRUTHS[kind])
    plain["omega"] += plain.pop("delta_x") * (np.log(x[-1]) if kind == "egarch" else x[-1])
    expected = build(kind, plain, mean="zero").start_from(variance).variances(5)[0]
    assert_allclose([step.variance for step in outcome.result.steps], expected, rtol=1e-9)


@pytest.mark.parametrize(("kind", "level"), [("garch", 0), ("garch", 3), ("egarch", 3)])
def test_a_regressor_that_is_constant_in_a_window_has_no_effect_there(kind, level):
    returns, windows = garch_returns(700), rolling(600, [0])
    data = history(returns, regressors={"x": np.where(np.arange(701) < 600, level, 9.0)})
    estimates = build(kind, regressors=["x"]).estimate(data, windows)
    assert_allclose(estimates.values[0], [*build(kind).estimate(data, windows).values[0], 0], 1e-3)
    assert [notice.code for notice in estimates.notices] == ["regressor_constant_in_window"]


@pytest.mark.parametrize(
    ("kind", "bad", "code"),
    [("garch", -1.0, "negative"), ("gjr", None, "missing"), ("egarch", 0.0, "non_positive")],
)
def test_an_unusable_value_is_refused_with_its_row(kind, bad, code):
    regressor = {"name": "x", "values": [bad if row == 77 else 1.0 + row for row in range(200)]}
    model = {"kind": kind, "regressors": ["x"]}
    with pytest.raises(InvalidInputError, match="77") as raised:
        run_forecast(returns=garch_returns(200).tolist(), regressors=[regressor], model=model)
    assert raised.value.code == f"{code}_regressor"


def test_options_that_cannot_work_are_refused():
    with pytest.raises(ValidationError, match="named twice"):
        build("garch", regressors=["x", "x"])
    with pytest.raises(ValidationError, match="delta_x is -1 but must be at least 0"):
        build("garch", {"delta_x": -1}, regressors=["x"])
    with pytest.raises(InvalidInputError, match="without data"):
        build("garch", TRUTHS["garch"], mean="zero", regressors=["x"]).start_from(1)
