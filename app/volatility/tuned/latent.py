"""The quasi-likelihood of stochastic volatility, with its exact gradient and Hessian.

The Kalman filter is run on jets: a value with its first and second derivatives in the intercept
(c), the persistence (p) and the shock variance (q).
"""

from math import log, pi
from typing import NamedTuple

import numpy as np

from app.arrays import Floats
from app.jit import kernel, summing_kernel
from app.volatility.estimation.kalman import (
    FEWEST_SIGNALS,
    NOISE_VARIANCE,
    set_signals,
    set_surprises,
)
from app.volatility.tuned.density import set_residuals
from app.volatility.tuned.problem import Problem
from app.volatility.tuned.series import sum_of_logs


class Jet(NamedTuple):
    value: float
    c: float
    p: float
    q: float
    cc: float
    cp: float
    cq: float
    pp: float
    pq: float
    qq: float


@summing_kernel
def _linear(value: float, c: float, p: float, q: float) -> Jet:
    return Jet(value, c, p, q, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@summing_kernel
def _plus(a: Jet, b: Jet) -> Jet:
    return Jet(
        a.value + b.value,
        a.c + b.c,
        a.p + b.p,
        a.q + b.q,
        a.cc + b.cc,
        a.cp + b.cp,
        a.cq + b.cq,
        a.pp + b.pp,
        a.pq + b.pq,
        a.qq + b.qq,
    )


@summing_kernel
def _times(a: Jet, b: Jet) -> Jet:
    u, v = a.value, b.value
    return Jet(
        u * v,
        u * b.c + v * a.c,
        u * b.p + v * a.p,
        u * b.q + v * a.q,
        u * b.cc + v * a.cc + 2 * a.c * b.c,
        u * b.cp + v * a.cp + a.c * b.p + a.p * b.c,
        u * b.cq + v * a.cq + a.c * b.q + a.q * b.c,
        u * b.pp + v * a.pp + 2 * a.p * b.p,
        u * b.pq + v * a.pq + a.p * b.q + a.q * b.p,
        u * b.qq + v * a.qq + 2 * a.q * b.q,
    )


@summing_kernel
def _function(a: Jet, value: float, first: float, second: float) -> Jet:
    """f(a), given f and its two derivatives at a's value."""
    return Jet(
        value,
        first * a.c,
        first * a.p,
        first * a.q,
        first * a.cc + second * a.c * a.c,
        first * a.cp + second * a.c * a.p,
        first * a.cq + second * a.c * a.q,
        first * a.pp + second * a.p * a.p,
        first * a.pq + second * a.p * a.q,
        first * a.qq + second * a.q * a.q,
    )


@summing_kernel
def _reciprocal(a: Jet, offset: float, sign: float) -> Jet:
    """1/(offset + sign·a), for a sign of ±1."""
    r = 1 / (offset + sign * a.value)
    return _function(a, r, -sign * r * r, 2 * r * r * r)


@kernel
def prepare(problem: Problem, point: Floats) -> None:
    """Put the signals in `levels`. The mean is not searched, so once a window is enough."""
    set_residuals(problem, point)
    set_signals(problem.target, problem.residuals, 1.0, problem.levels)


@summing_kernel
def height(problem: Problem, point: Floats) -> float:
    surprises, variances = problem.scratch[0], problem.scratch[1]
    count = set_surprises(problem.levels, point[problem.layout.means :], surprises, variances)
    squares = 0.0
    for t in range(count):
        squares += surprises[t] * surprises[t] / variances[t]
    return -(count * log(2 * pi) + sum_of_logs(variances[:count], 0) + squares) / 2


@summing_kernel
def differentiate(problem: Problem, point: Floats, gradient: Floats, hessian: Floats) -> bool:
    """Set the derivatives at a point, and say whether there are signals enough to trust it."""
    c, p, q = problem.layout.means, problem.layout.means + 1, problem.layout.means + 2
    intercept = _linear(point[c], 1.0, 0.0, 0.0)
    slope = _linear(point[p], 0.0, 1.0, 0.0)
    shock = _linear(point[q], 0.0, 0.0, 1.0)
    slope_squared = _times(slope, slope)
    mean = _times(intercept, _reciprocal(slope, 1.0, -1.0))
    variance = _times(shock, _reciprocal(slope_squared, 1.0, -1.0))
    cost, count = _linear(0.0, 0.0, 0.0, 0.0), 0
    for reading in problem.levels:
        if not np.isnan(reading):
            count += 1
            precision = _reciprocal(variance, NOISE_VARIANCE, 1.0)
            surprise = _function(mean, reading - mean.value, -1.0, 0.0)
            weighted = _times(surprise, precision)
            # The log's own value is not wanted here.
            spread = _function(variance, 0.0, precision.value, -precision.value * precision.value)
            cost = _plus(cost, _plus(spread, _times(surprise, weighted)))
            noise = NOISE_VARIANCE
            mean = _function(weighted, reading - noise * weighted.value, -noise, 0.0)
            filtered = noise * variance.value * precision.value
            variance = _function(precision, filtered, -noise * noise, 0.0)
        mean = _plus(intercept, _times(slope, mean))
        variance = _plus(shock, _times(slope_squared, variance))
    fit = _function(cost, 0.0, -0.5, 0.0)
    gradient[c], gradient[p], gradient[q] = fit.c, fit.p, fit.q
    hessian[c, c], hessian[p, p], hessian[q, q] = fit.cc, fit.pp, fit.qq
    hessian[c, p] = hessian[p, c] = fit.cp
    hessian[c, q] = hessian[q, c] = fit.cq
    hessian[p, q] = hessian[q, p] = fit.pq
    return count >= FEWEST_SIGNALS
