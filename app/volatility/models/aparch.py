"""APARCH."""

from typing import Any, Literal

from app.arrays import Floats
from app.volatility.estimation.library import arch_library
from app.volatility.estimation.orders import FeedbackModel, lag_coefficients, lag_names
from app.volatility.estimation.recursions import PowerRecursion
from app.volatility.parameters import (
    Coefficient,
    Constraint,
    intercept_at,
    stationarity,
    variance_intercept,
)


class Aparch(FeedbackModel):
    """APARCH: an asymmetric GARCH in a fitted power of volatility."""

    formula = (
        "σ[t]^delta = omega + Σ alpha_i·(|e[t-i]| - gamma_i·e[t-i])^delta + Σ beta_j·σ[t-j]^delta"
    )
    source = "Ding, Granger and Engle (1993)"
    search_seconds_per_row = 2e-5

    kind: Literal["aparch"]

    def coefficients(self) -> list[Coefficient]:
        p, q = self.order
        return [
            variance_intercept(),
            *lag_coefficients("alpha", p, 0, 1),
            *(Coefficient(name, -0.9997, 0.9997, step=0.2) for name in lag_names("gamma", p)),
            *lag_coefficients("beta", q, 0, 1),
            Coefficient("delta", 0.05, 4, start=2, step=0.2),
        ]

    def constraints(self) -> list[Constraint]:
        names = lag_names("alpha", self.arch_lags) + lag_names("beta", self.garch_lags)
        return [stationarity(dict.fromkeys(names, 1))]

    def starting_points(self) -> list[dict[str, float]]:
        totals = (0.07, 0.5, 0.9), (0.08, 0, 0.9), (0.15, 0.3, 0.6), (0.03, 0.5, 0.96)
        return [start | {"delta": d} for start in self.spread_starts(*totals) for d in (1.2, 2)]

    def unit_intercept(self, point: Floats) -> float:
        _, alpha, _, beta = self.blocks(point, self.arch_lags, *self.order)
        return intercept_at(alpha.sum() + beta.sum())

    def rescale(self, values: Floats, factor: Floats) -> Floats:
        rescaled = super().rescale(values, factor)
        part = self.variance_part(values)
        rescaled[:, self.mean_size] = part[:, 0] * factor ** part[:, -1]
        return rescaled

    def recursion(self, values: Floats) -> PowerRecursion:
        omega, alpha, gamma, beta, delta = self.blocks(values, self.arch_lags, *self.order, 1)
        positive, negative = alpha * (1 - gamma) ** delta, alpha * (1 + gamma) ** delta
        return PowerRecursion(omega, positive, negative, beta, delta[:, 0], unsigned=alpha)

    def arch_process(self) -> Any:
        return arch_library().APARCH(self.arch_lags, *self.order)
