"""The likelihood of ARCH, GARCH and GJR, with its exact gradient and Hessian."""

from app.arrays import Floats
from app.jit import kernel
from app.volatility.tuned.carrying import carry_back, carry_forward
from app.volatility.tuned.chain import add_pair, combine, start_slopes
from app.volatility.tuned.density import (
    X_TAIL,
    XE,
    XX,
    X,
    log_likelihood,
    set_partials,
    set_residuals,
)
from app.volatility.tuned.problem import COLLAPSE, Problem
from app.volatility.tuned.series import add_lagged, dot, fill, sum_of_logs


@kernel
def _set_news(problem: Problem, weight: float, first: Floats, second: Floats) -> float:
    """Put weight·first·second in scratch series 0, and in series 1 where the residual is negative.

    That is e², or one of its derivatives in the mean. Returns the product's mean, which also
    fills the pre-sample, half of it counting as negative.
    """
    every, falls, e = problem.scratch[0], problem.scratch[1], problem.residuals
    for t in range(len(every)):
        every[t] = weight * first[t] * second[t]
    mean = weight * dot(first, second, 0) / (len(e) - problem.lead)
    fill(every, problem.lead, mean)
    if problem.layout.gammas:
        for t in range(len(falls)):
            falls[t] = every[t] * (e[t] < 0)
        fill(falls, problem.lead, mean / 2)
    return mean


@kernel
def _news(problem: Problem, shock: int) -> tuple[Floats, int]:
    """The series and the lag that one of the alphas and gammas multiplies."""
    alphas = problem.layout.alphas
    return problem.scratch[shock // alphas], shock % alphas + 1


@kernel
def _add_news(problem: Problem, point: Floats, series: Floats, presample: float) -> None:
    layout = problem.layout
    for shock in range(layout.alphas + layout.gammas):
        news, lag = _news(problem, shock)
        add_lagged(series, point[layout.means + 1 + shock], news, lag)
    fill(series, problem.lead, presample)


@kernel
def height(problem: Problem, point: Floats) -> float:
    layout, lead, h, precisions = problem.layout, problem.lead, problem.levels, problem.precisions
    set_residuals(problem, point)
    start = _set_news(problem, 1.0, problem.residuals, problem.residuals)
    fill(h, len(h), point[layout.means])
    _add_news(problem, point, h, start)
    for j in range(layout.betas):
        fill(problem.carry[j], len(h), point[layout.means + 1 + layout.alphas + layout.gammas + j])
    carry_forward(h.reshape(1, len(h)), problem.carry, layout.betas, lead)
    for t in range(len(h)):
        precisions[t] = 1 / h[t]
    return log_likelihood(problem, point, sum_of_logs(h, lead))


@kernel
def differentiate(problem: Problem, point: Floats, gradient: Floats, hessian: Floats) -> bool:
    """Add the derivatives at the point of the last `height`, and say whether it is sound."""
    layout, lead, slopes, adjoint = problem.layout, problem.lead, problem.slopes, problem.adjoint
    first_shock, shocks = layout.means + 1, layout.alphas + layout.gammas
    set_partials(problem, point, gradient, hessian)
    collapsed = _partials_in_variance(problem)
    start_weight = carry_back(adjoint, problem.partials[X], problem.carry, layout.betas, lead)

    count = start_slopes(problem)
    for shock in range(shocks):
        news, lag = _news(problem, shock)
        add_lagged(slopes[first_shock + shock], 1.0, news, lag)
    for a in range(layout.means, count):
        fill(slopes[a], lead, 0.0)
    for a in range(layout.means):
        mean = _set_news(problem, -2.0, problem.residuals, problem.regressors[a])
        _add_news(problem, point, slopes[a], mean)
        for shock in range(shocks):
            news, lag = _news(problem, shock)
            add_pair(hessian, a, first_shock + shock, dot(adjoint, news, lag))
        for b in range(layout.means):
            mean = _set_news(problem, 2.0, problem.regressors[a], problem.regressors[b])
            hessian[a, b] += start_weight * mean
            for shock in range(shocks):
                news, lag = _news(problem, shock)
                hessian[a, b] += point[first_shock + shock] * dot(adjoint, news, lag)
    carry_forward(slopes[:count], problem.carry, layout.betas, lead)
    combine(problem, count, gradient, hessian)
    return not collapsed


@kernel
def _partials_in_variance(problem: Problem) -> int:
    """Turn derivatives in ln h into derivatives in h. Returns how many variances have collapsed."""
    partials, precisions = problem.partials, problem.precisions
    x, xx, xe, x_tail = partials[X], partials[XX], partials[XE], partials[X_TAIL]
    collapsed = 0
    for t in range(len(x)):
        precision = precisions[t]
        x[t], xx[t], xe[t] = x[t] * precision, (xx[t] - x[t]) * precision**2, xe[t] * precision
        collapsed += precision > 1 / COLLAPSE
    if problem.layout.student:
        for t in range(len(x)):
            x_tail[t] *= precisions[t]
    return collapsed
