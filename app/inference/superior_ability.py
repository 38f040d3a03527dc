"""Hansen's test of superior predictive ability."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from app.arrays import Floats, Mask
from app.inference.diebold_mariano import PairTests
from app.inference.persistence import slow_terms
from app.inference.resampling import Resamples
from app.inference.scaling import magnitude
from app.inference.ties import Ties


@dataclass(frozen=True)
class Spa:
    """The best rival's t-statistic, and its p-value under each of Hansen's three recentrings."""

    statistic: float | None
    lower: float
    consistent: float
    upper: float
    reason: str | None = None


_BEATEN_ON_EVERY_ROW = Spa(
    None, 0.0, 0.0, 0.0, "A rival beats the benchmark by the same amount on every row."
)
_NEVER_BEATEN = Spa(None, 1.0, 1.0, 1.0, "No rival does better than the benchmark on any row.")


def superior_ability(losses: Floats, benchmark: int, ties: Ties, resamples: Resamples) -> Spa:
    """Test that no forecast has a lower expected loss than the benchmark.

    Each resample is studentised by its own variance, which matters for skewed losses.
    """
    rows = resamples.rows
    statistic = -math.inf
    simulated = np.full((3, len(resamples.edges) - 1), -np.inf)
    for rival in np.unique(ties.identical):
        gains = losses[benchmark] - losses[rival]
        if ties.parallel[rival] == ties.parallel[benchmark]:
            if rival != ties.identical[benchmark] and gains.mean() > 0:
                return _BEATEN_ON_EVERY_ROW
            continue
        mean = float(gains.mean())
        size = magnitude(gains - mean)
        centred, mean = (gains - mean) / size, mean / size
        variance = float(resamples.original().long_run_variances(centred)[0])
        variances = resamples.long_run_variances(centred)
        # A resample can miss every row on which two forecasts differ.
        variances[variances <= 1e-10 * variance] = variance

        ratio = mean / math.sqrt(variance / rows)
        statistic = max(statistic, ratio)
        centres = np.array(
            [[min(mean, 0.0)], [mean if ratio < _inferiority_bound(rows) else 0.0], [0.0]]
        )
        ratios = (resamples.means(centred) + centres) / np.sqrt(variances / rows)
        simulated = np.maximum(simulated, ratios)

    if statistic == -math.inf:
        return _NEVER_BEATEN
    lower, consistent, upper = np.mean(simulated >= statistic, axis=1).tolist()
    return Spa(statistic, lower, consistent, upper)


def superior_ability_of_pairs(
    losses: Floats, benchmark: int, tests: PairTests, parallel: Mask, draws: int, seed: int
) -> Spa:
    """The same test of distinct forecasts, made from each one's DM test against the benchmark.

    Each one-sided p-value becomes a normal score, so that rivals with few degrees of freedom and
    with many can be compared. The null is drawn with the correlations of their slow terms.
    """
    gains, p_values = tests.gaps[benchmark], tests.p_values[benchmark]
    if (parallel[benchmark] & (gains > 0)).any():
        return _BEATEN_ON_EVERY_ROW
    if parallel[benchmark].all():
        return _NEVER_BEATEN
    scores = -np.sign(gains) * special.ndtri(np.maximum(p_values / 2, 1e-300))
    # Best first, so that the order of the forecasts cannot change the draws that each gets.
    rivals = np.lexsort((-gains, -scores))[: np.count_nonzero(~np.isnan(scores))]
    if not len(rivals):
        return Spa(None, 1.0, 1.0, 1.0, "No rival's loss difference has a long-run variance.")
    scores = scores[rivals]

    terms = slow_terms(losses[rivals] - losses[benchmark])
    terms /= np.array([[magnitude(rival)] for rival in terms])
    terms /= np.maximum(np.linalg.norm(terms, axis=1, keepdims=True), 1)
    spreads, axes = np.linalg.eigh(terms @ terms.T)
    root = axes * np.sqrt(np.maximum(spreads, 0)) @ axes.T
    noise = root @ np.random.default_rng(seed).standard_normal((len(rivals), draws))
    inferior = scores < _inferiority_bound(losses.shape[1])
    lower, consistent, upper = (
        float(np.mean((noise + centres[:, None]).max(axis=0) >= scores[0]))
        for centres in (np.minimum(scores, 0), scores * inferior, np.zeros_like(scores))
    )
    return Spa(float(tests.statistics[benchmark, rivals[0]]), lower, consistent, upper)


def _inferiority_bound(rows: int) -> float:
    """Hansen's bound, below which a rival is taken to be truly worse."""
    return -math.sqrt(2 * math.log(math.log(rows)))
