"""The normal and Student-t log densities, and their derivatives.

Below, x is the log variance, e the residual and u = e²/h. The tail parameter is 1/ν.
"""

from math import lgamma, log, pi

from app.arrays import Floats
from app.jit import kernel, summing_kernel
from app.volatility.tuned.problem import Problem
from app.volatility.tuned.series import add_lagged, dot, fill, sum_of_logs, total, weighted_dot

# Rows of `Problem.partials`: the log density differentiated in these.
X, XX, E, EE, XE, X_TAIL, E_TAIL = range(7)


@kernel
def set_residuals(problem: Problem, point: Floats) -> float:
    """Fill in the residuals and return their mean square, at which the recursions start."""
    e, target = problem.residuals, problem.target
    for t in range(len(e)):
        e[t] = target[t]
    for a in range(problem.layout.means):
        add_lagged(e, -point[a], problem.regressors[a], 0)
    return dot(e, e, 0) / (len(e) - problem.lead)


@summing_kernel
def _tail_logs(problem: Problem, nu: float) -> float:
    """Σ ln(1 + u/(ν - 2))."""
    e, precisions, factors = problem.residuals, problem.precisions, problem.adjoint
    share = 1 / (nu - 2)
    for t in range(len(e)):
        factors[t] = 1 + e[t] * e[t] * precisions[t] * share
    result = sum_of_logs(factors, problem.lead)
    fill(factors, problem.lead, 0.0)
    return result


@kernel
def log_likelihood(problem: Problem, point: Floats, log_variances: float) -> float:
    """The likelihood of the residuals at their precisions, given Σ ln h."""
    e = problem.residuals
    rows = len(e) - problem.lead
    if not problem.layout.student:
        return -(rows * log(2 * pi) + log_variances + weighted_dot(problem.precisions, e, e)) / 2
    nu = 1 / point[-1]
    constant = lgamma((nu + 1) / 2) - lgamma(nu / 2) - log(pi * (nu - 2)) / 2
    return float(rows * constant - (log_variances + (nu + 1) * _tail_logs(problem, nu)) / 2)


@kernel
def _digammas(x: float) -> tuple[float, float]:
    """ψ(x) and ψ′(x): by recurrence up to 20, and from there by Stirling's series."""
    first = second = 0.0
    while x < 20:
        first, second, x = first - 1 / x, second + 1 / (x * x), x + 1
    r = 1 / (x * x)
    first += log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
    second += (1 + 0.5 / x + r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r / 30)))) / x
    return first, second


@summing_kernel
def set_partials(problem: Problem, point: Floats, gradient: Floats, hessian: Floats) -> None:
    """Fill in `partials`, and the gradient and curvature in the tail parameter alone."""
    partials, e, precisions = problem.partials, problem.residuals, problem.precisions
    x, xx, xe, de, ee = partials[X], partials[XX], partials[XE], partials[E], partials[EE]
    if not problem.layout.student:
        for t in range(len(e)):
            half = e[t] * e[t] * precisions[t] / 2
            x[t], xx[t] = half - 0.5, -half
        for t in range(len(e)):
            pull = e[t] * precisions[t]
            de[t], ee[t], xe[t] = -pull, -precisions[t], pull
    else:
        _set_student_partials(problem, point, gradient, hessian)
    # The loops ran over the pre-sample too, so as to start on a whole vector.
    for series in range(len(partials)):
        fill(partials[series], problem.lead, 0.0)


@summing_kernel
def _set_student_partials(
    problem: Problem, point: Floats, gradient: Floats, hessian: Floats
) -> None:
    partials, e, precisions = problem.partials, problem.residuals, problem.precisions
    x, xx, xe, de, ee = partials[X], partials[XX], partials[XE], partials[E], partials[EE]
    x_tail, e_tail, shares = partials[X_TAIL], partials[E_TAIL], problem.adjoint
    nu, rows = 1 / point[-1], len(e) - problem.lead
    # Each loop writes few series, or the compiler would not vectorise it.
    for t in range(len(e)):
        u = e[t] * e[t] * precisions[t]
        shares[t] = r = u / (nu - 2 + u)
        x[t], xx[t] = ((nu + 1) * r - 1) / 2, -(nu + 1) * r * (1 - r) / 2
    for t in range(len(e)):
        r = shares[t]
        weight = (nu + 1) / (nu - 2) * (1 - r) * precisions[t]
        de[t], ee[t], xe[t] = -weight * e[t], -weight * (1 - 2 * r), weight * e[t] * (1 - r)
    for t in range(len(e)):
        u, inverse = e[t] * e[t] * precisions[t], (1 - shares[t]) / (nu - 2)
        change = -nu * nu * (u - 3) * inverse * inverse
        x_tail[t], e_tail[t] = change * u / 2, -change * e[t] * precisions[t]

    share, square = total(shares, 0), dot(shares, shares, 0)
    (upper, upper_slope), (lower, lower_slope) = _digammas((nu + 1) / 2), _digammas(nu / 2)
    k = 1 / (nu - 2)
    first = (rows * (upper - lower - k) - _tail_logs(problem, nu) + (nu + 1) * k * share) / 2
    second = rows * ((upper_slope - lower_slope) / 4 + k * k / 2)
    second += k * (share * (1 - 3 * k) - (nu + 1) * k * (share - square)) / 2
    gradient[-1] = -nu * nu * first
    hessian[-1, -1] = nu * nu * nu * (nu * second + 2 * first)
