"""Mean elementary scores, of which every consistent loss is a mixture.

Source: Ehm, Gneiting, Jordan and Krüger (2016). A row scores at threshold θ only when θ lies in
[min(actual, forecast), max(actual, forecast)), so a whole curve is one pass over the rows.
"""

import numpy as np

from app.arrays import Floats


def mean_curve(actual: Floats, forecast: Floats, thresholds: Floats) -> Floats:
    """|actual - θ| / 2 on the rows that score."""
    sides = np.sign(actual - forecast)
    weights = np.stack([sides * actual, sides, np.abs(sides)])
    distance, direction, scoring = _sums_between(actual, forecast, thresholds, weights)
    curve = np.maximum(distance - thresholds * direction, 0) / (2 * len(actual))
    return np.where(scoring > 0, curve, 0.0)


def quantile_curve(actual: Floats, forecast: Floats, thresholds: Floats, level: float) -> Floats:
    """`level` on the rows that score with the forecast too low, and 1 - `level` on the others."""
    sides = np.stack([actual > forecast, actual < forecast]).astype(np.float64)
    under, over = _sums_between(actual, forecast, thresholds, sides)
    return np.asarray((level * under + (1 - level) * over) / len(actual))


def _sums_between(actual: Floats, forecast: Floats, thresholds: Floats, weights: Floats) -> Floats:
    """Each row of `weights`, summed over the rows that score at each of the sorted thresholds."""
    enters = np.searchsorted(thresholds, np.minimum(actual, forecast))
    leaves = np.searchsorted(thresholds, np.maximum(actual, forecast))
    size = len(thresholds) + 1
    changes = [np.bincount(enters, row, size) - np.bincount(leaves, row, size) for row in weights]
    return np.cumsum(changes, axis=1, dtype=np.float64)[:, :-1]
