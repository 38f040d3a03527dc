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


def root_mean_squares(series: Floats) -> Floats:
    """One for each row of the matrix."""
    sizes = np.maximum(series.max(axis=1), -series.min(axis=1))
    scaled = series / np.where(sizes > 0, sizes, 1.0)[:, None]
    return np.asarray(sizes * np.sqrt(np.vecdot(scaled, scaled) / series.shape[1]))


def root_mean_square(values: Floats) -> float:
    return float(root_mean_squares(values[None])[0])
