"""Figures of each window, computed afresh so that no other row can touch them."""

import numpy as np

from app.arrays import Floats, Ints
from app.jit import kernel


@kernel
def window_means(values: Floats, starts: Ints, stops: Ints) -> Floats:
    means = np.empty(len(starts))
    for window in range(len(starts)):
        means[window] = values[starts[window] : stops[window]].mean()
    return means


@kernel
def window_peaks(values: Floats, starts: Ints, stops: Ints) -> Floats:
    peaks = np.empty(len(starts))
    for window in range(len(starts)):
        peaks[window] = values[starts[window] : stops[window]].max()
    return peaks
