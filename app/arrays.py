"""The array types that the numerics pass around, and the few operations that they share."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


def trailing_sum(values: Floats, length: int) -> Floats:
    """The sum of the `length` values that end at each position; NaN until there are that many.

    Cut into blocks of `length`, each sum is the tail of one block plus the head of the next.
    Nothing is subtracted, so an outlier or a NaN touches only the sums that hold it.
    """
    count = len(values)
    if length > count:
        return np.full(count, np.nan)
    blocks = np.pad(values, (0, -count % length)).reshape(-1, length)
    sums = blocks.cumsum(axis=1)
    tails = blocks[:, :0:-1].cumsum(axis=1)[:, ::-1]
    sums[1:, :-1] += tails[:-1]
    sums[:1, :-1] = np.nan
    return sums.ravel()[:count]


def decayed_sum(values: Floats, decay: float) -> Floats:
    """y[t] = values[t] + decay·y[t-1], from rest. Each pass doubles the rows that a sum holds."""
    sums, lag = np.array(values, dtype=float), 1
    while lag < len(sums) and decay**lag:
        sums[lag:] += decay**lag * sums[:-lag]
        lag *= 2
    return sums


def average_ranks(values: Floats) -> Floats:
    """Ranks from 1, in which equal values share their average rank."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - (counts - 1) / 2)[places])


def listed(values: Floats) -> list[float | None]:
    """An array as JSON holds it, with null for what is not a finite number."""
    numbers: list[float | None] = values.tolist()
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        numbers[row] = None
    return numbers
