"""Linear recursions, each origin with coefficients of its own."""

import numpy as np

from app.arrays import Floats
from app.kernels.jit import lean_kernel


def padded(*coefficients: Floats) -> list[Floats]:
    """Arrays of shape (n, lags), all lengthened with zeros to the longest."""
    lags = max(1, *(part.shape[1] for part in coefficients))
    longer = [np.zeros((len(part), lags)) for part in coefficients]
    for wide, part in zip(longer, coefficients, strict=True):
        wide[:, : part.shape[1]] = part
    return longer


def carried(coefficients: Floats, past: Floats, steps: int) -> Floats:
    """What values already seen contribute directly to each future step."""
    total = np.zeros((len(past), steps))
    lags = past.shape[1]
    for step in range(min(steps, lags)):
        total[:, step] = (coefficients[:, step:] * past[:, : lags - step]).sum(axis=1)
    return total


def reached(coefficients: Floats, steps: int) -> Floats:
    """For each future step, the sum of the coefficients whose lags fall after the origin."""
    totals = np.zeros((len(coefficients), steps))
    totals[:, 1 : 1 + coefficients.shape[1]] = coefficients[:, : steps - 1]
    return totals.cumsum(axis=1)


def recurse(forcing: Floats, coefficients: Floats) -> Floats:
    """x[s] = forcing[s] + Σ coefficients[i] · x[s - 1 - i], from rest."""
    # Fresh copies have one memory layout, so the kernel is compiled once.
    values = np.array(forcing, dtype=float, order="C")
    _feed_back(values, np.array(coefficients, dtype=float, order="C"))
    return values


@lean_kernel
def _feed_back(values: Floats, coefficients: Floats) -> None:
    for origin in range(values.shape[0]):
        for step in range(values.shape[1]):
            for lag in range(min(step, coefficients.shape[1])):
                if coefficients[origin, lag] != 0:
                    earlier = values[origin, step - 1 - lag]
                    values[origin, step] += coefficients[origin, lag] * earlier


def responses(impact: Floats, feedback: Floats, steps: int) -> Floats:
    """The effect of a unit shock after 1, 2, ... `steps` rows."""
    return recurse(padded(impact, np.empty((len(impact), steps)))[0][:, :steps], feedback)
