"""The compiled loop over windows.

A likelihood may have several maxima, and as the window moves the lead passes among them. So every
maximum close to the best is followed from window to window, and new ones are sought from the
model's cold starts: always where they are likely, and otherwise once the estimates have drifted.
Nothing passes from a window to an earlier one.
"""

from enum import IntEnum

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.jit import borrowed, kernel
from app.volatility.model import Windows
from app.volatility.parameters import Space
from app.volatility.tuned import latent
from app.volatility.tuned.newton import TIE, Region, Verdict, climb, height
from app.volatility.tuned.problem import LATENT, Layout, Problem, pose, workspace

MOST_PEAKS = 6
# A maximum this far below the best, in log-likelihood, is no longer followed.
OUT_OF_REACH = 3.0
# Clustering is weak where the fit beats constant variance by less than this.
WEAK_EVIDENCE = 50.0
# How far estimates may drift between searches, in standard errors. It grows with the evidence.
DRIFT, LONGEST_DRIFT = 2.0, 16.0
# A change in log-likelihood between windows that only an outlier explains.
JUMP = 10.0
# Shorter windows often have several maxima, so the last window's are never trusted alone.
SHORT_WINDOW = 500
# In shorter ones, weak clustering or several betas let rival maxima come and go within a few rows.
LONG_WINDOW = 1500
# Further climbs of the highest ridge in an exhaustive search. These take it past where arch stops.
RIDGE_CLIMBS = 15


class Effort(IntEnum):
    """Which of the cold starts are tried on a window."""

    NO_START = 0
    CLUSTERED_STARTS = 1
    """Those that begin at least halfway up from constant variance."""
    EVERY_START = 2


def fit_windows(
    layout: Layout,
    returns: Floats,
    windows: Windows,
    scales: Floats,
    space: Space,
    moving: Mask,
    starts: Floats,
    exhaustive: bool,
    points: Floats,
    heights: Floats,
    verdicts: Ints,
) -> None:
    """Fit every window whose verdict is not FLAT, overwriting the last three arguments.

    `points` comes in holding each window's model of constant variance, with its fixed values.
    """
    rows, limits = (array.copy() for array in space.inequalities)
    lower, upper, starts = space.column("lower"), space.column("upper"), starts.copy()
    if layout.student:
        lower[-1], upper[-1] = 1 / upper[-1], 1 / lower[-1]
        starts[:, -1], points[:, -1] = 1 / starts[:, -1], 1 / points[:, -1]
        of_tail = rows[:, -1] != 0
        rows[of_tail], limits[of_tail] = -rows[of_tail], -1 / limits[of_tail]
    _fit_windows(
        layout,
        Region(rows, limits, lower, upper, moving, exhaustive),
        np.array(returns, dtype=float),
        np.array([windows.starts, windows.stops], dtype=np.int64),
        scales,
        starts,
        workspace(layout, len(moving), int(np.max(windows.stops - windows.starts, initial=0))),
        points,
        heights,
        verdicts,
    )
    if layout.student:
        points[:, -1] = np.clip(
            1 / points[:, -1], *(space.column(b)[-1] for b in ("lower", "upper"))
        )


@kernel
def _copy(source: Floats, destination: Floats) -> None:
    for a in range(len(source)):
        destination[a] = source[a]


@kernel
def _admit(peaks: Floats, tops: Floats, count: int, point: Floats, top: float) -> int:
    """Add a maximum to a list kept highest first, unless it is there. Returns the new length."""
    for i in range(count):
        distance = 0.0
        for a in range(len(point)):
            distance = max(distance, abs(peaks[i, a] - point[a]))
        if abs(tops[i] - top) < 1e-6 or (distance < 1e-3 and top < tops[i] + 1e-4):
            return count
    place = count
    while place > 0 and tops[place - 1] < top:
        _copy(peaks[place - 1], peaks[place])
        tops[place] = tops[place - 1]
        place -= 1
    _copy(point, peaks[place])
    tops[place] = top
    count = min(count + 1, MOST_PEAKS)
    while tops[count - 1] < tops[0] - OUT_OF_REACH:
        count -= 1
    return count


