"""Linear recursions, each origin with coefficients of its own."""

import numpy as np

from app.arrays import Floats
from app.jit import kernel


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


def recurse(forcing: Floats, coefficients: Floats) -> Floats:
    """x[s] = forcing[s] + Σ coefficients[i] · x[s - 1 - i], from rest."""
    # Fresh copies have one memory layout, so the kernel is compiled once.
    values = np.array(forcing, dtype=float, order="C")
    _feed_back(values, np.array(coefficients, dtype=float, order="C"))
    return values


@kernel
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


class Lagged:
    """The last few steps of a quantity on every simulated path."""

    def __init__(self, coefficients: Floats, steps: int, paths: int) -> None:
        self._coefficients = coefficients[0, :steps]
        self._ring = np.zeros((len(self._coefficients), paths))
        self._count = 0

    def push(self, values: Floats) -> Floats | float:
        """Take in the newest step, and give Σ coefficient · lag for the next."""
        size = len(self._ring)
        if size <= 1:
            return float(self._coefficients[0]) * values if size else 0.0
        self._ring[self._count % size] = values
        self._count += 1
        filled = min(self._count, size)
        ages = (self._count - 1 - np.arange(filled)) % size
        # Unlike a BLAS product, einsum rounds the same way on any number of threads.
        return np.asarray(np.einsum("i,ij->j", self._coefficients[ages], self._ring[:filled]))
