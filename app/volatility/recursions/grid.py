"""The exact filter of stochastic volatility, which holds its belief about ln h on a grid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from app.arrays import Floats, Ints
from app.kernels.jit import inlined, lean_kernel
from app.kernels.simd import WIDTH, Vector, exp, full, load, log, sqrt, store, where
from app.volatility.distributions import Innovation
from app.volatility.distributions.tails import Tail
from app.volatility.recursions.base import Dynamics
from app.volatility.recursions.filter import INTERCEPT, OWN, Filter, FilterForm
from app.volatility.recursions.latent import LatentAutoregression
from app.volatility.recursions.variance_laws import Lognormal, VarianceLaw

# The grid spans this many stationary deviations each way. Its spacing is at most a share of the
# shock's deviation, and at most a distance in ln h.
SPAN, SHARE_OF_SHOCK, WIDEST_SPACING = 6.0, 0.8, 0.4
MOST_POINTS, LARGEST_PERSISTENCE = 344, 0.999
POINTS = OWN
# Blocks of `Filter.memory`, one vector a point: ln h, 1/h, the predicted probability, the first
# and last points that can lead to it, and from there on the transitions into each point.
_LEVELS, _PRECISIONS, _PREDICTED, _SOURCES, _TRANSITIONS = range(0, 5 * MOST_POINTS, MOST_POINTS)
_NEGLIGIBLE = 1e-15
# A predictive law is integrated over these of its own deviations.
_NODES = np.linspace(-8, 8, 49)


@lean_kernel
def _set_up(f: Filter) -> None:
    """The belief is the probability of each point on the last row, and starts as stationary."""
    intercept, slope = load(f.parameters, INTERCEPT), load(f.parameters, INTERCEPT + 1)
    shock = sqrt(1 - slope * slope)  # Like the grid, it is in stationary deviations.
    deviation = sqrt(load(f.parameters, INTERCEPT + 2)) / shock
    by_shock, by_level = SHARE_OF_SHOCK * shock, WIDEST_SPACING / deviation
    needed = 1 + 2 * SPAN / where(by_level < by_shock, by_level, by_shock)
    store(f.constants, POINTS, where(needed > MOST_POINTS, 0, needed))
    points = 8
    for element in range(WIDTH):
        while points < f.constants[POINTS, element]:
            points += 8
    store(f.constants, POINTS, full(points))
    spacing = 2 * SPAN / (points - 1)
    mass = spacing / np.sqrt(2 * np.pi)
    # Parameters that need a finer grid than there is room for have no likelihood.
    centre = where(needed > MOST_POINTS, np.nan, intercept / (1 - slope))
    for i in range(MOST_POINTS):
        store(
            f.forcing, i, full(mass * np.exp(-((i * spacing - SPAN) ** 2) / 2) if i < points else 0)
        )
    for i in range(points):
        level = centre + deviation * (i * spacing - SPAN)
        store(f.memory, _LEVELS + i, level)
        store(f.memory, _PRECISIONS + i, exp(-level))
        first, last = points, 0
        for j in range(points):
            move = (i * spacing - SPAN - slope * (j * spacing - SPAN)) / shock
            density = exp(where(move * move > 200, -100, -move * move / 2))
            row = _TRANSITIONS + i * points + j
            store(f.memory, row, density * mass / shock)
            for element in range(WIDTH):
                if f.memory[row, element] > _NEGLIGIBLE:
                    first, last = min(first, j), j
        f.memory[_SOURCES + i, 0], f.memory[_SOURCES + i, 1] = first, last


@inlined
def _predict(f: Filter, points: int) -> Vector:
    """Carry the belief on to the next row, and give its expected variance."""
    variance = full(0)
    for i in range(points):
        total = full(0)
        for j in range(int(f.memory[_SOURCES + i, 0]), int(f.memory[_SOURCES + i, 1]) + 1):
            total += load(f.memory, _TRANSITIONS + i * points + j) * load(f.forcing, j)
        store(f.memory, _PREDICTED + i, total)
        variance += total / load(f.memory, _PRECISIONS + i)
    return variance


@lean_kernel
def _step(f: Filter, first: int, count: int, simulated: bool) -> None:
    points = int(f.constants[POINTS, 0])
    lowest, highest = load(f.memory, _LEVELS), load(f.memory, _LEVELS + points - 1)
    for t in range(count):
        store(f.variances, t, _predict(f, points))
        square = load(f.residuals, t) * load(f.residuals, t)
        # Densities are taken relative to the greatest on the grid, so that none underflows.
        likeliest = log(square)
        likeliest = where(
            likeliest < lowest, lowest, where(likeliest > highest, highest, likeliest)
        )
        least_cost, total = likeliest + square * exp(-likeliest), full(0)
        for i in range(points):
            cost = load(f.memory, _LEVELS + i) + square * load(f.memory, _PRECISIONS + i)
            excess = where(cost - least_cost > 600, 600, cost - least_cost)
            weight = load(f.memory, _PREDICTED + i) * exp(-0.5 * excess)
            store(f.forcing, i, weight)
            total += weight
        store(f.own_terms, t, log(total) - (least_cost + np.log(2 * np.pi)) / 2)
        share = 1 / total
        for i in range(points):
            store(f.forcing, i, load(f.forcing, i) * share + 1e-150)


GRID_FILTER = FilterForm(
    _set_up, _step, hidden_states=MOST_POINTS, memory=_TRANSITIONS + MOST_POINTS**2
)


@dataclass(frozen=True)
class NormalMixture(VarianceLaw):
    """ln h is `given`'s, shifted by `slope` times one of the `levels`, (j, n), drawn at random."""

    given: Lognormal
    slope: Floats
    levels: Floats
    probabilities: Floats

    def _average(self, values: Floats) -> Floats:
        """Summed in order, so that an origin's bits do not depend on the others' padding."""
        return np.asarray(np.cumsum(self.probabilities * values, axis=0)[-1])

    def _offsets(self) -> Floats:
        return self.slope * (self.levels - self._average(self.levels))

    def tail(self) -> Tail:
        return self.given.tail()

    def mean_log(self) -> Floats:
        return self.given.log_mean + self.slope * self._average(self.levels)

    def log_moment(self, power: float) -> Floats:
        spread = np.log(self._average(np.exp(power * self._offsets())))
        return np.asarray(power * self.mean_log() + spread + power**2 * self.given.log_variance / 2)

    def support(self) -> tuple[Floats, Floats]:
        return self._support

    @cached_property
    def _support(self) -> tuple[Floats, Floats]:
        offsets, variance = self._offsets(), self.given.log_variance
        nodes = np.sqrt(self._average(offsets**2) + variance) * _NODES[:, None]
        densities = [self._average(np.exp(-((x - offsets) ** 2) / (2 * variance))) for x in nodes]
        weights = densities / np.cumsum(densities, axis=0)[-1]
        return np.exp(self.mean_log() + nodes), np.maximum(weights, 1e-300)


