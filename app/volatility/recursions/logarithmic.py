"""The dynamics of EGARCH and FIEGARCH."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.volatility.distributions import Innovation
from app.volatility.recursions.base import Dynamics, steps_to_forget
from app.volatility.recursions.linear import Lagged, carried, recurse, responses
from app.volatility.recursions.variance_laws import Known, LogSumOfSizes, VarianceLaw

_CENTRE = float(np.sqrt(2 / np.pi))


@dataclass(frozen=True)
class LogRecursion(Dynamics):
    """ln h[t] = intercept + Σ size·(|z[t-i]| - √(2/π)) + Σ sign·z[t-i] + Σ feedback·ln h[t-j]."""

    intercept: Floats
    size: Floats
    sign: Floats
    feedback: Floats
    shocks: Floats
    levels: Floats

    def __len__(self) -> int:
        return len(self.intercept)

    def lags(self) -> int:
        return int(max(self.size.shape[1], self.feedback.shape[1]))

    def persistence(self, innovation: Innovation) -> Floats | None:
        return np.asarray(self.feedback.sum(axis=1)) if self.feedback.shape[1] else None

    def memory(self, innovation: Innovation, tolerance: float) -> int:
        return int(self.size.shape[1] + steps_to_forget(self.feedback[0], tolerance))

    def _forcing(self, steps: int) -> Floats:
        return np.asarray(
            (self.intercept - _CENTRE * self.size.sum(axis=1))[:, None]
            + carried(self.size, np.abs(self.shocks), steps)
            + carried(self.sign, self.shocks, steps)
            + carried(self.feedback, self.levels, steps)
        )

    def _moving_average(self, steps: int) -> tuple[Floats, Floats, Floats]:
        """ln h were all future shocks zero, and the slopes on a rise and a fall by their age."""
        return (
            recurse(self._forcing(steps), self.feedback),
            responses(self.size + self.sign, self.feedback, steps - 1),
            responses(self.size - self.sign, self.feedback, steps - 1),
        )

    def variances(self, innovation: Innovation, steps: int) -> Floats:
        logs, rises, falls = self._moving_average(steps)
        lift = np.zeros_like(logs)
        for age in range(steps - 1):
            lift[:, age + 1] = innovation.absolute_cumulant(rises[:, age], falls[:, age])
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(logs + lift.cumsum(axis=1)))

    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        logs, rises, falls = self._moving_average(steps)
        later = (
            LogSumOfSizes(logs[:, step], rises[:, :step], falls[:, :step], innovation)
            for step in range(1, steps)
        )
        with np.errstate(over="ignore"):
            return [Known(np.exp(logs[:, 0])), *later]

    def shocks_ahead(
        self, innovation: Innovation, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[tuple[Floats, Floats]]:
        sizes, signs, levels = (
            Lagged(part, steps, paths) for part in (self.size, self.sign, self.feedback)
        )
        simulated: Floats | float = np.zeros(paths)
        for forcing in self._forcing(steps)[0]:
            level, z = forcing + simulated, innovation.draw(generator, paths)
            yield np.exp(level / 2), z
            simulated = sizes.push(np.abs(z)) + signs.push(z) + levels.push(level)
