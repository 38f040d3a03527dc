"""Hansen, Lunde and Nason's Model Confidence Set, with the range statistic."""

import numpy as np

from app.arrays import Floats, Ints
from app.inference.resampling import Resamples
from app.inference.scaling import root_mean_square_gaps
from app.inference.ties import Ties
from app.kernels.jit import kernel


def confidence_set_p_values(losses: Floats, ties: Ties, resamples: Resamples) -> Floats:
    """The highest level at which each forecast stays in the set. Copies share a p-value."""
    distinct, copy_of = np.unique(ties.identical, return_inverse=True)
    count = len(distinct)
    # Only differences matter. Taking them from the best keeps a wild rival's rounding out.
    best = losses[losses.mean(axis=1).argmin()]
    means = np.empty(count)
    noise = np.empty((count, len(resamples.edges) - 1))
    for position, forecast in enumerate(distinct):
        excess = losses[forecast] - best
        means[position] = excess.mean()
        noise[position] = resamples.means(excess - means[position])

    errors = root_mean_square_gaps(noise)
    # A pair with a constant gap has no sampling error: the worse is out for certain.
    parallel = ties.parallel[distinct]
    certain = (errors == 0) | (parallel[:, None] == parallel)
    errors[certain] = np.inf
    gaps = means[:, None] - means
    statistics = np.where(certain & (gaps > 0), np.inf, gaps / errors)

    order, ranges = _eliminate(statistics)
    # The order does not depend on the resamples, so the sets can be rebuilt from the last
    # survivor outwards, each forecast adding only its own pairs to the bootstrapped range.
    p_values = np.ones(count)
    simulated = np.zeros(noise.shape[1])
    for step in range(count - 2, -1, -1):
        worst, rest = order[step], order[step + 1 :]
        _widen(simulated, noise, errors, worst, np.array(rest))
        p_values[worst] = np.mean(simulated >= ranges[step])
    p_values[order] = np.maximum.accumulate(p_values[order])
    return p_values[copy_of]


def _eliminate(statistics: Floats) -> tuple[list[int], list[float]]:
    """Forecasts in the order that they leave, and the largest statistic as each does."""
    remaining = list(range(len(statistics)))
    order, ranges = [], []
    while remaining:
        worst_gaps = statistics[np.ix_(remaining, remaining)].max(axis=1)
        order.append(remaining.pop(int(worst_gaps.argmax())))
        ranges.append(float(worst_gaps.max()))
    return order, ranges


@kernel
def _widen(ranges: Floats, noise: Floats, errors: Floats, newcomer: int, others: Ints) -> None:
    """Raise each resample's range to cover the newcomer's pairs."""
    for other in others:
        for resample in range(len(ranges)):
            gap = abs(noise[newcomer, resample] - noise[other, resample]) / errors[newcomer, other]
            ranges[resample] = max(ranges[resample], gap)
