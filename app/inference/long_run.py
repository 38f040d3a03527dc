"""Long-run covariances of serially correlated series.

Each estimator takes centred series as rows, and costs the same whatever its number of lags.
"""

import math

import numpy as np
from scipy import fft

from app.arrays import Floats


def default_lags(rows: int, horizon: int) -> int:
    return min(max(horizon - 1, math.ceil(math.pow(rows, 1 / 3))), rows - 1)


def cosine_terms(rows: int, horizon: int) -> int:
    """The usual 0.4·n^(2/3), capped so that the frequencies stay below those that overlap damps."""
    return max(1, min(math.floor(0.4 * math.cbrt(rows) ** 2 + 1e-9), rows // (3 * horizon)))


def newey_west(series: Floats, lags: int) -> Floats:
    """Bartlett weights, computed as the mean square of sums over `lags + 1` rows."""
    sums = _moving_sums(series, lags + 1)
    return sums @ sums.T / float(series.shape[1] * (lags + 1))


def rectangular(series: Floats, lags: int) -> Floats:
    """Equal weights up to `lags`. The result need not be positive."""
    rows = series.shape[1]
    around = _moving_sums(series, 2 * lags + 1)[:, lags : lags + rows]
    return series @ around.T / float(rows)


def cosine(series: Floats, terms: int) -> Floats:
    """The mean square of the first orthonormal DCT-II terms after the constant."""
    weights: Floats = fft.dct(series, norm="ortho")[:, 1 : terms + 1]
    return weights @ weights.T / terms


def _moving_sums(series: Floats, width: int) -> Floats:
    """Sums over every window that touches the series, which is zero outside its rows."""
    count, rows = series.shape
    running = np.zeros((count, rows + 2 * width - 1))
    np.cumsum(series, axis=1, out=running[:, width : width + rows])
    running[:, width + rows :] = running[:, width + rows - 1, None]
    return running[:, width:] - running[:, :-width]
