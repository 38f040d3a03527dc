"""The highest points of each window's likelihood: standardise, search, and map back."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints
from app.volatility.estimation.search import Climb, coarsened, hold_fixed
from app.volatility.estimation.specification import Specification
from app.volatility.model import Windows
from app.volatility.parameters import Space
from app.volatility.tuned.newton import Verdict
from app.volatility.tuned.problem import Layout
from app.volatility.tuned.rolling import fit_windows


@dataclass(frozen=True)
class Summits:
    """The highest point found in each window, in the caller's units, whether sound or not."""

    values: Floats
    verdicts: Ints
    heights: Floats
    """The log-likelihood of the standardised returns."""
    neutral: Floats
    """The model of constant variance."""


def maximise(
    model: Specification, space: Space, returns: Floats, windows: Windows, exhaustive: bool = False
) -> Summits:
    """Search each window. An exhaustive search tries every start, and climbs on when unsound."""
    count, of_mean = len(windows), slice(model.mean_size)
    given = np.tile(np.where(space.free, np.nan, space.vector(space.fixed)), (count, 1))
    means = model.regressions(returns, windows, given)
    starts = _starting_points(model, space)
    neutral = np.tile(starts[-1], (count, 1))
    neutral[:, of_mean] = np.column_stack([means.intercept / means.scale, means.slope])[:, of_mean]
    neutral = hold_fixed(model, space, neutral, means.scale)
    moving = space.free.copy()
    moving[of_mean] &= not model.mean_by_least_squares

    points, heights = neutral.copy(), np.full(count, -np.inf)
    verdicts = np.where(means.flat, Verdict.FLAT, Verdict.STALLED)
    if layout := usable_layout(model, space):
        search = space, moving, starts, exhaustive
        fit_windows(layout, returns, windows, means.scale, *search, points, heights, verdicts)
    previous = None
    for k in np.flatnonzero(verdicts == Verdict.STALLED):
        sample = returns[windows.starts[k] : windows.stops[k]] / means.scale[k]
        starts[:, of_mean] = coarsened(neutral[k, of_mean])
        climb = Climb(model, space, coarsened(sample), means.scale[k : k + 1], moving, exhaustive)
        points[k], heights[k], verdicts[k] = climb.best(starts, points[k] if layout else previous)
        previous = points[k] if verdicts[k] == Verdict.CONVERGED else previous

    def restored(points: Floats) -> Floats:
        return np.where(space.free, model.rescale(points, means.scale), given)

    return Summits(restored(points), verdicts, heights, restored(neutral))


def usable_layout(model: Specification, space: Space) -> Layout | None:
    """The model's compiled form, unless its options need the general search."""
    layout = model.tuned_layout()
    if layout is None or model.distribution.kind in ("skew_t", "ged"):
        return None
    # Once standardised, a fixed intercept of log variance moves with the persistence.
    intercept = model.coefficients()[0]
    if intercept.name in space.fixed and not intercept.units:
        return None
    return layout._replace(student=model.distribution.kind == "student_t")


def _starting_points(model: Specification, space: Space) -> Floats:
    """Feasible starts for unit variance, of which the last is the model of constant variance."""
    points = [space.pull_inside(space.vector(point)) for point in [*model.starting_points(), {}]]
    for point in points:
        point[model.mean_size] = model.unit_intercept(point)
    return np.array(points)
