"""The dynamics of a model that gives a path of variances and no law for how it may change."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.volatility.distributions import Innovation
from app.volatility.recursions.base import Dynamics, no_stationary_law
from app.volatility.recursions.variance_laws import Known, VarianceLaw


@dataclass(frozen=True)
class FixedPath(Dynamics):
    """Independent shocks whose variances, (n, steps), are taken as known."""

    deterministic = True

    path: Floats

    def __len__(self) -> int:
        return len(self.path)

    def variances(self, innovation: Innovation, steps: int) -> Floats:
        return self.path[:, :steps]

    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        return [Known(variance) for variance in self.path[:, :steps].T]

    def shocks_ahead(
        self, innovation: Innovation, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[tuple[Floats, Floats]]:
        for volatility in np.sqrt(self.path[0, :steps]):
            yield np.full(paths, volatility), innovation.draw(generator, paths)

    def memory(self, innovation: Innovation, tolerance: float) -> int:
        raise no_stationary_law(
            "This model gives a path of variances but no law for how they move, so it has no "
            "stationary distribution."
        )
