"""The series that a likelihood reads, and each window's mean and scale from its own rows alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.kernels.jit import lean_kernel
from app.volatility.model import Windows

LARGEST_SLOPE = 0.999
# Stands in for the scale where every return so far is zero.
NOMINAL_SCALE = 1e-8


@dataclass(frozen=True)
class ModelData:
    """Returns, and a row of `inputs` for each regressor or measure, with one entry to spare."""

    returns: Floats
    inputs: Floats
    logs: bool = False
    """Whether the inputs are the logs of the caller's series."""

    @classmethod
    def of(cls, returns: Floats) -> Self:
        return cls(np.array(returns, dtype=float), np.empty((0, len(returns) + 1)))

    def within(self, window: Windows) -> "ModelData":
        start, stop = window.starts[0], window.stops[0]
        return ModelData(self.returns[start:stop], self.inputs[:, start : stop + 1], self.logs)

    def divided(self, scales: Floats) -> "ModelData":
        """With the returns divided by the first scale, and each input's series by its own."""
        own = scales[1:, None]
        inputs = self.inputs - np.log(own) if self.logs else self.inputs / own
        return ModelData(self.returns / scales[0], inputs, self.logs)

    def input_scales(self, windows: Windows) -> Floats:
        """Each input's mean in each window, geometric for logs."""
        means, edges = np.empty((len(windows), len(self.inputs))), [windows.starts, windows.stops]
        for column, series in enumerate(self.inputs):
            sums = np.add.reduceat(series, np.ravel(edges, order="F"))[::2]
            means[:, column] = sums / (windows.stops - windows.starts)
        return np.exp(means) if self.logs else np.where(means > 0, means, 1)

    def constant_inputs(self, windows: Windows) -> Mask:
        """For each window, which inputs do not vary in it."""
        changes = np.cumsum(np.diff(self.inputs, prepend=0) != 0, axis=1).T
        return np.asarray(changes[windows.stops - 1] == changes[windows.starts])


@dataclass(frozen=True)
class Regressions:
    """Each window's mean equation r[t] = intercept + slope·r[t-1] + e[t], and the size of e."""

    intercept: Floats
    slope: Floats
    scale: Floats
    """The root mean squared residual. Where that is zero, the size of all returns so far."""
    flat: Mask
    """Where the residuals are all zero, so that there is nothing to fit."""
    moments: Floats
    """The means of r[t] and r[t-1], their variances, and their covariance."""


def regress(
    returns: Floats, windows: Windows, lag: int, intercept: Floats, slope: Floats
) -> Regressions:
    """Least squares in each window, for whichever of `intercept` and `slope` is NaN.

    With a `lag` of 1, a window's first row serves only as the first regressor.
    """
    moments = np.empty((len(windows), 5))
    _set_moments(returns, np.array([windows.starts, windows.stops], dtype=np.int64), lag, moments)
    mean, last_mean, variance, last_variance, covariance = moments.T
    if np.isnan(slope).any():
        centred = np.isnan(intercept)
        cross = covariance + np.where(centred, 0, (mean - intercept) * last_mean)
        square = last_variance + np.where(centred, 0, last_mean**2)
        slope = np.clip(cross / np.where(square > 0, square, np.inf), -LARGEST_SLOPE, LARGEST_SLOPE)
    intercept = np.where(np.isnan(intercept), mean - slope * last_mean, intercept)
    unexplained = (mean - intercept - slope * last_mean) ** 2 + variance
    unexplained += slope * (slope * last_variance - 2 * covariance)
    # Anything smaller is rounding error.
    flat = ~(unexplained > 1e-24 * mean**2 + 1e-13 * variance)
    if flat.any():
        so_far = np.cumsum(returns**2)[windows.stops - 1] / windows.stops
        unexplained = np.where(flat, np.where(so_far > 0, so_far, NOMINAL_SCALE**2), unexplained)
    return Regressions(intercept, slope, np.sqrt(unexplained), flat, moments)


@lean_kernel
def _set_moments(returns: Floats, edges: Ints, lag: int, moments: Floats) -> None:
    for k in range(len(moments)):
        later, earlier = returns[edges[0, k] + lag : edges[1, k]], returns[edges[0, k] :]
        # Sums about a value from the window lose no digits to a large mean.
        centre, n = earlier[0], len(later)
        y_sum = x_sum = yy = xx = xy = 0.0
        for t in range(n):
            y, x = later[t] - centre, earlier[t] - centre
            y_sum, x_sum, yy, xx, xy = y_sum + y, x_sum + x, yy + y * y, xx + x * x, xy + x * y
        y, x = y_sum / n, x_sum / n
        moments[k, 0], moments[k, 1] = centre + y, centre + x
        moments[k, 2], moments[k, 3], moments[k, 4] = yy / n - y * y, xx / n - x * x, xy / n - x * y
