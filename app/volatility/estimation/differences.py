"""A likelihood as a function of its free parameters, with derivatives by finite differences.

Eight points cost no more than one, so a gradient takes one or two passes over the window, and no
recursion or distribution needs derivatives of its own.
"""

from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.kernels.jit import inlined, subroutine
from app.kernels.pointers import call, scratch
from app.kernels.simd import WIDTH
from app.volatility.estimation.likelihood import EVALUATE, LOGLIKELIHOOD, Likelihood

# Steps in units of a parameter's conditional standard error. The first two are multiplied by the
# root of the window's length, as rounding error grows with it and third derivatives shrink.
_SLOPE_STEP, _CURVATURE_STEP = 3e-7, 2e-5
# |e| has a kink wherever a residual is zero. A wide step in the mean averages over them.
_STEP_OVER_KINKS = 0.2
# A Hessian is kept until the window has moved this many rows.
_KEPT_ROWS = 40


class Problem(NamedTuple):
    """A likelihood, and where a search may go: rows·x ≤ limits, which includes the bounds."""

    likelihood: Likelihood
    places: Ints
    """The row of each free parameter in the filter's."""
    reciprocal: Mask
    rows: Floats
    limits: Floats
    lower: Floats
    upper: Floats
    steps: Floats
    """A change in each parameter that is noticeable but not drastic."""
    kinked_means: int
    """How many free parameters belong to the mean, if the likelihood has kinks in those."""
    exhaustive: bool
    """Whether to go on among unstable filters, and to try every start in every window."""
    spacing: float
    """As `Specification.search_spacing`."""
    kept: Floats
    """Hessians of recent windows, one a row: see `kept_hessians`."""
    nearness: float
    """How many `steps` from its own point a kept Hessian serves."""


def kept_hessians(count: int, size: int) -> Floats:
    """A row holds the ends of the windows that made it and last used it, a point and a Hessian."""
    return np.full((count, 2 + size + size * size), -np.inf)


@inlined
def place(problem: Problem, point: Floats, element: int) -> None:
    parameters = problem.likelihood.filter.parameters
    for a in range(len(point)):
        parameters[problem.places[a], element] = 1 / point[a] if problem.reciprocal[a] else point[a]


@subroutine
def loglikelihoods(problem: Problem, points: Floats, values: Floats) -> None:
    for first in range(0, len(points), WIDTH):
        for element in range(WIDTH):
            place(problem, points[min(first + element, len(points) - 1)], element)
        call(EVALUATE, problem.likelihood.evaluate, (problem.likelihood,))
        for element in range(min(WIDTH, len(points) - first)):
            values[first + element] = problem.likelihood.results[LOGLIKELIHOOD, element]


@subroutine
def differentiate(
    problem: Problem, point: Floats, gradient: Floats, hessian: Floats, with_hessian: bool
) -> float:
    """Set the gradient, and the Hessian if asked, and return the log-likelihood.

    The Hessian on entry sets the size of the steps. They go away from any bound that is near.
    """
    size, window = len(point), problem.likelihood.filter.window
    count = (size + 1) * (size + 2) // 2 if with_hessian else size + 1
    points, values = scratch((count, size)), scratch((count,))
    short, long = scratch((size,)), scratch((size,))
    for row in range(count):
        for a in range(size):
            points[row, a] = point[a]
    root = np.sqrt(window[1] - window[0])
    for a in range(size):
        error = 1 / np.sqrt(abs(hessian[a, a]) + 1 / problem.steps[a] ** 2)
        kinked = a < problem.kinked_means
        long[a] = error * (_STEP_OVER_KINKS if kinked else _CURVATURE_STEP * root)
        short[a] = long[a] / 2 if with_hessian and not kinked else error * _SLOPE_STEP * root
        if point[a] + long[a] > problem.upper[a]:
            short[a], long[a] = -short[a], -long[a]
        points[1 + a, a] += short[a]
        for b in range(a + 1 if with_hessian else 0):
            points[_pair(size, a, b), b] += long[b]
            points[_pair(size, a, b), a] += long[a] * (a != b)
    loglikelihoods(problem, points, values)

    for a in range(size):
        slope = (values[1 + a] - values[0]) / short[a]
        if with_hessian:
            rise = values[_pair(size, a, a)] - values[0]
            hessian[a, a] = 2 * (rise / long[a] - slope) / (long[a] - short[a])
            for b in range(a):
                excess = values[_pair(size, a, b)] - values[_pair(size, b, b)] - rise
                hessian[a, b] = hessian[b, a] = excess / (long[a] * long[b])
        gradient[a] = slope - hessian[a, a] * short[a] / 2
    return float(values[0])


@subroutine
def differentiate_twice(
    problem: Problem, point: Floats, gradient: Floats, hessian: Floats
) -> float:
    """As `differentiate`, but with an earlier window's Hessian if one was kept near the point.

    A start that is tried every few rows retraces its path, and Hessians are most of the work. Each
    serves once in a window, so a search that lingers gets a new one.
    """
    kept, size, now = problem.kept, len(point), problem.likelihood.filter.window[1]
    nearest, least, oldest = -1, problem.nearness, 0
    for row in range(len(kept)):
        if kept[row, 1] < kept[oldest, 1]:
            oldest = row
        if kept[row, 1] < now <= kept[row, 0] + _KEPT_ROWS:
            distance = 0.0
            for a in range(size):
                distance = max(distance, abs(point[a] - kept[row, 2 + a]) / problem.steps[a])
            if distance < least:
                nearest, least = row, distance
    if nearest >= 0:
        kept[nearest, 1] = now
        for entry in range(size * size):
            hessian[entry // size, entry % size] = kept[nearest, 2 + size + entry]
    value = differentiate(problem, point, gradient, hessian, nearest < 0)
    if nearest < 0 and len(kept):
        kept[oldest, 0] = kept[oldest, 1] = now
        for a in range(size):
            kept[oldest, 2 + a] = point[a]
        for entry in range(size * size):
            kept[oldest, 2 + size + entry] = hessian[entry // size, entry % size]
    return value


@inlined
def _pair(size: int, a: int, b: int) -> int:
    """Which point takes a long step in parameters a and b ≤ a."""
    return 1 + size + a * (a + 1) // 2 + b
