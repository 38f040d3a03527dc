"""The compiled frame that every recursion runs in, for fitting, filtering and simulation alike.

A recursion moves a level, which is the variance, a power of it or its log:

    level[t] = intercept + Σ size_i·news[t-i] + Σ sign_i·signed_news[t-i] + Σ feedback_j·level[t-j]

plus any regressors. Its `step` says what the variance and the news are, and a model's `set_up`
turns parameters into those weights. Both work on vectors: eight parameter sets, or eight paths.

The past is held as `forcing`: entry s is what the level s rows ahead would be, were all news and
levels until then zero. So its first entry is the next level, and its last the intercept.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints
from app.kernels.jit import inlined, lean_kernel, subroutine
from app.kernels.pointers import address, call, signature_of
from app.kernels.simd import Vector, load, sqrt, store, table

# Rows are filtered in blocks that fit the processor's nearest cache.
BLOCK = 128
# With more lags than this, the distant ones are added only after every few rows.
LONG_MEMORY, FEW_ROWS = 32, 8
# A long memory holds those rows' news and signed news, and from here any profiled weights.
PROFILE = 2 * FEW_ROWS
# Rows of `Filter.constants`. Those from OWN on are the recursion's to name.
START_VARIANCE, START_ERROR, SHOCK_ERROR, HAS_CUSPS, OWN = range(5)
CONSTANTS = OWN + 5


class FilterForm(NamedTuple):
    """The shape of a model's filter, and the kernels that run it."""

    set_up: Callable[["Filter"], None] | None
    """Sets the weights and constants from the parameters, and the forcing before the first row."""
    step: Callable[["Filter", int, int, bool], None]
    """Takes a block's first row, its length, and whether the residuals are simulated z's."""
    shock_lags: int = 0
    level_lags: int = 0
    signed: bool = False
    """Whether the signed news has any weight."""
    reach: float = inf
    """How far a log variance may stray from the window's before the filter has exploded."""
    tested_error: int = -1
    """START_ERROR or SHOCK_ERROR, if the filter is invertible only where such an error fades."""
    kinked: bool = False
    """Whether the news may have a kink where the residual is zero."""
    hidden_states: int = 0
    """For a filter of a hidden variance, how many numbers its belief takes, in place of lags."""
    memory: int = 0
    """How many more vectors its kernels need."""
    profiled: bool = False
    """Whether size and sign are multiples of one profile, from 1, which `set_up` also sets."""


class Filter(NamedTuple):
    """A `FilterForm` with its data and memory. Every array but the first three holds vectors."""

    returns: Floats
    inputs: Floats
    """One row for each regressor or realised measure. Entry t goes with row t of the returns."""
    window: Ints
    """The first row of the estimation window, and the row after its last."""
    parameters: Floats
    """The mean's intercept and slope, then the variance's from INTERCEPT, then the shape's."""
    constants: Floats
    size: Floats
    sign: Floats
    feedback: Floats
    forcing: Floats
    near: Floats
    """The forcing itself, or with a long memory a copy of its first entries."""
    residuals: Floats
    variances: Floats
    densities: Floats
    own_terms: Floats
    """A row's term of the log-likelihood besides its density. In simulation, its noise."""
    memory: Floats
    set_up: int
    step: int
    add_distant_lags: int
    density: int
    """The address of the shocks' log density, or 0 if `own_terms` are the whole likelihood."""
    shock_lags: int
    level_lags: int
    signed: bool
    reach: float
    tested_error: int
    first_regressor: int
    first_shape: int


INTERCEPT = 2


def new_filter(
    form: FilterForm,
    density: Callable[..., None] | None = None,
    returns: Floats | None = None,
    inputs: Floats | None = None,
    counts: tuple[int, int, int] = (0, 0, 0),
) -> Filter:
    """`counts` are those of the variance's own parameters, the regressors' and the shape's."""
    f = _allocate(form, returns, inputs, counts)
    long = len(f.near) < len(f.forcing)
    return f._replace(
        set_up=address(_SET_UP, form.set_up),
        step=address(_STEP, form.step),
        add_distant_lags=address(_DISTANT_LAGS, _add_distant_lags if long else None),
        density=address(_DENSITY, density),
    )


