"""FIGARCH."""

from typing import Any, Literal

import numpy as np

from app.arrays import Floats
from app.volatility.estimation.library import arch_library
from app.volatility.estimation.long_memory import LongMemoryModel, expansion
from app.volatility.estimation.recursions import PowerRecursion
from app.volatility.parameters import (
    Coefficient,
    Constraint,
    intercept_at,
    variance_intercept,
)


class Figarch(LongMemoryModel):
    """FIGARCH: a GARCH whose shocks fade hyperbolically, not geometrically."""

    formula = "h[t] = omega/(1 - beta1) + [1 - (1 - phi1·L)(1 - L)^d/(1 - beta1·L)]·e[t]²"
    source = "Baillie, Bollerslev and Mikkelsen (1996)"

    kind: Literal["figarch"]

    def coefficients(self) -> list[Coefficient]:
        return [
            variance_intercept(),
            Coefficient("phi1", 0, 0.5),
            Coefficient("d", 0, 1),
            Coefficient("beta1", 0, 0.9999),
        ]

    def constraints(self) -> list[Constraint]:
        """Sufficient for every lag's weight to be positive."""
        return [
            Constraint({"phi1": 2, "d": 1}, 1, "2·phi1 + d ≤ 1"),
            Constraint({"beta1": 1, "phi1": -1, "d": -1}, 0, "beta1 ≤ phi1 + d"),
        ]

    def starting_points(self) -> list[dict[str, float]]:
        starts = (0.2, 0.45, 0.55), (0.05, 0.25, 0.2), (0.05, 0.8, 0.8), (0.4, 0.1, 0.35)
        return [{"phi1": phi, "d": d, "beta1": beta} for phi, d, beta in starts]

    def unit_intercept(self, point: Floats) -> float:
        beta = float(self.variance_part(point)[-1])
        return (1 - beta) * intercept_at(self.recursion(point[None]).positive.sum())

    def recursion(self, values: Floats) -> PowerRecursion:
        omega, phi, d, beta = self.variance_part(values).T
        series = expansion(d, beta, self.truncation + 1)
        weights = (phi[:, None] * series[:, :-1] - series[:, 1:]).clip(min=0)
        no_feedback = np.empty((len(values), 0))
        return PowerRecursion.of_squares(omega / (1 - beta), weights, weights, no_feedback)

    def arch_process(self) -> Any:
        return arch_library().FIGARCH(truncation=self.truncation)
