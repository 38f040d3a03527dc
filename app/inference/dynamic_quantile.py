"""Engle and Manganelli's dynamic quantile test of VaR breaches."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from app.arrays import Floats, Ints, Mask
from app.inference.scaling import is_constant, root_mean_square
from app.jit import kernel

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

    def statistics(breaches: Ints, count: int) -> tuple[Floats, Ints]:
        products = _cross_products(breaches, count, level)
        regressors = products[:, 1:, 1:]
        moments = products[:, 0, 1:] - probability * regressors[:, 0]
        sizes, directions = np.linalg.eigh(regressors)
        used = sizes > 1e-12 * rows
        along = np.einsum("ri,rij->rj", moments, directions)
        explained = (along**2 / np.where(used, sizes, np.inf)).sum(axis=1)
        return explained / (probability * (1 - probability)), used.sum(axis=1)

    (statistic,), (degrees,) = statistics(np.flatnonzero(breached), 1)
    p_value = float(special.chdtrc(degrees, statistic))
    if rows * probability**2 >= _PAIRS_FOR_LIMIT:
        return DynamicQuantile(float(statistic), p_value, p_value)

    generator = np.random.default_rng(seed)
    batch = max(1, int(1e6 / max(1.0, rows * probability)))
    as_large = 0
    for done in range(0, draws, batch):
        count = min(batch, draws - done)
        simulated, _ = statistics(
            _independent_breaches(count * rows, probability, generator), count
        )
        as_large += int(np.sum(simulated >= statistic * (1 - 1e-9)))
    return DynamicQuantile(float(statistic), p_value, (1 + as_large) / (1 + draws))


def _independent_breaches(rows: int, probability: float, generator: np.random.Generator) -> Ints:
    breaches = np.array([-1])
    while breaches[-1] < rows:
        gaps = generator.geometric(probability, int((rows - breaches[-1]) * probability) + 1000)
        breaches = np.concatenate([breaches, breaches[-1] + np.cumsum(gaps)])
    return breaches[1 : np.searchsorted(breaches, rows)]


@kernel
def _cross_products(breaches: Ints, count: int, level: Floats) -> Floats:
    """Z'Z for Z = (breach, 1, level, breach lagged 1 to 4), visiting only the breaches.

    `breaches` are sorted positions in `count` samples laid end to end. `level` has mean zero.
    """
    rows = len(level)
    products = np.zeros((count, LAGS + 3, LAGS + 3))
    products[:, 1, 1] = rows - LAGS
    products[:, 2, 2] = np.sum(level * level)
    for i in range(len(breaches)):
        sample, row = divmod(breaches[i], rows)
        for lag in range(max(0, LAGS - row), min(LAGS + 1, rows - row)):
            column = lag + 2 if lag else 0
            products[sample, column, column] += 1
            _add(products[sample], column, 1, 1.0)
            _add(products[sample], column, 2, level[row + lag])
            for earlier in range(i - 1, -1, -1):
                further = lag + breaches[i] - breaches[earlier]
                if further > LAGS:
                    break
                _add(products[sample], column, further + 2, 1.0)
    return products


@kernel
def _add(symmetric: Floats, row: int, column: int, amount: float) -> None:
    symmetric[row, column] += amount
    symmetric[column, row] += amount
