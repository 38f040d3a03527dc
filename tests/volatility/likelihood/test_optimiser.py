"""The engine's arithmetic, derivatives and constrained step, against brute force."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from app.kernels import simd
from app.kernels.jit import kernel
from app.volatility.estimation.model_data import ModelData
from app.volatility.estimation.quadratic import constrained_step
from tests.support import garch_returns
from tests.volatility.likelihood.helpers import build, log_likelihood


@kernel
def elementary_functions(table):
    for row in range(0, len(table), 3):
        simd.store(table, row, simd.exp(simd.load(table, row)))
        simd.store(table, row + 1, simd.log(simd.load(table, row + 1)))
        simd.store(table, row + 2, simd.log_gamma(simd.load(table, row + 2)))


def test_vector_functions_agree_with_numpy_and_scipy():
    uniform = np.random.default_rng(0).uniform(-1, 1, (3, 2000, simd.WIDTH))
    power = np.linspace(-3, 0, 2000)[:, None]
    x, y, z = 690 * uniform[0] * 10**power, np.exp(690 * uniform[1] * 10**power), 300 ** uniform[2]
    table = np.stack([x, y, z], axis=1).reshape(-1, simd.WIDTH)
    elementary_functions(table)
    assert_allclose(table[0::3], np.exp(x), rtol=5e-16)
    assert_allclose(table[1::3], np.log(y), rtol=7e-16)
    assert_allclose(table[2::3], special.gammaln(z), rtol=1e-14, atol=3e-14)


def test_vector_functions_keep_a_nan():
    table = np.full((3, simd.WIDTH), np.nan)
    elementary_functions(table)
    assert np.isnan(table).all()


@pytest.mark.parametrize("law", ["normal", "student_t", "skew_t", "ged"])
def test_each_compiled_density_is_that_of_the_forecasts(law):
    model, returns = build("arch", mean="zero", distribution={"kind": law}), 3 * garch_returns(300)
    space, generator = model.space(), np.random.default_rng(0)
    for _ in range(20):
        shape = [generator.uniform(c.lower, min(c.upper, 9)) for c in space.coefficients[2:]]
        innovation = model.distribution.innovation(np.array([shape]))
        terms = model.log_likelihoods(np.array([4.0, 0, *shape]), ModelData.of(returns))
        assert_allclose(terms, innovation.log_density(returns / 2) - np.log(2), rtol=1e-11)


@pytest.mark.parametrize("law", ["normal", "student_t", "skew_t", "ged"])
@pytest.mark.parametrize("truncation", [20, 150, 400])
def test_fiegarch_follows_its_formula(law, truncation):
    """Blocks of distant lags, and E|z| by quadrature, against a literal loop."""
    model = build("fiegarch", truncation=truncation, distribution={"kind": law})
    named = {"mu": 0.1, "omega": 0.2, "alpha1": 0.2, "gamma1": -0.1, "d": 0.4, "beta1": 0.5}
    values, returns = model.space().vector(named | {"skew": -0.4}), garch_returns(301)
    innovation = model.distribution.innovation(model.shape_part(values)[None])
    typical = np.exp(innovation.log_absolute_moment(1.0)).item()
    lags = np.arange(truncation)
    weights = np.convolve(special.binom(0.4 + lags - 1, lags), 0.5**lags)[:truncation]
    past, total = typical * (-1.0) ** lags, 0
    for residual in returns - 0.1:
        level = 0.2 + weights @ (0.2 * (np.abs(past) - typical) - 0.1 * past)
        past = np.r_[residual * np.exp(-level / 2), past[:-1]]
        total += innovation.log_density(past[:1]).item() - level / 2
    assert log_likelihood(model, values, returns) == pytest.approx(total, abs=1e-5)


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
        constrained_step(curvature.copy(), gradient, rows, room, step)
        assert_allclose(step, best_by_enumeration(curvature, gradient, rows, room), atol=1e-8)
