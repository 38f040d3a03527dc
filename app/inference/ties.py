"""Forecasts whose losses are the same, or a constant apart, to within rounding.

Their difference has no variance, so any test statistic would be rounding error over rounding error.
"""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints
from app.inference.scaling import ROUNDING

_GLANCE = 64


@dataclass(frozen=True)
class Ties:
    """For each forecast, the first one that it is tied with, which may be itself."""

    identical: Ints
    """The same loss on every row."""
    parallel: Ints
    """The same loss but for a constant."""
    level: Ints
    """The same mean loss."""


def find_ties(losses: Floats) -> Ties:
    """Group the forecasts, whose losses are the rows of `losses`."""
    count, rows = losses.shape
    # A few spread-out rows tell nearly all pairs apart, which saves reading the rest.
    glance = losses[:, :: max(1, rows // _GLANCE)]
    # A loss near zero carries the rounding of the larger numbers that it was computed from.
    floors = np.median(np.abs(glance), axis=1)
    identical, parallel, level = np.arange(count), np.arange(count), np.arange(count)
    means = losses.mean(axis=1)

    for late in range(1, count):
        floor = floors[:late] + floors[late]
        low, high = _constant_gaps(glance[:late], glance[late], floor[:, None])
        for early in np.flatnonzero((low <= high) & (identical[:late] == np.arange(late))):
            least, most = _constant_gaps(losses[early], losses[late], floor[early])
            if least <= most:
                parallel[late] = parallel[early]
            if least <= 0 <= most:
                identical[late] = early
                break
        same_mean = np.abs(means[:late] - means[late]) <= 8 * np.spacing(abs(means[late]))
        if identical[late] != late:
            level[late] = level[identical[late]]
        elif same_mean.any():
            level[late] = level[same_mean.argmax()]
    return Ties(identical, parallel, level)


def _constant_gaps(first: Floats, second: Floats, floor: Floats) -> tuple[Floats, Floats]:
    """The interval of constants that match `first - second` on every row. Empty if none does."""
    slack = ROUNDING * (np.abs(first) + np.abs(second) + floor)
    gaps = first - second
    return (gaps - slack).max(axis=-1), (gaps + slack).min(axis=-1)
