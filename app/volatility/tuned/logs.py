"""The likelihood of EGARCH, with its exact gradient and Hessian."""

import numpy as np

from app.arrays import Floats
from app.jit import kernel, summing_kernel
from app.volatility.estimation import filters
from app.volatility.tuned.carrying import carry_back, carry_forward
from app.volatility.tuned.chain import add_pair, combine, start_slopes
from app.volatility.tuned.density import XE, XX, X, log_likelihood, set_partials, set_residuals
from app.volatility.tuned.problem import COLLAPSE, Problem
from app.volatility.tuned.series import add_lagged, dot, fill, total

# Scratch series: z, 1/σ, and two for passing use. All are zero in the pre-sample.
Z, INVERSE_SIGMA, FIRST, SECOND = range(4)


@summing_kernel
def height(problem: Problem, point: Floats) -> float:
    layout, lead, e, x = problem.layout, problem.lead, problem.residuals, problem.levels
    p, q = layout.alphas, layout.betas
    z, inverse, size = problem.scratch[Z], problem.scratch[INVERSE_SIGMA], problem.scratch[FIRST]
    omega, precisions = point[layout.means], problem.precisions
    alpha = point[layout.means + 1 :]
    gamma, beta = alpha[p:], alpha[2 * p :]
    centre = np.log(set_residuals(problem, point))
    fill(x, lead, centre)
    fill(size, lead, 0.0)
    for row in range(len(x) - lead):
        level = omega
        for j in range(q):
            level += beta[j] * x[np.uint64(lead + row - 1 - j)]
        for i in range(p):
            then = np.uint64(lead + row - 1 - i)
            level += alpha[i] * size[then] + gamma[i] * z[then]
        if not abs(level - centre) <= filters.REACH:
            return -np.inf
        t, root = np.uint64(lead + row), np.exp(-0.5 * level)
        x[t], inverse[t], precisions[t] = level, root, root * root
        z[t], size[t] = e[t] * root, abs(e[t]) * root - filters.MEAN_ABSOLUTE_NORMAL
    return log_likelihood(problem, point, total(x, lead))


