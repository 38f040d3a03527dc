"""Maximum likelihood over many windows: which point is reported, and what stands in for none."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import Notice
from app.volatility.estimation.specification import Specification
from app.volatility.estimation.summits import maximise
from app.volatility.model import Estimates, Windows
from app.volatility.parameters import MARGIN, Space
from app.volatility.tuned.newton import TIE, Verdict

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
    Verdict.STABILISED: Notice(
        "unstable_filter",
        "In a window the likelihood is highest among parameters under which large shocks lower "
        "the variance and its filter is unstable. That fit counts as failed, and the best fit in "
        "which the size of a shock has no such effect stands in. Lengthen the window, or use gjr.",
    ),
    Verdict.UNSTABLE: Notice(
        "not_invertible",
        "In a window the highest likelihood found is that of a filter that is not invertible. That "
        "fit counts as failed, and is used all the same because `require_invertible` is false. It "
        "has no standard errors, and its forecasts turn on the last digits of its parameters: "
        "set no limits by them.",
    ),
}


@dataclass(frozen=True)
class Fits:
    """One fit for each window, in the caller's units."""

    values: Floats
    verdicts: Ints
    heights: Floats
    """The log-likelihood of the standardised returns, for comparing models on one window.

    It is -inf where the values are a fallback.
    """

    @property
    def converged(self) -> Mask:
        return np.asarray(self.verdicts == Verdict.CONVERGED)

    def put(self, k: int, values: Floats, verdict: Verdict, height: float) -> None:
        self.values[k], self.verdicts[k], self.heights[k] = values, verdict, height

    def estimates(self) -> Estimates:
        notices = [notice for verdict, notice in FAILURES.items() if verdict in self.verdicts]
        stand_in = np.isin(self.verdicts, [Verdict.STABILISED, Verdict.UNSTABLE])
        return Estimates(self.values, self.converged, notices, stand_in=stand_in)


def fit(model: Specification, returns: Floats, windows: Windows) -> Fits:
    """Fit each window. One that fails gets a restricted fit, or else constant variance."""
    space, count = model.space(), len(windows)
    if not space.free.any():
        given = np.tile(space.vector(space.fixed), (count, 1))
        return Fits(given, np.full(count, Verdict.CONVERGED), np.full(count, -np.inf))
    found = maximise(model, space, returns, windows)
    converged = found.verdicts == Verdict.CONVERGED
    fits = Fits(
        np.where(converged[:, None], found.values, found.neutral),
        found.verdicts,
        np.where(converged, found.heights, -np.inf),
    )
    _stabilise(model, space, returns, windows, fits)
    if model.accepts_unstable_filter():
        _climb_ridges(model, space, returns, windows, fits)
    return fits


def _stabilise(
    model: Specification, space: Space, returns: Floats, windows: Windows, fits: Fits
) -> None:
    """Where the highest point is unsound, fit again under the model's stabiliser.

    A sound maximum below that point is passed over: it lies near the unstable filters, and
    forecasts worse than the refit, above all between refits.
    """
    stabiliser, unsound = model.stabiliser(), np.flatnonzero(fits.verdicts == Verdict.UNSOUND)
    if not (stabiliser and len(unsound)) or space.within(stabiliser).anchor is None:
        return
    troubled = Windows(windows.starts[unsound], windows.stops[unsound])
    stable = maximise(model, space.within(stabiliser), returns, troubled)
    for i in np.flatnonzero(stable.verdicts == Verdict.CONVERGED):
        k, values = unsound[i], stable.values[i]
        # Clear of the restriction, this is a maximum of the likelihood like any other.
        if stabiliser.room(space.named(values)) > MARGIN:
            fits.put(k, values, Verdict.CONVERGED, stable.heights[i])
        else:
            fits.put(k, values, Verdict.STABILISED, -np.inf)


def _climb_ridges(
    model: Specification, space: Space, returns: Floats, windows: Windows, fits: Fits
) -> None:
    """Take any higher point that an exhaustive search finds, unless its variance collapses."""
    found = maximise(model, space, returns, windows, exhaustive=True)
    for k in np.flatnonzero(found.heights > fits.heights + TIE).tolist():
        values, height = found.values[k], found.heights[k]
        sample = returns[windows.starts[k] : windows.stops[k]]
        if found.verdicts[k] == Verdict.CONVERGED:
            fits.put(k, values, Verdict.CONVERGED, height)
        elif found.verdicts[k] == Verdict.UNSOUND and not model.collapses(values, sample):
            fits.put(k, values, Verdict.UNSTABLE, height)
