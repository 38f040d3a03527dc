"""The compiled recursions, against the triangular systems that they solve."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from app.volatility.tuned.carrying import STRIDE, carry_back, carry_forward

ROWS = range(1, 3 * STRIDE + 1)
SHAPES = [(lags, lags + padding) for lags in range(6) for padding in (0, 1, 3)]


def recursion(lags, lead, rows):
    """Random coefficients, and the matrix that takes direct effects to whole ones."""
    width = lead + rows
    carry = np.random.default_rng(rows).uniform(-1, 1, (max(lags, 1), width))
    effects = np.zeros((width, width))
    for t in range(lead, width):
        for j in range(lags):
            effects[t, t - 1 - j] = carry[j, t - 1 - j]
    return carry, np.linalg.inv(np.eye(width) - effects)


@pytest.mark.parametrize("series", [1, 2, 3])
@pytest.mark.parametrize(("lags", "lead"), SHAPES)
def test_forward_at_every_length(lags, lead, series):
    for rows in ROWS:
        carry, whole = recursion(lags, lead, rows)
        table = np.random.default_rng(0).normal(size=(series, lead + rows))
        expected = table @ whole.T
        carry_forward(table, carry, lags, lead)
        assert_allclose(table, expected, atol=1e-12)


@pytest.mark.parametrize(("lags", "lead"), SHAPES)
def test_back_at_every_length(lags, lead):
    for rows in ROWS[lags:]:
        carry, whole = recursion(lags, lead, rows)
        direct = np.r_[np.zeros(lead), np.random.default_rng(0).normal(size=rows)]
        adjoint, expected = np.zeros(lead + rows), direct @ whole
        presample = carry_back(adjoint, direct, carry, lags, lead)
        assert_allclose(adjoint[lead:], expected[lead:], atol=1e-12)
        assert presample == pytest.approx(expected[:lead].sum(), abs=1e-12)
