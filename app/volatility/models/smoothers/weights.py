"""The exponential recursion, and the search for its least-squares weight.

Throughout, level[t+1] = (1 - weight)·level[t] + weight·inputs[t] forecasts series[t+1].
"""

import numpy as np

from app.arrays import Floats, Ints
from app.kernels.jit import kernel

# The sum of squares can have several minima. They crowd near zero, where memory is long.
GRID = np.concatenate(([0.0], np.geomspace(0.001, 0.2, 14), np.linspace(0.3, 1, 8)))
TOLERANCE = 1e-12


@kernel
def smooth(
    inputs: Floats, firsts: Ints, levels: Floats, weights: Floats, seen: Ints, window: Ints
) -> Floats:
    """The level at each origin, from its window's starting level at entry `firsts[window]`."""
    smoothed = np.empty(len(seen))
    running = (-1, 0.0, 0.0)
    entry, level, weight = running
    for origin in range(len(seen)):
        own = window[origin]
        wanted = (firsts[own], levels[own], weights[own])
        if wanted != running or seen[origin] < entry:
            entry, level, weight = running = wanted
        while entry < seen[origin]:
            level = (1 - weight) * level + weight * inputs[entry]
            entry += 1
        smoothed[origin] = level
    return smoothed


@kernel
def best_weights(
    series: Floats, inputs: Floats, firsts: Ints, stops: Ints, levels: Floats
) -> Floats:
    """The weight in [0, 1] with the least squared one-step error in each window."""
    weights = np.empty(len(firsts))
    for window in range(len(firsts)):
        actual = series[firsts[window] : stops[window]]
        fed = inputs[firsts[window] : stops[window]]
        # In units of the largest value, no square overflows.
        unit = max(actual.max(), levels[window]) or 1.0
        weights[window] = _best_weight(actual / unit, fed / unit, levels[window] / unit)
    return weights


@kernel
def _best_weight(actual: Floats, inputs: Floats, level: float) -> float:
    best = 0.0
    least, previous_slope, _ = _squared_error(actual, inputs, level, best)
    for point in range(1, len(GRID)):
        weight = GRID[point]
        error, slope, _ = _squared_error(actual, inputs, level, weight)
        if previous_slope < 0 <= slope:
            weight, error = _descend(actual, inputs, level, GRID[point - 1], weight)
        if error < least:
            best, least = weight, error
        previous_slope = slope
    return best


@kernel
def _descend(
    actual: Floats, inputs: Floats, level: float, low: float, high: float
) -> tuple[float, float]:
    """The minimum between two weights and its error: Newton's steps, or bisection if they stray."""
    weight = (low + high) / 2
    for _ in range(60):
        error, slope, curvature = _squared_error(actual, inputs, level, weight)
        if slope < 0:
            low = weight
        else:
            high = weight
        proposal = weight - slope / curvature
        if not (curvature > 0 and low <= proposal <= high):
            proposal = (low + high) / 2
        if abs(proposal - weight) < TOLERANCE:
            break
        weight = proposal
    return weight, error


@kernel
def _squared_error(
    actual: Floats, inputs: Floats, level: float, weight: float
) -> tuple[float, float, float]:
    """The sum of squared errors, and half of its first and second derivatives by the weight."""
    total = slope = curvature = level_slope = level_curvature = 0.0
    keep = 1 - weight
    for entry in range(len(actual)):
        error = actual[entry] - level
        total += error * error
        slope -= error * level_slope
        curvature += level_slope * level_slope - error * level_curvature
        level_curvature = keep * level_curvature - 2 * level_slope
        level_slope = keep * level_slope + (inputs[entry] - level)
        level = keep * level + weight * inputs[entry]
    return total, slope, curvature
