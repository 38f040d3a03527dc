"""A model's whole view of future returns, from each of a batch of origins."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from app.arrays import Floats
from app.errors import Notice
from app.volatility.distributions import Innovation
from app.volatility.recursions import Dynamics
from app.volatility.recursions.linear import recurse


class Draw(NamedTuple):
    """One simulated step: the return less its expectation, and the σ of its shock."""

    deviation: Floats
    volatility: Floats


@dataclass(frozen=True)
class MeanEquation:
    """r[t] = intercept + slope · r[t-1] + e[t], where `last` is the origin's return."""

    intercept: Floats
    slope: Floats
    last: Floats

    @classmethod
    def constant(cls, values: Floats) -> Self:
        return cls(values, np.zeros_like(values), np.zeros_like(values))

    def path(self, steps: int) -> Floats:
        forcing = np.repeat(self.intercept[:, None], steps, axis=1)
        forcing[:, 0] += self.slope * self.last
        return recurse(forcing, self.slope[:, None])

    def loadings(self, first: int, stop: int) -> Floats:
        """The weight, (n, stop), of each future shock in the sum of returns `first:stop`."""
        counted = np.broadcast_to(np.arange(stop)[::-1] >= first, (len(self.slope), stop))
        return recurse(counted.astype(float), self.slope[:, None])[:, ::-1]


@dataclass(frozen=True)
class Outlook:
    """Returns are the mean equation's, with shocks e = √h · z."""

    mean: MeanEquation
    dynamics: Dynamics
    innovation: Innovation
    notices: list[Notice] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.dynamics)

    def means(self, steps: int) -> Floats:
        """Each step's expected return, (n, steps)."""
        return self.mean.path(steps)

    def shock_variances(self, steps: int) -> Floats:
        return self.dynamics.variances(self.innovation, steps)

    def variances(self, steps: int) -> Floats:
        """The variance of each step's return, (n, steps). It may be infinite."""
        return self.carried_by_mean(self.shock_variances(steps))

    def carried_by_mean(self, shock_variances: Floats) -> Floats:
        """The variances of returns, which hold earlier shocks too under an autoregression."""
        return recurse(shock_variances, self.mean.slope[:, None] ** 2)

    def deviations_ahead(
        self, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[Draw]:
        """For a batch of one, each step on every path."""
        slope = float(self.mean.slope[0])
        deviation = np.zeros(paths)
        for volatility, z in self.dynamics.shocks_ahead(self.innovation, steps, generator, paths):
            deviation = volatility * z + slope * deviation if slope else volatility * z
            yield Draw(deviation, volatility)
