"""Returns on which other tools give wrong numbers that look right."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from app.volatility.model import Origins
from tests.support import garch_returns
from tests.volatility.likelihood.helpers import (
    KINDS,
    STUDENT_T,
    Fitted,
    at_ends,
    build,
    history,
    rolling,
)


@pytest.mark.parametrize("kind", KINDS)
def test_units_do_not_matter(kind):
    returns = garch_returns(1000)
    base = Fitted(build(kind), returns)
    assert base.converged
    for factor in (0.01, 0.0001):
        scaled = Fitted(build(kind), factor * returns)
        assert_allclose(
            scaled.forecast().variances(1) / factor**2, base.forecast().variances(1), 1e-5
        )
        assert scaled.errors["mu"] == pytest.approx(factor * base.errors["mu"], rel=1e-3)
        # The density of log squares, which SV reports, has no units.
        shift = 0 if kind == "sv" else len(returns) * np.log(factor)
        assert scaled.summary.log_likelihood + shift == pytest.approx(base.summary.log_likelihood)


@pytest.mark.slow
def test_egarch_on_tiny_heavy_tailed_noise_is_sane_or_flagged():
    model, converged = build("egarch", distribution=STUDENT_T), 0
    for seed in range(20):
        returns = 0.001 * np.random.default_rng(seed).standard_t(5, 783)
        fitted = Fitted(model, returns)
        converged += fitted.converged
        assert fitted.converged or fitted.codes
        assert abs(fitted.values["mu"]) < 3e-4
        assert 0.05 < fitted.forecast().variances(1)[0, 0] / returns.var() < 20
        if fitted.converged:
            constant = stats.t.logpdf(
                returns, *stats.t.fit(1000 * returns) * np.array([1, 1e-3, 1e-3])
            )
            assert fitted.summary.log_likelihood > constant.sum() - 1e-6
    assert converged >= 5


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("trouble", ["outlier", "zeros"])
def test_every_window_gets_usable_parameters(kind, trouble):
    model = build(kind)
    stride = 20
    if trouble == "outlier":
        returns, windows = garch_returns(600), rolling(100, range(201, 400, stride))
        returns[350] = 50
    else:
        returns, windows = garch_returns(1000), rolling(250, range(100, 650, stride + 10))
        returns[400:700] = 0
    estimates = model.estimate(history(returns), windows)
    conditional = at_ends(model, returns, windows, estimates.values)
    assert all(model.admits(row) for row in estimates.values)
    assert np.all((conditional.variances(1) > 1e-8) & (conditional.variances(1) < np.inf))
    assert estimates.usable.any()
    assert estimates.converged.all() or estimates.notices
    if trouble == "zeros":
        assert not estimates.converged[(windows.starts >= 400) & (windows.stops <= 700)].any()


@pytest.mark.parametrize("distribution", ["normal", "ged"])
def test_a_variance_that_collapses_onto_zeros_is_a_failed_fit(distribution):
    returns = np.r_[garch_returns(150), np.zeros(100)]
    fitted = Fitted(build("garch", mean="zero", distribution={"kind": distribution}), returns)
    assert not fitted.converged
    assert "degenerate_fit" in fitted.codes
    assert fitted.forecast().variances(1) == pytest.approx(np.mean(returns**2))


def test_an_estimate_on_a_bound_has_no_error():
    returns = np.random.default_rng(0).standard_normal(1000) * np.linspace(0.5, 5, 1000)
    fitted = Fitted(build("garch"), returns)
    assert fitted.values["alpha1"] + fitted.values["beta1"] == pytest.approx(1 - 1e-6, abs=1e-9)
    assert fitted.errors["alpha1"] is fitted.robust["beta1"] is None
    assert fitted.errors["mu"] > 0
    assert "parameter_on_bound" in fitted.codes


@pytest.mark.parametrize("kind", ["egarch", "fiegarch"])
@pytest.mark.parametrize("shock", [1e4, -1e4])
def test_an_exploding_filter_is_restarted_and_reported(kind, shock):
    returns, model, windows = garch_returns(600), build(kind), rolling(400, [0])
    values = model.space().vector({"alpha1": 0.05, "gamma1": -0.2, "beta1": 0.9})[None]
    origins = Origins(np.arange(400, 601), np.zeros(201, dtype=np.int64))
    calm = model.forecast(history(returns), windows, values, origins, 1)
    returns[500] = shock
    shaken = model.forecast(history(returns), windows, values, origins, 1)
    assert not calm.notices
    assert "filter_exploded" in [notice.code for notice in shaken.notices]
    assert_array_equal(shaken.variances(1)[:101], calm.variances(1)[:101])
    assert np.all((shaken.variances(1) > 1e-3) & (shaken.variances(1) < 1e9))
    assert_allclose(shaken.variances(1)[-1], calm.variances(1)[-1], rtol=0.5)


@pytest.mark.parametrize("mean", ["constant", "zero"])
def test_sv_skips_stale_zeros(mean):
    returns, model = garch_returns(1000), build("sv", mean=mean)
    whole = Fitted(model, returns)
    returns[::10] = 0
    gapped, scaled = Fitted(model, returns), Fitted(model, returns / 100)
    seen = np.arange(1, 1001)
    variances = gapped.forecast(seen).variances(1)
    assert gapped.converged
    assert "zero_returns" in gapped.codes
    assert "zero_returns" not in whole.codes
    assert_allclose(scaled.forecast(seen).variances(1), variances / 1e4, rtol=1e-6)
    assert variances.mean() == pytest.approx(whole.forecast(seen).variances(1).mean(), rel=0.1)
