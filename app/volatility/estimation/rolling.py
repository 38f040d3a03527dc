"""The compiled loop over windows.

A likelihood may have several maxima, and as the window moves the lead passes among them. So every
maximum close to the best is followed from window to window, and new ones are sought from the
model's cold starts: always in short windows, and otherwise in turn as the estimates drift.
Nothing passes from a window to an earlier one.
"""

from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints
from app.kernels.jit import inlined, lean_kernel, subroutine
from app.kernels.pointers import by_reference, scratch
from app.kernels.simd import full, store
from app.volatility.estimation.differences import Problem, loglikelihoods
from app.volatility.estimation.optimiser import (
    TIE,
    Maxima,
    Start,
    Status,
    copy,
    has_cusps,
    maximise,
)
from app.volatility.recursions.filter import INTERCEPT

MOST_MAXIMA = 6
# A maximum this far below the best, in log-likelihood, is no longer followed.
OUT_OF_REACH = 6.0
# A change in log-likelihood between windows that only an outlier explains.
JUMP = 10.0
# How far estimates may drift between tries of one start, in standard errors. Rival maxima are
# likeliest where the evidence of clustering, the fit's lead over constant variance, is weak.
DRIFT_PER_EVIDENCE, LEAST_DRIFT, MOST_DRIFT = 0.15, 0.3, 16.0
# With several betas it is less, and in a short window each start is tried once in so many rows.
DRIFT_OF_BETAS, TURNS = 2.0, 4
# Among cusps every window jolts the maximum, so searches are this many times further apart.
CUSP_SPACING = 5.0
# What a window on a ridge counts as, since there is no maximum to measure a drift by.
RIDGE_DRIFT = 0.15
# Shorter windows often have several maxima, so the last window's are never trusted alone.
SHORT_WINDOW, LONG_WINDOW = 500, 1500
# Further searches up the highest ridge when exhaustive. These take it past where arch stops.
RIDGE_SEARCHES = 15


class WindowFits(NamedTuple):
    """The windows to fit, and the results. Each array has one row a window, unless it says not."""

    returns: Floats
    inputs: Floats
    """The whole series, in the caller's units."""
    edges: Ints
    """The first row that is read, the first that is explained, and the row after the last."""
    offsets: Floats
    factors: Floats
    """The returns and then each input are standardised as (value - offset)·factor."""
    moments: Floats
    parameters: Floats
    """In the filter's order. They hold the fixed values, and the mean's starting ones."""
    points: Floats
    loglikelihoods: Floats
    statuses: Ints


@lean_kernel
def fit_windows(problem: Problem, batch: WindowFits, starts: Floats) -> None:
    """Fit every window whose status is not CONSTANT. The last start is of constant variance.

    With a single start the windows are unrelated, as a bootstrap's are, and none follows the last.
    """
    _fit_windows(by_reference(problem), by_reference(batch), starts)


@subroutine
def _fit_windows(problem: Problem, batch: WindowFits, starts: Floats) -> None:
    size, room = starts.shape[1], MOST_MAXIMA + 1
    points, hessians = scratch((room, size)), scratch((room, size, size))
    known = by_reference(Maxima(points, hessians, scratch((room,))))
    point, hessian = scratch((size,)), scratch((size, size))
    foot, ridge = scratch((size,)), scratch((size,))
    count, best, status, finder = 0, 0.0, Status.STALLED, 0
    drift, allowed, spacing = 0.0, 0.0, 1.0
    for k in range(len(batch.statuses)):
        if batch.statuses[k] == Status.CONSTANT:
            continue
        _standardise(problem, batch, k)
        if len(starts) == 1:
            count, status, allowed = 0, Status.STALLED, 0.0
        maxima, last_best, last_status, last_drift = count, best, status, drift
        followed = maxima + (status == Status.DEGENERATE)
        count, best, status, first_start, searched = 0, -np.inf, Status.STALLED, finder, True
        for attempt in range(followed + len(starts)):
            which = (first_start + attempt - followed) % len(starts)
            # A ridge that has been lost is sought first from the start that found it.
            retry = attempt == followed and last_status == Status.DEGENERATE and allowed > 0
            if attempt < maxima:
                start = Start.MAXIMUM
                _recall(known, attempt, point, hessian)
            elif attempt < followed:
                start, drift = Start.RIDGE, drift + RIDGE_DRIFT
                _begin(problem, batch, k, ridge, False, point, hessian)
            else:
                start = Start.RIDGE if retry else Start.COLD
                if attempt == followed or (attempt == followed + 1 and status == Status.DEGENERATE):
                    jumped = status == Status.CONVERGED and abs(best - last_best) > JUMP * spacing
                    searched = status != last_status or jumped or not allowed
                # Otherwise the starts take turns, evenly spaced over the drift that is allowed.
                turn = (which + 0.5) / len(starts) * allowed
                is_due = last_drift <= turn < drift or turn < drift - allowed
                if not (searched or is_due or _is_due_by_row(problem, which)):
                    continue
                _begin(problem, batch, k, starts[which], True, point, hessian)
            first, value, ended = maximise(problem, start, point, hessian, foot, known, count)
            if ended == Status.CONVERGED:
                count = _admit(known, count, point, hessian, value)
                if attempt == 0 and start == Start.MAXIMUM:
                    drift += np.sqrt(2 * max(value - first, 0.0)) / spacing
            # The higher point decides a window, even if degenerate. A tie goes to the better end.
            tied = abs(value - best) < TIE and ended != status
            if ended.value < status.value if tied else value > best:
                best, status = value, ended
                spacing = CUSP_SPACING if has_cusps(problem) else problem.spacing
                copy(point, batch.points[k])
                if ended == Status.DEGENERATE and not maxima <= attempt < followed:
                    copy(foot, ridge)
                    finder = which if attempt >= followed else finder
        if len(starts) > 1 and (searched or drift > allowed):
            drift = 0.0 if searched else drift % allowed
            evidence = best - _with_constant_variance(problem, batch.points[k], starts[-1])
            allowed = _allowed_drift(problem, evidence) if status != Status.STALLED else 0.0
        for _ in range(RIDGE_SEARCHES if problem.exhaustive else 0):
            if status == Status.DEGENERATE:
                highest = batch.points[k]
                _, best, status = maximise(problem, Start.COLD, highest, hessian, foot, known, 0)
        batch.loglikelihoods[k], batch.statuses[k] = best, status.value


