"""The general search: arch's likelihood under SLSQP, the method that arch itself uses.

It fits whatever the compiled optimiser does not cover, and takes over where that stalls.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from app.arrays import Floats, Mask
from app.volatility.estimation.library import ArchEngine
from app.volatility.estimation.specification import Specification
from app.volatility.parameters import Space
from app.volatility.tuned.newton import TIE, Verdict
from app.volatility.tuned.rolling import SHORT_WINDOW

CLIMBS = 3
# What a point with no likelihood costs; finite, so that the line search can back away from it.
PENALTY = 1e10
DIFFERENCE = 1e-6
# On a jagged likelihood the gradient never vanishes, so progress is judged over this many steps.
PATIENCE = 10


class Summit(NamedTuple):
    point: Floats
    height: float
    verdict: Verdict


def coarsened(values: Floats) -> Floats:
    """Standardised values to about nine decimals, and so the same bits in any units.

    On a flat or jagged likelihood the search would magnify a difference in the last bit.
    """
    return np.round(values * 2**30) / 2**30


def hold_fixed(model: Specification, space: Space, points: Floats, scale: Floats) -> Floats:
    """Standardised points, with the caller's fixed values put in."""
    if not space.fixed:
        return points
    values = np.where(space.free, model.rescale(points, scale), space.vector(space.fixed))
    return np.where(space.free, points, model.rescale(values, 1 / scale))


def _settled(costs: list[float]) -> bool:
    return len(costs) > PATIENCE and min(costs[:-PATIENCE]) - min(costs) < TIE


@dataclass(frozen=True)
class Climb:
    """The search of one standardised window."""

    model: Specification
    space: Space
    returns: Floats
    scale: Floats
    moving: Mask
    exhaustive: bool
    """Whether to try every start, and to rank unsound points with the rest."""

    def best(self, starts: Floats, warm: Floats | None) -> Summit:
        """The highest maximum reached from the likeliest of the starts, a sound one if any."""
        candidates, climbs = list(starts), CLIMBS
        if warm is not None:
            candidates.append(np.where(self.moving, warm, starts[0]))
            climbs = 1 if len(self.returns) >= SHORT_WINDOW else CLIMBS
        with np.errstate(all="ignore"):
            if self.exhaustive:
                summits = [self._climb(start) for start in candidates]
                good = [summit for summit in summits if summit.verdict != Verdict.STALLED]
            else:
                summits = self._from_likeliest(candidates, climbs)
                good = [summit for summit in summits if summit.verdict == Verdict.CONVERGED]
        return max(good or summits, key=lambda summit: summit.height)

    def _from_likeliest(self, starts: list[Floats], climbs: int) -> list[Summit]:
        summits: list[Summit] = []
        for start in sorted(starts, key=self._cost)[: CLIMBS + 1]:
            summits.append(self._climb(start))
            if len(summits) >= climbs and any(s.verdict != Verdict.STALLED for s in summits):
                break
        return summits

    @cached_property
    def _engine(self) -> ArchEngine:
        return ArchEngine(self.model.arch_process(), self.model.distribution.arch_law())

    def _complete(self, point: Floats) -> Floats:
        return np.asarray(hold_fixed(self.model, self.space, point[None], self.scale)[0])

    def _cost(self, point: Floats) -> float:
        terms = self.model.log_likelihoods(self._complete(point), self.returns, self._engine)
        cost = -float(terms.sum())
        return cost if abs(cost) < PENALTY else PENALTY

    def _climb(self, start: Floats) -> Summit:
        if not self.moving.any():
            return Summit(self._complete(start), -self._cost(start), Verdict.CONVERGED)
        lower, upper = self.space.column("lower"), self.space.column("upper")
        # Measured in these steps the likelihood curves about equally in every direction.
        steps = np.diag(self.space.column("step") * np.sqrt(250 / len(self.returns)))
        steps = steps[:, self.moving]
        rows, limits = self.space.inequalities
        room, rates = limits - rows @ start, rows @ steps

        def point_at(move: Floats) -> Floats:
            return np.where(self.moving, np.clip(start + steps @ move, lower, upper), start)

        def gradient(move: Floats) -> Floats:
            point = point_at(move)
            here = self._cost(point)
            sides = np.where(point + DIFFERENCE * steps.sum(axis=1) > upper, -1, 1)[self.moving]
            nudges = sides * DIFFERENCE
            there = [self._cost(point + nudge) for nudge in (steps * nudges).T]
            return np.asarray((np.array(there) - here) / nudges)

        costs: list[float] = []
        moves: list[Floats] = []

        def stop_if_futile(intermediate_result: OptimizeResult) -> None:
            costs.append(intermediate_result.fun)
            moves.append(intermediate_result.x.copy())
            if len(costs) % PATIENCE or len(costs) == PATIENCE:
                return
            point = self._complete(point_at(intermediate_result.x))
            if _settled(costs) or not (self.exhaustive or self.model.is_sound(point, self.returns)):
                raise StopIteration

        # Bounds go in as constraints: given as bounds, scipy warns whenever it clips to them.
        inside = {"type": "ineq", "fun": lambda move: room - rates @ move, "jac": lambda _: -rates}
        result = minimize(
            lambda move: self._cost(point_at(move)),
            np.zeros(steps.shape[1]),
            jac=gradient,
            method="SLSQP",
            constraints=[inside],
            callback=stop_if_futile,
            options={"ftol": 1e-7, "maxiter": 150},
        )
        # On a ridge, SLSQP tends to end by stepping off it, to where the filter explodes.
        fell = self.exhaustive and result.fun > min(costs, default=PENALTY) + TIE
        point = point_at(moves[np.argmin(costs)] if fell else result.x)
        point = self._complete(np.where(self.moving, self.space.pull_inside(point), point))
        cost = self._cost(point)
        if cost == PENALTY or cost > self._cost(start) + 1e-6:
            return Summit(start, -np.inf, Verdict.STALLED)
        if not self.model.is_sound(point, self.returns):
            return Summit(point, -cost, Verdict.UNSOUND)
        arrived = not fell and (result.success or _settled(costs))
        return Summit(point, -cost, Verdict.CONVERGED if arrived else Verdict.STALLED)
