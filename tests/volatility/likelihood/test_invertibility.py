"""EGARCH on windows whose likelihood is highest where its filter is not invertible."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from app.schemas.backtest import BacktestRequest
from app.services.backtest import backtest
from tests.support import garch_returns, sp500_returns
from tests.volatility.likelihood.helpers import STUDENT_T, Fitted, build
from tests.volatility.likelihood.peers import arch_fit, arch_fit_on_our_start, arch_twin

RETURNS = sp500_returns().to_numpy()
RIDGE = RETURNS[1687:1937]


def unrestricted(**options):
    return build("egarch", require_invertible=False, **options)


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
    assert not fitted.outlook().notices
    constant = stats.norm.logpdf(RIDGE, RIDGE.mean(), RIDGE.std()).sum()
    assert fitted.summary.log_likelihood > constant + 5


@pytest.mark.parametrize("first", [28, 1295, 1316, 1897, 3638])
def test_an_invertible_maximum_below_a_ridge_is_kept(first):
    returns = RETURNS[first : first + 250]
    fitted = Fitted(build("egarch"), returns)
    theirs = arch_fit(fitted.model, returns, fitted.vector, start=fitted.vector)
    stand_in = Fitted(build("egarch", {"alpha1": 0}), returns)
    assert fitted.converged
    assert fitted.summary.log_likelihood == pytest.approx(theirs.loglikelihood, abs=0.01)
    assert fitted.summary.log_likelihood > stand_in.summary.log_likelihood + 0.1
    assert_allclose(fitted.vector, theirs.params, atol=0.01)
    assert growth_of_an_error(fitted.vector, returns) < 0
    assert [notice.code for notice in fitted.outlook().notices] == ["negative_alpha"]
    ridge = Fitted(unrestricted(), returns)
    assert ridge.summary.log_likelihood > fitted.summary.log_likelihood + 0.1


@pytest.mark.parametrize("distribution", [{"kind": "normal"}, STUDENT_T], ids=["normal", "t"])
@pytest.mark.parametrize(("first", "size"), [(232, 250), (1687, 250), (2150, 250), (800, 1000)])
def test_an_unrestricted_fit_is_as_likely_as_archs(first, size, distribution):
    returns = RETURNS[first : first + size]
    fitted = Fitted(unrestricted(distribution=distribution), returns)
    ours = fitted.summary.log_likelihood
    assert ours > arch_fit_on_our_start(fitted.model, returns).loglikelihood - 0.01

    # arch's own filter and density must find the same height at our parameters.
    twin, residuals = arch_twin(fitted.model, returns), returns - fitted.values["mu"]
    start, variances = np.log(np.mean(residuals**2)), np.empty(size)
    limits = twin.volatility.variance_bounds(residuals)
    twin.volatility.compute_variance(fitted.vector[1:5], residuals, variances, start, limits)
    height = twin.distribution.loglikelihood(fitted.vector[5:], residuals, variances)
    assert ours == pytest.approx(height, abs=0.005)


@pytest.mark.parametrize("unit", [1, 0.01])
@pytest.mark.parametrize(
    "options",
    [{}, {"distribution": {"kind": "skew_t"}}, {"arch_lags": 2, "select_order": "bic"}],
    ids=["compiled", "general", "bic"],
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
    assert fitted.outlook(np.arange(1, 250)).variances(1).min() > 1e-7 * np.mean(returns**2)


@pytest.mark.parametrize("unit", [1, 1e-4])
def test_invertibility_is_judged_by_the_growth_of_an_error(unit):
    model, verdicts = build("egarch"), []
    # Maxima on either side of the line, and close to it.
    for first in (57, 368, 388, 410, 576, 1521, 1682, 1915, 3297):
        returns = RETURNS[first : first + 250]
        values = arch_fit_on_our_start(model, returns).params.to_numpy()
        rescaled = model.rescale(values[None], np.array([unit]))[0]
        verdicts.append(growth_of_an_error(values, returns) < 0)
        assert model.is_sound(rescaled, unit * returns) == verdicts[-1]
    assert set(verdicts) == {True, False}


def test_a_backtest_uses_unstable_fits_counts_them_and_does_not_look_ahead():
    def run(returns):
        models = [{"kind": "egarch", "require_invertible": False}, {"kind": "riskmetrics"}]
        request = {"returns": returns.tolist(), "models": models, "window": {"size": 250}}
        return backtest(BacktestRequest.model_validate(request))

    returns = RETURNS[1687:1947]
    outcome, altered = run(returns), run(np.r_[returns[:-4], 5 * returns[-4:]])
    assert {"not_invertible", "failed_fits"} <= {warning.code for warning in outcome.warnings}
    forecasts, others = (each.series[0].forecasts[0].values for each in (outcome, altered))
    assert_array_equal(forecasts[:7], others[:7])
    assert forecasts[7] != others[7]
    alone = Fitted(unrestricted(), RIDGE).outlook().variances(1)[0, 0]
    assert forecasts[0] == pytest.approx(alone)
