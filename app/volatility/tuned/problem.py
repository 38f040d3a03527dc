"""One window as the compiled likelihoods see it."""

from typing import NamedTuple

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


@kernel
def series_needed(layout: Layout, parameters: int) -> int:
    return 5 + layout.means + max(layout.alphas, layout.betas) + parameters + PARTIALS + SCRATCH


@kernel
def pose(layout: Layout, returns: Floats, scale: float, memory: Floats, series: int) -> Problem:
    """Lay a window out in `memory`, with its returns divided by `scale`."""
    lead, lag = max(layout.alphas, layout.betas), max(layout.means - 1, 0)
    width = lead + len(returns) - lag
    table = memory[: series * width].reshape(series, width)
    carry = 5 + layout.means
    partials = carry + lead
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
    target, later = problem.target[lead:], returns[lag:]
    for t in range(len(target)):
        target[t] = later[t] / scale
    for mean in range(layout.means):
        regressor = problem.regressors[mean][lead:]
        for t in range(len(regressor)):
            regressor[t] = returns[t] / scale if mean else 1.0
    return problem
