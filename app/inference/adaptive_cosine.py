"""The default Diebold-Mariano test, of every pair of forecasts at once.

It is the equal-weighted cosine test with fewer terms where forecast errors persist, an allowance
for a heavy tail that goes against the leader, and a cap on spells that favour it. The constants
were set by simulation, and benchmarks/size_and_power.py measures them on other draws.
"""

import numpy as np
from scipy import special

from app.arrays import Floats, Ints
from app.inference.capped_lead import cap_leads
from app.inference.diebold_mariano import NEGLIGIBLE, PairTests
from app.inference.persistence import independent_terms, slow_terms
from app.kernels.jit import summing_kernel

_TERMS_PER_OBSERVATION = 0.75
# Where the outcome's noise swamps a slow drift, the drift may cost this many times the terms.
_MOST_SHRINKAGE = 12
_EXTREME_DEVIATIONS = 6.0
# Under a steep loss, a missing extreme takes with it the volatile spell that would have followed.
_EXTREME_WEIGHT, _STEEP_EXTREME_WEIGHT = 0.4, 1.5


def adaptive_cosine(
    losses: Floats, horizon: int, persistence: Floats | None = None, steep: bool = False
) -> PairTests:
    """Test each pair of rows of `losses`. `persistence` is that of the forecasts behind them.

    `steep` says that the loss grows faster than the errors do, as squared error does.
    """
    rows = losses.shape[1]
    terms = slow_terms(losses)
    degrees = _degrees_of_freedom(terms, rows, horizon, persistence)
    gaps, errors, tails = _moments(np.ascontiguousarray(losses), terms.copy(), degrees)
    errors[(errors == 0) | (rows <= horizon)] = np.nan
    statistics = gaps / errors
    # A sample seldom holds its share of the rarest rows, so the side that they hurt looks too good.
    weight = _STEEP_EXTREME_WEIGHT if steep else _EXTREME_WEIGHT
    margins = weight * np.maximum(-tails, 0)
    allowances = np.where(gaps > 0, margins, margins.T) / errors
    upper = ~np.tri(len(losses), dtype=bool)
    p_values = np.full_like(gaps, np.nan)
    discounted = np.maximum(np.abs(statistics) - allowances, 0)
    p_values[upper] = p_values.T[upper] = 2 * special.stdtr(degrees[upper], -discounted[upper])
    uncapped = np.full_like(gaps, np.nan)
    tests = PairTests(gaps, statistics, p_values, degrees, allowances, errors, margins, uncapped)
    cap_leads(losses, tests)
    return tests


def _degrees_of_freedom(terms: Floats, rows: int, horizon: int, persistence: Floats | None) -> Ints:
    independent = independent_terms(terms)
    if persistence is not None:
        independent = np.clip(rows / persistence, independent / _MOST_SHRINKAGE, independent)
    # Overlap damps the frequencies above these.
    most = max(1, min(terms.shape[1], rows // (3 * horizon)))
    wanted = np.maximum(np.floor(_TERMS_PER_OBSERVATION * independent), 2)
    return np.asarray(np.minimum(wanted, most), dtype=np.int64)


@summing_kernel
def _moments(losses: Floats, terms: Floats, degrees: Ints) -> tuple[Floats, Floats, Floats]:
    """For each pair's difference: its mean, that mean's standard error, and the part of the mean
    that lies beyond `_EXTREME_DEVIATIONS`."""
    count, rows = losses.shape
    gaps, errors, tails = np.zeros((3, count, count))
    for i in range(count):
        for j in range(i):
            first, second = losses[i], losses[j]
            total = size = 0.0
            for row in range(rows):
                total += first[row] - second[row]
                size += abs(first[row] - second[row])
            if size == 0:
                continue
            # In units of `size`, no square overflows or vanishes.
            mean, scale = total / rows, 1 / size
            variance = long_run = excess = 0.0
            for row in range(rows):
                variance += ((first[row] - second[row] - mean) * scale) ** 2
            for term in range(degrees[i, j]):
                long_run += ((terms[i, term] - terms[j, term]) * scale) ** 2
            variance, long_run = variance / rows, long_run / degrees[i, j]
            limit = _EXTREME_DEVIATIONS * size * np.sqrt(variance)
            for row in range(rows):
                deviation = first[row] - second[row] - mean
                above, below = deviation - limit, deviation + limit
                excess += (above if above > 0 else 0.0) + (below if below < 0 else 0.0)
            gaps[i, j], gaps[j, i] = mean, -mean
            tails[i, j], tails[j, i] = excess / rows, -excess / rows
            if long_run > NEGLIGIBLE * variance:
                errors[i, j] = errors[j, i] = size * np.sqrt(long_run / rows)
    return gaps, errors, tails
