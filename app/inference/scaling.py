"""Keeping statistics free of units, so that no square overflows or vanishes."""

import math

import numpy as np

from app.arrays import Floats
from app.kernels.jit import summing_kernel

# Differences smaller than this share of the numbers they come from are rounding.
ROUNDING = 1e-11
# Scaling the largest value to this leaves the most room below it, for tame rows beside a wild one.
_LARGEST_SQUARABLE = 1e150


def magnitude(values: Floats) -> float:
    """The largest absolute value, or 1 when all are zero, so that it can always divide."""
    return float(np.abs(values).max()) or 1.0


def is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= ROUNDING * magnitude(values))


def root_mean_square(values: Floats) -> float:
    size = magnitude(values)
    scaled = values / size
    return size * math.sqrt(scaled @ scaled / len(values))


def root_mean_square_gaps(series: Floats) -> Floats:
    """The root mean square of the difference, for every pair of rows."""
    size = magnitude(series)
    squares = _squared_gaps(np.ascontiguousarray(series / size * _LARGEST_SQUARABLE))
    return np.asarray(np.sqrt(squares) / _LARGEST_SQUARABLE / math.sqrt(series.shape[1]) * size)


@summing_kernel
def _squared_gaps(series: Floats) -> Floats:
    """As scipy's `pdist`, whose import would add a twentieth to every start."""
    squares = np.zeros((len(series), len(series)))
    for i in range(len(series)):
        for j in range(i):
            total = 0.0
            for row in range(series.shape[1]):
                total += (series[i, row] - series[j, row]) ** 2
            squares[i, j] = squares[j, i] = total
    return squares
