"""Maximum likelihood over many windows: standardise, search, and map back."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Mask
from app.errors import Notice
from app.volatility.estimation.search import Climb, hold_fixed
from app.volatility.estimation.space import Space
from app.volatility.estimation.specification import Specification
from app.volatility.model import Windows
from app.volatility.tuned.newton import Verdict
from app.volatility.tuned.problem import Layout
from app.volatility.tuned.rolling import fit_windows

FAILURES = {
    Verdict.FLAT: Notice(
        "constant_window", "The returns in a window do not vary, so it could not be fitted."
    ),
    Verdict.UNSOUND: Notice(
        "degenerate_fit",
        "In a window the likelihood is highest where the variance collapses or its filter is "
        "unstable, so that fit was rejected. Look for runs of equal returns, lengthen the window, "
        "or use a simpler model.",
    ),
    Verdict.STALLED: Notice(
        "no_maximum_found",
        "The search found no maximum of the likelihood in a window. Look for outliers, lengthen "
        "the window, or use a simpler model.",
    ),
}


@dataclass(frozen=True)
class Fits:
    """One fit for each window, in the caller's units."""

    values: Floats
    converged: Mask
    log_likelihood: Floats
    """Of the standardised returns, so fit only for comparing models on one window."""
    notices: list[Notice]


def fit(model: Specification, returns: Floats, windows: Windows) -> Fits:
    """Fit each window. One that fails gets constant variance, as far as fixed values allow."""
    space, count = model.space(), len(windows)
    unknown = np.tile(np.where(space.free, np.nan, space.vector(space.fixed)), (count, 1))
    if not space.free.any():
        return Fits(unknown, np.ones(count, dtype=bool), np.full(count, np.nan), [])

    means = model.regressions(returns, windows, unknown)
    starts = _starting_points(model, space)
    neutral = np.tile(starts[-1], (count, 1))
    least_squares = np.column_stack([means.intercept / means.scale, means.slope])
    neutral[:, : model.mean_size] = least_squares[:, : model.mean_size]
    neutral = hold_fixed(model, space, neutral, means.scale)
    moving = space.free.copy()
    moving[: model.mean_size] &= not model.mean_by_least_squares

    points, heights = neutral.copy(), np.full(count, -np.inf)
    verdicts = np.where(means.flat, Verdict.FLAT, Verdict.STALLED)
    if layout := usable_layout(model, space):
        fit_windows(
            layout, returns, windows, means.scale, space, moving, starts, points, heights, verdicts
        )
    previous = None
    for k in np.flatnonzero(verdicts == Verdict.STALLED):
        sample = returns[windows.starts[k] : windows.stops[k]] / means.scale[k]
        starts[:, : model.mean_size] = neutral[k, : model.mean_size]
        climb = Climb(model, space, sample, means.scale[k : k + 1], moving)
        points[k], heights[k], verdicts[k] = climb.best(starts, points[k] if layout else previous)
        previous = points[k] if verdicts[k] == Verdict.CONVERGED else previous

    converged = verdicts == Verdict.CONVERGED
    values = model.rescale(np.where(converged[:, None], points, neutral), means.scale)
    return Fits(
        np.where(space.free, values, unknown),
        converged,
        np.where(converged, heights, -np.inf),
        [notice for verdict, notice in FAILURES.items() if verdict in verdicts],
    )


def usable_layout(model: Specification, space: Space) -> Layout | None:
    """The model's compiled form, unless its options need the general search."""
    layout = model.tuned_layout()
    if layout is None or model.distribution.kind not in ("normal", "student_t"):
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
