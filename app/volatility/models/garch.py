"""GARCH."""

from typing import Any, Literal

from app.arrays import Floats
from app.volatility.estimation.library import arch_library
from app.volatility.estimation.orders import FeedbackModel, LaggedModel, lag_coefficients
from app.volatility.estimation.recursions import PowerRecursion
from app.volatility.parameters import (
    Coefficient,
    Constraint,
    intercept_at,
    stationarity,
    variance_intercept,
)
from app.volatility.tuned.problem import SQUARES, Layout

# Totals of alpha, gamma and beta: the usual maximum, short memories, and a slow drift in level.
STARTS = (0.08, 0, 0.9), (0.15, 0, 0.6), (0.15, 0, 0.05), (0.02, 0, 0.96), (0, 0, 0.998)


class SquaredShocks(LaggedModel):
    """A variance that is linear in past squared residuals and past variances."""

    def coefficients(self) -> list[Coefficient]:
        p, q = self.order
        lags = lag_coefficients("alpha", p, 0, 1) + lag_coefficients("beta", q, 0, 1)
        return [variance_intercept(), *lags]

    def constraints(self) -> list[Constraint]:
        return [stationarity({lag.name: 1 for lag in self.coefficients()[1:]})]

    def unit_intercept(self, point: Floats) -> float:
        return intercept_at(self.variance_part(point)[1:].sum())

    def recursion(self, values: Floats) -> PowerRecursion:
        omega, alpha, beta = self.blocks(values, *self.order)
        return PowerRecursion.of_squares(omega, alpha, alpha, beta)

    def tuned_layout(self) -> Layout:
        p, q = self.order
        return Layout(SQUARES, self.mean_size, p, 0, q)

    def arch_process(self) -> Any:
        p, q = self.order
        return arch_library().GARCH(p, 0, q)


class Garch(FeedbackModel, SquaredShocks):
    """GARCH: variance follows past squared shocks and its own past."""

    formula = "h[t] = omega + Σ alpha_i·e[t-i]² + Σ beta_j·h[t-j]"
    source = "Bollerslev (1986)"

    kind: Literal["garch"]

    def starting_points(self) -> list[dict[str, float]]:
        return self.spread_starts(*STARTS)
