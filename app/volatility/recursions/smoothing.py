"""How a smoother's variance, or a combination's, answers shocks that have yet to come."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from itertools import tee
from typing import cast

import numpy as np

from app.arrays import Floats
from app.volatility.distributions.base import Innovation
from app.volatility.distributions.tails import Tail, stacked
from app.volatility.recursions.base import Dynamics
from app.volatility.recursions.fixed import FixedPath
from app.volatility.recursions.variance_laws import Known, TailOnly, VarianceLaw


@dataclass(frozen=True)
class SmoothingRecursion(FixedPath):
    """h[t] = path[t] + Σ news·(y - path)[t-i] + feedback·(h - path)[t-1].

    The proxy is y = h·(steady + noisy·z²), which is the squared shock when `steady` is 0.
    """

    deterministic = False

    news: Floats
    feedback: Floats
    steady: Floats
    noisy: Floats

    def lags(self) -> int:
        return int(self.news.shape[1])

    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        first = self.path[:, 0]
        weight = np.tile(self.news.max(axis=1) * self.noisy * first, (steps - 1, 1))
        tails = innovation.tail().power(2).repeated(np.arange(1.0, steps)[:, None])
        tails = tails.scaled(weight).where(weight > 0, Tail.bounded(self.path.T[1:steps]))
        return [Known(first), *(TailOnly(tails.row(step)) for step in range(steps - 1))]

    def shocks_ahead(
        self, innovation: Innovation, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[tuple[Floats, Floats]]:
        lags = min(self.lags(), steps)
        surprises, variance = np.empty((lags, paths)), np.full(paths, self.path[0, 0])
        for step, expected in enumerate(self.path[0, :steps]):
            if step:
                ages = (step - 1 - np.arange(min(step, lags))) % lags
                variance = expected + self.feedback[0] * (variance - self.path[0, step - 1])
                variance += np.einsum("i,ij->j", self.news[0, ages], surprises[: len(ages)])
                # A negative slope can meet a large shock.
                variance[variance < 0] = expected
            z = innovation.draw(generator, paths)
            yield np.sqrt(variance), z
            surprises[step % lags] = variance * (self.steady[0] + self.noisy[0] * z * z) - expected


@dataclass(frozen=True)
class _Replay:
    shocks: Iterator[Floats]

    def draw(self, generator: np.random.Generator, size: int) -> Floats:
        return next(self.shocks)


def replayed(shocks: Iterator[Floats]) -> Innovation:
    """Shocks drawn elsewhere, for a simulation, which asks nothing of a law but its draws."""
    return cast(Innovation, _Replay(shocks))


@dataclass(frozen=True)
class AveragedRecursion(FixedPath):
    """A weighted average of the variances of members that all meet the same z."""

    deterministic = False

    members: tuple[Dynamics, ...]
    weights: Floats

    def lags(self) -> int:
        return sum(member.lags() for member in self.members)

    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        laws: list[VarianceLaw] = [Known(self.path[:, 0])]
        for own in zip(*(m.laws(innovation, steps)[1:] for m in self.members), strict=True):
            tails = stacked([law.tail() for law in own]).scaled(self.weights.T)
            laws.append(TailOnly(tails.total(independent=False)))
        return laws

    def shocks_ahead(
        self, innovation: Innovation, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[tuple[Floats, Floats]]:
        drawn = (innovation.draw(generator, paths) for _ in range(steps))
        # Members with shocks of their own, as stochastic volatility has, share those too.
        copies, (own,) = tee(drawn, len(self.members)), generator.spawn(1)
        members = [
            member.shocks_ahead(replayed(copy), steps, deepcopy(own), paths)
            for member, copy in zip(self.members, copies, strict=True)
        ]
        for step, pairs in enumerate(zip(*members, strict=True)):
            shares = zip(self.weights[0], pairs, strict=True)
            variance = sum(weight * volatility**2 for weight, (volatility, _) in shares if weight)
            yield np.sqrt(variance if step else np.full(paths, self.path[0, 0])), pairs[0][1]