@kernel
def _outranks(top: float, verdict: int, best: float, best_verdict: int) -> bool:
    """The higher point decides a window, even if unsound. A tie goes to the better verdict."""
    if abs(top - best) < TIE and verdict != best_verdict:
        return verdict < best_verdict
    return top > best


@kernel
def _effort(problem: Problem, evidence: float, drift: float, change: float) -> Effort:
    """Which cold starts to try.

    `evidence` is the lead over constant variance, `drift` the movement since the last search, and
    `change` that of the log-likelihood since the last window.
    """
    rows = len(problem.target) - problem.lead
    # The likelihood of log squares jumps whenever the mean passes close to a return.
    jumped = change > JUMP and problem.layout.family != LATENT
    allowed = min(DRIFT * (evidence / WEAK_EVIDENCE) ** 2, LONGEST_DRIFT)
    weak = rows < LONG_WINDOW and evidence < WEAK_EVIDENCE
    if rows < SHORT_WINDOW or weak or jumped or drift > allowed:
        return Effort.EVERY_START
    # Several betas can share out one persistence in rival ways, however strong the clustering.
    if problem.layout.betas > 1 and (rows < LONG_WINDOW or drift > DRIFT / 2):
        return Effort.CLUSTERED_STARTS
    return Effort.NO_START


@kernel
def _fit_windows(
    layout: Layout,
    region: Region,
    returns: Floats,
    edges: Ints,
    scales: Floats,
    starts: Floats,
    memory: Floats,
    points: Floats,
    heights: Floats,
    verdicts: Ints,
) -> None:
    size = points.shape[1]
    peaks, earlier = np.empty((MOST_PEAKS + 1, size)), np.empty((MOST_PEAKS + 1, size))
    tops, point, neutral = np.empty(MOST_PEAKS + 1), np.empty(size), np.empty(size)
    count, drift, last_top = 0, 0.0, 0.0
    for k in range(len(scales)):
        if verdicts[k] == Verdict.FLAT:
            continue
        problem = pose(layout, returns[edges[0, k] : edges[1, k]], scales[k], borrowed(memory))
        _copy(points[k], neutral)
        if layout.family == LATENT:
            latent.prepare(problem, neutral)
        peaks, earlier, followed, count = earlier, peaks, count, 0
        flat, effort = height(problem, neutral), Effort.EVERY_START
        for attempt in range(followed + len(starts)):
            cold = attempt >= followed
            settled = count > 0 and verdicts[k] == Verdict.CONVERGED and not region.exhaustive
            if attempt == followed and settled:
                effort = _effort(problem, tops[0] - flat, drift, abs(tops[0] - last_top))
            if effort == Effort.NO_START:
                break
            source = starts[attempt - followed] if cold else earlier[attempt]
            for a in range(size):
                kept = not region.moving[a] or (cold and a < layout.means)
                point[a] = neutral[a] if kept else source[a]
            if effort == Effort.CLUSTERED_STARTS and height(problem, point) < (tops[0] + flat) / 2:
                continue
            top, rise, verdict = climb(problem, region, point)
            if verdict == Verdict.CONVERGED:
                count = _admit(peaks, tops, count, point, top)
            if attempt == 0:
                drift += np.sqrt(2 * max(rise, 0.0)) if verdict == Verdict.CONVERGED else np.inf
            if _outranks(top, verdict.value, heights[k], verdicts[k]):
                _copy(point, points[k])
                heights[k], verdicts[k] = top, verdict.value
        for _ in range(RIDGE_CLIMBS if region.exhaustive else 0):
            if verdicts[k] == Verdict.UNSOUND:
                heights[k], rise, verdict = climb(problem, region, points[k])
                verdicts[k] = verdict.value
        last_top = heights[k]
        if effort != Effort.NO_START:
            drift = 0.0
