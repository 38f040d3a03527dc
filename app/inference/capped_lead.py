"""A second test of a lead that a few spells, such as a crisis, make too large to be significant.

When one forecast fails badly in a crisis, its own losses inflate the standard error, and the
statistic stays near 1.5 however large the gap. Capping what a spell can add to the lead only lowers
the mean, so a capped lead that is real shows that the whole lead is.
"""

import numpy as np
from scipy import fft, special

from app.arrays import Floats
from app.inference.diebold_mariano import NEGLIGIBLE, PairTests

_BLOCKS = 24
_CAP_IN_MEDIANS = 2.0
# Elsewhere the second look would find little, and would undo the allowance for heavy tails.
_MOST_LEFT = 0.5


def cap_leads(losses: Floats, tests: PairTests) -> None:
    """Put the capped test in place of the plain one, where it applies and is the sharper."""
    rows = losses.shape[1]
    if rows < 2 * _BLOCKS:
        return
    blocks = np.add.reduceat(losses, np.arange(_BLOCKS) * rows // _BLOCKS, axis=1) * _BLOCKS / rows
    worse, better = np.nonzero((tests.gaps > 0) & ~np.isnan(tests.p_values))
    gaps = tests.gaps[worse, better]
    # As shares of the lead, no square overflows or vanishes.
    shares = (blocks[worse] - blocks[better]) / gaps[:, None]
    caps = _CAP_IN_MEDIANS * np.median(np.abs(shares), axis=1, keepdims=True)
    shares = np.minimum(shares, caps)
    left = shares.mean(axis=1)
    applies = (left > 0) & (left < _MOST_LEFT)
    if not applies.any():
        return
    worse, better, gaps, shares, left = (a[applies] for a in (worse, better, gaps, shares, left))

    degrees = np.minimum(tests.degrees[worse, better], _BLOCKS - 1)
    power = np.cumsum(fft.dct(shares, norm="ortho")[:, 1:] ** 2, axis=1)
    variances = power[np.arange(len(degrees)), degrees - 1] / degrees
    errors = np.sqrt(np.where(variances > NEGLIGIBLE * left**2, variances, np.nan) / _BLOCKS)
    allowances = tests.margins[worse, better] / gaps / errors
    p_values = 2 * special.stdtr(degrees, -np.maximum(left / errors - allowances, 0))
    for pair in np.flatnonzero(p_values < tests.p_values[worse, better]):
        i, j, gap = worse[pair], better[pair], gaps[pair]
        both, signs = ([i, j], [j, i]), np.array([1, -1])
        tests.capped_gaps[both] = signs * left[pair] * gap
        tests.statistics[both] = signs * left[pair] / errors[pair]
        tests.p_values[both], tests.degrees[both] = p_values[pair], degrees[pair]
        tests.allowances[both] = allowances[pair]
        # Only the bound on the side of zero gains. The other must still cover the crisis.
        tests.errors[i, j] = errors[pair] * gap
        tests.margins[i, j] += (1 - left[pair]) * gap
