"""The one optimiser: Newton's method within linear inequalities.

Near a maximum the Hessian is only updated, by BFGS, and the caller carries it to the next window.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from app.arrays import Floats
from app.kernels.jit import inlined, subroutine
from app.kernels.pointers import scratch
from app.kernels.simd import WIDTH
from app.volatility.estimation.differences import (
    Problem,
    differentiate,
    differentiate_twice,
    loglikelihoods,
    place,
)
from app.volatility.estimation.likelihood import COLLAPSE, LEAST_VARIANCE, faults
from app.volatility.estimation.quadratic import TOUCHING, best_step, factorise, inner
from app.volatility.recursions.filter import HAS_CUSPS

MOST_STEPS = 100
# An exhaustive search goes this far up a ridge of unstable filters. Others give up much sooner.
MOST_RIDGE_STEPS, CHECK_EVERY = 300, 4
# A step's gain is twice the rise that it promises, or its squared length in standard errors. Once
# near, a search knows where it is bound. Its last step goes unchecked, and leaves far less again.
NEAR_GAIN, LAST_GAIN, NO_GAIN = 3.0, 1e-7, 1e-8
# Log-likelihoods closer than this are as good as equal.
TIE = 1e-3
# On a flat or jagged likelihood the gradient never vanishes, so progress over these steps counts.
PATIENCE = 10
# Right on a kink, rounding would decide the size of a small power of the residual.
_BESIDE = 1e-9
# How many are tried. Under a power below 1 they are cusps, and any may be a local maximum.
_KINKS, _CUSPS = WIDTH, 6 * WIDTH
_SHARES = 1.0, 0.6, 0.35, 0.15, 0.05, 0.015, 3e-3, 3e-4


class Status(IntEnum):
    """How the fit of a window ended. A search ends in one of the first three, best first."""

    CONVERGED = 0
    DEGENERATE = 1
    """The variance collapses, or the filter is unstable."""
    STALLED = 2
    CONSTANT = 3
    RESTRICTED = 4
    """Degenerate, and replaced by a fit under a restriction that keeps the filter stable."""
    NOT_INVERTIBLE = 5
    """Degenerate only in that its filter is not invertible, and kept at the caller's wish."""


class Maxima(NamedTuple):
    """Local maxima, highest first."""

    points: Floats
    hessians: Floats
    values: Floats


class Start(IntEnum):
    """What a search begins from."""

    COLD = 0
    MAXIMUM = 1
    """One of the last window's, with its Hessian."""
    RIDGE = 2
    """A way to the ridge of degenerate filters that led the last window."""


