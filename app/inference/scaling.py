"""Keeping statistics free of units, so that no square overflows or vanishes."""

import numpy as np

from app.arrays import Floats

# Differences smaller than this share of the numbers they come from are rounding.
ROUNDING = 1e-11


def magnitude(values: Floats) -> float:
    """The largest absolute value, or 1 when all are zero, so that it can always divide."""
    return float(np.abs(values).max()) or 1.0


def is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= ROUNDING * magnitude(values))


def root_mean_square(values: Floats) -> float:
    size = magnitude(values)
    return size * float(np.sqrt(np.mean((values / size) ** 2)))
