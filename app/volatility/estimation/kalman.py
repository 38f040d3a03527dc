"""The Kalman filter for stochastic volatility, run on log squared residuals.

ln e² = ln h + ln z², and ln z² is treated as Gaussian noise with its true mean and variance.
"""

from math import log, pi

import numpy as np

from app.arrays import Floats, Ints
from app.jit import kernel

NOISE_MEAN = -np.euler_gamma - log(2)
NOISE_VARIANCE = pi**2 / 2
# Beyond this share of a window, zero returns are stale prices rather than chance.
STALE_SHARE = 0.01
# The log of a smaller standardised residual would be an outlier made of rounding.
NEGLIGIBLE = 1e-8
FEWEST_SIGNALS = 25


@kernel
def is_stale(returns: Floats) -> bool:
    zeros = 0
    for t in range(len(returns)):
        zeros += returns[t] == 0
    return zeros > STALE_SHARE * len(returns)


@kernel
def signal(value: float, residual: float, scale: float, stale: bool) -> float:
    """One row's noisy reading of ln h, or NaN where the row says nothing of it."""
    if abs(residual) < NEGLIGIBLE * scale or (stale and value == 0):
        return np.nan
    return float(np.log(residual * residual) - NOISE_MEAN)


@kernel
def set_signals(returns: Floats, residuals: Floats, scale: float, signals: Floats) -> None:
    stale = is_stale(returns)
    for t in range(len(signals)):
        signals[t] = signal(returns[t], residuals[t], scale, stale)


@kernel
def stationary_state(intercept: float, slope: float, shock: float) -> tuple[float, float]:
    return intercept / (1 - slope), shock / (1 - slope * slope)


@kernel
def next_state(
    mean: float, variance: float, reading: float, intercept: float, slope: float, shock: float
) -> tuple[float, float]:
    """The belief about the next row's ln h, from the belief about this row's and its signal."""
    if not np.isnan(reading):
        gain = variance / (variance + NOISE_VARIANCE)
        mean, variance = mean + gain * (reading - mean), gain * NOISE_VARIANCE
    return intercept + slope * mean, slope * slope * variance + shock


@kernel
def set_surprises(signals: Floats, state: Floats, surprises: Floats, variances: Floats) -> int:
    """Fill in the prediction error and its variance for each signal there is; return how many.

    `state` holds the intercept, the persistence and the shock variance.
    """
    intercept, slope, shock = state[0], state[1], state[2]
    mean, variance = stationary_state(intercept, slope, shock)
    count = 0
    for reading in signals:
        if not np.isnan(reading):
            surprises[count], variances[count] = reading - mean, variance + NOISE_VARIANCE
            count += 1
        mean, variance = next_state(mean, variance, reading, intercept, slope, shock)
    return count


@kernel
def predict_states(
    returns: Floats,
    lag: int,
    firsts: Ints,
    stops: Ints,
    means: Floats,
    states: Floats,
    seen: Ints,
    window: Ints,
) -> Floats:
    """The mean and variance of the next ln h at each origin, as two rows.

    For each window, `means` holds its mean's intercept and slope and its scale.
    """
    predictions = np.empty((2, len(seen)))
    current, done, stale, mean, variance = -1, 0, False, 0.0, 0.0
    for origin in range(len(seen)):
        k = window[origin]
        intercept, slope, shock = states[k, 0], states[k, 1], states[k, 2]
        if k != current or seen[origin] < done:
            current, done, stale = k, firsts[k], is_stale(returns[firsts[k] : stops[k]])
            mean, variance = stationary_state(intercept, slope, shock)
        for t in range(done, seen[origin]):
            residual = returns[t] - means[k, 0] - means[k, 1] * returns[t - lag]
            reading = signal(returns[t], residual, means[k, 2], stale)
            mean, variance = next_state(mean, variance, reading, intercept, slope, shock)
        done = seen[origin]
        predictions[0, origin], predictions[1, origin] = mean, variance
    return predictions
