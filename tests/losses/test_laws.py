"""What must hold for every loss."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from app.definition import members
from app.losses import AnyLoss
from tests.losses.catalogue import LOSSES, loss_of

every_loss = pytest.mark.parametrize("loss", LOSSES, ids=lambda loss: loss.title)
quick = settings(max_examples=40, derandomize=True, deadline=None)
variances = st.floats(0.05, 20)


def value(loss, actual, forecast):
    return loss(np.array([actual], dtype=float), np.array([forecast], dtype=float))[0]


def robust(b):
    return loss_of({"kind": "robust", "b": b})


def test_every_kind_has_an_example():
    assert {type(loss) for loss in LOSSES} == set(members(AnyLoss))


@every_loss
@quick
@given(actual=variances, factor=st.floats(1.01, 5))
def test_loss_is_smallest_at_the_truth(loss, actual, factor):
    least = value(loss, actual, actual)
    assert value(loss, actual, actual * factor) > least
    assert value(loss, actual, actual / factor) > least


@pytest.mark.parametrize("loss", [x for x in LOSSES if x.asymmetry], ids=lambda loss: loss.title)
@quick
@given(actual=variances, share=st.floats(0.05, 0.9))
def test_the_stated_side_is_punished_more(loss, actual, share):
    too_low, too_high = (value(loss, actual, actual * (1 + sign * share)) for sign in (-1, 1))
    assert (too_low > too_high) == loss.asymmetry.startswith("Punishes under-prediction")
    assert too_low != too_high


@pytest.mark.parametrize("pole", [-1, -2])
@quick
@given(actual=variances, forecast=variances, nudge=st.sampled_from([-1e-12, -1e-8, 1e-8, 1e-12]))
def test_robust_is_continuous_at_its_special_cases(pole, actual, forecast, nudge):
    expected = value(robust(pole), actual, forecast)
    assert value(robust(pole + nudge), actual, forecast) == pytest.approx(expected, 1e-6, 1e-12)


@quick
@given(actual=variances, forecast=variances, b=st.floats(-5, 3), scale=st.floats(1e-4, 1e4))
def test_robust_is_homogeneous_of_degree_b_plus_two(actual, forecast, b, scale):
    rescaled = value(robust(b), scale * actual, scale * forecast) / scale ** (b + 2)
    assert rescaled == pytest.approx(value(robust(b), actual, forecast), 1e-8, 1e-9)


@pytest.mark.parametrize("b", [-5, -2, -1.5, -1, 0, 1])
def test_robust_is_pattons_equation_24(b):
    y, h = 2.0, 0.7
    if b == -1:
        printed = h - y + y * np.log(y / h)
    elif b == -2:
        printed = y / h - np.log(y / h) - 1
    else:
        printed = (y ** (b + 2) - h ** (b + 2)) / ((b + 1) * (b + 2))
        printed -= h ** (b + 1) * (y - h) / (b + 1)
    assert value(robust(b), y, h) == pytest.approx(printed, rel=1e-13)


@pytest.mark.parametrize("b", [-3, -2, -1, 0.5])
def test_robust_differences_at_a_zero_proxy_are_their_limit(b):
    def difference(actual):
        return value(robust(b), actual, 0.5) - value(robust(b), actual, 2.0)

    assert difference(0.0) == pytest.approx(difference(1e-7), rel=1e-5)


def test_linex_keeps_its_digits_and_advises_on_overflow():
    linex, errors = loss_of({"kind": "linex", "a": -1}), np.array([1, -1, 1e-9, 800])
    losses = linex(errors, np.zeros(4))
    np.testing.assert_allclose(losses, [0.71828, 0.36788, 5e-19, np.inf], rtol=1e-5)
    assert "a = -0.01" in linex.overflow_advice(errors, np.zeros(4))


def test_piecewise_linear_joins_its_segments():
    loss = loss_of(
        {"kind": "piecewise_linear", "breakpoints": [-1, 0, 1], "slopes": [-2, -0.5, 1, 4]}
    )
    np.testing.assert_allclose(
        loss(np.array([-3, -1, 0, 0.5, 3]), np.zeros(5)), [4.5, 0.5, 0, 0.5, 9]
    )


def test_piecewise_linear_may_tolerate_a_band_around_zero():
    loss = loss_of({"kind": "piecewise_linear", "breakpoints": [-1, 1], "slopes": [-1, 0, 1]})
    np.testing.assert_allclose(loss(np.array([-3, 0.5, 3]), np.zeros(3)), [2, 0, 2])
    assert loss.asymmetry is None


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"kind": "linex", "a": 0}, "use mse"),
        ({"kind": "linlin", "under": 0, "over": 1}, "greater than 0"),
        ({"kind": "quadquad", "under": 1e-12, "over": 1}, "within a factor"),
        ({"kind": "mse", "a": 1}, "Extra inputs"),
        ({"kind": "piecewise_linear", "breakpoints": [0], "slopes": [-1, 1, 2]}, "need 2 slopes"),
        ({"kind": "piecewise_linear", "breakpoints": [1, 0], "slopes": [-1, 1, 2]}, "increasing"),
        ({"kind": "piecewise_linear", "breakpoints": [0, 1], "slopes": [-1, 2, 1]}, "convex"),
        ({"kind": "piecewise_linear", "breakpoints": [1], "slopes": [-1, 1]}, "least at zero"),
        ({"kind": "piecewise_linear", "breakpoints": [0], "slopes": [0, 1]}, "negative"),
    ],
)
def test_a_senseless_loss_is_refused(fields, complaint):
    with pytest.raises(ValidationError, match=complaint):
        loss_of(fields)
