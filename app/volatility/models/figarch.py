"""FIGARCH."""

from typing import Literal

from app.arrays import Floats
from app.kernels.jit import lean_kernel
from app.kernels.simd import full, load, store
from app.volatility.models.long_memory import LongMemoryModel, expand
from app.volatility.parameters import Coefficient, Constraint, intercept_at, variance_intercept
from app.volatility.recursions.filter import INTERCEPT, START_VARIANCE, Filter, FilterForm, set_past
from app.volatility.recursions.power import POWER, PowerRecursion


@lean_kernel
def _set_up(f: Filter) -> None:
    """Before the first row, e² is the starting variance."""
    omega, phi = load(f.parameters, INTERCEPT), load(f.parameters, INTERCEPT + 1)
    d, beta = load(f.parameters, INTERCEPT + 2), load(f.parameters, INTERCEPT + 3)
    expand(d, beta, f.size, f.shock_lags + 1)
    for lag in range(f.shock_lags):
        store(f.size, lag, phi * load(f.size, lag) - load(f.size, lag + 1))
    store(f.size, f.shock_lags, full(0))
    set_past(f, omega / (1 - beta), load(f.constants, START_VARIANCE), full(0), full(0))
    store(f.constants, POWER, full(2))


class Figarch(LongMemoryModel):
    """FIGARCH: a GARCH whose shocks fade hyperbolically, not geometrically."""

    formula = "h[t] = omega/(1 - beta1) + [1 - (1 - phi1·L)(1 - L)^d/(1 - beta1·L)]·e[t]²"
    source = "Baillie, Bollerslev and Mikkelsen (1996)"
    recursion = PowerRecursion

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
        return (1 - beta) * intercept_at(self.recursion_of(point[None]).size.sum())

    def form(self) -> FilterForm:
        return FilterForm(_set_up, PowerRecursion.step, self.truncation)
