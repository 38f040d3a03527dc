"""The log-likelihood of any recursion with any distribution, at eight parameter sets at once."""

from typing import NamedTuple

import numpy as np

from app.arrays import Floats
from app.kernels.jit import lean_kernel, subroutine
from app.kernels.pointers import address, by_reference, call, signature_of
from app.kernels.simd import full, load, log, sqrt, store, table, where
from app.volatility.recursions.filter import (
    BLANK,
    SHOCK_ERROR,
    START_ERROR,
    START_VARIANCE,
    Filter,
    advance,
    block_length,
    set_densities,
    set_residuals,
    start,
    with_regressors,
)

# Rows of `Likelihood.results`. Variances are relative to the window's.
LOGLIKELIHOOD, LEAST_VARIANCE, LAST_VARIANCE, NEXT_LEVEL = range(4)
# What can be wrong with a filter, as bits.
COLLAPSED, NOT_INVERTIBLE, EXPLODES_NEXT = 1, 2, 4
# A fitted variance this far below the window's means that the likelihood has no upper bound.
COLLAPSE = 1e-7
_ERROR = 1e-7
# One log serves this many variances, few enough that their product stays within a float's range.
_FACTORS = 16


class Likelihood(NamedTuple):
    """A filter on its window."""

    filter: Filter
    moments: Floats
    """As in `Regressions`."""
    results: Floats
    terms: Floats
    """If it has columns, each row's log density and own term under the first parameter set."""
    evaluate: int
    """The address of `evaluate`."""


EVALUATE = signature_of(Likelihood(BLANK, np.zeros(5), table(4), np.zeros((2, 0)), 0))


def new_likelihood(f: Filter, kept_terms: int = 0) -> Likelihood:
    terms = np.zeros((2, kept_terms))
    return Likelihood(f, np.zeros(5), table(4), terms, address(EVALUATE, evaluate))


@lean_kernel
def evaluate(likelihood: Likelihood) -> None:
    """Fill in the results. A log-likelihood is -inf where the filter breaks down."""
    f, moments, results, terms, _ = likelihood
    first, stop = f.window[0], f.window[1]
    intercept, slope = load(f.parameters, 0), load(f.parameters, 1)
    bias = moments[0] - intercept - slope * moments[1]
    mean_square = bias * bias + moments[2] + slope * (slope * moments[3] - 2 * moments[4])
    start(f, mean_square * (1 + load(f.constants, START_ERROR)))
    unit = 1 / load(f.constants, START_VARIANCE)
    total, least, most, variance = full(0), full(np.inf), full(0), full(1)
    for row in range(first, stop, block_length(f)):
        count = min(block_length(f), stop - row)
        set_residuals(f, row, count)
        if row == first:
            error = load(f.constants, SHOCK_ERROR) * sqrt(mean_square)
            store(f.residuals, 0, load(f.residuals, 0) + error)
        advance(f, row, count, False, stop - row - count + 1)
        if f.density:
            set_densities(f, count)
        for part in range(0, count, _FACTORS):
            subtotal, product = full(0), full(1)
            for t in range(part, min(part + _FACTORS, count)):
                variance = load(f.variances, t)
                relative = variance * unit
                subtotal += load(f.densities, t) + load(f.own_terms, t)
                product *= relative
                least = where(relative < least, relative, least)
                most = where(relative > most, relative, most)
            total += subtotal - log(product) / 2 if f.density else subtotal
        for t in range(count if terms.shape[1] else 0):
            spread = np.log(f.variances[t, 0]) / 2 if f.density else 0.0
            terms[0, row - first + t] = f.densities[t, 0] - spread
            terms[1, row - first + t] = f.own_terms[t, 0]
    if f.density:
        total += (stop - first) / 2 * log(unit)
    total = where(least > np.exp(-f.reach), where(most < np.exp(f.reach), total, -np.inf), -np.inf)
    store(results, LOGLIKELIHOOD, where(abs(total) < np.inf, total, -np.inf))
    store(results, LEAST_VARIANCE, least)
    store(results, LAST_VARIANCE, variance)
    store(results, NEXT_LEVEL, with_regressors(f, stop, load(f.forcing, 0)) + log(unit))


@subroutine
def faults(likelihood: Likelihood) -> int:
    """What is wrong with the filter under the first parameter set.

    It is invertible if a small error at the window's start has faded by its end.
    """
    f, results = likelihood.filter, likelihood.results
    for row in range(len(f.parameters)):
        f.parameters[row, 1] = f.parameters[row, 0]
    if f.tested_error >= 0:
        f.constants[f.tested_error, 1] = _ERROR
    call(EVALUATE, likelihood.evaluate, (likelihood,))
    f.constants[START_ERROR, 1] = f.constants[SHOCK_ERROR, 1] = 0
    if results[LOGLIKELIHOOD, 0] == -np.inf:
        return COLLAPSED | NOT_INVERTIBLE
    faded = abs(results[LAST_VARIANCE, 1] / results[LAST_VARIANCE, 0] - 1) < _ERROR
    return int(
        COLLAPSED * (results[LEAST_VARIANCE, 0] < COLLAPSE)
        + NOT_INVERTIBLE * (not faded)
        + EXPLODES_NEXT * (abs(results[NEXT_LEVEL, 0]) > f.reach)
    )


@lean_kernel
def faults_of(likelihood: Likelihood) -> int:
    return faults(by_reference(likelihood))
