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
    # Each row waits on the last, so what the three nearest lags owe is kept in registers.
    if lags == 1:
        last, rows, nearest = series[lead - 1], series[lead:], carry[0][lead - 1 :]
        for t in range(len(rows)):
            rows[t] = last = rows[t] + nearest[t] * last
        return
    first, second, third = carry[0], carry[1], carry[min(2, lags - 1)]
    last, next_owed, later_owed = series[0], 0.0, 0.0
    for t in range(1, len(series)):
        now, before = np.uint64(t), np.uint64(t - 1)
        value = series[now]
        if t >= lead:
            for j in range(3, lags):
                value += carry[j, t - 1 - j] * series[t - 1 - j]
            series[now] = value = (value + next_owed) + first[before] * last
        next_owed = later_owed + second[before] * last
        later_owed = third[before] * last if lags > 2 else 0.0
        last = value


@summing_kernel
def carry_back(adjoint: Floats, direct: Floats, carry: Floats, lags: int, lead: int) -> float:
    """adjoint[t] = direct[t] + Σ carry[j, t]·adjoint[t+1+j], from the last row back.

    Returns the same effect for all the pre-sample levels together.
    """
    width, one_on, two_on, three_on = len(adjoint), 0.0, 0.0, 0.0
    for back in range(width - lead):
        t = np.uint64(width - 1 - back)
        value = direct[t]
        for j in range(3, min(lags, back)):
            value += carry[j, t] * adjoint[width - back + j]
        if lags > 2:
            value += carry[2, t] * three_on
        if lags > 1:
            value += carry[1, t] * two_on
        if lags > 0:
            value += carry[0, t] * one_on
        adjoint[t], one_on, two_on, three_on = value, value, one_on, two_on
    presample = 0.0
    for j in range(lags):
        for before in range(lead - 1 - j, lead):
            presample += carry[j, before] * adjoint[before + 1 + j]
    return presample
