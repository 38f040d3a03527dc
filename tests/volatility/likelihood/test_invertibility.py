"""EGARCH on windows whose likelihood is highest where its filter is not invertible."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from tests.predictors.helpers import run_backtest
from tests.support import garch_returns, sp500_returns
from tests.volatility.likelihood.helpers import STUDENT_T, Fitted, build, is_sound
from tests.volatility.likelihood.peers import arch_fit, arch_fit_on_our_start, arch_twin

RETURNS = sp500_returns().to_numpy()
RIDGE = RETURNS[1687:1937]


def unrestricted(**options):
    return build("egarch", require_invertible=False, **options)


def run(returns, model, **fields):
    models = [model, {"kind": "riskmetrics"}]
    return run_backtest(returns=returns.tolist(), models=models, window={"size": 250}, **fields)


def codes(outcome):
    return {warning.code for warning in outcome.warnings}


def growth_of_an_error(values, returns):
    """The log of the product of d ln h[t+1] / d ln h[t], which is negative if invertible."""
    mu, omega, alpha, gamma, beta = values
    level, growth = np.log(np.mean((returns - mu) ** 2)), 0
    size = z = 0
    for shock in returns - mu:
        growth += np.log(abs(beta - (alpha * abs(z) + gamma * z) / 2))
        level = omega + alpha * size + gamma * z + beta * level
        z = shock * np.exp(-level / 2)
        size = abs(z) - np.sqrt(2 / np.pi)
    return growth


@pytest.mark.parametrize("distribution", ["normal", "skew_t"])
def test_with_no_invertible_maximum_a_stable_fit_stands_in(distribution):
    fitted = Fitted(build("egarch", distribution={"kind": distribution}), RIDGE)
    assert not fitted.converged
    assert "unstable_filter" in fitted.codes
    assert fitted.values["alpha1"] == pytest.approx(0, abs=1e-6)
    assert not fitted.forecast().notices
    constant = stats.norm.logpdf(RIDGE, RIDGE.mean(), RIDGE.std()).sum()
    assert fitted.summary.log_likelihood > constant + 5


def test_a_maximum_beside_a_higher_ridge_is_not_carried_between_refits():
    """arch's fit of the first window is invertible there, and 20 rows on forecasts 1e-6."""
    outcome = run(RETURNS[1320:1600], {"kind": "egarch"}, refit_every=20)
    assert min(outcome.series[0].forecasts[0].values) > 0.1
    assert "unstable_filter" in codes(outcome)


def test_a_converged_fit_with_negative_alpha_agrees_with_arch_and_warns():
    returns = RETURNS[1379:1629]
    fitted = Fitted(build("egarch"), returns)
    assert fitted.converged
    assert_allclose(fitted.vector, arch_fit(fitted.model, returns, fitted.vector).params, atol=0.01)
    assert fitted.values["alpha1"] < -0.03
    assert [notice.code for notice in fitted.forecast().notices] == ["negative_alpha"]


@pytest.mark.parametrize(("first", "last_return"), [(4512, -10), (1128, 30), (1692, 30)])
def test_a_filter_that_explodes_on_the_last_return_is_a_failed_fit(first, last_return):
    fitted = Fitted(build("egarch"), np.r_[RETURNS[first : first + 250], last_return])
    assert not fitted.converged
    assert fitted.summary.log_likelihood is not None
    assert "filter_exploded" not in [notice.code for notice in fitted.forecast().notices]


def test_a_large_rise_that_cuts_the_variance_is_pointed_out():
    model = build("egarch", {"mu": 0, "omega": 0, "alpha1": 0.05, "gamma1": -0.25, "beta1": 0})
    # With no feedback, a shock of zero leaves the variance at exp(-0.05·√(2/π)).
    calm, sigma = np.r_[garch_returns(99), 0], np.exp(-0.025 * np.sqrt(2 / np.pi))
    for z, expected in ((6.9, []), (7, ["shock_lowered_variance"]), (-20, [])):
        conditional = Fitted(model, np.r_[calm, z * sigma]).forecast()
        assert [notice.code for notice in conditional.notices] == expected
        assert (conditional.variances(1)[0, 0] < sigma**2 / 4) == bool(expected)


def test_fixed_parameters_that_are_not_invertible_are_pointed_out():
    for model, expected in ((unrestricted(), ["not_invertible"]), (build("egarch"), [])):
        assert Fitted(build("egarch", Fitted(model, RIDGE).values), RIDGE).codes == expected


