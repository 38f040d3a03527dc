"""FIEGARCH."""

from typing import Literal

import numpy as np

from app.arrays import Floats
from app.volatility.estimation.filters import MEAN_ABSOLUTE_NORMAL
from app.volatility.estimation.long_memory import LongMemoryModel, expansion
from app.volatility.estimation.recursions import LogRecursion
from app.volatility.parameters import Coefficient, Constraint, no_negative_sum


class Fiegarch(LongMemoryModel):
    """FIEGARCH: an EGARCH whose shocks fade hyperbolically, not geometrically."""

    formula = (
        "ln h[t] = omega + (1 - beta1·L)⁻¹(1 - L)^(-d)·[alpha1·(|z[t-1]| - E|z|) + gamma1·z[t-1]]"
    )
    source = "Bollerslev and Mikkelsen (1996)"

    kind: Literal["fiegarch"]

    def coefficients(self) -> list[Coefficient]:
        return [
            Coefficient("omega", step=0.2),
            Coefficient("alpha1", -5, 5, step=0.02),
            Coefficient("gamma1", -5, 5, step=0.02),
            Coefficient("d", 0, 1),
            Coefficient("beta1", -0.9999, 0.9999),
        ]

    def stabiliser(self) -> Constraint:
        return no_negative_sum(["alpha1"])

    def starting_points(self) -> list[dict[str, float]]:
        return [
            {"alpha1": 0.12, "gamma1": gamma, "d": d, "beta1": beta}
            for gamma in (-0.08, 0)
            for d, beta in ((0.5, 0.5), (0.1, 0.92), (0.6, 0))
        ]

    def rescale(self, values: Floats, factor: Floats) -> Floats:
        rescaled = super().rescale(values, factor)
        rescaled[:, self.mean_size] += 2 * np.log(factor)
        return rescaled

    def recursion(self, values: Floats) -> LogRecursion:
        omega, alpha, gamma, d, beta = self.variance_part(values).T
        weights = expansion(-d, beta, self.truncation)
        size, sign = alpha[:, None] * weights, gamma[:, None] * weights
        # Over so long a memory, centring |z| on anything but its own mean would act as a trend.
        innovation = self.distribution.innovation(self.shape_part(values))
        typical = np.exp(innovation.log_absolute_moment(1.0)) * np.ones(len(values))
        intercept = omega + size.sum(axis=1) * (MEAN_ABSOLUTE_NORMAL - typical)
        no_feedback = np.empty((len(values), 0))
        return LogRecursion(
            intercept, size, sign, no_feedback, typical, self.fixes("omega"), long_memory=True
        )