def _allocate(
    form: FilterForm, returns: Floats | None, inputs: Floats | None, counts: tuple[int, int, int]
) -> Filter:
    lags = max(form.shock_lags, form.level_lags)
    forcing, long = table(form.hidden_states or lags + 1), lags > LONG_MEMORY
    first_regressor = INTERCEPT + counts[0]
    size, sign, feedback = table(3 * (lags + FEW_ROWS)).reshape(3, lags + FEW_ROWS, -1)
    residuals, variances, densities, own_terms = table(4 * BLOCK).reshape(4, BLOCK, -1)
    return Filter(
        np.zeros(0) if returns is None else np.array(returns, dtype=float),
        np.zeros((0, 0)) if inputs is None else np.array(inputs, dtype=float, order="C"),
        np.zeros(2, dtype=np.int64),
        table(INTERCEPT + sum(counts)),
        table(CONSTANTS),
        *(size, sign, feedback),
        forcing,
        table(FEW_ROWS + 1) if long else forcing,
        *(residuals, variances, densities, own_terms),
        table(PROFILE + form.profiled * len(size) if long or form.profiled else form.memory),
        *(0, 0, 0, 0),
        form.shock_lags,
        form.level_lags,
        form.signed,
        float(form.reach),
        form.tested_error,
        first_regressor,
        first_regressor + counts[1],
    )


BLANK = _allocate(FilterForm(None, lambda *_: None), None, None, (0, 0, 0))
"""A filter that cannot run, and has the types of every filter."""
_SET_UP = signature_of(BLANK)
_STEP = signature_of(BLANK, 0, 0, False)
_DISTANT_LAGS = signature_of(BLANK, 0, 0)
_DENSITY = signature_of(BLANK.parameters, BLANK.residuals, BLANK.variances, BLANK.densities, 0)


@inlined
def copy_rows(source: Floats, first: int, count: int, destination: Floats) -> None:
    for row in range(count):
        store(destination, row, load(source, first + row))


@inlined
def set_weights(f: Filter) -> None:
    """For parameters that run: intercept, weights of size, any of sign, and of feedback."""
    p, sign_lags = f.shock_lags, f.shock_lags * f.signed
    copy_rows(f.parameters, INTERCEPT + 1, p, f.size)
    copy_rows(f.parameters, INTERCEPT + 1 + p, sign_lags, f.sign)
    copy_rows(f.parameters, INTERCEPT + 1 + p + sign_lags, f.level_lags, f.feedback)


@inlined
def set_past(f: Filter, intercept: Vector, news: Vector, signed: Vector, level: Vector) -> None:
    """Set the forcing that follows a past in which every row was alike."""
    total = intercept
    for lag in range(len(f.forcing) - 1, -1, -1):
        total += load(f.size, lag) * news + load(f.sign, lag) * signed
        total += load(f.feedback, lag) * level
        store(f.forcing, lag, total)


@inlined
def with_regressors(f: Filter, row: int, forced: Vector) -> Vector:
    """A row's level, given the forcing's first entry."""
    for regressor in range(f.first_shape - f.first_regressor):
        forced += load(f.parameters, f.first_regressor + regressor) * f.inputs[regressor, row]
    return forced


@inlined
def residual(f: Filter, t: int, variance: Vector, simulated: bool) -> Vector:
    """Record the variance of the block's row t, and give its residual."""
    store(f.variances, t, variance)
    return load(f.residuals, t) * sqrt(variance) if simulated else load(f.residuals, t)


@inlined
def feed(f: Filter, t: int, news: Vector, signed: Vector, level: Vector) -> Vector:
    """Move the forcing on by one row. Its first entry is returned, and the step stores the last."""
    forced = load(f.near, 1) + load(f.sign, 0) * signed + load(f.size, 0) * news
    for lag in range(1, len(f.near) - 1):
        later = load(f.near, lag + 1) + load(f.sign, lag) * signed + load(f.size, lag) * news
        store(f.near, lag, later + load(f.feedback, lag) * level)
    if len(f.near) < len(f.forcing):
        store(f.memory, t, news)
        store(f.memory, FEW_ROWS + t, signed)
    return forced + load(f.feedback, 0) * level


