"""Residuals and scale of each window, read from that window's own rows."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.jit import summing_kernel
from app.volatility.model import Windows

LARGEST_SLOPE = 0.999
# Residuals this small beside the returns are rounding error.
FLAT = 1e-12
# Stands in for the scale where every return so far is zero.
NOMINAL_SCALE = 1e-8


@dataclass(frozen=True)
class Regressions:
    """Each window's mean equation r[t] = intercept + slope·r[t-1] + e[t], and the size of e."""

    intercept: Floats
    slope: Floats
    scale: Floats
    """The root mean squared residual. Where that is zero, the size of all returns so far."""
    flat: Mask
    """Where the residuals are all zero, so that there is nothing to fit."""


def regress(
    returns: Floats, windows: Windows, lag: int, intercept: Floats, slope: Floats
) -> Regressions:
    """Least squares in each window, for whichever of `intercept` and `slope` is NaN.

    With a `lag` of 1, a window's first row serves only as the first regressor.
    """
    intercept, slope = intercept.copy(), slope.copy()
    scale, flat = np.empty(len(windows)), np.empty(len(windows), dtype=np.bool_)
    starts, stops = np.array([windows.starts, windows.stops], dtype=np.int64)
    _regress(returns, starts, stops, lag, intercept, slope, scale, flat)
    return Regressions(intercept, slope, scale, flat)


@summing_kernel
def _regress(
    returns: Floats,
    starts: Ints,
    stops: Ints,
    lag: int,
    intercept: Floats,
    slope: Floats,
    scale: Floats,
    flat: Mask,
) -> None:
    for k in range(len(starts)):
        y, x = returns[starts[k] + lag : stops[k]], returns[starts[k] : stops[k] - lag]
        n = len(y)
        y_centre, x_centre = intercept[k], 0.0
        if np.isnan(intercept[k]):
            y_centre = 0.0
            for t in range(n):
                y_centre += y[t]
                x_centre += x[t]
            y_centre, x_centre = y_centre / n, x_centre / n
        if np.isnan(slope[k]):
            cross = square = 0.0
            for t in range(n):
                cross += (y[t] - y_centre) * (x[t] - x_centre)
                square += (x[t] - x_centre) ** 2
            ratio = cross / square if square > 0 else 0.0
            slope[k] = min(max(ratio, -LARGEST_SLOPE), LARGEST_SLOPE)
        a, b = y_centre - slope[k] * x_centre, slope[k]
        unexplained = total = 0.0
        for t in range(n):
            unexplained += (y[t] - a - b * x[t]) ** 2
            total += y[t] ** 2
        intercept[k], scale[k] = a, np.sqrt(unexplained / n)
        flat[k] = not unexplained > FLAT**2 * total
        if flat[k]:
            total = 0.0
            for t in range(stops[k]):
                total += returns[t] ** 2
            scale[k] = np.sqrt(total / stops[k]) if total > 0 else NOMINAL_SCALE
