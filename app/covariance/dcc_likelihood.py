"""The quasi-likelihood of DCC's two parameters, and the search for its best points."""

from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from app.arrays import Floats
from app.kernels.jit import inlined, lean_kernel
from app.kernels.simd import WIDTH, full, load, log, sqrt, store, table

LARGEST_GROUP = 30
_ROWS_AT_ONCE = 4

# A point of the search is the logit of a / (a + b) and the logit of a + b.
_LOWEST, _HIGHEST = np.array([-14.0, -7.0]), np.array([14.0, logit(1 - 1e-6)])
_GRID = logit(
    [
        (a / persistence, persistence)
        for a, persistence in product((0.001, 0.003, 0.01, 0.03, 0.06), (0.8, 0.93, 0.98, 0.995))
    ]
)
_POLISHED = 3
# One pass over these watches for a new minimum, which mostly has a short memory.
_PROBES = logit(
    [(a / (a + b), a + b) for a, b in (*product((0.005, 0.012, 0.04), (0.2, 0.6)), (0.002, 0.99))]
)
_WORTH_POLISHING = 2.0
_SPACING = 2e-3
_STENCIL = _SPACING * np.array([(0, 0), (1, 0), (0, 1), (1, 1), (-1, 0), (0, -1), (-1, -1)])
_MOST_STEPS, _LONGEST_STEP = 60, 1.5
# Newton's error is about the square of its step, so a step this short needs no check.
_LAST_STEP = 0.04
_NEGLIGIBLE_GAIN = 1e-5
_SAME_MINIMUM = 0.2
# A minimum this far above the best is not followed into the next window.
_OUT_OF_REACH = 12.0
# With a smaller gain over constant correlation, new minima come and go from window to window.
_CLEAR_DYNAMICS = 20.0


class Minimum(NamedTuple):
    value: float
    """The objective, less that of constant correlation."""
    point: Floats


def parameters_at(points: Floats) -> tuple[Floats, Floats]:
    """The a and the b of each point of the search."""
    share, persistence = expit(points).T
    return share * persistence, (1 - share) * persistence


class DccObjective:
    """Σ(ln det R + z'R⁻¹z) over a window. Many assets are dealt into groups, whose sums add up."""

    def __init__(self, residuals: Floats, target: Floats) -> None:
        count = ceil(len(target) / LARGEST_GROUP)
        groups = [slice(first, None, count) for first in range(count)]
        self._groups = [(residuals[:, own].copy(), target[own, own].copy()) for own in groups]
        self._size = ceil(len(target) / count)

    def __call__(self, a: Floats, b: Floats) -> Floats:
        values, lanes = np.zeros(len(a)), table(3)
        for first in range(0, len(a), WIDTH):
            own, count = slice(first, first + WIDTH), min(WIDTH, len(a) - first)
            lanes[:] = 0
            lanes[0, :count], lanes[1, :count] = a[own], b[own]
            for residuals, target in self._groups:
                factor = table((self._size + _ROWS_AT_ONCE + 2) * self._size)
                _add_objective(residuals, target, lanes, table(self._size**2), factor)
            values[own] = lanes[2, :count]
        return np.where(np.isnan(values), np.inf, values)

    def _less_constant(self, points: Floats) -> Floats:
        """The objective at seven points, less that of constant correlation, in one pass."""
        values = self(*np.pad(parameters_at(points), ((0, 0), (0, 1))))
        return np.asarray(values[:-1] - values[-1])

    def minima(self, earlier: list[Minimum]) -> list[Minimum]:
        """The local minima, best first: from the last window's or a grid's, and from a probe."""
        starts = [each.point for each in earlier]
        if not earlier or earlier[0].value > -_CLEAR_DYNAMICS:
            starts = list(_GRID[np.argsort(self(*parameters_at(_GRID)))[:_POLISHED]])
        found: list[Minimum] = []
        for start in starts:
            found += self._descend(start, found)
        values = self._less_constant(_PROBES)
        if values.min() < min(each.value for each in found) + _WORTH_POLISHING:
            found += self._descend(_PROBES[values.argmin()], found)
        found.sort(key=lambda each: each.value)
        return [each for each in found if each.value <= found[0].value + _OUT_OF_REACH]

    def _descend(self, point: Floats, known: list[Minimum]) -> list[Minimum]:
        """Newton's method, with one pass a step. It gives up on the way to a known minimum."""
        best, step = Minimum(np.inf, point), np.zeros(2)
        for _ in range(_MOST_STEPS):
            if any(np.abs(point - each.point).max() < _SAME_MINIMUM for each in known):
                return []
            values = self._less_constant(point + _STENCIL)
            if np.isfinite(values).all() and values[0] < best.value:
                best = Minimum(float(values[0]), point)
                step, gain = _newton_step(point, values)
                if np.abs(step).max() < _LAST_STEP:
                    return [Minimum(best.value - gain, point + step)]
                if gain < _NEGLIGIBLE_GAIN:
                    break
            elif np.abs(step := step / 3).max() < _SPACING / 10:
                break
            point = best.point + step
        return [best]