@dataclass(frozen=True)
class GridAutoregression(Dynamics):
    """The belief about the last row's ln h is `probabilities` on `levels`, each (n, j)."""

    from_zero: LatentAutoregression
    """The process, had that ln h been zero."""
    levels: Floats
    probabilities: Floats

    @classmethod
    def of(cls, parameters: Floats, points: Ints, probabilities: Floats) -> Self:
        """From each origin's intercept, slope and shock variance, and its filter's state."""
        (intercept, slope, shock), most = parameters.T, points.max()
        places = np.minimum(np.arange(most)[:, None] / (points - 1), 1) * 2 * SPAN - SPAN
        levels = intercept / (1 - slope) + np.sqrt(shock / (1 - slope**2)) * places
        from_zero = LatentAutoregression(intercept, slope, shock, intercept, shock)
        return cls(from_zero, levels.T, probabilities[:, :most])

    def __len__(self) -> int:
        return len(self.levels)

    def persistence(self, innovation: Innovation) -> Floats:
        return self.from_zero.slope

    def memory(self, innovation: Innovation, tolerance: float) -> int:
        return self.from_zero.memory(innovation, tolerance)

    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        return [
            NormalMixture(law, self.from_zero.slope**step, self.levels.T, self.probabilities.T)
            for step, law in enumerate(self.from_zero.lognormals(steps), 1)
        ]

    def variances(self, innovation: Innovation, steps: int) -> Floats:
        logs: Floats = np.array([law.log_moment(1) for law in self.laws(innovation, steps)])
        with np.errstate(over="ignore"):
            return np.exp(logs.T)

    def stationary_law(self, innovation: Innovation) -> VarianceLaw:
        return self.from_zero.stationary_law(innovation)

    def stationary_variance(self, innovation: Innovation) -> Floats:
        return self.from_zero.stationary_variance(innovation)

    def shocks_ahead(
        self, innovation: Innovation, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[tuple[Floats, Floats]]:
        process, shares = self.from_zero, np.cumsum(self.probabilities[0])
        last = self.levels[0, np.searchsorted(shares, generator.random(paths) * shares[-1])]
        begun = replace(process, state_mean=process.intercept + process.slope * last)
        return begun.shocks_ahead(innovation, steps, generator, paths)
