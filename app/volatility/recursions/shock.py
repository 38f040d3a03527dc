"""The dynamics of Knight and Satchell's GARCH, which is linear in squared standardised shocks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.arrays import Floats
from app.volatility.distributions import Innovation
from app.volatility.recursions.base import Dynamics, steps_to_forget
from app.volatility.recursions.linear import Lagged, carried, recurse, responses
from app.volatility.recursions.variance_laws import Known, SumOfSquares, VarianceLaw


@dataclass(frozen=True)
class ShockRecursion(Dynamics):
    """h[t] = intercept + Σ news·z[t-i]² + Σ feedback·h[t-j]."""

    intercept: Floats
    news: Floats
    feedback: Floats
    shocks: Floats
    levels: Floats

    def __len__(self) -> int:
        return len(self.intercept)

    def lags(self) -> int:
        return int(max(self.news.shape[1], self.feedback.shape[1]))

    def persistence(self, innovation: Innovation) -> Floats:
        return np.asarray(self.feedback.sum(axis=1))

    def calmed(self) -> Self:
        return replace(self, shocks=0 * self.shocks, levels=0 * self.levels)

    def memory(self, innovation: Innovation, tolerance: float) -> int:
        return int(self.news.shape[1] + steps_to_forget(self.feedback[0], tolerance))

    def _forcing(self, steps: int) -> Floats:
        return (
            self.intercept[:, None]
            + carried(self.news, self.shocks**2, steps)
            + carried(self.feedback, self.levels, steps)
        )

    def variances(self, innovation: Innovation, steps: int) -> Floats:
        variances = recurse(self._forcing(steps), self.feedback)
        variances[:, 1:] += responses(self.news, self.feedback, steps - 1).cumsum(axis=1)
        return variances

    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        calm = recurse(self._forcing(steps), self.feedback)
        slopes = responses(self.news, self.feedback, steps - 1)
        later = (
            SumOfSquares(calm[:, step], slopes[:, :step], slopes[:, :step], innovation)
            for step in range(1, steps)
        )
        return [Known(calm[:, 0]), *later]

    def shocks_ahead(
        self, innovation: Innovation, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[tuple[Floats, Floats]]:
        news, levels = Lagged(self.news, steps, paths), Lagged(self.feedback, steps, paths)
        simulated: Floats | float = np.zeros(paths)
        for forcing in self._forcing(steps)[0]:
            level, z = forcing + simulated, innovation.draw(generator, paths)
            yield np.sqrt(level), z
            simulated = news.push(z * z) + levels.push(level)
