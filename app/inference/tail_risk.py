"""Losses and tests for VaR and ES, both of which are positive losses."""

import math

import numpy as np
from scipy import special

from app.arrays import Floats, Ints, Mask
from app.inference.scaling import magnitude
from app.inference.shortfall import TailTest

# Beyond this many breaches the t-statistic is as good as normal, and resampling is slow.
_MOST_RESAMPLED = 5000


def quantile_loss(returns: Floats, value_at_risk: Floats, probability: float) -> Floats:
    """The pinball loss, which the true VaR minimises."""
    margin = returns + value_at_risk
    return np.asarray(margin * (probability - (margin < 0)))


def fz0_loss(
    returns: Floats, value_at_risk: Floats, shortfall: Floats, probability: float
) -> Floats:
    """The joint loss of Patton, Ziegel and Chen (2019). It needs a positive ES."""
    excess = np.maximum(-returns - value_at_risk, 0)
    return np.asarray((excess / probability + value_at_risk) / shortfall + np.log(shortfall) - 1)


def kupiec_statistics(breaches: Ints | int, rows: Ints | int, probability: float) -> Floats:
    """Kupiec's likelihood ratio statistic for each count."""
    held = special.rel_entr(rows - breaches, rows * (1 - probability))
    return np.asarray(np.maximum(2 * (special.rel_entr(breaches, rows * probability) + held), 0))


def exact_kupiec_p_value(breaches: int, rows: int, probability: float) -> float:
    """The binomial chance of a likelihood ratio at least as large as the one seen."""
    counts = np.arange(rows + 1)
    ratios = kupiec_statistics(counts, rows, probability)
    milder = counts[ratios < ratios[breaches] * (1 - 1e-9)]
    if not len(milder):
        return 1.0
    fewer = special.betaincc(milder[0], rows - milder[0] + 1, probability) if milder[0] else 0.0
    last = milder[-1]
    more = special.betainc(last + 1, rows - last, probability) if last < rows else 0.0
    return float(fewer + more)


def independence_statistic(breached: Mask) -> float:
    """Christoffersen's likelihood ratio of a Markov chain against independent breaches."""
    moves = np.bincount(2 * breached[:-1] + breached[1:], minlength=4).reshape(2, 2)
    expected = np.outer(moves.sum(axis=1), moves.sum(axis=0)) / moves.sum()
    return max(0.0, 2 * float(special.rel_entr(moves, expected).sum()))


def bootstrap_mean_test(residuals: Floats, draws: int, seed: int) -> TailTest:
    """McNeil and Frey's test that exceedance residuals, which must vary, have mean zero."""
    count = len(residuals)
    scaled = residuals / magnitude(residuals)
    statistic = float(scaled.mean() / scaled.std(ddof=1)) * math.sqrt(count)
    above = float(special.ndtr(-statistic))
    below = float(special.ndtr(statistic))
    if count <= _MOST_RESAMPLED:
        generator = np.random.default_rng(seed)
        centred = scaled - scaled.mean()
        batch, higher = 1_000_000 // count, 0
        for done in range(0, draws, batch):
            drawn = generator.choice(centred, (min(batch, draws - done), count))
            # Multiplied out, since a resample of one repeated value has no spread to divide by.
            reached = drawn.mean(axis=1) * math.sqrt(count) >= statistic * drawn.std(axis=1, ddof=1)
            higher += int(reached.sum())
        above, below = (1 + higher) / (1 + draws), (1 + draws - higher) / (1 + draws)
    return TailTest(statistic, above, min(1.0, 2 * min(above, below)))
