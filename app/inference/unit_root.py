"""The augmented Dickey-Fuller test, with a constant and lags chosen by AIC.

It gives arch's answer in a small part of the time, and every forecast runs it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.polynomial import polyval
from scipy import special

from app.arrays import Floats

# The normal score of the p-value is a cubic in the statistic (MacKinnon 1994), with one set of
# coefficients on each side of this point. They are Sheppard's estimates, from the arch package.
_JOIN = -1.70276
_BELOW = 2.308678903, 1.588493406, 0.08800898388, 0.005489394431
_ABOVE = 1.72315283, 0.9857849826, -0.01406669498, 0.03481596722
# A column with less than this share of its squares unexplained by earlier ones is collinear.
_LEAST_UNEXPLAINED = 1e-13


@dataclass(frozen=True)
class DickeyFuller:
    statistic: float
    lags: int

    @property
    def p_value(self) -> float:
        coefficients = _BELOW if self.statistic <= _JOIN else _ABOVE
        return float(special.ndtr(polyval(self.statistic, coefficients)))


def dickey_fuller(series: Floats) -> DickeyFuller | None:
    """Lags run up to Schwert's 12·(n/100)^¼. None if the regression is singular."""
    most = min(math.ceil(12 * (len(series) / 100) ** 0.25), (len(series) - 1) // 2 - 2)
    if (factor := _factor(series, most, level_last=False)) is None:
        return None
    # Entry k sums what the regression on the level and k lags leaves unexplained.
    squares = np.cumsum(factor[-1, :0:-1] ** 2)[::-1]
    lags = int(np.argmin((len(series) - 1 - most) * np.log(squares) + 2 * np.arange(most + 1)))
    if (factor := _factor(series, lags, level_last=True)) is None:
        return None
    degrees = len(series) - 2 * lags - 3
    return DickeyFuller(float(factor[-1, -2] / factor[-1, -1] * math.sqrt(degrees)), lags)


def _factor(series: Floats, lags: int, *, level_last: bool) -> Floats | None:
    """Cholesky's factor of the centred products of the level, past changes and the change."""
    changes = sliding_window_view(np.diff(series), len(series) - 1 - lags)[::-1]
    level, past = series[lags:-1], changes[1:]
    table = np.vstack([past, level, changes[0]] if level_last else [level, past, changes[0]])
    table -= table.mean(axis=1, keepdims=True)
    products = table @ table.T
    try:
        factor = np.linalg.cholesky(products)
    except np.linalg.LinAlgError:
        return None
    return factor if (np.diag(factor) ** 2 > _LEAST_UNEXPLAINED * np.diag(products)).all() else None
