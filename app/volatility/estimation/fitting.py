"""Maximum likelihood over many windows: which point is reported, and what stands in for none."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import Notice
from app.volatility.estimation.likelihood import COLLAPSED
from app.volatility.estimation.model_data import ModelData
from app.volatility.estimation.optimiser import TIE, Status
from app.volatility.estimation.search import search
from app.volatility.estimation.specification import Specification
from app.volatility.model import Estimates, Windows
from app.volatility.parameters import MARGIN, ParameterSpace

FAILURES = {
    Status.CONSTANT: Notice(
        "constant_window",
        "The returns in a window, or their realised measure, do not vary, so it has no fit.",
    ),
    Status.DEGENERATE: Notice(
        "degenerate_fit",
        "In a window the likelihood is highest where the variance collapses or its filter is "
        "unstable, so that fit was rejected. Look for runs of equal returns, lengthen the window, "
        "or use a simpler model.",
    ),
    Status.STALLED: Notice(
        "no_maximum_found",
        "The search found no maximum of the likelihood in a window. Look for outliers, lengthen "
        "the window, or use a simpler model.",
    ),
    Status.RESTRICTED: Notice(
        "unstable_filter",
        "In a window the likelihood is highest among parameters under which large shocks lower "
        "the variance and its filter is unstable. That fit counts as failed, and the best fit in "
        "which the size of a shock has no such effect stands in. Lengthen the window, or use gjr.",
    ),
    Status.NOT_INVERTIBLE: Notice(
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
    statuses: Ints
    loglikelihoods: Floats
    """Of the standardised returns, for comparing models on one window.

    It is -inf where the values are a fallback.
    """

    @property
    def converged(self) -> Mask:
        return np.asarray(self.statuses == Status.CONVERGED)

    def put(self, k: int, values: Floats, status: Status, loglikelihood: float) -> None:
        self.values[k], self.statuses[k], self.loglikelihoods[k] = values, status, loglikelihood

    def estimates(self) -> Estimates:
        notices = [notice for status, notice in FAILURES.items() if status in self.statuses]
        stand_in = np.isin(self.statuses, [Status.RESTRICTED, Status.NOT_INVERTIBLE])
        return Estimates(self.values, self.converged, notices, stand_in=stand_in)


def fit(model: Specification, sample: ModelData, windows: Windows) -> Fits:
    """Fit each window. One that fails gets a restricted fit, or else constant variance."""
    space, count = model.space(), len(windows)
    if not space.free.any():
        given = np.tile(space.vector(space.fixed), (count, 1))
        return Fits(given, np.full(count, Status.CONVERGED), np.full(count, -np.inf))
    found = search(model, space, sample, windows)
    sparse = model.unidentified(sample, windows, found.values)
    found.statuses[sparse & (found.statuses != Status.CONSTANT)] = Status.DEGENERATE
    converged = found.statuses == Status.CONVERGED
    fits = Fits(
        np.where(converged[:, None], found.values, found.neutral),
        found.statuses,
        np.where(converged, found.loglikelihoods, -np.inf),
    )
    _stabilise(model, space, sample, windows, fits)
    if model.accepts_unstable_filter():
        _follow_ridges(model, space, sample, windows, fits)
    return fits


def _stabilise(
    model: Specification, space: ParameterSpace, sample: ModelData, windows: Windows, fits: Fits
) -> None:
    """Where the highest point is degenerate, fit again under the model's stabiliser.

    A sound maximum below that point is passed over: it lies near the unstable filters, and
    forecasts worse than the refit, above all between refits.
    """
    stabiliser, degenerate = model.stabiliser(), np.flatnonzero(fits.statuses == Status.DEGENERATE)
    if not (stabiliser and len(degenerate)) or space.within(stabiliser).anchor is None:
        return
    troubled = Windows(windows.starts[degenerate], windows.stops[degenerate])
    stable = search(model, space.within(stabiliser), sample, troubled)
    for i in np.flatnonzero(stable.statuses == Status.CONVERGED):
        k, values = degenerate[i], stable.values[i]
        # Clear of the restriction, this is a maximum of the likelihood like any other.
        if stabiliser.room(space.named(values)) > MARGIN:
            fits.put(k, values, Status.CONVERGED, stable.loglikelihoods[i])
        else:
            fits.put(k, values, Status.RESTRICTED, -np.inf)


def _follow_ridges(
    model: Specification, space: ParameterSpace, sample: ModelData, windows: Windows, fits: Fits
) -> None:
    """Take any higher point that an exhaustive search finds, unless its variance collapses."""
    found = search(model, space, sample, windows, exhaustive=True)
    for k in np.flatnonzero(found.loglikelihoods > fits.loglikelihoods + TIE).tolist():
        values, loglikelihood = found.values[k], found.loglikelihoods[k]
        own = sample.within(Windows.single(windows.starts[k], windows.stops[k]))
        if found.statuses[k] == Status.CONVERGED:
            fits.put(k, values, Status.CONVERGED, loglikelihood)
        elif (
            not model.filter_faults(values, own) & COLLAPSED and found.statuses[k] != Status.STALLED
        ):
            fits.put(k, values, Status.NOT_INVERTIBLE, loglikelihood)
