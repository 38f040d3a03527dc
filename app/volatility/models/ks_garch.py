"""Knight and Satchell's modified GARCH."""

from typing import Literal

from app.arrays import Floats
from app.kernels.jit import lean_kernel
from app.kernels.simd import full, load
from app.volatility.estimation.orders import FeedbackModel
from app.volatility.parameters import (
    Coefficient,
    intercept_at,
    lag_coefficients,
    variance_intercept,
)
from app.volatility.recursions.filter import (
    INTERCEPT,
    SHOCK_ERROR,
    START_VARIANCE,
    Filter,
    FilterForm,
    set_past,
    set_weights,
)
from app.volatility.recursions.shock import ShockRecursion


@lean_kernel
def _set_up(f: Filter) -> None:
    """Before the first row, h is the starting variance and z² is 1."""
    set_weights(f)
    set_past(f, load(f.parameters, INTERCEPT), full(1), full(0), load(f.constants, START_VARIANCE))


class KsGarch(FeedbackModel):
    """Knight-Satchell GARCH: variance is linear in past squared standardised shocks."""

    formula = "h[t] = omega + Σ alpha_i·z[t-i]² + Σ beta_j·h[t-j]"
    source = "Hwang, Knight and Satchell (2000), equation 31"
    recursion = ShockRecursion
    seconds_per_row = 1.5e-8

    kind: Literal["ks_garch"]

    def coefficients(self) -> list[Coefficient]:
        p, q = self.order
        alphas = lag_coefficients("alpha", p, 0, 10, units=2)
        return [variance_intercept(), *alphas, *lag_coefficients("beta", q, 0, 1)]

    def starting_points(self) -> list[dict[str, float]]:
        return self.spread_starts((0.05, 0, 0.93), (0.1, 0, 0.8), (0.15, 0, 0.3), (0.02, 0, 0.97))

    def unit_intercept(self, point: Floats) -> float:
        return intercept_at(self.variance_part(point)[1:].sum())

    def form(self) -> FilterForm:
        return FilterForm(_set_up, ShockRecursion.step, *self.order, tested_error=SHOCK_ERROR)
