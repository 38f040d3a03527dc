"""Hansen's test of superior predictive ability."""

import math
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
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


def superior_ability(losses: Floats, benchmark: int, ties: Ties, resamples: Resamples) -> Spa:
    """Test that no forecast has a lower expected loss than the benchmark.

    Each resample is studentised by its own variance, which matters for skewed losses.
    """
    rows = resamples.rows
    hopeless = -math.sqrt(2 * math.log(math.log(rows)))
    statistic = -math.inf
    simulated = np.full((3, len(resamples.edges) - 1), -np.inf)
    for rival in np.unique(ties.identical):
        gains = losses[benchmark] - losses[rival]
        if ties.parallel[rival] == ties.parallel[benchmark]:
            if rival != ties.identical[benchmark] and gains.mean() > 0:
                reason = "A rival beats the benchmark by the same amount on every row."
                return Spa(None, 0.0, 0.0, 0.0, reason)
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
        centres = np.array([[min(mean, 0.0)], [mean if ratio < hopeless else 0.0], [0.0]])
        ratios = (resamples.means(centred) + centres) / np.sqrt(variances / rows)
        simulated = np.maximum(simulated, ratios)

    if statistic == -math.inf:
        return Spa(None, 1.0, 1.0, 1.0, "No rival does better than the benchmark on any row.")
    lower, consistent, upper = np.mean(simulated >= statistic, axis=1).tolist()
    return Spa(statistic, lower, consistent, upper)
