"""The values of Hwang, Knight and Satchell (2000) and Christoffersen and Diebold (1996)."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from app.schemas.evaluation import EvaluationRequest
from app.schemas.simulation import SimulationRequest
from app.services import simulation
from app.services.evaluation import evaluate
from tests.predictors.helpers import (
    LINLIN,
    best,
    fixed,
    given,
    linex,
    run_backtest,
    run_forecast,
    student,
)
from tests.support import garch_returns, public_data

RETURNS = garch_returns(500).tolist()
LOG_CORRECTIONS = {0.375: -3.165662, 0.25: -2.169483, -0.5: -0.451583, -1: 0.0, -2: 0.549306}
SV = fixed("sv", intercept=-0.02, persistence=0.95, shock_variance=0.04)


def test_linex_forecast_of_a_normal_return():
    found = best(linex(0.5), model=given(variance=4))
    assert (found.value, found.adjustment, found.expected_loss) == pytest.approx((-1, -1, 0.5))
    assert found.method == "closed_form"


@pytest.mark.parametrize(
    "kind", ["arch", "garch", "gjr", "egarch", "ks_garch", "fiegarch", "figarch"]
)
def test_log_variance_forecast_adds_the_log_correction_factor(kind):
    losses = [linex(a) for a in LOG_CORRECTIONS] + [linex(1e-13), {"kind": "mse"}]
    (step,) = run_forecast(
        returns=RETURNS, model={"kind": kind}, target="log_variance", losses=losses
    ).result.steps
    corrections = [optimum.value - np.log(step.variance) for optimum in step.optimal]
    assert corrections == pytest.approx([*LOG_CORRECTIONS.values(), -1.270363, -1.270363], abs=1e-6)


@pytest.mark.parametrize("a", [-0.2, 0.7])
def test_linex_forecast_of_a_squared_normal_return(a):
    found = best(linex(a), model=given(variance=2), target="variance")
    assert found.value == pytest.approx(np.log(1 + 4 * a) / (2 * a))


def test_conditional_sv_forecast_allows_for_the_hidden_state():
    a = -1.5
    losses = [{"kind": "mse"}, linex(a)]
    (step,) = run_forecast(
        returns=RETURNS, model=SV, target="log_variance", losses=losses
    ).result.steps
    state_mean = step.optimal[0].value - (special.digamma(0.5) + np.log(2))
    state_variance = 2 * (np.log(step.variance) - state_mean)
    correction = np.log(2) - (special.gammaln(0.5 - a) - special.gammaln(0.5)) / a
    assert state_variance > 0.04
    assert step.optimal[1].value == pytest.approx(state_mean - a * state_variance / 2 + correction)


@pytest.mark.parametrize(
    ("model", "target", "a", "published"),
    [
        (
            fixed("egarch", omega=0, alpha1=0.15, gamma1=-0.08, beta1=0.9),
            "log_variance",
            -1.5,
            0.373598,
        ),
        (SV, "log_variance", -1.5, 0.219263),
        (fixed("ks_garch", omega=0.1, alpha1=0.1, beta1=0.8), "return", 0.7, -0.352441),
    ],
    ids=["egarch", "sv", "ks_garch"],
)
@pytest.mark.parametrize("data", [{}, {"returns": RETURNS}], ids=["no_data", "data"])
def test_unconditional_closed_forms(model, target, a, published, data):
    found = best(linex(a), model=model, target=target, conditioning="unconditional", **data)
    assert found.value == pytest.approx(published, abs=1e-6)
    assert found.method == "closed_form"


@pytest.mark.parametrize(
    ("loss", "exact", "method"),
    [
        (LINLIN, 1.644854, "closed_form"),
        ({"kind": "quadquad", "under": 0.95, "over": 0.05}, 1.140171, "root"),
        ({"kind": "quadquad", "under": 3, "over": 1}, 0.436327, "root"),
        (
            {"kind": "piecewise_linear", "breakpoints": [-1, 0, 1], "slopes": [-2, -0.5, 1, 4]},
            0.300379,
            "root",
        ),
    ],
)
def test_optima_for_a_standard_normal(loss, exact, method):
    found = best(loss, model=given())
    assert found.value == pytest.approx(exact, abs=1e-6)
    assert found.method == method


def test_value_at_risk_of_a_standardised_t():
    model = given(distribution=student(5))
    (risk,) = run_forecast(model=model, tail_probabilities=[0.01]).result.steps[0].risk
    assert risk.value_at_risk == pytest.approx(2.60646, abs=5e-6)
    assert risk.expected_shortfall == pytest.approx(3.44884, abs=5e-6)


@pytest.mark.slow
def test_the_cost_of_ignoring_asymmetry_and_changing_volatility():
    alpha, beta = 0.2, 0.75
    first_variance = 1 + np.sqrt(2 * alpha**2 / (1 - beta**2 - 2 * alpha * beta - 3 * alpha**2))
    assert first_variance == pytest.approx(3.138090, abs=1e-6)
    request = SimulationRequest.model_validate(
        {
            "model": fixed("garch", omega=0.05, alpha1=alpha, beta1=beta),
            "initial_variance": float(first_variance),
            "loss": LINLIN,
            "horizon": 50,
            "replications": 1_000_000,
        }
    )
    steps = simulation.simulate(request).result.steps
    shown = [steps[step - 1] for step in (1, 2, 5, 10, 20, 50)]

    def relative(rival):
        return [getattr(s, rival).expected_loss / s.gaussian.expected_loss for s in shown]

    assert relative("pseudo_optimal") == pytest.approx(
        [1.374, 1.335, 1.236, 1.130, 1.036, 0.994], 5e-3
    )
    assert relative("mean") == pytest.approx([3.868, 3.794, 3.593, 3.363, 3.159, 3.185], 6e-3)
    quantiles = [step.optimal.forecast for step in shown]
    assert quantiles == pytest.approx([2.914, 2.854, 2.675, 2.419, 2.061, 1.633], 5e-3)


@pytest.mark.parametrize(
    ("target", "loop_over_arch", "published"),
    [
        ("variance", (-0.0013, 0.0528, 2.24), (-0.0011, 0.0529, 2.29)),
        ("absolute_return", (-0.0403, 0.1197, 0.81), (-0.0398, 0.1196, 0.83)),
        ("log_variance", (-1.2946, 2.2739, -1.34), (-1.2936, 2.2989, -1.45)),
    ],
)
def test_forecast_errors_on_the_ftse_100(target, loop_over_arch, published):
    closes = pd.read_csv(public_data("ftse100_1992-01-21_2000-01-20.csv"))["close"]
    returns = np.diff(np.log(closes))
    returns = returns[returns != 0]
    assert len(returns) == 2016
    returns = np.sqrt(250) * returns[: 1706 + 250]
    (series,) = run_backtest(
        returns=returns.tolist(),
        target=target,
        models=[{"kind": "garch", "predictor": {"kind": "plug_in"}}],
        window={"size": 1706},
    ).series
    # The paper takes each window's mean from the return before squaring it.
    demeaned = [returns[row] - returns[row - 1706 : row].mean() for row in series.rows]
    request = EvaluationRequest.model_validate(
        {"returns": demeaned, "target": target, "forecasts": [series.forecasts[0].model_dump()]}
    )
    errors = evaluate(request).result.diagnostics[0].errors
    ours = (errors.mean, errors.std, errors.skewness)
    assert len(series.rows) == 250
    assert ours == pytest.approx(loop_over_arch, rel=0.012, abs=2e-4)
    assert ours == pytest.approx(published, rel=0.08, abs=4e-4)
