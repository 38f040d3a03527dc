"""Realized GARCH against its paper, a literal simulation and its own formulas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from app.errors import InvalidInputError
from tests.predictors.helpers import codes, fixed, run_forecast, student
from tests.support import public_data
from tests.volatility.likelihood.helpers import Fitted, build, history, rolling

TRUTH = {
    "omega": 0.06,
    "gamma1": 0.4,
    "beta1": 0.55,
    "xi": -0.18,
    "phi": 1.04,
    "tau1": -0.07,
    "tau2": 0.07,
    "measurement_variance": 0.14,
}


def spy():
    table = pd.read_csv(public_data("spyreal.csv"))
    return 100 * table.SPY_OC.to_numpy(), 100 * table.SPY_RK.to_numpy()


def simulated(rows):
    omega, gamma, beta, xi, phi, tau1, tau2, noise = TRUTH.values()
    level, returns, measures = 0.0, [], []
    for z, u in np.random.default_rng(0).standard_normal((rows, 2)):
        measure = xi + phi * level + tau1 * z + tau2 * (z * z - 1) + np.sqrt(noise) * u
        returns.append(np.exp(level / 2) * z)
        measures.append(np.exp(measure))
        level = omega + gamma * measure + beta * level
    return np.array(returns), np.array(measures)


def forecast(model, rows=300, **fields):
    returns, measure = (series.tolist() for series in simulated(rows))
    return run_forecast(**{"returns": returns, "realized_variance": measure} | fields, model=model)


def test_the_fit_to_spy_and_its_forecasts():
    returns, measure = spy()
    fitted = Fitted(build("realized_garch", mean="zero"), returns, measure=measure)
    expected = [0.07049, 0.43273, 0.52945, -0.19369, 1.02540, -0.06100, 0.07437, 0.14693]
    assert_allclose(fitted.vector, expected, atol=2e-5)
    assert fitted.summary.joint_log_likelihood == pytest.approx(-2740.317, abs=1e-3)
    assert fitted.summary.log_likelihood == pytest.approx(-1975.721, abs=1e-3)
    assert fitted.summary.aic == pytest.approx(2 * 1975.721 + 2 * 3, abs=2e-3)
    assert_allclose(fitted.forecast().variances(10)[0, [0, 9]], [0.63954, 0.70708], atol=2e-5)


def test_it_matches_hansen_huang_and_shek():
    """They fit the first variance, where ours is the mean squared return."""
    returns, measure = (series[3:1495] for series in spy())
    fitted = Fitted(build("realized_garch", mean="zero", arch_lags=2), returns, measure=measure)
    published = [0.04125, 0.45068, -0.17604, 0.70121, -0.18, 1.03749, -0.06781, 0.07016, 0.14537]
    assert_allclose(fitted.vector, published, atol=5e-3)
    assert fitted.summary.joint_log_likelihood == pytest.approx(-2388.75, abs=1)
    assert fitted.summary.log_likelihood == pytest.approx(-1710.34, abs=0.5)


def test_it_recovers_known_parameters_in_any_units():
    returns, measure = simulated(8000)
    model = build("realized_garch", mean="zero")
    fitted = Fitted(model, returns, measure=measure)
    for name, value in TRUTH.items():
        assert abs(fitted.values[name] - value) < 3 * fitted.errors[name] < 0.15
    other = Fitted(model, returns / 100, measure=measure * 252)
    assert_allclose(other.forecast().variances(5), fitted.forecast().variances(5) / 1e4, rtol=1e-6)


@pytest.mark.parametrize("name", TRUTH)
def test_fixing_a_parameter_at_its_estimate_leaves_the_fit_alone(name):
    returns, measure = simulated(600)
    free = Fitted(build("realized_garch"), returns / 100, measure=measure / 1e4)
    model = build("realized_garch", {name: free.values[name]})
    assert_allclose(Fitted(model, returns / 100, measure=measure / 1e4).vector, free.vector, 1e-3)


@pytest.mark.parametrize("law", [None, {"kind": "ged", "degrees_of_freedom": 2.5}])
def test_simulated_paths_have_the_moments_of_the_formulas(law):
    values = TRUTH | {"gamma2": -0.15, "beta1": 0.7, "tau1": -0.3, "tau2": 0.2}
    options = {"distribution": law} if law else {}
    conditional = build("realized_garch", values, mean="zero", arch_lags=2, **options).start_from(
        4.0
    )
    laws = conditional.dynamics.laws(conditional.innovation, 6)
    paths = conditional.deviations_ahead(6, np.random.default_rng(1), 100_000)
    assert conditional.variances(1) == pytest.approx(4)
    for (_, sigma), variance, law in zip(paths, conditional.variances(6)[0], laws, strict=True):
        assert np.mean(sigma**2) == pytest.approx(variance, rel=0.01)
        assert np.mean(sigma) == pytest.approx(np.exp(law.log_moment(0.5)[0]), rel=0.005)
        assert np.mean(2 * np.log(sigma)) == pytest.approx(law.mean_log()[0], abs=0.01)


def test_with_t_errors_later_variances_are_infinite_but_value_at_risk_is_not():
    model = fixed("realized_garch", distribution=student(8), **TRUTH)
    outcome = forecast(model, horizon=2, tail_probabilities=[0.01], paths=5000)
    first, second = outcome.result.steps
    assert first.risk[0].expected_shortfall > first.risk[0].value_at_risk > 0
    assert second.variance is second.risk[0].expected_shortfall is None
    assert second.risk[0].value_at_risk > 0
    assert "infinite_variance" in codes(outcome)


def test_the_reply_has_both_likelihoods_and_the_persistence():
    model = forecast(fixed("realized_garch", **TRUTH)).result.model
    assert model.joint_log_likelihood < model.log_likelihood
    assert model.persistence == pytest.approx(0.55 + 1.04 * 0.4)


@pytest.mark.parametrize(
    ("measure", "code", "complaint"),
    [
        (None, "missing_data", "realized_variance"),
        ([1.0] * 7 + [0.0] + [2.0] * 292, "non_positive_measure", "7"),
        ([1.0] * 300, "constant_measure", "throughout rows"),
    ],
)
def test_an_unusable_measure_is_refused(measure, code, complaint):
    with pytest.raises(InvalidInputError, match=complaint) as raised:
        forecast({"kind": "realized_garch"}, realized_variance=measure)
    assert raised.value.code == code


def test_a_window_with_a_constant_measure_is_a_failed_fit():
    returns, measure = simulated(500)
    measure[:250] = 1
    estimates = build("realized_garch").estimate(
        history(returns, measure=measure), rolling(250, [0, 250])
    )
    assert estimates.converged.tolist() == [False, True]
    assert [notice.code for notice in estimates.notices] == ["constant_window"]
