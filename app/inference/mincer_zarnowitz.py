"""Mincer and Zarnowitz's regression of the actual on the forecast."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from app.arrays import Floats
from app.inference import long_run
from app.inference.moment_tests import HypothesisTest, orthogonality_test, quadratic_form
from app.inference.scaling import ROUNDING, is_constant, magnitude, root_mean_square


@dataclass(frozen=True)
class MincerZarnowitz:
    """The fit, with Newey-West errors, and the Wald test of intercept 0 and slope 1."""

    intercept: float | None = None
    slope: float | None = None
    intercept_standard_error: float | None = None
    slope_standard_error: float | None = None
    r_squared: float | None = None
    statistic: float | None = None
    p_value: float | None = None
    reason: str | None = None


def mincer_zarnowitz(actual: Floats, forecast: Floats, lags: int) -> MincerZarnowitz:
    rows = len(actual)
    if is_constant(forecast) or is_constant(actual):
        return MincerZarnowitz(
            reason="The forecast or the actual never changes, so there is no slope."
        )
    unit = magnitude(actual)
    if not 1e-100 < magnitude(forecast) / unit < 1e100:
        return MincerZarnowitz(reason="The forecast and the actual are of wholly different sizes.")
    y, x = actual / unit, forecast / unit
    # Against the standardised forecast z, the two regressors are orthonormal.
    centre = float(x.mean())
    spread = root_mean_square(x - centre)
    z = (x - centre) / spread
    level, tilt = float(y.mean()), float(y @ z / rows)
    residuals = y - level - tilt * z
    slope = tilt / spread
    intercept = unit * (level - slope * centre)
    r_squared = min(1.0, tilt**2 / float(y.var()))

    covariance = long_run.newey_west(np.stack([residuals, residuals * z]), lags) / rows
    statistic = quadratic_form(np.array([level - centre, tilt - spread]), covariance)
    if statistic is None or np.abs(residuals).max() <= ROUNDING:
        reason = "The line fits too many rows exactly for its errors to be estimated."
        return MincerZarnowitz(intercept, slope, r_squared=r_squared, reason=reason)
    to_intercept = np.array([1.0, -centre / spread])
    return MincerZarnowitz(
        intercept,
        slope,
        unit * float(np.sqrt(to_intercept @ covariance @ to_intercept)),
        float(np.sqrt(covariance[1, 1])) / spread,
        r_squared,
        statistic,
        float(special.chdtrc(2, statistic)),
    )


def calibration(actual: Floats, forecast: Floats, horizon: int, relative: bool) -> HypothesisTest:
    """The regression's hypothesis in a form that keeps its size on heavy-tailed data.

    Errors should average zero whether the forecast ranks high or low. Ranks deny a few wild rows
    their leverage, and `relative` errors, for positive forecasts, have a steady spread.
    """
    errors = actual - forecast
    if np.abs(errors).max() <= ROUNDING * magnitude(actual):
        return HypothesisTest(reason="The forecast has no errors.")
    if relative:
        errors = errors * (forecast.min() / forecast)
    ranks = np.zeros_like(forecast) if is_constant(forecast) else _ranks(forecast)
    return orthogonality_test(errors, ranks - ranks.mean(), horizon)


def _ranks(values: Floats) -> Floats:
    """Equal values share their mean rank. scipy's `rankdata` is several times slower."""
    _, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - (counts - 1) / 2)[positions])
