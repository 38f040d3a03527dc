"""Engle and Manganelli's dynamic quantile test of VaR breaches."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from app.arrays import Floats, Ints, Mask
from app.inference.scaling import is_constant, root_mean_square
from app.kernels.jit import kernel

LAGS = 4
# With this many back-to-back breaches expected, the χ² limit is good and simulation is slow.
_PAIRS_FOR_LIMIT = 20


@dataclass(frozen=True)
class DynamicQuantile:
    """`p_value` is from the χ² limit."""

    statistic: float
    p_value: float
    finite_sample_p_value: float


def dynamic_quantile(
    breached: Mask, value_at_risk: Floats, probability: float, draws: int, seed: int
) -> DynamicQuantile:
    """Regress breach - probability on a constant, the last four breaches and the VaR.

    The finite-sample p-value ranks the statistic among those of independent breaches.
    """
    rows = len(breached)
    level = np.zeros(rows)
    if not is_constant(value_at_risk[LAGS:]):
        centred = value_at_risk[LAGS:] - value_at_risk[LAGS:].mean()
        level[LAGS:] = centred / root_mean_square(centred)

    (statistic,), (degrees,) = _statistics(np.flatnonzero(breached), 1, level, probability)
    p_value = float(special.chdtrc(degrees, statistic))
    if rows * probability**2 >= _PAIRS_FOR_LIMIT:
        return DynamicQuantile(float(statistic), p_value, p_value)

    generator = np.random.default_rng(seed)
    batch = max(1, int(1e6 / max(1.0, rows * probability)))
    as_large = 0
    for done in range(0, draws, batch):
        count = min(batch, draws - done)
        breaches = _independent_breaches(count * rows, probability, generator)
        simulated, _ = _statistics(breaches, count, level, probability)
        as_large += int(np.sum(simulated >= statistic * (1 - 1e-9)))
    return DynamicQuantile(float(statistic), p_value, (1 + as_large) / (1 + draws))


def _independent_breaches(rows: int, probability: float, generator: np.random.Generator) -> Ints:
    breaches = np.array([-1])
    while breaches[-1] < rows:
        gaps = generator.geometric(probability, int((rows - breaches[-1]) * probability) + 1000)
        breaches = np.concatenate([breaches, breaches[-1] + np.cumsum(gaps)])
    return breaches[1 : np.searchsorted(breaches, rows)]


@kernel
def _statistics(
    breaches: Ints, count: int, level: Floats, probability: float
) -> tuple[Floats, Ints]:
    """Each sample's statistic and degrees of freedom, visiting only the breaches.

    `breaches` are sorted positions in `count` samples laid end to end. `level` has mean zero.
    """
    rows, level_squares = len(level), np.sum(level * level)
    statistics, degrees = np.zeros(count), np.zeros(count, np.int64)
    # The upper triangle of Z'Z for Z = (1, level, breach lagged 4 to 1, breach).
    products, last = np.zeros((LAGS + 3, LAGS + 3)), LAGS + 2
    i = 0
    for sample in range(count):
        products[:] = 0
        products[0, 0], products[1, 1] = rows - LAGS, level_squares
        while i < len(breaches) and breaches[i] < (sample + 1) * rows:
            row = breaches[i] - sample * rows
            for lag in range(max(0, LAGS - row), min(LAGS + 1, rows - row)):
                column = last - lag
                products[0, column] += 1
                products[1, column] += level[row + lag]
                earlier = i
                while earlier >= 0 and lag + breaches[i] - breaches[earlier] <= LAGS:
                    products[column - breaches[i] + breaches[earlier], column] += 1
                    earlier -= 1
            i += 1
        for j in range(last):
            products[j, last] -= probability * products[0, j]
        # Gaussian elimination, which skips a regressor that the earlier ones explain.
        for j in range(last):
            if products[j, j] > 1e-10 * rows:
                statistics[sample] += products[j, last] ** 2 / products[j, j]
                degrees[sample] += 1
                for k in range(j + 1, last):
                    factor = products[j, k] / products[j, j]
                    for column in range(k, last + 1):
                        products[k, column] -= factor * products[j, column]
    return statistics / (probability * (1 - probability)), degrees
