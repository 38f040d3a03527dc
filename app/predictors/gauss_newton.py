"""The parameters whose forecasts have the least mean loss, for any loss, kinked or not.

Forecasts are dear and smooth in the parameters, and a loss is cheap. So forecasts are taken as
linear within a trust region, and most of the search is done on those.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from app.arrays import Floats
from app.volatility.estimation.quadratic import constrained_step

MOST_STEPS = 25
_EVALUATIONS_PER_PARAMETER = 120
# Lengths are in units of the objective's `steps`, so the data's units do not matter.
_DIFFERENCE, _FIRST_RADIUS, _LEAST_RADIUS = 1e-4, 4.0, 0.01
# A fall in the total loss of this share of one row's standard deviation is not worth having.
_NEGLIGIBLE = 0.003
_SHARES = np.array([1, 0.5, 0.2, 0.05])


@dataclass(frozen=True)
class Objective:
    forecasts: Callable[[Floats], Floats]
    """A row of forecasts for each row of parameters. Not finite where there are none."""
    losses: Callable[[Floats], Floats]
    admits: Callable[[Floats], bool]
    steps: Floats
    """A natural change in each parameter. Zero holds it still."""
    rows: Floats
    limits: Floats
    """Those of `admits`' rules that are known to be rows·values ≤ limits."""
    positive: bool
    """Whether a forecast must be."""

    def mean_loss(self, forecasts: Floats) -> Floats:
        means = self.losses(forecasts).mean(axis=-1)
        return np.where(np.isfinite(means), means, np.inf)


def descend(objective: Objective, start: Floats) -> Floats:
    """Parameters that are admitted, and no worse than the start."""
    directions = np.diag(objective.steps)[objective.steps != 0]
    if not len(directions):
        return start
    with np.errstate(all="ignore"):
        best, unfinished = _by_linearising(objective, start, directions)
        return _by_simplex(objective, best, directions) if unfinished else best


class _Point(NamedTuple):
    values: Floats
    loss: float
    """Infinite where the parameters are not admitted, or have no forecasts."""
    forecasts: Floats
    slopes: Floats


def _by_linearising(objective: Objective, start: Floats, directions: Floats) -> tuple[Floats, bool]:
    """Also says whether it met a rule, or a lack of forecasts, that it could not steer by."""
    box = np.eye(len(directions))
    rows = np.vstack([objective.rows @ directions.T, box, -box])

    def linearised(values: Floats) -> _Point:
        forecasts = objective.forecasts(np.vstack([values, values + _DIFFERENCE * directions]))
        slopes = (forecasts[1:] - forecasts[0]) / _DIFFERENCE
        loss = float(objective.mean_loss(forecasts[0])) if np.isfinite(slopes).all() else np.inf
        return _Point(values, loss, forecasts[0], slopes)

    def best_move(point: _Point, radius: float) -> tuple[Floats, float]:
        room = np.maximum(objective.limits - objective.rows @ point.values, 0)
        return _best_move(objective, point, rows, np.append(room, np.full(2 * len(box), radius)))

    def moved(point: _Point, move: Floats) -> _Point:
        values = point.values + move @ directions
        # Rounding may have carried it just past a limit.
        for row, limit in zip(objective.rows, objective.limits, strict=True):
            values -= max(row @ values - limit, 0) / (row @ row) * row
        return linearised(values) if objective.admits(values) else point._replace(loss=np.inf)

    best, radius = linearised(start), _FIRST_RADIUS
    blocked = best.loss == np.inf
    for _ in range(0 if blocked else MOST_STEPS):
        move, promised = best_move(best, radius)
        worthwhile = _NEGLIGIBLE * objective.losses(best.forecasts).std() / len(best.forecasts)
        if not promised > worthwhile or radius < _LEAST_RADIUS:
            break
        trial, length = moved(best, move), float(np.abs(move).max())
        # A long step leaves a curved valley, and a short one from there comes back further on.
        if best.loss - promised / 2 < trial.loss < np.inf:
            correction, regained = best_move(trial, length / 5)
            if trial.loss - regained < best.loss - promised / 4:
                trial = min(trial, moved(trial, correction), key=lambda point: point.loss)
        share, blocked = (best.loss - trial.loss) / promised, blocked or trial.loss == np.inf
        radius = max(radius, 2 * length) if share > 0.5 else length if share > 0.1 else length / 3
        best = trial if share > 0 else best
    return best.values, blocked


def _best_move(
    objective: Objective, point: _Point, rows: Floats, room: Floats
) -> tuple[Floats, float]:
    """The move within rows·move ≤ room that is best for linear forecasts, and the loss it saves.

    Each Newton step sees the loss smoothed over about the distance that forecasts last moved.
    """
    _, loss, forecasts, slopes = point
    reach = np.sqrt((slopes**2).sum(axis=0))
    total, least, width = np.zeros(len(slopes)), loss, min(room[-1], 1) / 2
    for _ in range(4):
        widths = np.maximum(width * reach, 1e-6 * reach.mean())
        widths = np.minimum(widths, forecasts / 4) if objective.positive else widths
        below, at, above = objective.losses(forecasts + np.outer([-1, 0, 1], widths))
        gradient = slopes @ ((below - above) / (2 * widths))
        weights = np.maximum(below - 2 * at + above, 0) / widths**2
        curvature, step = (slopes * weights) @ slopes.T, np.zeros(len(slopes))
        ridge = 1e-9 * np.trace(curvature) + 1e-6 * np.abs(gradient).sum()
        curvature.flat[:: len(slopes) + 1] += ridge
        constrained_step(curvature / ridge, gradient / ridge, rows, room - rows @ total, step)
        change = step @ slopes
        losses = objective.mean_loss(forecasts + _SHARES[:, None] * change)
        saved, share = least - losses.min(), _SHARES[losses.argmin()]
        if not saved > 0:
            width /= 4
            continue
        total, forecasts, least = total + share * step, forecasts + share * change, losses.min()
        width = share * float(np.sqrt((change @ change) / (reach @ reach)))
        if saved < (loss - least) / 20:
            break
    return total, float(loss - least)


def _by_simplex(objective: Objective, start: Floats, directions: Floats) -> Floats:
    """Nelder-Mead, which is slow but feels its way along any boundary."""

    def loss(position: Floats) -> float:
        values = start + position @ directions
        if not objective.admits(values):
            return np.inf
        return float(objective.mean_loss(objective.forecasts(values[None]))[0])

    origin = np.zeros(len(directions))
    options = {
        "initial_simplex": np.vstack([origin, np.eye(len(origin)) / 2]),
        "maxfev": _EVALUATIONS_PER_PARAMETER * len(origin),
        "xatol": 0.05,
        "fatol": np.inf,
    }
    found = scipy.optimize.minimize(loss, origin, method="Nelder-Mead", options=options)
    return np.asarray(start + found.x @ directions)
