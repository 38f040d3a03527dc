"""How slowly the differences between series move, read from their lowest frequencies."""

import numpy as np
from scipy import fft

from app.arrays import Floats, Ints
from app.inference.long_run import cosine_terms
from app.inference.scaling import ROUNDING, magnitude, root_mean_square_gaps

_SLOWEST_TERMS = 4
_LEAST_SHARE_OF_POWER = 2 / 3


def slow_terms(series: Floats) -> Floats:
    """Each series' first orthonormal DCT-II terms after the constant: 1.6·n^(2/3) of them."""
    count = 4 * cosine_terms(series.shape[1], horizon=1)
    terms: Floats = fft.dct(series, norm="ortho")[:, 1 : count + 1]
    return terms


def independent_terms(terms: Floats, negligible: float = 0.0) -> Floats:
    """For each pair's difference, how many independent observations its J slow terms are worth.

    That is J(1 - r) / (1 + r), where r is the lag-one autocorrelation of the difference when it is
    smoothed down to J points. At lag one of the rows themselves, noise would hide a slow drift.
    """
    count = terms.shape[1]
    angles = np.pi * (np.arange(count) + 0.5) / (2 * count)
    fast = root_mean_square_gaps(terms * np.sin(angles))
    slow = root_mean_square_gaps(terms * np.cos(angles))
    ratios = np.divide(fast, slow, out=np.ones_like(slow), where=slow > negligible)
    return np.asarray(count * ratios**2)


def persistence(forecasts: Floats) -> Floats:
    """For each pair of forecasts, how many rows hold one independent observation of their ratio.

    Unlike a loss difference, the ratio has none of the outcome's noise. Where some forecast is not
    positive, their difference takes its place.
    """
    levels = np.log(forecasts) if forecasts.min() > 0 else forecasts / magnitude(forecasts)
    terms = slow_terms(levels)
    counts = independent_terms(terms, ROUNDING)
    # Real models also drift apart for years at a time, which one autocorrelation understates.
    persistent = np.triu(counts < terms.shape[1] / 2)
    for i in np.flatnonzero(persistent.any(axis=1)):
        rivals = persistent[i]
        level = np.minimum(counts[i, rivals], _level_terms(terms[rivals] - terms[i]))
        counts[i, rivals] = counts[rivals, i] = level
    return np.asarray(forecasts.shape[1] / counts)


def _level_terms(terms: Floats) -> Ints:
    """The most of each row's terms whose mean square is still near that of the very slowest."""
    count = terms.shape[1]
    power = np.cumsum(terms**2, axis=1) / np.arange(1, count + 1)
    near = power >= _LEAST_SHARE_OF_POWER * power[:, min(_SLOWEST_TERMS, count) - 1, None]
    return np.asarray(count - near[:, ::-1].argmax(axis=1))
