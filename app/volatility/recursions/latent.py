"""The dynamics of stochastic volatility."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.volatility.distributions import Innovation
from app.volatility.recursions.base import Dynamics, steps_to_forget
from app.volatility.recursions.linear import recurse
from app.volatility.recursions.variance_laws import Lognormal, VarianceLaw


@dataclass(frozen=True)
class LatentAutoregression(Dynamics):
    """ln h is a Gaussian AR(1) that is never seen. The state is the belief about the next row."""

    intercept: Floats
    slope: Floats
    shock_variance: Floats
    state_mean: Floats
    state_variance: Floats

    def __len__(self) -> int:
        return len(self.intercept)

    def persistence(self, innovation: Innovation) -> Floats:
        return self.slope

    def memory(self, innovation: Innovation, tolerance: float) -> int:
        return 1 + steps_to_forget(self.slope, tolerance)

    def _states(self, steps: int) -> tuple[Floats, Floats]:
        def evolve(first: Floats, added: Floats, slope: Floats) -> Floats:
            forcing = np.where(np.arange(steps) == 0, first[:, None], added[:, None])
            return recurse(forcing, slope[:, None])

        return (
            evolve(self.state_mean, self.intercept, self.slope),
            evolve(self.state_variance, self.shock_variance, self.slope**2),
        )

    def variances(self, innovation: Innovation, steps: int) -> Floats:
        means, variances = self._states(steps)
        with np.errstate(over="ignore"):
            return np.exp(means + variances / 2)

    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        means, variances = self._states(steps)
        return [Lognormal(*state) for state in zip(means.T, variances.T, strict=True)]

    def shocks_ahead(
        self, innovation: Innovation, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[tuple[Floats, Floats]]:
        mean, variance = self.state_mean, self.state_variance
        for _ in range(steps):
            state = mean + np.sqrt(variance) * generator.standard_normal(paths)
            yield np.exp(state / 2), innovation.draw(generator, paths)
            mean, variance = self.intercept + self.slope * state, self.shock_variance