@pytest.mark.parametrize("first", [500, 1687])
def test_estimation_under_a_loss_stays_invertible_and_warns_of_its_own_alpha(first):
    predictor = {"kind": "optimal", "loss": {"kind": "qlike"}, "estimation": "loss"}
    returns = RETURNS[first : first + 270]
    outcome = run(returns, {"kind": "egarch", "predictor": predictor}, refit_every=50)
    (estimation,) = outcome.result.models[0].loss_estimations
    values = [parameter.value for parameter in estimation.parameters]
    assert growth_of_an_error(values, returns[:250]) < 1e-3
    assert values[2] < 0
    assert "negative_alpha" in codes(outcome)


@pytest.mark.slow
@pytest.mark.parametrize("distribution", [{"kind": "normal"}, STUDENT_T], ids=["normal", "t"])
@pytest.mark.parametrize(("first", "size"), [(232, 250), (1687, 250), (2150, 250), (800, 1000)])
def test_an_unrestricted_fit_is_as_likely_as_archs(first, size, distribution):
    returns = RETURNS[first : first + size]
    fitted = Fitted(unrestricted(distribution=distribution), returns)
    ours = fitted.summary.log_likelihood
    assert ours > arch_fit_on_our_start(fitted.model, returns).loglikelihood - 0.01

    # arch's own filter and density must find the same theirs at our parameters.
    twin, residuals = arch_twin(fitted.model, returns), returns - fitted.values["mu"]
    start, variances = np.log(np.mean(residuals**2)), np.empty(size)
    limits = twin.volatility.variance_bounds(residuals)
    twin.volatility.compute_variance(fitted.vector[1:5], residuals, variances, start, limits)
    theirs = twin.distribution.loglikelihood(fitted.vector[5:], residuals, variances)
    assert ours == pytest.approx(theirs, abs=0.005)


@pytest.mark.parametrize("unit", [1, 0.01])
@pytest.mark.parametrize(
    "options",
    [{}, {"distribution": {"kind": "skew_t"}}, {"arch_lags": 2, "select_order": "bic"}],
    ids=["normal", "skew_t", "bic"],
)
def test_a_fit_that_is_not_invertible_is_flagged_and_has_no_errors(options, unit):
    fitted = Fitted(unrestricted(**options), unit * RIDGE)
    stable = Fitted(build("egarch", **options), unit * RIDGE)
    assert not fitted.converged
    assert "not_invertible" in fitted.codes
    assert set(fitted.errors.values()) == set(fitted.robust.values()) == {None}
    assert fitted.summary.log_likelihood > stable.summary.log_likelihood + 1


def test_the_option_changes_nothing_where_the_highest_point_is_invertible():
    fitted, default = (Fitted(m, RETURNS[1800:2800]) for m in (unrestricted(), build("egarch")))
    assert fitted.converged
    assert not fitted.codes
    assert_allclose(fitted.vector, default.vector, atol=1e-5)
    assert fitted.errors == pytest.approx(default.errors, rel=1e-3)


def test_a_collapsed_variance_is_rejected_even_without_the_restriction():
    returns = np.r_[garch_returns(150), np.zeros(100)]
    fitted = Fitted(unrestricted(mean="zero"), returns)
    assert not fitted.converged
    assert fitted.forecast(np.arange(1, 250)).variances(1).min() > 1e-7 * np.mean(returns**2)


@pytest.mark.parametrize("unit", [1, 1e-4])
def test_invertibility_is_judged_by_the_growth_of_an_error(unit):
    model, verdicts = build("egarch"), []
    # Maxima on either side of the line, and close to it.
    for first in (57, 368, 388, 410, 576, 1521, 1682, 1915, 3297):
        returns = RETURNS[first : first + 250]
        values = arch_fit_on_our_start(model, returns).params.to_numpy()
        rescaled = model.rescale(values[None], np.array([[unit]]))[0]
        verdicts.append(growth_of_an_error(values, returns) < 0)
        assert is_sound(model, rescaled, unit * returns) == verdicts[-1]
    assert set(verdicts) == {True, False}


@pytest.mark.slow
def test_a_backtest_uses_unstable_fits_counts_them_and_does_not_look_ahead():
    returns, model = RETURNS[1687:1947], {"kind": "egarch", "require_invertible": False}
    outcome, altered = run(returns, model), run(np.r_[returns[:-4], 5 * returns[-4:]], model)
    assert {"not_invertible", "failed_fits"} <= codes(outcome)
    forecasts, others = (each.series[0].forecasts[0].values for each in (outcome, altered))
    assert_array_equal(forecasts[:7], others[:7])
    assert forecasts[7] != others[7]
    alone = Fitted(unrestricted(), RIDGE).forecast().variances(1)[0, 0]
    assert forecasts[0] == pytest.approx(alone)
