"""The chain rule that GARCH and EGARCH share.

The slopes of the level run forward through its recursion. Its second derivatives are never
formed: they obey the same recursion, so one backward pass (the adjoint) gives their weights.
"""

from app.arrays import Floats
from app.jit import kernel
from app.volatility.tuned.density import E_TAIL, EE, X_TAIL, XE, XX, E, X
from app.volatility.tuned.problem import Problem
from app.volatility.tuned.series import add_lagged, dot, fill, weighted_dot


@kernel
def add_pair(hessian: Floats, a: int, b: int, value: float) -> None:
    """Add a term and its mirror image, so twice on the diagonal."""
    hessian[a, b] += value
    hessian[b, a] += value


@kernel
def start_slopes(problem: Problem) -> int:
    """Set the direct slopes in the intercept and the betas, and zero the rest.

    Returns how many parameters move the level.
    """
    layout, slopes = problem.layout, problem.slopes
    first_beta = layout.means + 1 + layout.alphas + layout.gammas
    for a in range(first_beta + layout.betas):
        fill(slopes[a], slopes.shape[1], 1.0 if a == layout.means else 0.0)
    for j in range(layout.betas):
        add_lagged(slopes[first_beta + j], 1.0, problem.levels, j + 1)
    return first_beta + layout.betas


@kernel
def combine(problem: Problem, count: int, gradient: Floats, hessian: Floats) -> None:
    """Add every term but those that come from the curvature of the shocks themselves."""
    layout, slopes, partials = problem.layout, problem.slopes, problem.partials
    regressors, tail = problem.regressors, len(gradient) - 1
    for a in range(count):
        gradient[a] += dot(partials[X], slopes[a], 0)
        for b in range(a + 1):
            value = weighted_dot(partials[XX], slopes[a], slopes[b])
            add_pair(hessian, a, b, value / 2 if a == b else value)
        for b in range(layout.means):
            add_pair(hessian, a, b, -weighted_dot(partials[XE], slopes[a], regressors[b]))
        for j in range(layout.betas):
            add_pair(hessian, a, count - layout.betas + j, dot(problem.adjoint, slopes[a], j + 1))
        if layout.student:
            add_pair(hessian, a, tail, dot(partials[X_TAIL], slopes[a], 0))
    for a in range(layout.means):
        gradient[a] -= dot(partials[E], regressors[a], 0)
        for b in range(layout.means):
            hessian[a, b] += weighted_dot(partials[EE], regressors[a], regressors[b])
        if layout.student:
            add_pair(hessian, a, tail, -dot(partials[E_TAIL], regressors[a], 0))
