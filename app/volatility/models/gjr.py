"""GJR-GARCH."""

from typing import Literal

from app.arrays import Floats
from app.volatility.models.garch import STARTS, set_up_squares
from app.volatility.models.regressors import WithRegressors
from app.volatility.parameters import (
    Coefficient,
    Constraint,
    intercept_at,
    lag_coefficients,
    lag_names,
    no_negative_sum,
    stationarity,
    variance_intercept,
)
from app.volatility.recursions.filter import FilterForm
from app.volatility.recursions.power import PowerRecursion


class Gjr(WithRegressors):
    """GJR-GARCH: falls raise variance more than rises of the same size."""

    formula = "h[t] = omega + Σ (alpha_i + gamma_i·1[e[t-i] < 0])·e[t-i]² + Σ beta_j·h[t-j]"
    source = "Glosten, Jagannathan and Runkle (1993)"
    recursion = PowerRecursion

    kind: Literal["gjr"]

    def coefficients(self) -> list[Coefficient]:
        p, q = self.order
        return [
            variance_intercept(),
            *lag_coefficients("alpha", p, 0, 1),
            *lag_coefficients("gamma", p, -1, 2),
            *lag_coefficients("beta", q, 0, 1),
        ]

    def constraints(self) -> list[Constraint]:
        alphas, gammas = lag_names("alpha", self.arch_lags), lag_names("gamma", self.arch_lags)
        weights = {lag.name: 0.5 if lag.name in gammas else 1 for lag in self.coefficients()[1:]}
        return [stationarity(weights), *map(no_negative_sum, zip(alphas, gammas, strict=True))]

    def starting_points(self) -> list[dict[str, float]]:
        return self.spread_starts((0.02, 0.12, 0.9), *STARTS[1:])

    def unit_intercept(self, point: Floats) -> float:
        _, alpha, gamma, beta = self.blocks(point, self.arch_lags, *self.order)
        deltas = point[self.regressor_columns]
        return intercept_at(alpha.sum() + gamma.sum() / 2 + beta.sum() + deltas.sum())

    def form(self) -> FilterForm:
        return FilterForm(set_up_squares, PowerRecursion.step, *self.order, signed=True)
