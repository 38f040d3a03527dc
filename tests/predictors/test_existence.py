"""An infinite expected loss gets a refusal or a labelled approximation, never a number."""

import numpy as np
import pytest

from app.errors import InvalidInputError
from app.schemas.simulation import SimulationRequest
from app.services import simulation
from tests.predictors.helpers import LINLIN, best, codes, fixed, given, linex, run_forecast, student
from tests.support import garch_returns

RETURNS = garch_returns(300).tolist()
GARCH = {"omega": 0.05, "alpha1": 0.2, "beta1": 0.75}
KS = fixed("ks_garch", omega=0.1, alpha1=0.1, beta1=0.8)
EGARCH_T = fixed("egarch", distribution=student(8), omega=0, alpha1=0.2, gamma1=-0.1, beta1=0.9)
UNCONDITIONAL = {"conditioning": "unconditional"}
MSE = {"kind": "mse"}


def t(degrees):
    return given(distribution=student(degrees))


def ged(shape):
    return given(distribution={"kind": "ged", "degrees_of_freedom": shape})


@pytest.mark.parametrize(
    ("fields", "inside", "outside"),
    [
        ({"model": given(), "target": "log_variance"}, linex(0.499), linex(0.5)),
        ({"model": t(6), "target": "log_variance"}, linex(-2.99), linex(-3)),
        ({"model": given(variance=2), "target": "variance"}, linex(-0.249), linex(-0.251)),
        ({"model": ged(1.0)}, linex(1.41), linex(1.42)),
        ({"model": t(30)}, LINLIN, linex(0.001)),
        ({"model": t(30), "target": "absolute_return"}, linex(2), linex(-0.001)),
        ({"model": t(4), "target": "variance"}, {"kind": "qlike"}, MSE),
        ({"model": {"kind": "sv"}, "returns": RETURNS}, LINLIN, linex(0.001)),
        ({"model": KS, **UNCONDITIONAL}, linex(3.16), linex(3.17)),
        ({"model": fixed("garch", **GARCH), **UNCONDITIONAL}, MSE, linex(0.001)),
        (
            {"model": EGARCH_T, "returns": RETURNS, "horizon": 2, "target": "variance"},
            {"kind": "mae_log"},
            LINLIN,
        ),
    ],
)
def test_the_boundary_of_existence(fields, inside, outside):
    assert np.isfinite(best(inside, paths=2000, **fields).expected_loss)
    with pytest.raises(InvalidInputError) as refusal:
        best(outside, **fields)
    assert (refusal.value.code, refusal.value.pointer) == ("optimum_does_not_exist", "/losses/0")


def test_the_stationary_garch_variance_has_the_moments_that_bollerslev_gives():
    # The return's fourth moment is finite exactly when 3α² + 2αβ + β² < 1.
    critical = np.sqrt(1 - 2 * 0.3**2) - 0.3
    fields = {"target": "variance", "paths": 2000, **UNCONDITIONAL}
    inside, outside = (
        fixed("garch", omega=0.1, alpha1=0.3, beta1=float(critical + gap)) for gap in (-1e-4, 1e-4)
    )
    assert best(MSE, model=inside, **fields).value == pytest.approx(0.1 / (0.7001 - critical))
    with pytest.raises(InvalidInputError, match="no optimum"):
        best(MSE, model=outside, **fields)


@pytest.mark.parametrize(
    ("share", "second"), [(0.99, "closed_form"), (1.01, "gaussian_approximation")]
)
def test_linex_under_garch_is_exact_only_as_far_as_it_exists(share, second):
    fields = {"returns": RETURNS, "model": fixed("garch", **GARCH)}
    first = run_forecast(**fields).result.steps[0].variance
    a = float(share / np.sqrt(0.2 * first))
    outcome = run_forecast(losses=[linex(a)], horizon=3, **fields)
    optima = [step.optimal[0] for step in outcome.result.steps]
    assert [o.method for o in optima] == ["closed_form", second, "gaussian_approximation"]
    assert optima[2].value == pytest.approx(-a * outcome.result.steps[2].variance / 2)
    assert optima[2].expected_loss is None
    assert "gaussian_approximation" in codes(outcome)
    if second == "closed_form":
        calm = 0.05 + 0.75 * first
        assert optima[1].value == pytest.approx(-a * calm / 2 + np.log(1 - share**2) / (2 * a))


def test_a_garch_with_no_reaction_to_news_stays_normal():
    model = fixed("garch", omega=0.1, alpha1=0.0, beta1=0.9)
    outcome = run_forecast(returns=RETURNS, model=model, losses=[linex(0.5)], horizon=4)
    last = outcome.result.steps[-1]
    assert last.optimal[0].method != "gaussian_approximation"
    assert last.optimal[0].value == pytest.approx(-last.variance / 4, abs=0.02)


def test_robust_loss_keeps_its_optimum_when_only_the_proxy_term_is_infinite():
    found = best({"kind": "robust", "b": -5}, model=given(variance=3), target="variance")
    assert found.value == 3
    assert found.expected_loss is None
    assert "infinite" in found.reason


@pytest.mark.parametrize(
    "model",
    [
        {"kind": "riskmetrics"},
        {"kind": "figarch"},
        fixed("garch", omega=0.01, alpha1=0.1, beta1=0.89999),
    ],
)
def test_a_model_that_never_forgets_has_no_unconditional_forecast(model):
    with pytest.raises(InvalidInputError) as refusal:
        best(LINLIN, returns=RETURNS, model=model, **UNCONDITIONAL)
    assert refusal.value.code == "no_stationary_distribution"


def test_a_simulation_gives_no_number_for_an_infinite_loss():
    request = SimulationRequest.model_validate(
        {"model": fixed("garch", **GARCH), "initial_variance": 1, "loss": linex(0.5), "horizon": 3}
    )
    outcome = simulation.simulate(request)
    first, second, third = outcome.result.steps
    assert (first.optimal.expected_loss, first.optimal.standard_error) == (pytest.approx(0.125), 0)
    assert second.optimal.expected_loss < second.mean.expected_loss
    assert (third.optimal.forecast, third.gaussian.forecast) == (None, pytest.approx(-0.25))
    assert third.gaussian.expected_loss is third.mean.expected_loss is None
    assert "infinite_expected_loss" in codes(outcome)


@pytest.mark.parametrize(
    "fields",
    [
        {"model": {"kind": "combination", "members": [EGARCH_T, {"kind": "riskmetrics"}]}},
        {"model": EGARCH_T, "multi_step": "gaussian"},
    ],
    ids=["combination", "gaussian"],
)
def test_an_infinite_variance_gives_no_normal_value_at_risk(fields):
    with pytest.raises(InvalidInputError, match="variance 2 rows ahead is infinite"):
        run_forecast(returns=RETURNS, horizon=2, tail_probabilities=[0.01], **fields)


@pytest.mark.parametrize(
    ("fields", "advice"),
    [
        ({"model": given(variance=2), "target": "variance"}, "It has one at a = -0.2,"),
        ({"model": t(5)}, "No a of this sign has one"),
    ],
)
def test_a_refusal_advises_only_what_would_work(fields, advice):
    with pytest.raises(InvalidInputError, match=advice):
        best(linex(-1), **fields)