@inlined
def block_length(f: Filter) -> int:
    return FEW_ROWS if len(f.near) < len(f.forcing) else BLOCK


@inlined
def start(f: Filter, variance: Vector) -> None:
    """Make ready for a window's first row, after a past of this variance."""
    store(f.constants, START_VARIANCE, variance)
    call(_SET_UP, f.set_up, (f,))


@inlined
def set_residuals(f: Filter, first: int, count: int) -> None:
    intercept, slope = load(f.parameters, 0), load(f.parameters, 1)
    for t in range(count):
        row = np.uint64(first + t)
        last = f.returns[np.uint64(max(first + t - 1, 0))]
        store(f.residuals, t, f.returns[row] - intercept - slope * last)


@inlined
def set_densities(f: Filter, count: int) -> None:
    """Set ln f(z) for the block's residuals and variances."""
    shape = f.parameters[f.first_shape :]
    call(_DENSITY, f.density, (shape, f.residuals, f.variances, f.densities, count))


@inlined
def advance(f: Filter, first: int, count: int, simulated: bool, horizon: int) -> None:
    """Run a block of rows. Afterwards the forcing is right for at least `horizon` rows ahead."""
    long = len(f.near) < len(f.forcing)
    copy_rows(f.forcing, 0, len(f.near) * long, f.near)
    call(_STEP, f.step, (f, first, count, simulated))
    if long:
        call(_DISTANT_LAGS, f.add_distant_lags, (f, count, min(len(f.forcing) - 1, horizon)))


@lean_kernel
def _add_distant_lags(f: Filter, count: int, ahead: int) -> None:
    news, signed = f.memory[:count], f.memory[FEW_ROWS : FEW_ROWS + count]
    if len(f.memory) > PROFILE:
        for t in range(count):
            store(news, t, load(f.size, 0) * load(news, t) + load(f.sign, 0) * load(signed, t))
        _add_news(f.forcing, count, ahead, f.memory[PROFILE:], news)
    else:
        _add_news(f.forcing, count, ahead, f.size, news)
        if f.signed:
            _add_news(f.forcing, 0, ahead, f.sign, signed)


@subroutine
def _add_news(forcing: Floats, shift: int, ahead: int, weights: Floats, news: Floats) -> None:
    """Move the forcing on by `shift` rows, and add a few rows' news, which comes oldest first."""
    last = len(forcing) - 1
    if len(news) < FEW_ROWS:
        for s in range(ahead):
            total = load(forcing, min(s + shift, last))
            for age in range(len(news)):
                total += load(weights, s + age) * load(news, len(news) - 1 - age)
            store(forcing, s, total)
        return
    # The news stays in registers. As in Karatsuba's method, two entries share a third of their
    # products. One entry too many does no harm, since the weights end in zeros.
    a, b, c, d = load(news, 7), load(news, 6), load(news, 5), load(news, 4)
    e, f, g, h = load(news, 3), load(news, 2), load(news, 1), load(news, 0)
    for s in range(0, ahead, 2):
        w0, w1, w2 = load(weights, s), load(weights, s + 1), load(weights, s + 2)
        w3, w4, w5 = load(weights, s + 3), load(weights, s + 4), load(weights, s + 5)
        w6, w7, w8 = load(weights, s + 6), load(weights, s + 7), load(weights, s + 8)
        shared = w1 * (a + b) + w3 * (c + d) + w5 * (e + f) + w7 * (g + h)
        even, odd = load(forcing, min(s + shift, last)), load(forcing, min(s + 1 + shift, last))
        even = even + (w0 - w1) * a + (w2 - w3) * c + (w4 - w5) * e + (w6 - w7) * g
        odd = odd + (w2 - w1) * b + (w4 - w3) * d + (w6 - w5) * f + (w8 - w7) * h
        store(forcing, s, even + shared)
        store(forcing, s + 1, odd + shared)
