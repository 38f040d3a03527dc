"""How simulated shocks are drawn."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, ndtri

from app.arrays import Floats, Ints
from app.errors import Notice
from app.volatility.distributions import Innovation

_MOST_REMEMBERED = 10_000_000
_MOST_DRAWS = 250_000_000

_POOL = 2**18
MOST_POOLED_PATHS = _POOL // 4
# Normal scores, wider than the pool's, at which another law's quantiles are computed and kept.
_KNOTS, _CELLS = np.linspace(-4.8, 4.8, 49), np.linspace(-4.8, 4.8, 1025)


@dataclass(frozen=True)
class Sampling:
    """An origin's key, with the seed, fixes its draws wherever it runs."""

    seed: int
    paths: int
    keys: Ints
    notices: list[Notice] = field(default_factory=list)
    pooled: bool = False
    """Whether origins take their shocks from one pool. Drawing afresh is most of the work."""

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

    def from_pool(
        self, quantiles: Floats | None, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[Floats]:
        """Each step's z: normal, or else with these quantiles from `quantile_table`.

        Every step reads on from a place of its own, so a path's shocks are independent.
        """
        scores, cells = _pool(self.seed)
        for start in generator.choice(_POOL, steps, replace=False).tolist():
            own = slice(start, start + paths)
            yield scores[own] if quantiles is None else quantiles.take(cells[own], mode="clip")


def quantile_table(innovation: Innovation) -> Floats:
    """Each origin's quantiles on a fine grid of normal scores, in which they are smooth."""
    exact = [innovation.quantile(probability) for probability in ndtr(_KNOTS).tolist()]
    return np.ascontiguousarray(CubicSpline(_KNOTS, exact)(_CELLS).T)


@lru_cache(maxsize=2)
def _pool(seed: int) -> tuple[Floats, Ints]:
    """Evenly spaced normal quantiles, shuffled, and the grid point nearest to each."""
    scores = ndtri((np.random.default_rng(seed).permutation(_POOL) + 0.5) / _POOL)
    scores = np.append(scores, scores[:MOST_POOLED_PATHS])
    return scores, np.rint((scores - _CELLS[0]) / (_CELLS[1] - _CELLS[0])).astype(np.int64)
