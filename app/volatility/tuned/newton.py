"""Newton's method within linear inequalities: the one optimiser of the compiled models."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Mask
from app.jit import kernel
from app.volatility.tuned import latent, logs, squares
from app.volatility.tuned.problem import LOGS, SQUARES, Problem
from app.volatility.tuned.quadratic import TOUCHING, best_step, factorise, inner

MOST_STEPS = 100
# Among unstable filters the likelihood often rises along a ridge for ever, so the search gives up.
MOST_UNSOUND_STEPS = 15
# An exhaustive search goes this far up a ridge in one climb.
MOST_RIDGE_STEPS = 300
# A pure Newton step that promises less than this leaves an error of about its square.
LAST_GAIN = 1e-5
NO_GAIN = 1e-8
# Log-likelihoods closer than this are as good as equal.
TIE = 1e-3


class Verdict(IntEnum):
    """How the fit of a window ended. A search ends in one of the first three, best first."""

    CONVERGED = 0
    UNSOUND = 1
    STALLED = 2
    FLAT = 3
    STABILISED = 4
    """Unsound, and replaced by a fit under a restriction that keeps the filter stable."""
    UNSTABLE = 5
    """Unsound only in that its filter is not invertible, and kept at the caller's wish."""


class Region(NamedTuple):
    """Where the search may go: rows·x ≤ limits, which includes lower ≤ x ≤ upper."""

    rows: Floats
    limits: Floats
    lower: Floats
    upper: Floats
    moving: Mask
    exhaustive: bool
    """Whether to go on among unstable filters, and to try every start in every window."""


# A family is chosen by number: numba cannot cache a kernel that is handed a function.
@kernel
def height(problem: Problem, point: Floats) -> float:
    """The log-likelihood, which is -inf where the filter breaks down."""
    if problem.layout.family == SQUARES:
        value = squares.height(problem, point)
    elif problem.layout.family == LOGS:
        value = logs.height(problem, point)
    else:
        value = latent.height(problem, point)
    return value if np.isfinite(value) else -np.inf


@kernel
def differentiate(problem: Problem, point: Floats, gradient: Floats, hessian: Floats) -> bool:
    """Set the derivatives at the point of the last `height`, and say whether it is sound."""
    for a in range(len(point)):
        gradient[a] = 0.0
        for b in range(len(point)):
            hessian[a, b] = 0.0
    if problem.layout.family == SQUARES:
        return squares.differentiate(problem, point, gradient, hessian)
    if problem.layout.family == LOGS:
        return logs.differentiate(problem, point, gradient, hessian)
    return latent.differentiate(problem, point, gradient, hessian)


@kernel
def _curvature(hessian: Floats, moving: Mask, rows: Floats, room: Floats, factor: Floats) -> float:
    """Factorise minus the Hessian, made positive definite. Returns the damping that took.

    At a maximum on the boundary the Hessian need curve down only along the boundary. So the
    first resort is to stiffen it across binding constraints, which costs no speed along them.
    """
    size, damping, stiffness = len(moving), 0.0, 0.0
    for _ in range(40):
        for a in range(size):
            for b in range(a + 1):
                factor[a, b] = -hessian[a, b] if moving[a] and moving[b] else 1.0 * (a == b)
            factor[a, a] += damping * (abs(hessian[a, a]) + 1e-3)
        for row in range(len(room)):
            if stiffness and room[row] < TOUCHING:
                weight = 0.0
                for a in range(size):
                    weight += rows[row, a] ** 2 * (abs(hessian[a, a]) + 1)
                for a in range(size):
                    for b in range(a + 1):
                        factor[a, b] += stiffness * weight * rows[row, a] * rows[row, b]
        if factorise(factor, size):
            return damping
        if stiffness:
            damping = max(4 * damping, 1e-7)
        stiffness = 100.0
    return np.inf


@kernel
def _leaves_boundary(rows: Floats, room: Floats, step: Floats) -> bool:
    for row in range(len(room)):
        if room[row] < TOUCHING and inner(rows[row], step) < -TOUCHING:
            return True
    return False


@kernel
def _move(point: Floats, step: Floats, share: float, region: Region, moved: Floats) -> None:
    for a in range(len(point)):
        moved[a] = point[a]
        if region.moving[a]:
            value = point[a] + share * step[a]
            value = region.lower[a] if value < region.lower[a] + 1e-13 else value
            moved[a] = min(value, region.upper[a])


@kernel
def climb(problem: Problem, region: Region, point: Floats) -> tuple[float, float, Verdict]:
    """Move a feasible point to a local maximum. Returns the height, the rise and the verdict."""
    size, means = len(point), problem.layout.means
    gradient, step, trial = np.empty(size), np.empty(size), np.empty(size)
    hessian, factor = np.empty((size, size)), np.empty((size, size))
    moving, rows, room = region.moving.copy(), region.rows.copy(), np.empty(len(region.limits))
    first = current = height(problem, point)
    if current == -np.inf:
        return current, 0.0, Verdict.STALLED
    sound, unsound_steps, kinks = True, 0, 0
    for _ in range(MOST_RIDGE_STEPS if region.exhaustive else MOST_STEPS):
        sound = differentiate(problem, point, gradient, hessian)
        unsound_steps = 0 if sound else unsound_steps + 1
        if unsound_steps > MOST_UNSOUND_STEPS and not region.exhaustive:
            break
        ended = Verdict.CONVERGED if sound else Verdict.UNSOUND
        for row in range(len(room)):
            room[row] = max(region.limits[row] - inner(region.rows[row], point), 0.0)
        for a in range(size):
            if not moving[a]:
                gradient[a] = 0.0
                for row in range(len(room)):
                    rows[row, a] = 0.0
        damping = _curvature(hessian, moving, rows, room, factor)
        if damping == np.inf:
            break
        best_step(factor, gradient, rows, room, step)
        slope = inner(gradient, step)
        pure = damping == 0 and not _leaves_boundary(rows, room, step)
        if slope < (LAST_GAIN if pure else NO_GAIN):
            if pure:
                _move(point, step, 1.0, region, point)
                current += slope / 2
            return current, current - first, ended

        share, reached = 1.0, -np.inf
        while share * slope > NO_GAIN / 100:
            _move(point, step, share, region, trial)
            reached = height(problem, trial)
            if reached > current + 1e-4 * share * slope:
                break
            # The peak of the parabola through what is known, kept within reason.
            peak = slope * share / (2 * (current + slope * share - reached))
            share *= min(max(peak, 0.1), 0.5)
        rose = reached > current + 1e-4 * share * slope
        if rose:
            current = reached
            for a in range(size):
                point[a] = trial[a]
        # EGARCH's likelihood has a crease wherever a residual is zero, and often peaks on one.
        # Steps across it keep falling short; with the mean held there, the rest is smooth.
        short = share < 1 and share * slope < 1e-4
        kinks += problem.layout.family == LOGS and short
        if means and (kinks == 2 or not rose) and (moving[0] or moving[means - 1]):
            for a in range(means):
                moving[a] = False
            height(problem, point)
        elif not rose:
            return current, current - first, ended if slope < TIE or not sound else Verdict.STALLED
    return current, current - first, Verdict.STALLED if sound else Verdict.UNSOUND
