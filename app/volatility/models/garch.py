"""GARCH."""

from typing import Literal

from app.arrays import Floats
from app.kernels.jit import lean_kernel
from app.kernels.simd import full, load, store
from app.volatility.estimation.orders import LaggedModel
from app.volatility.models.regressors import WithRegressors
from app.volatility.parameters import (
    Coefficient,
    Constraint,
    intercept_at,
    lag_coefficients,
    stationarity,
    variance_intercept,
)
from app.volatility.recursions.filter import (
    INTERCEPT,
    START_VARIANCE,
    Filter,
    FilterForm,
    set_past,
    set_weights,
)
from app.volatility.recursions.power import POWER, PowerRecursion

# Totals of alpha, gamma and beta: the usual maximum, short memories, and a slow drift in level.
STARTS = (0.08, 0, 0.9), (0.15, 0, 0.6), (0.15, 0, 0.05), (0.02, 0, 0.96), (0, 0, 0.998)


@lean_kernel
def set_up_squares(f: Filter) -> None:
    """Before the first row, e² and h are the starting variance, and half of e² is from falls."""
    variance = load(f.constants, START_VARIANCE)
    set_weights(f)
    set_past(f, load(f.parameters, INTERCEPT), variance, variance / 2, variance)
    store(f.constants, POWER, full(2))


class SquaredShocks(LaggedModel):
    """A variance that is linear in past squared residuals and past variances."""

    recursion = PowerRecursion

    def coefficients(self) -> list[Coefficient]:
        p, q = self.order
        lags = lag_coefficients("alpha", p, 0, 1) + lag_coefficients("beta", q, 0, 1)
        return [variance_intercept(), *lags]

    def constraints(self) -> list[Constraint]:
        return [stationarity({lag.name: 1 for lag in self.coefficients()[1:]})]

    def unit_intercept(self, point: Floats) -> float:
        return intercept_at(point[self.mean_size + 1 : self.regressor_columns.stop].sum())

    def form(self) -> FilterForm:
        return FilterForm(set_up_squares, PowerRecursion.step, *self.order)


class Garch(WithRegressors, SquaredShocks):
    """GARCH: variance follows past squared shocks and its own past."""

    formula = "h[t] = omega + Σ alpha_i·e[t-i]² + Σ beta_j·h[t-j]"
    source = "Bollerslev (1986)"

    kind: Literal["garch"]

    def starting_points(self) -> list[dict[str, float]]:
        return self.spread_starts(*STARTS)
