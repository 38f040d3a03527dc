"""How slowly the differences between series move, read from their lowest frequencies."""

import numpy as np
from scipy import fft

from app.arrays import Floats
from app.inference.long_run import cosine_terms
from app.inference.scaling import ROUNDING, magnitude, root_mean_square_gaps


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
    return np.asarray(forecasts.shape[1] / independent_terms(slow_terms(levels), ROUNDING))