def _newton_step(point: Floats, values: Floats) -> tuple[Floats, float]:
    """A step downhill within the bounds, and the fall that it promises."""
    ahead, behind = values[1:4] - values[0], values[4:] - values[0]
    slope = (ahead - behind)[:2] / (2 * _SPACING)
    first, second, both = (ahead + behind) / _SPACING**2
    cross = (both - first - second) / 2
    free = np.where(slope > 0, point > _LOWEST, point < _HIGHEST)
    curvatures, axes = np.linalg.eigh(np.outer(free, free) * [[first, cross], [cross, second]])
    slopes = (slope * free) @ axes
    curvatures = np.maximum(np.abs(curvatures), np.abs(slopes) / _LONGEST_STEP + 1e-12)
    step = np.clip(point - axes @ (slopes / curvatures), _LOWEST, _HIGHEST) - point
    return step, float(np.sum(slopes**2 / curvatures)) / 2


@lean_kernel
def _add_objective(z: Floats, target: Floats, lanes: Floats, state: Floats, factor: Floats) -> None:
    """Add the objective of eight pairs (a, b), the first two rows of `lanes`, to its third row.

    Each row's Q is factored as UD⁻¹U' with z·√diag(Q) below it, which solves for that on the way.
    """
    size, a, b, total = len(target), load(lanes, 0), load(lanes, 1), load(lanes, 2)
    rest, inverses = 1 - a - b, (size + _ROWS_AT_ONCE) * size
    weights = inverses + size
    for j in range(size):
        for i in range(j, size):
            store(state, j * size + i, full(target[j, i]))
    for t in range(len(z)):
        precision = full(1.0)
        for j in range(size):
            variance, news = load(state, j * size + j), a * z[t, j]
            for i in range(j, size):
                entry = load(state, j * size + i)
                store(factor, i * size + j, entry)
                store(state, j * size + i, rest * target[j, i] + news * z[t, i] + b * entry)
            store(factor, size * size + j, z[t, j] * sqrt(variance))
            for k in range(j):
                store(factor, weights + k, load(factor, j * size + k) * load(factor, inverses + k))
            for i in range(j, size + 1, _ROWS_AT_ONCE):
                _eliminate(factor, i * size, size, j, weights)
            inverse, solved = 1 / load(factor, j * size + j), load(factor, size * size + j)
            store(factor, inverses + j, inverse)
            precision *= variance * inverse
            total += solved * solved * inverse
        total -= log(precision)
    store(lanes, 2, total)


@inlined
def _eliminate(factor: Floats, row: int, size: int, column: int, weights: int) -> None:
    """Take the earlier columns out of this one, on four rows, whose sums run side by side."""
    first = load(factor, row + column)
    second, third = load(factor, row + size + column), load(factor, row + 2 * size + column)
    fourth = load(factor, row + 3 * size + column)
    for k in range(column):
        weight = load(factor, weights + k)
        first -= weight * load(factor, row + k)
        second -= weight * load(factor, row + size + k)
        third -= weight * load(factor, row + 2 * size + k)
        fourth -= weight * load(factor, row + 3 * size + k)
    store(factor, row + column, first)
    store(factor, row + size + column, second)
    store(factor, row + 2 * size + column, third)
    store(factor, row + 3 * size + column, fourth)
