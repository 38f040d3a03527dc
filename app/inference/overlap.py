"""Returns that are sums over several rows, and so share rows with their neighbours."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft, special

from app.arrays import Floats, average_ranks

_FEWEST_ROWS = 60
_LATEST_ROWS = 5000


@lru_cache(maxsize=64)
def breach_count_chances(rows: int, probability: float, overlap: int) -> Floats:
    """The chance that a correct VaR has 0, 1... breaches among returns that span `overlap` rows.

    Without overlap it is binomial. With it, it is the beta-binomial law that has the count's exact
    variance under sums of normal steps.
    """
    counts, apart = np.arange(rows + 1), np.arange(1, min(overlap, rows))
    others = rows - counts
    log_ways = -math.log(rows + 1) - special.betaln(others + 1, counts + 1)
    if not len(apart):
        log_chances = counts * math.log(probability) + others * math.log1p(-probability)
        return np.asarray(np.exp(log_ways + log_chances))
    # Owen's T gives the chance that just one of two correlated normal sums is a breach.
    just_one = 2 * special.owens_t(
        special.ndtri(probability), np.sqrt(apart / (2 * overlap - apart))
    )
    correlations = 1 - just_one / (probability * (1 - probability))
    precision = rows * (rows - 1) / (2 * (rows - apart) @ correlations) - 1
    a, b = probability * precision, (1 - probability) * precision
    log_chances = special.betaln(counts + a, others + b) - special.betaln(a, b)
    return np.asarray(np.exp(log_ways + log_chances))


def zone_starts(chances: Floats) -> tuple[int, int]:
    """The counts at which Basel's yellow and red zones begin. No breach is always green."""
    yellow, red = np.maximum(np.searchsorted(chances.cumsum(), [0.95, 0.9999]), 1).tolist()
    return yellow, red


def apparent_overlap(returns: Floats) -> int:
    """How many rows each return seems to span.

    The change in a sum of h rows adds one row and drops the one h before, so changes h apart are
    correlated at -1/2 and no others are. A return that merely persists shows nothing beyond h = 1.
    """
    values = returns[~np.isnan(returns)][-_LATEST_ROWS:]
    rows, steps = len(values), np.diff(values)
    if rows < _FEWEST_ROWS or np.mean(steps == 0) > 0.5:
        return 1
    if _rank_autocorrelations(values)[1] < max(0.3, 4 / math.sqrt(rows)):
        return 1
    changes = _rank_autocorrelations(steps)[: rows // 3]
    lag, bound = int(changes.argmin()), max(0.25, 3 / math.sqrt(rows))
    return lag if changes[lag] < -bound and changes[1] < bound else 1


def _rank_autocorrelations(values: Floats) -> Floats:
    ranks = average_ranks(values) - (len(values) + 1) / 2
    length = fft.next_fast_len(2 * len(values), real=True)
    products = fft.irfft(np.abs(fft.rfft(ranks, length)) ** 2, length)[: len(values)]
    return np.asarray(products / (products[0] or 1.0))
