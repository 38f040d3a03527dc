"""The search under a loss, against problems whose answers scipy knows."""

import numpy as np
import pytest
from scipy.optimize import least_squares, linprog

from app.predictors.gauss_newton import Objective, descend

GENERATOR = np.random.default_rng(0)
X = np.vstack([np.ones(400), GENERATOR.standard_normal((2, 400))])
Y = np.array([1, 0.5, -0.3]) @ X + GENERATOR.standard_t(5, 400)


def objective(forecasts, losses, rows=(), limits=(), admits=lambda _: True):
    rows, limits = np.reshape(rows, (-1, 3)).astype(float), np.array(limits, dtype=float)
    return Objective(forecasts, losses, admits, np.full(3, 0.1), rows, limits, positive=False)


def pinball(forecasts):
    return np.maximum(0.9 * (Y - forecasts), 0.1 * (forecasts - Y))


@pytest.mark.parametrize("told", [True, False], ids=["known limit", "unknown limit"])
def test_a_kinked_loss_on_a_bound_reaches_the_linear_programme_s_minimum(told):
    costs = np.r_[np.zeros(3), np.full(400, 0.9), np.full(400, 0.1)] / 400
    bounds = [(None, None)] * 2 + [(0, None)] * 801
    least = linprog(costs, A_eq=np.hstack([X.T, np.eye(400), -np.eye(400)]), b_eq=Y, bounds=bounds)
    limit = ([0, 0, -1], [0]) if told else ()
    problem = objective(lambda v: v @ X, pinball, *limit, admits=lambda v: v[2] >= 0)
    found = descend(problem, np.array([0, 0, 0.2]))
    assert found[2] >= 0
    assert pinball(found @ X).mean() == pytest.approx(least.fun, rel=1e-4 if told else 5e-3)


def test_curved_forecasts_reach_the_least_squares():
    least = least_squares(lambda v: np.exp(v @ X) - Y, np.zeros(3)).cost * 2
    found = descend(objective(lambda v: np.exp(v @ X), lambda f: (f - Y) ** 2), np.full(3, 0.5))
    assert np.sum((np.exp(found @ X) - Y) ** 2) == pytest.approx(least, rel=1e-4)
