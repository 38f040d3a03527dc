"""Least squares on many windows, and the standard errors of one fit."""

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.kernels.jit import summing_kernel
from app.volatility.model import Parameter

# A regressor is redundant when the others leave less than this share of its sum of squares.
REDUNDANT = 1e-20


@summing_kernel
def regress(columns: Floats, starts: Ints, stops: Ints) -> tuple[Floats, Floats, Mask]:
    """Regress the last of `columns` on the others, over each range of entries.

    Gram-Schmidt keeps its accuracy beside an outlier, where the normal equations lose it. Gives
    the coefficients, the residual variance, and whether they are identified; if not, they are zero.
    """
    regressors = len(columns) - 1
    coefficients = np.zeros((len(starts), regressors))
    variances = np.zeros(len(starts))
    identified = np.ones(len(starts), dtype=np.bool_)
    loadings = np.zeros((regressors, regressors + 1))
    for window in range(len(starts)):
        left = np.empty((regressors + 1, stops[window] - starts[window]))
        for i in range(regressors + 1):
            whole, own = columns[i, starts[window] : stops[window]], left[i]
            for entry in range(len(own)):
                own[entry] = whole[entry]
        for i in range(regressors):
            whole = columns[i, starts[window] : stops[window]]
            squares = _dot(left[i], left[i])
            if not REDUNDANT * _dot(whole, whole) < squares < np.inf:
                identified[window] = False
                break
            for j in range(i + 1, regressors + 1):
                loading = loadings[i, j] = _dot(left[i], left[j]) / squares
                own, other = left[j], left[i]
                for entry in range(len(own)):
                    own[entry] -= loading * other[entry]
        if identified[window]:
            variances[window] = _dot(left[-1], left[-1]) / (left.shape[1] - regressors)
            solved = coefficients[window]
            for i in range(regressors - 1, -1, -1):
                solved[i] = loadings[i, -1] - _dot(loadings[i, i + 1 : -1], solved[i + 1 :])
    return coefficients, variances, identified


@summing_kernel
def _dot(first: Floats, second: Floats) -> float:
    # A plain loop rounds the same way on every run, which a threaded BLAS need not.
    total = 0.0
    for entry in range(len(first)):
        total += first[entry] * second[entry]
    return total


def with_errors(
    names: list[str], values: Floats, gradients: Floats, residuals: Floats
) -> list[Parameter]:
    """Estimates with their classical and their White (HC0) standard errors.

    `gradients` holds the derivative of each fitted value (rows) by each parameter (columns).
    """
    errors = _standard_errors(gradients, residuals)
    return [
        Parameter(name, float(value), *(pair.tolist() if np.isfinite(pair).all() else []))
        for name, value, pair in zip(names, values, errors, strict=True)
    ]


def _standard_errors(gradients: Floats, residuals: Floats) -> Floats:
    """Both kinds for each parameter; NaN when the parameters are not identified."""
    count, parameters = gradients.shape
    sizes = np.abs(gradients).max(axis=0)
    if not sizes.all() or np.linalg.matrix_rank(gradients / sizes) < parameters:
        return np.full((parameters, 2), np.nan)
    influence = np.linalg.pinv(gradients / sizes)
    spread = np.hypot.reduce(residuals) / np.sqrt(count - parameters)
    classical = spread * np.hypot.reduce(influence, axis=1)
    robust = np.hypot.reduce(influence * residuals, axis=1)
    with np.errstate(over="ignore"):
        return np.column_stack((classical / sizes, robust / sizes))
