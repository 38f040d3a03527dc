"""Stochastic volatility by exact likelihood."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from tests.predictors.helpers import codes, fixed, run_forecast
from tests.support import garch_returns, public_data
from tests.volatility.likelihood.helpers import Fitted, build, log_likelihood

EXACT = {"likelihood": "exact"}


def ours(slope, shock, scale):
    """From y = scale·exp(g/2)·z, where g has this slope and deviation of its shock."""
    return {
        "intercept": 2 * np.log(scale) * (1 - slope),
        "persistence": slope,
        "shock_variance": shock**2,
    }


def pound():
    levels = pd.read_csv(public_data("hrs_xrates_levels.csv")).USXUK
    returns = 100 * np.diff(np.log(levels))
    return returns - returns.mean()


def dense_filter(returns, intercept, slope, shock_variance):
    """The log-likelihood on a wider and finer grid, with every transition."""
    mean, deviation = intercept / (1 - slope), np.sqrt(shock_variance / (1 - slope**2))
    grid, spacing = np.linspace(mean - 9 * deviation, mean + 9 * deviation, 500, retstep=True)
    moves = spacing * stats.norm.pdf(grid[:, None], intercept + slope * grid, shock_variance**0.5)
    belief, total = spacing * stats.norm.pdf(grid, mean, deviation), 0
    for density in stats.norm.pdf(returns[:, None], 0, np.exp(grid / 2)):
        total += np.log(belief @ density)
        belief = moves @ (belief * density) / (belief @ density)
    return total


def test_the_likelihood_of_the_pound_its_maximum_and_its_tail():
    returns, model = pound(), build("sv", mean="zero", **EXACT)
    known = np.array(list(ours(0.97611, 0.16571, 0.64979).values()))
    assert log_likelihood(model, known, returns) == pytest.approx(-918.6946, abs=1e-4)

    fields = {"kind": "sv", "mean": "zero"} | EXACT
    outcome = run_forecast(returns=returns.tolist(), model=fields, tail_probabilities=[0.01])
    fitted, (step,) = outcome.result.model, outcome.result.steps
    expected = list(ours(0.974127, 0.171473, 0.631497).values())
    assert_allclose([parameter.value for parameter in fitted.parameters], expected, rtol=2e-4)
    assert fitted.log_likelihood == pytest.approx(-918.6546, abs=1e-4)
    figures = step.variance, step.risk[0].value_at_risk, step.risk[0].expected_shortfall
    assert_allclose(figures, [1.28373, 2.76305, 3.29066], atol=5e-5)
    assert "quasi_likelihood" not in codes(outcome)


@pytest.mark.parametrize("state", [(0.98, 0.2), (0.997, 0.1), (0.5, 1.5), (-0.9, 0.3), (0.2, 0.1)])
def test_the_likelihood_is_that_of_a_denser_grid_through_zeros_and_a_crash(state):
    returns, values = garch_returns(200), list(ours(*state, 1.1).values())
    returns[::9], returns[150] = 0, -9 if state[1] > 0.1 else -3
    found = log_likelihood(build("sv", mean="zero", **EXACT), np.array(values), returns)
    assert found == pytest.approx(dense_filter(returns, *values), abs=1e-3)


@pytest.mark.slow
def test_it_recovers_known_parameters_and_beats_garch_on_its_own_data():
    shocks, z = np.random.default_rng(0).standard_normal((2, 2500))
    returns = 0.05 + 0.8 * np.exp(signal.lfilter([0.3], [1, -0.93], shocks) / 2) * z
    fitted = Fitted(build("sv", **EXACT), returns)
    for name, value in (ours(0.93, 0.3, 0.8) | {"mu": 0.05}).items():
        assert abs(fitted.values[name] - value) < 3 * fitted.errors[name] < 0.08
    assert fitted.summary.aic < Fitted(build("garch"), returns).summary.aic - 20


def test_simulated_paths_have_the_law_of_the_formulas():
    model = build("sv", ours(0.9, 0.4, 1), mean="zero", **EXACT)
    conditional = Fitted(model, np.r_[garch_returns(50), 8]).forecast()
    paths = conditional.deviations_ahead(4, np.random.default_rng(0), 200_000)
    for (_, sigma), law in zip(
        paths, conditional.dynamics.laws(conditional.innovation, 4), strict=True
    ):
        variances, weights = law.support()
        assert np.sum(weights * variances) == pytest.approx(np.exp(law.log_moment(1)[0]), rel=1e-7)
        assert np.mean(sigma**2) == pytest.approx(np.sum(weights * variances), rel=0.01)
        assert np.mean(2 * np.log(sigma)) == pytest.approx(law.mean_log()[0], abs=0.01)


def test_its_stationary_law_is_the_quasi_model_s():
    fields = {"returns": garch_returns(60).tolist(), "conditioning": "unconditional"}
    quasi, exact = (
        run_forecast(**fields, model=model, tail_probabilities=[0.01]).result.steps[0]
        for model in (fixed("sv", **ours(0.9, 0.4, 1)) | option for option in ({}, EXACT))
    )
    assert exact.variance == pytest.approx(np.exp(0.4**2 / (1 - 0.9**2) / 2))
    assert exact.risk[0].value_at_risk == pytest.approx(quasi.risk[0].value_at_risk)