@kernel
def differentiate(problem: Problem, point: Floats, gradient: Floats, hessian: Floats) -> bool:
    """Add the derivatives at the point of the last `height`, and say whether it is sound."""
    layout, lead, slopes = problem.layout, problem.lead, problem.slopes
    p, first_alpha, lags = layout.alphas, layout.means + 1, len(problem.carry)
    e, regressors = problem.residuals, problem.regressors
    set_partials(problem, point, gradient, hessian)
    _set_carry(problem, point)
    start_weight = carry_back(problem.adjoint, problem.partials[X], problem.carry, lags, lead)

    count = start_slopes(problem)
    for i in range(p):
        add_lagged(slopes[first_alpha + i], 1.0, problem.scratch[FIRST], i + 1)
        add_lagged(slopes[first_alpha + p + i], 1.0, problem.scratch[Z], i + 1)
    for a in range(layout.means, count):
        fill(slopes[a], lead, 0.0)
    squares = dot(e, e, 0)
    centre = np.log(squares / (len(e) - lead))
    for a in range(layout.means):
        # Until it is carried forward, a mean's slope is that of z with the level held still.
        _set_shock_slopes(problem, a, 0.0)
        for i in range(p):
            add_lagged(slopes[a], point[first_alpha + i], problem.scratch[FIRST], i + 1)
            add_lagged(slopes[a], point[first_alpha + p + i], problem.scratch[SECOND], i + 1)
        start_slope = -2 * dot(e, regressors[a], 0) / squares
        fill(slopes[a], lead, start_slope)
        for b in range(layout.means):
            cross = dot(regressors[a], regressors[b], 0) + start_slope * dot(e, regressors[b], 0)
            hessian[a, b] += start_weight * 2 * cross / squares
    carry_forward(slopes[:count], problem.carry, lags, lead)
    for a in range(count):
        _set_shock_slopes(problem, a, -0.5)
        for shock in range(2 * p):
            value = dot(problem.adjoint, problem.scratch[FIRST + shock // p], shock % p + 1)
            add_pair(hessian, a, first_alpha + shock, value)
    _add_shock_curvature(problem, point)
    combine(problem, count, gradient, hessian)
    return _is_sound(problem) and abs(_next_level(problem, point) - centre) <= filters.REACH


@kernel
def _set_carry(problem: Problem, point: Floats) -> None:
    """A level acts on later ones through beta, and by shrinking its own z."""
    layout, z = problem.layout, problem.scratch[Z]
    p, lags = layout.alphas, point[layout.means + 1 :]
    for j in range(len(problem.carry)):
        alpha, gamma = (lags[j], lags[p + j]) if j < p else (0.0, 0.0)
        beta, carry = lags[2 * p + j] if j < layout.betas else 0.0, problem.carry[j]
        for t in range(len(z)):
            carry[t] = beta - (alpha * abs(z[t]) + gamma * z[t]) / 2


@kernel
def _set_shock_slopes(problem: Problem, a: int, through_level: float) -> None:
    """Put the slopes of |z| and z in parameter `a` into the two spare series."""
    scratch, slope = problem.scratch, problem.slopes[a]
    z, inverse, sizes, signed = scratch[Z], scratch[INVERSE_SIGMA], scratch[FIRST], scratch[SECOND]
    for t in range(len(z)):
        signed[t] = through_level * z[t] * slope[t]
    if a < problem.layout.means:
        regressor = problem.regressors[a]
        for t in range(len(z)):
            signed[t] -= regressor[t] * inverse[t]
    for t in range(len(z)):
        sizes[t] = np.copysign(1.0, z[t]) * signed[t]


@kernel
def _add_shock_curvature(problem: Problem, point: Floats) -> None:
    """z = e·exp(-x/2) curves in x and e just as the density does, so fold it into the partials."""
    layout, z, inverse = problem.layout, problem.scratch[Z], problem.scratch[INVERSE_SIGMA]
    xx, xe = problem.partials[XX], problem.partials[XE]
    for i in range(layout.alphas):
        alpha, gamma = point[layout.means + 1 + i], point[layout.means + 1 + layout.alphas + i]
        later = problem.adjoint[i + 1 :]
        for t in range(len(later)):
            weight = (alpha * np.copysign(1.0, z[t]) + gamma) * later[t]
            xx[t] += weight * z[t] / 4
            xe[t] -= weight * inverse[t] / 2


@kernel
def _next_level(problem: Problem, point: Floats) -> float:
    """The log variance after the last row, which no term of the likelihood holds in range."""
    layout, z, x = problem.layout, problem.scratch[Z], problem.levels
    p, level, lags = layout.alphas, point[layout.means], point[layout.means + 1 :]
    for i in range(p):
        shock = z[len(z) - 1 - i]
        level += lags[i] * (abs(shock) - filters.MEAN_ABSOLUTE_NORMAL) + lags[p + i] * shock
    for j in range(layout.betas):
        level += lags[2 * p + j] * x[len(x) - 1 - j]
    return float(level)


@kernel
def _is_sound(problem: Problem) -> bool:
    """Whether no variance has collapsed, and an error in the starting level fades."""
    error, precisions, collapsed = problem.scratch[SECOND], problem.precisions, 0
    # The trace of noise keeps the fading error out of the slow subnormal range.
    fill(error, len(error), 1e-100)
    fill(error, problem.lead, 1.0)
    carry_forward(error.reshape(1, len(error)), problem.carry, len(problem.carry), problem.lead)
    for t in range(len(precisions)):
        collapsed += precisions[t] > 1 / COLLAPSE
    return collapsed == 0 and abs(error[-1]) <= 1
