"""Fits, errors and filters against arch and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.support import public_data, sp500_returns
from tests.volatility.likelihood.helpers import (
    STUDENT_T,
    Fitted,
    build,
    history,
    is_sound,
    log_likelihoods,
    rolling,
)
from tests.volatility.likelihood.peers import StateSpaceSv, arch_fit, peer_fit

RETURNS = sp500_returns().to_numpy()
CRISIS = RETURNS[1800:2800]


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        build("garch"),
        build("gjr", distribution=STUDENT_T),
        build("garch", arch_lags=2, garch_lags=3),
        build("egarch"),
        build("sv"),
    ],
    ids=["garch", "gjr-t", "garch-2-3", "egarch", "sv"],
)
@pytest.mark.parametrize(
    # Calm years with several maxima, most on a bound, and then 2008.
    ("size", "first"),
    [(250, 1200), (250, 2200), (250, 4480), (1000, 960), (1000, 1450)],
)
def test_rolling_fits_are_as_likely_as_the_peers(model, size, first):
    windows = rolling(size, range(first, first + 90))
    estimates = model.estimate(history(RETURNS), windows)
    ours = log_likelihoods(model, RETURNS, windows, estimates.values)
    assert estimates.usable.all()
    # In calm years EGARCH's best filter is often not invertible, and such a fit is flagged.
    converged = np.flatnonzero(estimates.converged)
    assert len(converged) >= (55 if model.kind == "egarch" and size == 250 else len(windows))
    gaps = []
    for k in converged[len(converged) * np.array([2, 5, 8]) // 9]:
        sample = RETURNS[first + k : first + k + size]
        theirs, theirs_best = peer_fit(model, sample, estimates.values[k])
        if model.kind != "egarch" or is_sound(model, theirs, sample):
            gaps.append(theirs_best - ours[k])
    assert len(gaps) >= 2
    assert max(gaps) < 0.01


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("arch", {"arch_lags": 5}),
        ("garch", {"mean": "ar1", "distribution": {"kind": "skew_t"}}),
        ("garch", {"mean": "zero", "distribution": {"kind": "ged"}}),
        ("gjr", {"mean": "ar1", "arch_lags": 2, "garch_lags": 4}),
        ("egarch", {"arch_lags": 2, "garch_lags": 2, "distribution": STUDENT_T}),
        ("aparch", {"mean": "zero"}),
        ("figarch", {"truncation": 1000}),
    ],
)
def test_fit_and_filter_agree_with_arch(kind, options):
    fitted = Fitted(build(kind, **options), CRISIS)
    model, lag = fitted.model, fitted.model.mean_lag
    theirs = arch_fit(model, CRISIS, fitted.vector)
    assert fitted.converged
    assert theirs.loglikelihood - 0.01 < fitted.summary.log_likelihood < theirs.loglikelihood + 0.1
    assert fitted.summary.aic == pytest.approx(theirs.aic, abs=0.2)
    assert fitted.summary.bic == pytest.approx(theirs.bic, abs=0.2)

    residuals = model.residuals(fitted.vector, CRISIS)
    process, expected = theirs.model.volatility, np.empty(len(residuals))
    start = process.backcast_transform(np.mean(residuals**2))
    limits = process.variance_bounds(residuals)
    process.compute_variance(model.variance_part(fitted.vector), residuals, expected, start, limits)
    seen = np.arange(model.burn_in(), len(CRISIS))
    conditional = fitted.forecast(seen)
    assert_allclose(conditional.variances(1)[:, 0], expected[seen - lag], rtol=1e-9)
    assert_allclose(conditional.means(1)[:, 0], CRISIS[seen] - residuals[seen - lag], atol=1e-12)


@pytest.mark.parametrize("kind", ["garch", "egarch"])
def test_errors_for_decimal_returns_agree_with_arch(kind):
    """arch needs percent, so its covariance is carried to decimals by the exact linear map."""
    model = build(kind, mean="zero", distribution=STUDENT_T)
    fitted = Fitted(model, RETURNS[:3000] / 100)
    theirs = arch_fit(model, RETURNS[:3000], fitted.vector)
    jacobian = np.eye(len(fitted.vector))
    if kind == "garch":
        jacobian[0, 0] = 1e-4
    else:
        jacobian[0, 3] = np.log(1e4)
    for robust, ours in ((False, fitted.errors), (True, fitted.robust)):
        covariance = theirs.model.compute_param_cov(theirs.params.to_numpy(), robust=robust)
        expected = np.sqrt(np.diag(jacobian @ covariance @ jacobian.T))
        assert_allclose(list(ours.values()), expected, rtol=5e-3)


def test_sv_filter_and_errors_agree_with_statsmodels():
    fitted = Fitted(build("sv"), CRISIS)
    theirs = StateSpaceSv(CRISIS).smooth(fitted.vector[1:], cov_type="approx")
    assert fitted.summary.log_likelihood == pytest.approx(theirs.llf, abs=1e-5)
    assert_allclose(list(fitted.errors.values())[1:], theirs.bse, rtol=5e-3)
    assert fitted.errors["mu"] == pytest.approx(CRISIS.std() / np.sqrt(len(CRISIS)))
    expected = np.exp(theirs.predicted_state[0] + theirs.predicted_state_cov[0, 0] / 2)
    variances = fitted.forecast(np.arange(1, len(CRISIS) + 1)).variances(1)[:, 0]
    assert_allclose(variances, expected[1:], rtol=1e-6)


def test_order_selection_picks_the_lowest_of_archs_criteria():
    fitted = Fitted(build("garch", arch_lags=3, garch_lags=2, select_order="bic"), CRISIS)
    rivals = [build("garch", arch_lags=p, garch_lags=q) for p in (1, 2, 3) for q in (1, 2)]
    criteria = [arch_fit(rival, CRISIS, fitted.vector).bic for rival in rivals]
    assert list(fitted.values) == rivals[np.argmin(criteria)].parameter_names()
    assert fitted.summary.bic == pytest.approx(min(criteria), abs=0.02)


def test_a_rival_maximum_is_found_as_soon_as_it_leads():
    model, windows = build("garch", arch_lags=2, garch_lags=3), rolling(1000, range(3970, 3987))
    values = model.estimate(history(RETURNS), windows).values
    _, theirs_best = peer_fit(model, RETURNS[3986:4986], values[-1])
    assert log_likelihoods(model, RETURNS, windows, values)[-1] > theirs_best - 0.01


def test_heavy_tails_do_not_pass_for_clustering_and_hide_a_rival_maximum():
    """IBM in 2018, where a short memory overtakes a long one by over 2 in log-likelihood."""
    returns = pd.read_csv(public_data("dow29.csv")).IBM.to_numpy()
    model, windows = build("gjr", distribution=STUDENT_T), rolling(1000, range(1200, 1590))
    values = model.estimate(history(returns), windows).values
    assert_allclose(values[-1], Fitted(model, returns[1589:2589]).vector, atol=1e-3)
