"""Sums over series that begin with `lead` pre-sample entries."""

import numpy as np

from app.arrays import Floats
from app.jit import summing_kernel

# One log serves this many factors, few enough that their product stays within a float's range.
BLOCK = 16


@summing_kernel
def dot(first: Floats, second: Floats, lag: int) -> float:
    """Σ first[t]·second[t - lag]."""
    later, total = first[lag:], 0.0
    for t in range(len(later)):
        total += later[t] * second[t]
    return total


@summing_kernel
def weighted_dot(weights: Floats, first: Floats, second: Floats) -> float:
    total = 0.0
    for t in range(len(weights)):
        total += weights[t] * first[t] * second[t]
    return total


@summing_kernel
def total(series: Floats, lead: int) -> float:
    rows, result = series[lead:], 0.0
    for t in range(len(rows)):
        result += rows[t]
    return result


@summing_kernel
def sum_of_logs(series: Floats, lead: int) -> float:
    rows, result = series[lead:], 0.0
    whole = len(rows) - len(rows) % BLOCK
    for block in range(0, whole, BLOCK):
        product = 1.0
        for t in range(BLOCK):
            product *= rows[np.uint64(block + t)]
        result += np.log(product)
    product = 1.0
    for t in range(whole, len(rows)):
        product *= rows[t]
    return float(result + np.log(product))


@summing_kernel
def fill(series: Floats, stop: int, value: float) -> None:
    for t in range(stop):
        series[t] = value


@summing_kernel
def add_lagged(series: Floats, weight: float, other: Floats, lag: int) -> None:
    """series[t] += weight·other[t - lag]."""
    later = series[lag:]
    for t in range(len(later)):
        later[t] += weight * other[t]
