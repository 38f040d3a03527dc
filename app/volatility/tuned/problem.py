"""One window as the compiled likelihoods see it."""

from typing import NamedTuple

import numpy as np

from app.arrays import Floats
from app.jit import kernel

SQUARES, LOGS, LATENT = range(3)
# A fitted variance this far below the window's means that the likelihood has no upper bound.
COLLAPSE = 1e-7


class Layout(NamedTuple):
    """A model's family, and how many parameters of each sort it has, in their order.

    The intercept follows the means. With `student`, 1/ν comes last: the likelihood is nearly
    quadratic in that, and nearly flat in ν.
    """

    family: int
    means: int
    alphas: int = 0
    gammas: int = 0
    betas: int = 0
    student: bool = False


class Problem(NamedTuple):
    """Series of equal length: `lead` pre-sample entries, and then the window's rows."""

    layout: Layout
    lead: int
    target: Floats
    regressors: Floats
    """One series for each parameter of the mean. Like the target, zero in the pre-sample."""
    residuals: Floats
    levels: Floats
    """The variance or its log, whichever the recursion runs on."""
    precisions: Floats
    """The reciprocal of the variance."""
    carry: Floats
    """Series j holds the effect of each level on the level j + 1 rows later."""
    slopes: Floats
    """The derivative of the level in each parameter."""
    partials: Floats
    """The derivatives of each row's log density, indexed as in `density`."""
    adjoint: Floats
    """The whole effect of each level on the likelihood, through all later levels."""
    scratch: Floats


PARTIALS, SCRATCH = 7, 4
# The pre-sample is padded to make each series whole vectors of so many floats, which load faster.
LANES = 4


def workspace(layout: Layout, parameters: int, rows: int) -> Floats:
    """Memory for any window of up to `rows`, which starts on a whole vector."""
    lags = max(layout.alphas, layout.betas)
    series, width = 5 + layout.means + lags + PARTIALS + SCRATCH + parameters, lags + rows + LANES
    memory = np.empty(series * width + LANES)
    skipped = -memory.ctypes.data // memory.itemsize % LANES
    return memory[skipped : skipped + series * width].reshape(series, width)


@kernel
def pose(layout: Layout, returns: Floats, scale: float, memory: Floats) -> Problem:
    """Lay a window out in a `workspace`, with its returns divided by `scale`."""
    lags, later = max(layout.alphas, layout.betas), returns[max(layout.means - 1, 0) :]
    rows = len(later)
    padding = -(lags + rows) % LANES if lags else 0
    lead = padding + lags
    width = lead + rows
    table = memory.ravel()[: len(memory) * width].reshape(len(memory), width)
    carry = 5 + layout.means
    partials = carry + lags
    scratch = partials + PARTIALS
    slopes = scratch + SCRATCH
    problem = Problem(
        layout,
        lead,
        table[0],
        table[5:carry],
        table[1],
        table[2],
        table[3],
        table[carry:partials],
        table[slopes:],
        table[partials:scratch],
        table[4],
        table[scratch:slopes],
    )
    for row in range(slopes):
        for t in range(lead):
            table[row, t] = 0.0
    target = problem.target[lead:]
    for t in range(len(target)):
        target[t] = later[t] / scale
    for mean in range(layout.means):
        regressor = problem.regressors[mean][lead:]
        for t in range(len(regressor)):
            regressor[t] = returns[t] / scale if mean else 1.0
    return problem
