"""Each model finds the parameters that made the data, simulated by its literal formula."""

import numpy as np
import pytest
from arch.univariate import GeneralizedError, SkewStudent, StudentsT
from numpy.testing import assert_allclose
from scipy.special import binom

from tests.volatility.likelihood.helpers import Fitted, build, history, rolling

ROWS, LAGS = 6000, 60
TYPICAL = np.sqrt(2 / np.pi)


def long_memory(d, beta, terms):
    """The coefficients of (1 - L)^d / (1 - beta·L)."""
    lags = np.arange(terms)
    return np.convolve(binom(d, lags) * (-1.0) ** lags, beta**lags)[:terms]


FIGARCH_WEIGHTS = -np.convolve(long_memory(0.45, 0.45, LAGS + 1), [1, -0.15])[1 : LAGS + 1]
FIEGARCH_WEIGHTS = long_memory(-0.4, 0.5, LAGS)

# The truth, and the next variance from past residuals e, shocks z and variances h, newest first.
PROCESSES = {
    "arch": ({"omega": 0.6, "alpha1": 0.4}, lambda e, z, h: 0.6 + 0.4 * e[0] ** 2),
    "garch": (
        {"omega": 0.05, "alpha1": 0.1, "beta1": 0.85},
        lambda e, z, h: 0.05 + 0.1 * e[0] ** 2 + 0.85 * h[0],
    ),
    "gjr": (
        {"omega": 0.05, "alpha1": 0.05, "gamma1": 0.12, "beta1": 0.84},
        lambda e, z, h: 0.05 + (0.05 + 0.12 * (e[0] < 0)) * e[0] ** 2 + 0.84 * h[0],
    ),
    "egarch": (
        {"omega": 0.1, "alpha1": 0.3, "gamma1": -0.1, "beta1": 0.95},
        lambda e, z, h: np.exp(0.1 + 0.3 * (abs(z[0]) - TYPICAL) - 0.1 * z[0]) * h[0] ** 0.95,
    ),
    "aparch": (
        {"omega": 0.08, "alpha1": 0.13, "gamma1": 0.4, "beta1": 0.83, "delta": 1.4},
        lambda e, z, h: (
            (0.08 + 0.13 * (abs(e[0]) - 0.4 * e[0]) ** 1.4 + 0.83 * h[0] ** 0.7) ** (1 / 0.7)
        ),
    ),
    "ks_garch": (
        {"omega": 0.2, "alpha1": 0.3, "beta1": 0.75},
        lambda e, z, h: 0.2 + 0.3 * z[0] ** 2 + 0.75 * h[0],
    ),
    "figarch": (
        {"omega": 0.1, "phi1": 0.15, "d": 0.45, "beta1": 0.45},
        lambda e, z, h: 0.1 / 0.55 + FIGARCH_WEIGHTS @ e**2,
    ),
    "fiegarch": (
        {"omega": 0.5, "alpha1": 0.25, "gamma1": -0.1, "d": 0.4, "beta1": 0.5},
        lambda e, z, h: np.exp(0.5 + FIEGARCH_WEIGHTS @ (0.25 * (abs(z) - TYPICAL) - 0.1 * z)),
    ),
}


def simulate(next_variance, shocks):
    z, h = np.r_[shocks[::-1], np.ones(LAGS)], np.ones(len(shocks) + LAGS)
    for t in reversed(range(len(shocks))):
        past = slice(t + 1, t + 1 + LAGS)
        h[t] = next_variance(z[past] * np.sqrt(h[past]), z[past], h[past])
    variances = h[: len(shocks)][::-1]
    return shocks * np.sqrt(variances), variances


def assert_recovered(fitted, truth):
    assert fitted.converged
    assert list(fitted.values) == list(truth)
    for name, value in truth.items():
        assert abs(fitted.values[name] - value) < 3.5 * fitted.robust[name], name
        # A wide error would make the line above an empty promise.
        assert fitted.robust[name] < 0.4 * abs(value), name


@pytest.mark.parametrize("kind", PROCESSES)
def test_recursion_is_recovered(kind):
    truth, next_variance = PROCESSES[kind]
    residuals, variances = simulate(next_variance, np.random.default_rng(1).standard_normal(ROWS))
    returns, truth = 0.2 + residuals, {"mu": 0.2} | truth
    assert_recovered(Fitted(build(kind), returns), truth)

    seen = np.arange(ROWS - 100, ROWS)
    filtered = Fitted(build(kind, truth), returns).forecast(seen).variances(1)[:, 0]
    assert_allclose(filtered, variances[seen], rtol=1e-6)


def test_sv_is_recovered():
    noise, shocks = np.random.default_rng(1).standard_normal((2, 20_000))
    state = np.zeros(len(noise))
    for t in range(1, len(state)):
        state[t] = -0.1 + 0.95 * state[t - 1] + 0.3 * noise[t]
    truth = {"mu": 0.2, "intercept": -0.1, "persistence": 0.95, "shock_variance": 0.09}
    assert_recovered(Fitted(build("sv"), 0.2 + np.exp(state / 2) * shocks), truth)


@pytest.mark.parametrize(
    ("kind", "law", "shape"),
    [
        ("student_t", StudentsT, {"degrees_of_freedom": 6}),
        ("skew_t", SkewStudent, {"degrees_of_freedom": 6, "skew": -0.3}),
        ("ged", GeneralizedError, {"degrees_of_freedom": 1.3}),
    ],
)
def test_distribution_and_autoregression_are_recovered(kind, law, shape):
    truth, next_variance = PROCESSES["garch"]
    shocks = law(seed=1).simulate(list(shape.values()))(ROWS)
    returns = 0.2 + simulate(next_variance, shocks)[0]
    for t in range(1, ROWS):
        returns[t] += 0.3 * returns[t - 1]
    model = build("garch", mean="ar1", distribution={"kind": kind})
    assert_recovered(Fitted(model, returns), {"mu": 0.2, "ar1": 0.3} | truth | shape)


def test_order_is_recovered_at_each_refit():
    shocks = np.random.default_rng(1).standard_normal(3000)
    one = simulate(PROCESSES["arch"][1], shocks)[0]
    three = simulate(lambda e, z, h: 0.4 + 0.2 * e[0] ** 2 + 0.4 * e[2] ** 2, shocks)[0]
    model = build("arch", arch_lags=5, select_order="bic")
    values = model.estimate(history(np.r_[one, three]), rolling(3000, [0, 3000])).values
    assert [np.flatnonzero(row)[-1] - 1 for row in values] == [1, 3]

    fitted = Fitted(model, three)
    assert list(fitted.values) == ["mu", "omega", "alpha1", "alpha2", "alpha3"]
    steps = model.search_steps(fitted.history, fitted.window, fitted.vector)
    assert list(steps > 0) == [True] * 5 + [False] * 2
