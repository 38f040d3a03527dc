"""Fewer points that draw the same picture."""

import numpy as np

from app.arrays import Floats, Ints

MOST_POINTS = 2000


def thinned(values: Floats, most: int = MOST_POINTS) -> Ints:
    """The positions of both ends, and of the lowest and highest value in each stretch.

    A stretch is about a pixel wide, so every spike is drawn at its full height. One that holds
    only NaN keeps a NaN, and so stays a gap.
    """
    count = len(values)
    if count <= most:
        return np.arange(count)
    width = -(-count // (most // 2 - 1))
    stretches = np.pad(values, (0, -count % width), constant_values=np.nan).reshape(-1, width)
    absent = np.isnan(stretches)
    starts = np.arange(0, count, width)
    lowest = starts + np.where(absent, np.inf, stretches).argmin(axis=1)
    highest = starts + np.where(absent, -np.inf, stretches).argmax(axis=1)
    return np.unique(np.concatenate([[0, count - 1], lowest, highest]))