@subroutine
def _recall(known: Maxima, which: int, point: Floats, hessian: Floats) -> None:
    copy(known.points[which], point)
    for a in range(len(point)):
        copy(known.hessians[which, a], hessian[a])


@subroutine
def _begin(
    problem: Problem,
    batch: WindowFits,
    k: int,
    source: Floats,
    cold: bool,
    point: Floats,
    hessian: Floats,
) -> None:
    """Set a point with a guess at its Hessian. A cold one takes the mean of least squares."""
    rows = batch.edges[k, 2] - batch.edges[k, 1]
    for a in range(len(point)):
        of_mean = cold and problem.places[a] < INTERCEPT
        point[a] = _coarsened(batch.parameters[k, problem.places[a]]) if of_mean else source[a]
        for b in range(len(point)):
            hessian[a, b] = -rows / 50 / problem.steps[a] ** 2 * (a == b)


@subroutine
def _with_constant_variance(problem: Problem, point: Floats, constant: Floats) -> float:
    """The log-likelihood with the point's own mean and shape."""
    points, values = scratch((1, len(point))), scratch((1,))
    for a in range(len(point)):
        of_variance = INTERCEPT <= problem.places[a] < problem.likelihood.filter.first_shape
        points[0, a] = constant[a] if of_variance else point[a]
    loglikelihoods(problem, points, values)
    return float(values[0])


@inlined
def _allowed_drift(problem: Problem, evidence: float) -> float:
    f = problem.likelihood.filter
    if problem.exhaustive or f.window[1] - f.window[0] < SHORT_WINDOW:
        return 0.0
    most = MOST_DRIFT if f.level_lags < 2 else DRIFT_OF_BETAS
    return min(max(DRIFT_PER_EVIDENCE * evidence, LEAST_DRIFT), most)


@inlined
def _is_due_by_row(problem: Problem, start: int) -> bool:
    """Several betas can share out one persistence in rival ways, which come and go within days."""
    f = problem.likelihood.filter
    is_short = f.window[1] - f.window[0] < LONG_WINDOW
    return bool(f.level_lags > 1 and is_short and (f.window[1] + start) % TURNS == 0)


@inlined
def _coarsened(value: float) -> float:
    """A standardised value to nine digits, and so the same bits in any units.

    On a flat or jagged likelihood the search would magnify a difference in the last bit.
    """
    shifted = value * (2**22 + 1)
    return shifted - (shifted - value)


@subroutine
def _standardise(problem: Problem, batch: WindowFits, k: int) -> None:
    f, (start, stop) = problem.likelihood.filter, (batch.edges[k, 0], batch.edges[k, 2])
    f.window[0], f.window[1] = batch.edges[k, 1], stop
    for series in range(1 + len(f.inputs)):
        # An input has one more entry, which explains the next row.
        source = batch.inputs[series - 1, start : stop + 1] if series else batch.returns[start:stop]
        target = f.inputs[series - 1, start:] if series else f.returns[start:]
        offset, factor = batch.offsets[k, series], batch.factors[k, series]
        for t in range(len(source)):
            target[t] = _coarsened((source[t] - offset) * factor)
    for a in range(batch.moments.shape[1]):
        problem.likelihood.moments[a] = _coarsened(batch.moments[k, a])
    for a in range(len(f.parameters)):
        store(f.parameters, a, full(_coarsened(batch.parameters[k, a])))


@subroutine
def _admit(known: Maxima, count: int, point: Floats, hessian: Floats, value: float) -> int:
    """Add a maximum to the known ones, unless it is among them. Returns how many are kept."""
    for which in range(count):
        if abs(known.values[which] - value) < 1e-6:
            return count
    rank = count
    while rank and known.values[rank - 1] < value:
        rank -= 1
    for which in range(count, rank, -1):
        _recall(known, which - 1, known.points[which], known.hessians[which])
        known.values[which] = known.values[which - 1]
    known.values[rank] = value
    copy(point, known.points[rank])
    for a in range(len(point)):
        copy(hessian[a], known.hessians[rank, a])
    count = min(count + 1, MOST_MAXIMA)
    while known.values[count - 1] < known.values[0] - OUT_OF_REACH:
        count -= 1
    return count