@subroutine
def maximise(
    problem: Problem,
    start: Start,
    point: Floats,
    hessian: Floats,
    foot: Floats,
    known: Maxima,
    count: int,
) -> tuple[float, float, Status]:
    """Move a feasible point to a local maximum. Returns the first and last log-likelihoods.

    The search stops early once it is bound for one of the `count` known maxima, or for one well
    below them. If it ends degenerate, `foot` is where it was first seen to be.
    """
    warm = start == Start.MAXIMUM
    size = len(point)
    gradient, earlier = scratch((size,)), scratch((size,))
    step, trial = scratch((size,)), scratch((size,))
    if warm:
        value = differentiate(problem, point, gradient, hessian, False)
    else:
        value = differentiate_twice(problem, point, gradient, hessian)
    first = milestone = value
    fresh, held, updates, alarms, last_gain = not warm, 0, 0, 0, 1e3 if warm else 0.0
    status = Status.STALLED
    for iteration in range(1, MOST_RIDGE_STEPS if problem.exhaustive else MOST_STEPS):
        gain, is_newton = _propose(problem, point, gradient, hessian, held, step)
        _move(problem, point, step, 1.0, trial)
        ended = gain < (LAST_GAIN if is_newton else NO_GAIN)
        if is_newton and count and gain < NEAR_GAIN:
            twin = _known_as(problem, trial, value + gain / 2, gain, known, count)
            if twin >= 0:
                copy(known.points[twin], point)
                return first, known.values[twin], Status.CONVERGED
            ended |= gain < 0.2 and value + 5 * gain < known.values[0] - 0.1
        if ended and is_newton:
            copy(trial, point)
            value += gain / 2

        # A full step, for as long as the quadratic model serves.
        if is_newton and not ended and gain < (1 if fresh else last_gain / 8) and updates < size:
            copy(gradient, earlier)
            reached = differentiate(problem, trial, gradient, hessian, False)
            if reached > value + gain / 8:
                copy(trial, point)
                last_gain = gain if _update(hessian, step, earlier, gradient) else 0.0
                value, fresh, updates = reached, False, updates + 1
                continue

        if not ended:
            reached, share = _line_search(problem, point, step, value, gain)
            stuck = fresh and (reached - value < NO_GAIN or not np.isfinite(gain))
            at_kink = fresh and share < 0.6 and gain < 0.1 and held < problem.kinked_means
            value = reached
            if (stuck or at_kink) and held < problem.kinked_means:
                held, stuck = problem.kinked_means, False
                value = _onto_best_kink(problem, point, value, _KINKS)
            if iteration % PATIENCE == 0:
                stuck, gain = (True, 0.0) if value < milestone + TIE / 10 else (stuck, gain)
                milestone = value
            if stuck and not gain < TIE:
                break
            ended = stuck
        if ended:
            cusps = has_cusps(problem) and not (count and value < known.values[0] - 1.5)
            held, tried = (problem.kinked_means, _CUSPS) if cusps else (held, _KINKS)
            reached = _onto_best_kink(problem, point, value, tried) if held else value
            if not reached > value + TIE / 10:
                value, status = reached, Status.CONVERGED
                break
        is_due = iteration % CHECK_EVERY == 0 or (start == Start.RIDGE and iteration == 1)
        if is_due and not problem.exhaustive:
            alarms = alarms + 1 if _is_degenerate(problem, point) else 0
            if alarms == 1:
                copy(point, foot)
            leads = start == Start.RIDGE and (count == 0 or value > known.values[0] + TIE)
            if alarms > (0 if leads else 3):
                break
        value = differentiate_twice(problem, point, gradient, hessian)
        fresh, updates = True, 0
    degenerate = value > -np.inf and _is_degenerate(problem, point)
    if not alarms:
        copy(point, foot)
    return first, value, Status.DEGENERATE if degenerate else status


@inlined
def copy(source: Floats, destination: Floats) -> None:
    for a in range(len(source)):
        destination[a] = source[a]


@subroutine
def _is_degenerate(problem: Problem, point: Floats) -> bool:
    """A filter that is always invertible is judged by the last pass, at or beside the point."""
    if problem.likelihood.filter.tested_error < 0:
        return bool(problem.likelihood.results[LEAST_VARIANCE, WIDTH - 1] < COLLAPSE)
    place(problem, point, 0)
    return faults(problem.likelihood) != 0


@subroutine
def _propose(
    problem: Problem, point: Floats, gradient: Floats, hessian: Floats, held: int, step: Floats
) -> tuple[float, bool]:
    """Set the best step in all but the first `held` parameters.

    Returns its gain, and whether it is Newton's own. At a maximum on the boundary the Hessian need
    curve down only along the boundary. So if it is not negative definite, it is first stiffened
    across binding constraints, which costs no speed along them, and only then damped.
    """
    size, count = len(point) - held, len(problem.limits)
    factor, rows, room = scratch((size, size)), scratch((count, size)), scratch((count,))
    for row in range(count):
        room[row] = max(problem.limits[row] - inner(problem.rows[row], point), 0.0)
        copy(problem.rows[row, held:], rows[row])
    for a in range(len(point)):
        step[a] = 0.0
    damping, stiffness = 0.0, 0.0
    while True:
        for a in range(size):
            for b in range(a + 1):
                factor[a, b] = -hessian[held + a, held + b]
            factor[a, a] += damping * (abs(factor[a, a]) + 1e-3)
        for row in range(count):
            if stiffness and room[row] < TOUCHING:
                weight = 0.0
                for a in range(size):
                    weight += rows[row, a] ** 2 * (abs(hessian[held + a, held + a]) + 1)
                for a in range(size):
                    for b in range(a + 1):
                        factor[a, b] += stiffness * weight * rows[row, a] * rows[row, b]
        if factorise(factor, size):
            break
        if damping > 1e15:
            return np.nan, False
        damping, stiffness = max(4 * damping, 1e-7) if stiffness else 0.0, 100.0
    best_step(factor, gradient[held:], rows, room, step[held:])
    is_newton = damping == 0
    for row in range(count if stiffness else 0):
        is_newton &= room[row] >= TOUCHING or inner(rows[row], step[held:]) > -TOUCHING
    return inner(gradient, step), is_newton


