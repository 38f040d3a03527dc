"""Tests of what a fitted model leaves in its standardised residuals z."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from app.arrays import Floats
from app.inference.scaling import is_constant, magnitude


@dataclass(frozen=True)
class ChiSquare:
    """A statistic whose limit under the null is χ²."""

    statistic: float
    degrees_of_freedom: int

    @property
    def p_value(self) -> float:
        return float(special.chdtrc(self.degrees_of_freedom, self.statistic))


def standardised(values: Floats) -> Floats:
    """With mean 0 and variance 1. The values must vary."""
    scaled = values / magnitude(values)
    return np.asarray((scaled - scaled.mean()) / scaled.std())


def autocorrelations(values: Floats, lags: int) -> Floats:
    z = standardised(values)
    return np.array([z[lag:] @ z[:-lag] for lag in range(1, lags + 1)]) / len(z)


def ljung_box(values: Floats, lags: int) -> ChiSquare | None:
    """Ljung and Box (1978). None if the values do not vary, as in the tests below."""
    if is_constant(values):
        return None
    rows = len(values)
    terms = autocorrelations(values, lags) ** 2 / (rows - np.arange(1, lags + 1))
    return ChiSquare(float(rows * (rows + 2) * terms.sum()), lags)


def arch_lm(z: Floats, lags: int) -> ChiSquare | None:
    """Engle (1982): R² of z² on its lags, times the rows of that regression."""
    table = sliding_window_view((z / magnitude(z)) ** 2, lags + 1)
    share = _r_squared(table[:, -1], table[:, :-1])
    return None if share is None else ChiSquare(len(table) * share, lags)


def sign_bias(z: Floats) -> ChiSquare | None:
    """Engle and Ng's (1993) joint test: z² on the last z's sign, and its size on either side."""
    z = z / magnitude(z)
    last = z[:-1]
    if min(np.sum(last < 0), np.sum(last >= 0)) < 2:
        return None
    news = np.column_stack([last < 0, np.minimum(last, 0), np.maximum(last, 0)])
    share = _r_squared(z[1:] ** 2, news)
    return None if share is None else ChiSquare(len(last) * share, 3)


def jarque_bera(values: Floats) -> ChiSquare | None:
    if is_constant(values):
        return None
    z = standardised(values)
    squares = z * z
    skewness, excess = np.mean(squares * z), np.mean(squares * squares) - 3
    return ChiSquare(float(len(z) / 6 * (skewness**2 + excess**2 / 4)), 2)


def _r_squared(outcome: Floats, regressors: Floats) -> float | None:
    """Of a least-squares fit with a constant."""
    if is_constant(outcome):
        return None
    outcome, regressors = standardised(outcome), regressors - regressors.mean(axis=0)
    products = regressors.T @ outcome
    slopes = np.linalg.lstsq(regressors.T @ regressors, products)[0]
    return float(np.clip(slopes @ products / len(outcome), 0, 1))
