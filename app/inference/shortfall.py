"""Tests of expected shortfall. Each sums a size over the breaches, so a worse loss fails harder.

Under a correct forecast that sum has a binomial number of independent terms, and its law is worked
out by Fourier transform: nothing is simulated, and one breach is enough.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, special

from app.arrays import Floats
from app.inference.scaling import magnitude

# A breach's size has mean 1, and is rounded to a multiple of this step.
_STEP = 1 / 32
_MIDPOINTS = np.arange(0.5, 3200, dtype=np.float64) * _STEP
# A longer sample is treated as if it had this many, which errs towards passing.
_MOST_BREACHES = 10_000
# Below this the transform's rounding would show.
_SMALLEST_P_VALUE = 1e-10
# The reference tails are Student's, from as good as normal to barely having a variance.
_DEGREES = 1 / np.maximum(np.arange(30) / 60, 1e-4)


@dataclass(frozen=True)
class TailTest:
    """A statistic, with p-values against understated risk and against an error either way."""

    statistic: float
    p_value: float
    two_sided_p_value: float


def realised_shortfall(
    returns: Floats, value_at_risk: Floats, shortfall: Floats, probability: float, overlap: int = 1
) -> TailTest:
    """Acerbi and Székely's minimally biased test: the mean of realised over forecast ES, less 1.

    A row's realised ES is VaR + max(loss - VaR, 0) / probability. `overlap` is how many rows each
    return spans.
    """
    margins = _margins(value_at_risk, shortfall)
    due = float(margins.mean())
    found = float(np.mean(np.maximum(-returns - value_at_risk, 0) / shortfall)) / probability
    # Rows with a wide margin between VaR and ES weigh more, so fewer rows count in effect.
    weights = margins / magnitude(margins)
    rows = weights.sum() ** 2 / (weights @ weights) if due else len(returns)
    sizes = _student_sizes(probability, _reference(margins, probability), beyond_var=True)
    ratio = found / due if due else math.inf if found else 0.0
    return TailTest(found - due, *_p_values(ratio, rows / overlap, probability, sizes))


def acerbi_szekely(
    returns: Floats, value_at_risk: Floats, shortfall: Floats, probability: float, overlap: int = 1
) -> TailTest:
    """Z2 = 1 + Σ(return / ES on breach rows) / np, which is negative when risk is understated."""
    breached = -returns > value_at_risk
    ratio = float(np.mean(-returns * breached / shortfall)) / probability
    reference = _reference(_margins(value_at_risk, shortfall), probability)
    sizes = _student_sizes(probability, reference, beyond_var=False)
    return TailTest(1 - ratio, *_p_values(ratio, len(returns) / overlap, probability, sizes))


def du_escanciano(pit: Floats, probability: float, overlap: int = 1) -> TailTest:
    """The standardised mean of max(p - u, 0) / p. The two-sided p-value is the normal limit's."""
    rows = len(pit) / overlap
    mean = float(np.maximum(probability - pit, 0).mean()) / probability
    spread = math.sqrt(probability * (1 / 3 - probability / 4) / rows)
    statistic = (mean - probability / 2) / spread
    uniform = _rounded(lambda size: np.maximum(1 - size / 2, 0))
    above, _ = _p_values(2 * mean / probability, rows, probability, uniform)
    return TailTest(statistic, above, 2 * float(special.ndtr(-abs(statistic))))


def _margins(value_at_risk: Floats, shortfall: Floats) -> Floats:
    return np.maximum(1 - value_at_risk / shortfall, 0)


def _reference(margins: Floats, probability: float) -> int:
    """Which reference tail has the forecast's own ratio of VaR to ES."""
    quantiles, shortfalls = _student_risk(probability)
    return int(np.abs(_margins(quantiles, shortfalls) - margins.mean()).argmin())


@lru_cache(maxsize=64)
def _student_risk(probability: float) -> tuple[Floats, Floats]:
    quantiles = -special.stdtrit(_DEGREES, probability)
    kernel = (1 + quantiles**2 / _DEGREES) ** (-(_DEGREES + 1) / 2)
    density = kernel / (np.sqrt(_DEGREES) * special.beta(0.5, _DEGREES / 2))
    return quantiles, (_DEGREES + quantiles**2) / (_DEGREES - 1) * density / probability


@lru_cache(maxsize=256)
def _student_sizes(probability: float, reference: int, beyond_var: bool) -> Floats:
    """The law of a breach's loss, or of its part beyond the VaR, over its mean."""
    value_at_risk, shortfall = (values[reference] for values in _student_risk(probability))
    start = value_at_risk if beyond_var else 0.0

    def survival(size: Floats) -> Floats:
        chance = special.stdtr(_DEGREES[reference], -start - size * (shortfall - start))
        return np.asarray(np.minimum(chance / probability, 1))

    return _rounded(survival)


def _rounded(survival: Callable[[Floats], Floats]) -> Floats:
    """The chance of each multiple of the step. The last takes all that lies beyond."""
    return -np.diff(survival(_MIDPOINTS), prepend=1, append=0)


def _p_values(ratio: float, rows: float, probability: float, sizes: Floats) -> tuple[float, float]:
    """One- and two-sided p-values of a sum of breach sizes that is `ratio` times its mean."""
    count = max(1, round(min(rows, _MOST_BREACHES / probability)))
    expected, no_breach = count * probability, (1 - probability) ** count
    if ratio <= 0:
        return 1.0, min(1.0, 2 * max(no_breach, _SMALLEST_P_VALUE))
    length = fft.next_fast_len(int(1.5 * expected / _STEP) + 2 * len(sizes), real=True)
    one_row = 1 - probability + probability * fft.rfft(sizes, length)
    chances = np.maximum(fft.irfft(one_row**count, length), 0)
    beyond = np.append(1 - no_breach, chances[:0:-1].cumsum()[::-1])
    sums = np.append(0, (np.arange(length - 1) + 0.5) * _STEP)
    above = float(np.interp(ratio * expected, sums, np.minimum.accumulate(beyond)))
    return max(above, _SMALLEST_P_VALUE), max(2 * min(above, 1 - above), _SMALLEST_P_VALUE)
