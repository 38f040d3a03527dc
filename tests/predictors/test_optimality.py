"""No nearby forecast beats the optimum, by an integration that shares no code with ours."""

import numpy as np
import pytest
from arch import univariate
from hypothesis import Phase, settings
from hypothesis import given as for_all
from hypothesis import strategies as st
from scipy import stats

from app.errors import InvalidInputError
from tests.losses.catalogue import LOSSES
from tests.predictors.helpers import best, fixed, given, student

TARGETS = {
    "return": lambda mean, shock: mean + shock,
    "absolute_return": lambda mean, shock: np.abs(mean + shock),
    "variance": lambda mean, shock: shock**2,
    "log_variance": lambda mean, shock: np.log(shock**2),
}
DISTRIBUTIONS = {
    "normal": ({"kind": "normal"}, univariate.Normal(), []),
    "t": (student(12), univariate.StudentsT(), [12.0]),
    "ged": ({"kind": "ged", "degrees_of_freedom": 1.4}, univariate.GeneralizedError(), [1.4]),
    "skew_t": (
        {"kind": "skew_t", "degrees_of_freedom": 12.0, "skew": -0.3},
        univariate.SkewStudent(),
        [12.0, -0.3],
    ),
}


def grid(name, pole=0.0):
    """A midpoint rule, even in ln |z - pole|, which serves both tails and a logarithm's pole."""
    _, law, shape = DISTRIBUTIONS[name]
    logs = np.linspace(-30 if pole else -60, 7, 20_001)
    z = pole + np.concatenate([-np.exp(logs), np.exp(logs)])
    density = np.exp(law.loglikelihood(shape, z, np.ones_like(z), individual=True))
    weights = density * np.abs(z - pole) * (logs[1] - logs[0])
    return z[weights > 0], weights[weights > 0]


def has_no_optimum(loss, target, distribution):
    if loss.kind != "linex" or target == "log_variance":
        return False
    punishes_a_long_tail = target == "return" or loss.a < 0
    heavy = distribution in ("t", "skew_t") or (distribution, target) == ("ged", "variance")
    return punishes_a_long_tail and heavy


def check_optimum(found, loss, outcomes, weights):
    def expected(forecast):
        return weights @ loss(outcomes, np.array(forecast))

    least = expected(found.value)
    step = 0.01 * (
        found.value if loss.variance_only else np.sqrt(np.cov(outcomes, aweights=weights))
    )
    assert least < expected(found.value + step)
    assert least < expected(found.value - step)
    assert found.expected_loss == pytest.approx(least, rel=2e-5)
    assert found.adjustment == pytest.approx(found.value - weights @ outcomes, abs=2e-5)


def suits(loss, target):
    # With b below -2 the integral has an infinite term, which the test of existence covers.
    positive = target in ("variance", "absolute_return")
    return (positive or not loss.variance_only) and getattr(loss, "b", 0) >= -2


@pytest.mark.slow
@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("target", TARGETS)
@settings(max_examples=2, derandomize=True, deadline=None, phases=[Phase.generate])
@for_all(mean=st.floats(-0.5, 0.5), variance=st.floats(0.3, 2))
def test_no_nearby_point_has_a_lower_expected_loss(target, distribution, mean, variance):
    model = given(mean, variance, distribution=DISTRIBUTIONS[distribution][0])
    z, weights = grid(distribution, -mean / variance**0.5 if target == "absolute_return" else 0.0)
    outcomes = TARGETS[target](mean, np.sqrt(variance) * z)
    for loss in (loss for loss in LOSSES if suits(loss, target)):
        if has_no_optimum(loss, target, distribution):
            with pytest.raises(InvalidInputError, match="no optimum"):
                best(loss.model_dump(), model=model, target=target)
        else:
            found = best(loss.model_dump(), model=model, target=target)
            check_optimum(found, loss, outcomes, weights)


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
def test_optima_under_stochastic_volatility(target):
    model = fixed("sv", "constant", mu=0.2, intercept=-0.02, persistence=0.9, shock_variance=0.05)
    states = np.linspace(-7, 7, 57)
    volatilities = np.exp((-0.2 + states * np.sqrt(0.05 / 0.19)) / 2)
    z, weights = (part[::3] for part in grid("normal"))
    weights = np.outer(stats.norm.pdf(states), weights).ravel()
    outcomes = TARGETS[target](0.2, np.outer(volatilities, z).ravel())
    kinds = ["linlin", "quadquad", "piecewise_linear", "mae_prop"]
    for loss in (next(loss for loss in LOSSES if loss.kind == kind) for kind in kinds):
        if suits(loss, target):
            found = best(
                loss.model_dump(), model=model, target=target, conditioning="unconditional"
            )
            assert found.method == "root"
            check_optimum(found, loss, outcomes, weights / weights.sum())
