"""Fixed parameters, refused options, and what estimation under a loss relies on."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

from app.errors import InvalidInputError
from app.volatility.model import History
from tests.support import garch_returns, sp500_returns
from tests.volatility.likelihood.helpers import (
    KINDS,
    STUDENT_T,
    Fitted,
    build,
    history,
    log_likelihood,
)

RETURNS = sp500_returns().to_numpy()[1900:2700] / 100
GARCH = {"mu": 0, "omega": 0.05, "alpha1": 0.08, "beta1": 0.87}
TWICE = [{"name": "mu", "value": 0.0}] * 2


@pytest.mark.parametrize(
    ("kind", "options", "complaint"),
    [
        ("garch", {"arch_lag": 2}, "arch_lag"),
        ("garch", {"truncation": 100}, "truncation"),
        ("arch", {"garch_lags": 1}, "garch_lags"),
        ("figarch", {"select_order": "bic"}, "select_order"),
        ("sv", {"arch_lags": 1}, "arch_lags"),
        ("sv", {"distribution": STUDENT_T}, "normal distribution only"),
        ("garch", {"distribution": {"kind": "normal", "degrees_of_freedom": 5}}, "degrees_of"),
        ("garch", {"distribution": STUDENT_T | {"degrees_of_freedom": 2}}, "degrees_of"),
        ("garch", {"select_order": "bic"}, "one order"),
        ("arch", {"arch_lags": 2, "select_order": "bic", "fixed": {"alpha2": 0.1}}, "alpha2"),
        ("garch", {"fixed": {"gamma1": 0.1}}, "no parameter 'gamma1'; it has mu, omega"),
        ("garch", {"mean": "zero", "fixed": {"mu": 0}}, "no parameter 'mu'"),
        ("garch", {"parameters": TWICE}, "mu is fixed twice"),
        (
            "garch",
            {
                "distribution": STUDENT_T | {"degrees_of_freedom": 5},
                "fixed": {"degrees_of_freedom": 6},
            },
            "degrees_of_freedom is fixed twice",
        ),
        ("garch", {"fixed": {"omega": 0}}, "omega is 0 but must be above 0"),
        ("garch", {"fixed": {"beta1": 1.2}}, "beta1 is 1.2 but must be between 0 and 1"),
        ("garch", {"fixed": {"alpha1": 0.3, "beta1": 0.8}}, r"alpha1 \+ beta1 ≤ 1"),
        ("gjr", {"fixed": {"alpha1": 0.1, "gamma1": -0.2}}, r"alpha1 \+ gamma1 ≥ 0"),
        ("gjr", {"fixed": {"gamma1": 0.6, "beta1": 0.8}}, "no room"),
        ("ks_garch", {"fixed": {"alpha1": -1}}, "at least 0"),
        ("sv", {"fixed": {"persistence": 1}}, "persistence is 1"),
    ],
)
def test_bad_option_is_refused_by_name(kind, options, complaint):
    with pytest.raises(ValidationError, match=complaint):
        build(kind, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_fixing_any_parameter_at_its_estimate_leaves_the_fit_alone(kind):
    free = Fitted(build(kind), RETURNS)
    for name, value in free.values.items():
        held = Fitted(build(kind, {name: value}), RETURNS)
        assert held.converged
        assert held.values[name] == value
        assert held.errors[name] is None
        assert held.summary.aic == pytest.approx(free.summary.aic - 2, abs=0.02), name


@pytest.mark.parametrize(
    ("kind", "fixed"),
    [
        ("garch", {"beta1": 0.99}),
        ("gjr", {"gamma1": -0.3}),
        ("egarch", {"omega": -1}),
        ("figarch", {"beta1": 0.9}),
        ("sv", {"intercept": -1}),
        ("sv", {"intercept": -1, "persistence": 0.9, "shock_variance": 0.1}),
    ],
)
def test_the_other_parameters_are_maximised_around_a_fixed_one(kind, fixed):
    fitted = Fitted(build(kind, fixed), RETURNS)
    model = fitted.model
    assert fitted.converged
    assert fitted.values.items() >= fixed.items()
    assert model.admits(fitted.vector)
    steps = np.diag(model.search_steps(fitted.history, fitted.window, fitted.vector))[1:] / 20
    for rival in filter(model.admits, fitted.vector + np.r_[steps, -steps]):
        assert log_likelihood(model, rival, RETURNS) < fitted.summary.log_likelihood + 1e-3


def test_a_fixed_tail_is_held_and_moves_the_rest():
    heavy = Fitted(build("garch", distribution=STUDENT_T | {"degrees_of_freedom": 3}), RETURNS)
    free = Fitted(build("garch", distribution=STUDENT_T), RETURNS)
    assert heavy.forecast().innovation.degrees == [3]
    assert heavy.values["omega"] > 1.2 * free.values["omega"]


def test_fixed_parameters_need_almost_no_data():
    fitted = Fitted(build("garch", GARCH), [2.0])
    first = 0.05 + 0.95 * 4
    assert fitted.forecast().variances(1)[0, 0] == pytest.approx(0.05 + 0.08 * 4 + 0.87 * first)
    assert fitted.summary.log_likelihood == pytest.approx(
        -(np.log(2 * np.pi * first) + 4 / first) / 2
    )


def test_integrated_garch_may_be_fixed():
    fitted = Fitted(build("garch", {"alpha1": 0.06, "beta1": 0.94}), RETURNS)
    conditional = fitted.forecast()
    assert fitted.converged
    assert conditional.dynamics.persistence(conditional.innovation) == pytest.approx([1])


@pytest.mark.parametrize(
    ("kind", "options"),
    [(kind, {}) for kind in KINDS]
    + [(kind, {"arch_lags": 2, "garch_lags": 2}) for kind in ("gjr", "egarch", "ks_garch")]
    + [("egarch", {"garch_lags": 0}), ("garch", {"mean": "ar1", "distribution": STUDENT_T})],
)
def test_start_from_puts_the_given_variance_next(kind, options):
    values = Fitted(build(kind, **options), RETURNS).values
    assert build(kind, values, **options).start_from(9e-4).variances(1) == pytest.approx(9e-4)


def test_start_from_follows_the_recursion_and_refuses_what_it_cannot_do():
    variances = build("garch", GARCH).start_from(4).variances(10)[0]
    assert (variances[1], variances.sum()) == pytest.approx((3.85, 34.0758), abs=1e-4)
    with pytest.raises(InvalidInputError, match="Add mu, beta1"):
        build("garch", {"omega": 0.05, "alpha1": 0.08}).start_from(4)
    with pytest.raises(InvalidInputError, match=r"no past returns give a variance of 0\.01"):
        build("garch", GARCH).start_from(0.01)


def test_search_steps_carry_their_parameters_units():
    model = build("garch", {"beta1": 0.87}, distribution=STUDENT_T)
    steps = []
    for factor in (1, 0.01):
        fitted = Fitted(model, factor * garch_returns(500))
        steps.append(model.search_steps(fitted.history, fitted.window, fitted.vector))
    assert list(steps[0] > 0) == [True, True, True, False, True]
    assert_allclose(steps[1], steps[0] * [0.01, 1e-4, 1, 1, 1], rtol=1e-6)


def test_admits_holds_parameters_to_their_bounds():
    admits = build("garch").admits
    assert admits(np.array([5, 1e-12, 0.1, 0.9]))
    for bad in ([0, 0, 0.1, 0.8], [0, 1, -0.01, 0.8], [0, 1, 0.2, 0.81], [np.nan, 1, 0.1, 0.8]):
        assert not admits(np.array(bad))


@pytest.mark.parametrize(
    ("returns", "code", "complaint"),
    [
        (np.zeros(300), "constant_returns", "constant"),
        (np.full(300, 0.1), "constant_returns", "Every return is 0.1"),
        (garch_returns(8), "too_few_rows", r"at least \d+ returns in a window, and has 8"),
        (garch_returns(38), "too_few_rows", "has 38"),
        (garch_returns(300) * 1e80, "returns_out_of_range", "scale"),
    ],
)
@pytest.mark.parametrize("kind", KINDS)
def test_unusable_returns_are_refused(kind, returns, code, complaint):
    with pytest.raises(InvalidInputError, match=complaint) as raised:
        build(kind).check(history(returns), len(returns))
    assert raised.value.code == code


def test_a_window_of_periods_is_measured_in_rows():
    returns = garch_returns(200)
    weekly = History(returns, returns**2, np.arange(0, 220, 5))
    build("garch").check(weekly, 10)
    with pytest.raises(InvalidInputError, match="has 45"):
        build("garch").check(weekly, 9)
