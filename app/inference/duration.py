"""Christoffersen and Pelletier's test that the spells between VaR breaches have no memory."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from app.arrays import Floats, Ints, Mask
from app.kernels.jit import kernel

FEWEST_BREACHES = 2
# The simulation's cost grows with the breaches, and this many give the test ample power.
MOST_BREACHES = 1000
_HIGHEST_SHAPE = 10.0


@dataclass(frozen=True)
class Duration:
    """The likelihood ratio, and the Weibull shape, which is below 1 when breaches cluster."""

    statistic: float
    p_value: float
    asymptotic_p_value: float
    shape: float


def duration(breached: Mask, draws: int, seed: int) -> Duration:
    """Weibull against exponential spells, among the latest `MOST_BREACHES` breaches.

    The p-value ranks the statistic among those of as many breaches placed at random, so a wrong
    number of breaches is not taken for clustering.
    """
    breaches = np.flatnonzero(breached)[-MOST_BREACHES - 1 :]
    quiet = np.diff(breaches, prepend=-1, append=len(breached)) - 1
    quiet = quiet[-MOST_BREACHES - 1 :]
    (statistic,), (shape,) = _likelihood_ratios(quiet[None])
    null = _null(int(quiet.sum()), len(quiet) - 1, draws, seed)
    as_large = draws - int(np.searchsorted(null, statistic - 1e-8))
    asymptotic = float(special.chdtrc(1, statistic))
    return Duration(float(statistic), (1 + as_large) / (1 + draws), asymptotic, float(shape))


@lru_cache(maxsize=512)
def _null(quiet_rows: int, breaches: int, draws: int, seed: int) -> Floats:
    """Sorted statistics of geometric spells, scaled to fill the sample and then floored."""
    generator, batch = np.random.default_rng(seed), 100_000 // breaches
    length = (breaches + 1) / math.log1p((breaches + 1) / quiet_rows) if quiet_rows else 0.0
    statistics = []
    for done in range(0, draws, batch):
        shares = generator.dirichlet(np.ones(breaches + 1), min(batch, draws - done))
        statistics.append(_likelihood_ratios((length * shares).astype(np.int64))[0])
    return np.sort(np.concatenate(statistics))


@kernel
def _likelihood_ratios(quiet: Ints) -> tuple[Floats, Floats]:
    """Each sample's statistic and shape, from its quiet rows before, between and after breaches."""
    samples, count = quiet.shape
    statistics, shapes, logs = np.empty(samples), np.empty(samples), np.empty(count)
    full = count - 2
    for sample in range(samples):
        spells, mean_log = 0, 0.0
        for j in range(count):
            censored = j == 0 or j == count - 1
            # There is no censored spell where the end row is itself a breach.
            if quiet[sample, j] or not censored:
                logs[spells] = math.log(quiet[sample, j] + (j < count - 1))
                mean_log += 0.0 if censored else logs[spells] / full
                spells += 1

        # Newton's method on a concave log-likelihood, which is taken per full spell.
        shape, exponential, gain = 1.0, 0.0, 0.0
        for _ in range(50):
            total = first = second = 0.0
            for j in range(spells):
                power = math.exp(shape * logs[j])
                total += power
                first += power * logs[j]
                second += power * logs[j] ** 2
            exponential = exponential or total
            slope = 1 / shape + mean_log - first / total
            curvature = 1 / shape**2 + second / total - (first / total) ** 2
            step = min(max(slope / curvature, -shape / 2), _HIGHEST_SHAPE - shape)
            gain = math.log(shape * exponential / total) + (shape - 1) * mean_log
            gain += step * (slope - step * curvature / 2)
            shape += step
            if abs(step) < 1e-3 * shape:
                break
        statistics[sample], shapes[sample] = max(2 * full * gain, 0.0), shape
    return statistics, shapes
