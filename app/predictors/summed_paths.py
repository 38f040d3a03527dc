"""Simulated returns over several rows in one compiled pass: the hot path of a multi-day VaR."""

import numpy as np

from app.arrays import Floats, Ints
from app.kernels.jit import lean_kernel
from app.kernels.simd import WIDTH, load, sqrt, store
from app.predictors.sampling import PooledShocks
from app.volatility.recursions.filter import (
    Filter,
    FilterForm,
    advance,
    block_length,
    copy_rows,
    new_filter,
)
from app.volatility.recursions.observed import Recursion
from app.volatility.recursions.power import PowerRecursion


class SummedPaths:
    """mean + Σ loading·σ·z on each path, for a batch of origins whose only randomness is z."""

    def __init__(
        self, recursion: Recursion, means: Floats, loadings: Floats, shocks: PooledShocks
    ) -> None:
        self._filter = recursion.path_filter(loadings.shape[1])
        self._recursion, self._means, self._shocks = recursion, means, shocks
        self._loadings = np.array(loadings, order="C")
        self._forcing = np.array(recursion.forced(len(self._filter.forcing)), order="C")

    def outcomes(self, origin: int) -> Floats:
        f, shocks = self._filter, self._shocks
        self._recursion.load_weights(f, origin)
        totals = np.full((-(-shocks.paths // WIDTH), WIDTH), self._means[origin])
        pool = shocks.scores, shocks.cells, shocks.quantiles[origin], shocks.starts[origin]
        _add_shocks(f, self._forcing[origin].repeat(WIDTH), self._loadings[origin], *pool, totals)
        return totals.reshape(1, -1)[:, : shocks.paths]


@lean_kernel
def _add_shocks(
    f: Filter,
    forcing: Floats,
    loadings: Floats,
    scores: Floats,
    cells: Ints,
    quantiles: Floats,
    starts: Ints,
    totals: Floats,
) -> None:
    for group in range(len(totals)):
        copy_rows(forcing, 0, len(f.forcing), f.forcing)
        total = load(totals, group)
        for first in range(0, len(loadings), block_length(f)):
            count = min(block_length(f), len(loadings) - first)
            for t in range(count):
                place = np.uint64(starts[first + t] + group * WIDTH)
                if len(quantiles):
                    for path in range(WIDTH):
                        f.residuals[t, path] = quantiles[np.uint64(cells[place + np.uint64(path)])]
                else:
                    store(f.residuals, t, load(scores[place:], 0))
            advance(f, 0, count, True, len(f.forcing))
            for t in range(count):
                total += load(f.residuals, t) * sqrt(load(f.variances, t)) * loadings[first + t]
        store(totals, group, total)


def warm_up() -> None:
    """Compile the kernel, or load it from disk."""
    none, starts = np.zeros(0), np.zeros(0, dtype=np.int64)
    blank = new_filter(FilterForm(None, PowerRecursion.step))
    _add_shocks(blank, none, none, none, starts, none, starts, np.zeros((0, WIDTH)))
