"""Multi-step variances and simulated paths, against arch and against each other."""

import numpy as np
import pytest
from arch import arch_model
from pydantic import TypeAdapter

from app.volatility import AnyModel
from tests.predictors.helpers import codes, fixed, run_forecast, student
from tests.support import garch_returns

RETURNS = garch_returns(600).tolist()
GARCH = {"omega": 0.05, "alpha1": 0.08, "beta1": 0.87}
EGARCH = {"omega": 0.0, "alpha1": 0.3, "gamma1": -0.1, "beta1": 0.95}
SKEWED = {"kind": "skew_t", "degrees_of_freedom": 9.0, "skew": -0.3}
MODELS = {
    "garch": fixed("garch", **GARCH),
    "garch_2_2": fixed("garch", omega=0.1, alpha1=0.02, alpha2=0.1, beta1=0.4, beta2=0.4)
    | {"arch_lags": 2, "garch_lags": 2},
    "ar1": fixed("garch", "ar1", mu=0.1, ar1=0.5, **GARCH),
    "gjr_skewed": fixed(
        "gjr", distribution=SKEWED, omega=0.05, alpha1=0.02, gamma1=0.15, beta1=0.85
    ),
    "aparch": fixed("aparch", omega=0.05, alpha1=0.1, gamma1=0.4, beta1=0.85, delta=1.2),
    "egarch": fixed("egarch", **EGARCH),
    "egarch_ged": fixed(
        "egarch", distribution={"kind": "ged", "degrees_of_freedom": 1.5}, **EGARCH
    ),
    "ks_garch": fixed("ks_garch", omega=0.1, alpha1=0.1, beta1=0.8),
    "sv": fixed("sv", intercept=-0.02, persistence=0.95, shock_variance=0.04),
}


@pytest.mark.parametrize("fields", MODELS.values(), ids=MODELS)
def test_simulated_paths_have_the_variances_of_the_formulas(fields):
    conditional = TypeAdapter(AnyModel).validate_python(fields).start_from(4.0)
    paths = conditional.deviations_ahead(8, np.random.default_rng(1), 200_000)
    for (deviations, _), variance in zip(paths, conditional.variances(8)[0], strict=True):
        error = np.std(deviations**2) / np.sqrt(len(deviations))
        assert abs(np.mean(deviations**2) - variance) < 4 * error


@pytest.mark.parametrize(
    ("model", "options", "parameters"),
    [
        (MODELS["garch_2_2"], {"mean": "Zero", "p": 2, "q": 2}, [0.1, 0.02, 0.1, 0.4, 0.4]),
        (MODELS["ar1"], {"mean": "AR", "lags": 1}, [0.1, 0.5, 0.05, 0.08, 0.87]),
        (
            fixed("gjr", omega=0.05, alpha1=0.02, gamma1=0.15, beta1=0.85),
            {"mean": "Zero", "o": 1},
            [0.05, 0.02, 0.15, 0.85],
        ),
    ],
    ids=["garch_2_2", "ar1", "gjr"],
)
def test_means_and_variances_match_arch(model, options, parameters):
    steps = run_forecast(returns=RETURNS, model=model, horizon=12).result.steps
    peer = arch_model(np.array(RETURNS), **options).fix(parameters).forecast(horizon=12)
    np.testing.assert_allclose([s.variance for s in steps], peer.variance.iloc[-1], rtol=1e-9)
    np.testing.assert_allclose([s.mean for s in steps], peer.mean.iloc[-1], atol=1e-12)


def test_garch_variance_from_four_and_its_sum():
    model = MODELS["garch"]
    before = run_forecast(returns=RETURNS, model=model).result.steps[0].variance
    returns = [*RETURNS, np.sqrt((4 - 0.05 - 0.87 * before) / 0.08).item()]
    steps = run_forecast(returns=returns, model=model, horizon=10).result.steps
    assert [steps[k].variance for k in (0, 1, 9)] == pytest.approx([4, 3.85, 2.8907], abs=5e-5)
    assert steps[9].cumulative_variance == pytest.approx(34.0758, abs=5e-5)
    assert run_forecast(returns=returns, model=model).result.steps[0] == steps[0]


def test_cumulative_variance_counts_the_autocorrelation_of_returns():
    model = fixed("garch", "ar1", mu=0.0, ar1=0.5, omega=1.0, alpha1=0.0, beta1=0.0)
    steps = run_forecast(returns=RETURNS, model=model, horizon=3).result.steps
    assert steps[2].cumulative_variance == pytest.approx(1.75**2 + 1.5**2 + 1)


def test_egarch_variance_exceeds_the_exponential_of_its_expected_log():
    steps = run_forecast(returns=RETURNS, model=MODELS["egarch"], horizon=10).result.steps
    ratios = [s.variance / steps[0].variance ** (0.95 ** (s.step - 1)) for s in steps]
    assert [ratios[1], ratios[9]] == pytest.approx([1.0240, 1.1554], abs=5e-5)


def test_egarch_variance_with_t_errors_is_said_to_be_infinite():
    model = fixed("egarch", distribution=student(8), **EGARCH)
    outcome = run_forecast(returns=RETURNS, model=model, horizon=2, tail_probabilities=[0.01])
    first, second = outcome.result.steps
    assert first.variance > 0
    assert second.variance is None
    assert "infinite" in second.reason
    assert "infinite_variance" in codes(outcome)
    assert second.risk[0].value_at_risk > 0
    assert second.risk[0].expected_shortfall is None
