"""Sums and linear recursions over series that begin with `lead` pre-sample entries."""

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


@summing_kernel
def carry_forward(series: Floats, carry: Floats, lags: int, lead: int) -> None:
    """series[t] += Σ carry[j, t-1-j]·series[t-1-j], from the first row on."""
    if lags == 0:
        return
    # The latest value stays in a register, since each row waits on it.
    latest, rows, nearest = series[lead - 1], series[lead:], carry[0][lead - 1 :]
    if lags == 1:
        for t in range(len(rows)):
            rows[t] = latest = rows[t] + nearest[t] * latest
        return
    for t in range(len(rows)):
        value = rows[t]
        for j in range(lags - 1, 0, -1):
            then = np.uint64(lead + t - 1 - j)
            value += carry[np.uint64(j), then] * series[then]
        rows[t] = latest = value + nearest[t] * latest


@summing_kernel
def carry_back(adjoint: Floats, direct: Floats, carry: Floats, lags: int, lead: int) -> float:
    """adjoint[t] = direct[t] + Σ carry[j, t]·adjoint[t+1+j], from the last row back.

    Returns the same effect for all the pre-sample levels together.
    """
    width, latest = len(adjoint), 0.0
    for back in range(width - lead):
        t = np.uint64(width - 1 - back)
        value = direct[t]
        for j in range(1, min(lags, back)):
            value += carry[np.uint64(j), t] * adjoint[np.uint64(width - back + j)]
        adjoint[t] = latest = value + carry[0, t] * latest if lags else value
    presample = 0.0
    for j in range(lags):
        for before in range(lead - 1 - j, lead):
            presample += carry[j, before] * adjoint[before + 1 + j]
    return presample