@inlined
def _move(problem: Problem, point: Floats, step: Floats, share: float, moved: Floats) -> None:
    for a in range(len(point)):
        value = point[a] + share * step[a]
        value = problem.lower[a] if value < problem.lower[a] + 1e-13 else value
        moved[a] = min(value, problem.upper[a])


@subroutine
def _update(hessian: Floats, step: Floats, earlier: Floats, gradient: Floats) -> bool:
    """The BFGS update, unless the curvature along the step is too far off to be mended."""
    size = len(step)
    expected = scratch((size,))
    for a in range(size):
        expected[a] = inner(hessian[a], step)
    modelled, found = inner(step, expected), inner(step, gradient) - inner(step, earlier)
    if not 4 * modelled < found < modelled / 4:
        return False
    for a in range(size):
        for b in range(size):
            change = (gradient[a] - earlier[a]) * (gradient[b] - earlier[b]) / found
            hessian[a, b] += change - expected[a] * expected[b] / modelled
    return True


@subroutine
def _take_best(problem: Problem, points: Floats, point: Floats, value: float) -> tuple[float, int]:
    """Move to the best of the points, if it is above `value`. Returns the new value, and which."""
    values, best = scratch((len(points),)), -1
    loglikelihoods(problem, points, values)
    for row in range(len(points)):
        if values[row] > value:
            value, best = values[row], row
    if best >= 0:
        copy(points[best], point)
    return value, best


@subroutine
def _line_search(
    problem: Problem, point: Floats, step: Floats, value: float, gain: float
) -> tuple[float, float]:
    """Move along the step. Returns the log-likelihood reached, and the share of the step taken."""
    points, length = scratch((WIDTH, len(point))), 1.0
    while NO_GAIN / 10 < length * gain < np.inf:
        for row in range(WIDTH):
            _move(problem, point, step, length * _SHARES[row], points[row])
        value, best = _take_best(problem, points, point, value)
        if best >= 0:
            return value, length * _SHARES[best]
        length *= _SHARES[-1] / 3
    return value, 0.0


@inlined
def has_cusps(problem: Problem) -> bool:
    """Under the parameters that were last evaluated."""
    return bool(problem.likelihood.filter.constants[HAS_CUSPS, 0])


@subroutine
def _onto_best_kink(problem: Problem, point: Floats, value: float, count: int) -> float:
    """Shift the mean's intercept to make one of the smallest residuals zero, if that is better.

    A likelihood with kinks often peaks on one. With the mean held there, the rest is smooth.
    """
    if problem.places[0] != 0:
        return value
    f, size = problem.likelihood.filter, len(point)
    points, nearest = scratch((count, size)), scratch((count + 1,))
    place(problem, point, 0)
    for row in range(len(nearest)):
        nearest[row] = np.inf
    for t in range(f.window[0], f.window[1]):
        kink = f.returns[t] - f.parameters[1, 0] * f.returns[max(t - 1, 0)]
        rank, distance = len(points), abs(kink - point[0])
        while rank and abs(nearest[rank - 1] - point[0]) > distance:
            rank -= 1
        if rank < len(points) and not (rank and nearest[rank - 1] == kink):
            for row in range(len(points), rank, -1):
                nearest[row] = nearest[row - 1]
            nearest[rank] = kink
    for row in range(len(points)):
        copy(point, points[row])
        points[row, 0] = nearest[row] + _BESIDE
    return _take_best(problem, points, point, value)[0]


@subroutine
def _known_as(
    problem: Problem, point: Floats, value: float, gain: float, known: Maxima, count: int
) -> int:
    """Which known maximum a step ends beside, given its gain and what it promises, or else -1."""
    offset, slack = scratch((len(point),)), 0.02 + 0.15 * gain
    for which in range(count):
        errors = steps = 0.0
        for a in range(len(point)):
            offset[a] = point[a] - known.points[which, a]
            steps = max(steps, abs(offset[a]) / problem.steps[a])
        for a in range(len(point)):
            errors -= offset[a] * inner(known.hessians[which, a], offset)
        if abs(errors) < slack and steps < 1 and -slack < value - known.values[which] < slack / 4:
            return which
    return -1
