"""How simulated shocks are drawn."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, lru_cache

import numpy as np
import scipy
from scipy.special import ndtr, ndtri

from app.arrays import Floats, Ints
from app.errors import Notice
from app.volatility.distributions import Innovation
from app.volatility.distributions.normal import NormalInnovation

_MOST_REMEMBERED = 10_000_000
_MOST_DRAWS = 250_000_000

_POOL, _KEY_SPACING = 2**18, 1009
MOST_POOLED_PATHS = _POOL
# Normal scores, wider than the pool's, at which another law's quantiles are computed and kept.
_KNOTS, CELLS = np.linspace(-4.8, 4.8, 49), np.linspace(-4.8, 4.8, 1025)


@dataclass(frozen=True)
class PooledShocks:
    """Each step of each origin reads on from a place of its own, so a path's z are independent."""

    scores: Floats
    """Evenly spaced normal quantiles, shuffled."""
    cells: Ints
    """The point nearest to each score, on a fine grid."""
    quantiles: Floats
    """Each origin's quantiles at the grid's scores, in which they are smooth. Empty if normal."""
    starts: Ints
    paths: int

    def of_origin(self, origin: int) -> Iterator[Floats]:
        quantiles = self.quantiles[origin]
        for start in self.starts[origin].tolist():
            own = slice(start, start + self.paths)
            yield quantiles.take(self.cells[own]) if len(quantiles) else self.scores[own]


@dataclass(frozen=True)
class Sampling:
    """An origin's key, with the seed, fixes its draws wherever it runs."""

    seed: int
    paths: int
    keys: Ints
    notices: list[Notice] = field(default_factory=list)
    pooled: bool = False
    """Whether origins take their shocks from one pool. Drawing afresh is most of the work."""
    shocks: PooledShocks | None = None
    """Pooled shocks that have been chosen already."""

    def generator(self, origin: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64([self.seed, int(self.keys[origin])]))

    def affordable(self, steps: int, lags: int) -> int:
        """The paths asked for, or as many as fit the bounds on memory and work."""
        most = min(_MOST_REMEMBERED // min(steps, lags), _MOST_DRAWS // steps)
        if most < self.paths:
            detail = (
                f"Simulations used {most:,} paths, not {self.paths:,}, to keep paths × lags within "
                f"{_MOST_REMEMBERED:,} and paths × steps within {_MOST_DRAWS:,}."
            )
            self.notices.append(Notice("paths_reduced", detail))
        return min(most, self.paths)

    def from_pool(self, innovation: Innovation, steps: int, paths: int) -> PooledShocks:
        order, scores, cells = _pool(self.seed)
        # The shuffle also gives each origin's steps places that are random, and never the same.
        starts = order[(self.keys[:, None] * _KEY_SPACING + np.arange(steps)) % _POOL]
        quantiles = np.empty((len(starts), 0))
        if not isinstance(innovation, NormalInnovation):
            knots = _KNOTS[: len(_KNOTS) // 2 + 1] if innovation.symmetric else _KNOTS
            exact = [innovation.quantile(probability) for probability in ndtr(knots).tolist()]
            exact += [-lower for lower in exact[: len(_KNOTS) - len(knots)][::-1]]
            quantiles = np.ascontiguousarray(scipy.interpolate.CubicSpline(_KNOTS, exact)(CELLS).T)
        return PooledShocks(scores, cells, quantiles, starts, paths)


@lru_cache(maxsize=2)
def _pool(seed: int) -> tuple[Ints, Floats, Ints]:
    order = np.random.default_rng(seed).permutation(_POOL)
    scores = _even_scores().take(order)
    cells = np.rint((scores - CELLS[0]) / (CELLS[1] - CELLS[0])).astype(np.int64)
    # Twice over, so that paths can read on past the end.
    return order, np.tile(scores, 2), np.tile(cells, 2)


@cache
def _even_scores() -> Floats:
    return np.asarray(ndtri((np.arange(_POOL) + 0.5) / _POOL))
