"""The compiled derivatives and the constrained step, against brute force."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from app.volatility.estimation.summits import usable_layout
from app.volatility.tuned import latent, newton
from app.volatility.tuned.problem import pose, workspace
from app.volatility.tuned.quadratic import best_step
from tests.support import garch_returns
from tests.volatility.likelihood.helpers import build

SHAPES = [
    ("arch", {"arch_lags": 3}),
    ("garch", {}),
    ("garch", {"arch_lags": 2, "garch_lags": 3}),
    ("gjr", {"arch_lags": 3, "garch_lags": 2}),
    ("gjr", {"garch_lags": 5}),
    ("egarch", {}),
    ("egarch", {"arch_lags": 2, "garch_lags": 0}),
    ("egarch", {"arch_lags": 2, "garch_lags": 4}),
]
CASES = [(*shape, law) for shape in SHAPES for law in ("normal", "student_t")]


@pytest.mark.parametrize("mean", ["zero", "constant", "ar1"])
@pytest.mark.parametrize(("kind", "options", "law"), [*CASES, ("sv", {}, "normal")])
def test_derivatives_match_finite_differences(kind, options, law, mean):
    model = build(kind, mean=mean, distribution={"kind": law}, **options)
    space, returns = model.space(), garch_returns(203)
    returns[::10] = 0
    layout, size = usable_layout(model, space), len(space.names)
    values = space.vector(model.starting_points()[1] | {"mu": 0.3, "ar1": 0.1, "omega": 0.1})
    values *= np.random.default_rng(0).uniform(0.8, 1, size)
    point = np.r_[values[:-1], 1 / values[-1]] if layout.student else values
    memory = workspace(layout, size, len(returns))
    memory.fill(np.nan)
    problem = pose(layout, returns, 1.0, memory)
    if kind == "sv":
        latent.prepare(problem, point)

    def evaluate(at):
        gradient, hessian = np.empty(size), np.empty((size, size))
        height = newton.height(problem, at)
        newton.differentiate(problem, at, gradient, hessian)
        return np.r_[height, gradient], hessian

    exact, hessian = evaluate(point)
    assert exact[0] == pytest.approx(model.log_likelihoods(values, returns).sum(), abs=1e-9)
    differences = np.array(
        [
            (evaluate(point + move)[0] - evaluate(point - move)[0]) / 2e-6
            for move in 1e-6 * np.eye(size)
        ]
    )
    assert_allclose(exact[1:], differences[:, 0], rtol=1e-6, atol=1e-5)
    assert_allclose(hessian, differences[:, 1:], rtol=1e-6, atol=1e-5)


def best_by_enumeration(curvature, gradient, rows, room):
    size, feasible = len(gradient), []
    for count in range(size + 1):
        for chosen in map(list, combinations(range(len(room)), count)):
            system = np.block(
                [[curvature, rows[chosen].T], [rows[chosen], np.zeros((count, count))]]
            )
            step = np.linalg.solve(system, np.r_[gradient, room[chosen]])[:size]
            if np.all(rows @ step <= room + 1e-10):
                feasible.append(step)
    return max(feasible, key=lambda step: gradient @ step - step @ curvature @ step / 2)


def test_constrained_step_is_the_best_of_every_active_set():
    generator = np.random.default_rng(0)
    for _ in range(100):
        root, rows = generator.standard_normal((4, 4)), generator.standard_normal((6, 4))
        curvature, gradient = root @ root.T + 0.01 * np.eye(4), 3 * generator.standard_normal(4)
        room, step = np.r_[0, 0, generator.uniform(size=4)], np.empty(4)
        best_step(np.linalg.cholesky(curvature), gradient, rows, room, step)
        assert_allclose(step, best_by_enumeration(curvature, gradient, rows, room), atol=1e-8)
