"""Maximum likelihood over many windows: standardise, search, and map back."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import Notice
from app.volatility.estimation.search import Climb, coarsened, hold_fixed
from app.volatility.estimation.space import MARGIN, Space
from app.volatility.estimation.specification import Specification
from app.volatility.model import Estimates, Windows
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
STABILISED = Notice(
    "unstable_filter",
    "In a window the likelihood rises without a maximum among parameters under which large shocks "
    "lower the variance and its filter is unstable. That fit counts as failed, and the best fit "
    "in which the size of a shock has no such effect stands in. Lengthen the window, or use gjr.",
)


@dataclass(frozen=True)
class Fits:
    """One fit for each window, in the caller's units."""

    values: Floats
    verdicts: Ints
    heights: Floats
    """The log-likelihood of the standardised returns, for comparing models on one window."""
    stand_in: Mask
    """Where the fit failed and a restricted one has taken its place."""

    @property
    def converged(self) -> Mask:
        return np.asarray(self.verdicts == Verdict.CONVERGED)

    def estimates(self) -> Estimates:
        causes = self.verdicts[~self.stand_in]
        notices = [notice for verdict, notice in FAILURES.items() if verdict in causes]
        notices += [STABILISED] if self.stand_in.any() else []
        return Estimates(self.values, self.converged, notices, stand_in=self.stand_in)


def fit(model: Specification, returns: Floats, windows: Windows) -> Fits:
    """Fit each window. One that fails gets a restricted fit, or else constant variance."""
    space, stabiliser = model.space(), model.stabiliser()
    fits = _maximise(model, space, returns, windows)
    unsound = np.flatnonzero(fits.verdicts == Verdict.UNSOUND)
    if not (stabiliser and len(unsound)) or space.within(stabiliser).anchor is None:
        return fits
    troubled = Windows(windows.starts[unsound], windows.stops[unsound])
    stable = _maximise(model, space.within(stabiliser), returns, troubled)
    for i in np.flatnonzero(stable.converged):
        k = unsound[i]
        fits.values[k] = stable.values[i]
        # Clear of the restriction, this is a maximum of the likelihood like any other.
        if stabiliser.room(space.named(stable.values[i])) > MARGIN:
            fits.verdicts[k], fits.heights[k] = Verdict.CONVERGED, stable.heights[i]
        else:
            fits.stand_in[k] = True
    return fits


def _maximise(model: Specification, space: Space, returns: Floats, windows: Windows) -> Fits:
    count, of_mean = len(windows), slice(model.mean_size)
    given = np.tile(np.where(space.free, np.nan, space.vector(space.fixed)), (count, 1))
    heights, stand_in = np.full(count, -np.inf), np.zeros(count, dtype=bool)
    if not space.free.any():
        return Fits(given, np.full(count, Verdict.CONVERGED), heights, stand_in)

    means = model.regressions(returns, windows, given)
    starts = _starting_points(model, space)
    neutral = np.tile(starts[-1], (count, 1))
    neutral[:, of_mean] = np.column_stack([means.intercept / means.scale, means.slope])[:, of_mean]
    neutral = hold_fixed(model, space, neutral, means.scale)
    moving = space.free.copy()
    moving[of_mean] &= not model.mean_by_least_squares

    points, verdicts = neutral.copy(), np.where(means.flat, Verdict.FLAT, Verdict.STALLED)
    if layout := usable_layout(model, space):
        fit_windows(
            layout, returns, windows, means.scale, space, moving, starts, points, heights, verdicts
        )
    previous = None
    for k in np.flatnonzero(verdicts == Verdict.STALLED):
        sample = returns[windows.starts[k] : windows.stops[k]] / means.scale[k]
        starts[:, of_mean] = coarsened(neutral[k, of_mean])
        climb = Climb(model, space, coarsened(sample), means.scale[k : k + 1], moving)
        points[k], heights[k], verdicts[k] = climb.best(starts, points[k] if layout else previous)
        previous = points[k] if verdicts[k] == Verdict.CONVERGED else previous

    converged = verdicts == Verdict.CONVERGED
    values = model.rescale(np.where(converged[:, None], points, neutral), means.scale)
    heights[~converged] = -np.inf
    return Fits(np.where(space.free, values, given), verdicts, heights, stand_in)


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
