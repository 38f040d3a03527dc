"""The highest point of each window's likelihood: standardise, search, and map back."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.volatility.estimation.differences import Problem, kept_hessians
from app.volatility.estimation.likelihood import new_likelihood
from app.volatility.estimation.model_data import ModelData
from app.volatility.estimation.optimiser import Status
from app.volatility.estimation.rolling import WindowFits, fit_windows
from app.volatility.estimation.specification import Specification
from app.volatility.model import Windows
from app.volatility.parameters import ParameterSpace

_KEPT_HESSIANS, _NEARNESS = 256, 2.0


@dataclass(frozen=True)
class BestPoints:
    """The highest point found in each window, in the caller's units, whether sound or not."""

    values: Floats
    statuses: Ints
    loglikelihoods: Floats
    """Of the standardised returns, for comparing models on one window."""
    neutral: Floats
    """The model of constant variance."""


def search(
    model: Specification,
    space: ParameterSpace,
    sample: ModelData,
    windows: Windows,
    exhaustive: bool = False,
    starts: Floats | None = None,
) -> BestPoints:
    """Search each window. An exhaustive search tries every start, and goes on when degenerate.

    Any `starts`, which are for returns of unit variance, take the place of the model's own.
    """
    count, of_mean = len(windows), slice(model.mean_size)
    given = np.tile(np.where(space.free, np.nan, space.vector(space.fixed)), (count, 1))
    means = model.regressions(sample.returns, windows, given)
    input_scales, constant = sample.input_scales(windows), sample.constant_inputs(windows)
    scales = np.column_stack([means.scale, input_scales])
    usual, steps = _starting_points(model, space), space.column("step")
    starts = usual if starts is None else np.array([space.pull_inside(each) for each in starts])
    neutral = np.tile(usual[-1], (count, 1))
    neutral[:, of_mean] = np.column_stack([means.intercept / means.scale, means.slope])[:, of_mean]
    neutral = model.hold_fixed(space, neutral, scales)
    if not all(each.rescales_alone for each in space.coefficients if each.name in space.fixed):
        # Once standardised, such a fixed value would move with the free ones.
        steps *= scales[0, 0] ** space.column("units")
        starts = model.rescale(starts, scales[[0] * len(starts)])
        neutral, scales = model.rescale(neutral, scales), np.ones_like(scales)

    # A regressor that is constant in a window says nothing there that the intercept cannot.
    idle, regressors = np.zeros_like(neutral, dtype=bool), len(model.regressor_coefficients())
    idle[:, model.regressor_columns] = constant[:, :regressors]
    idle &= space.free
    offsets, factors = np.zeros_like(scales), 1 / scales
    if sample.logs:
        offsets[:, 1:], factors[:, 1:] = np.log(scales[:, 1:]), 1
    factors[:, 1 : 1 + regressors] *= ~idle[:, model.regressor_columns]

    moving = space.free.copy()
    moving[of_mean] &= not model.mean_by_least_squares
    problem = _problem(model, space, sample, moving, steps, exhaustive)
    flat = means.flat | constant[:, regressors:].any(axis=1)
    batch = WindowFits(
        sample.returns.copy(),
        np.array(sample.inputs, order="C"),
        np.column_stack([windows.starts, windows.starts + model.mean_lag, windows.stops]),
        offsets,
        factors,
        means.moments / scales[:, :1] ** np.array([1, 1, 2, 2, 2]),
        model.in_filter_order(neutral),
        _coordinates(problem, neutral[:, moving]),
        np.full(count, -np.inf),
        np.where(flat, Status.CONSTANT, Status.STALLED).astype(np.int64),
    )
    fit_windows(problem, batch, _coordinates(problem, starts[:, moving]))
    points = neutral.copy()
    bounds = (space.column(bound)[moving] for bound in ("lower", "upper"))
    points[:, moving] = np.clip(_coordinates(problem, batch.points), *bounds)
    points[idle] = 0

    def restored(points: Floats) -> Floats:
        return np.where(space.free, model.rescale(points, scales), given)

    return BestPoints(restored(points), batch.statuses, batch.loglikelihoods, restored(neutral))


def _problem(
    model: Specification,
    space: ParameterSpace,
    sample: ModelData,
    moving: Mask,
    steps: Floats,
    exhaustive: bool,
) -> Problem:
    rows, limits = space.inequalities
    limits = limits - rows[:, ~moving] @ space.vector(space.fixed)[~moving]
    rows, steps, reciprocal = rows[:, moving], steps[moving], space.column("reciprocal")[moving] > 0
    lower, upper = space.column("lower")[moving], space.column("upper")[moving]
    for a in np.flatnonzero(reciprocal):
        lower[a], upper[a] = 1 / upper[a], 1 / lower[a]
        steps[a] /= space.column("start")[moving][a] ** 2
        own = rows[:, a] != 0
        rows[own], limits[own] = -rows[own], -1 / limits[own]
    likelihood = new_likelihood(model.new_filter(sample))
    kinked = model.form().kinked or model.distribution.kinked
    # Only several betas have their starts retried often enough to gain, and at a kink none is safe.
    reuses = model.form().level_lags > 1 and not kinked
    return Problem(
        likelihood,
        model.places()[moving],
        reciprocal,
        np.array(rows, order="C"),
        limits,
        lower,
        upper,
        steps,
        int(moving[: model.mean_size].sum()) * kinked,
        exhaustive,
        float(model.search_spacing()),
        kept_hessians(_KEPT_HESSIANS if reuses else 0, len(steps)),
        _NEARNESS,
    )


def _coordinates(problem: Problem, points: Floats) -> Floats:
    """Free parameters as the search sees them, or the reverse."""
    points = np.array(points, order="C")
    points[:, problem.reciprocal] **= -1
    return points


def _starting_points(model: Specification, space: ParameterSpace) -> Floats:
    """Feasible starts for unit variance, of which the last is the model of constant variance."""
    points = [space.pull_inside(space.vector(point)) for point in [*model.starting_points(), {}]]
    for point in points:
        point[model.mean_size] = model.unit_intercept(point)
    return np.array(points)
