"""APARCH."""

from dataclasses import replace
from typing import Literal

from app.arrays import Floats
from app.kernels.jit import lean_kernel
from app.kernels.simd import exp, full, load, log, store, where
from app.volatility.estimation.orders import FeedbackModel
from app.volatility.parameters import (
    Coefficient,
    Constraint,
    intercept_at,
    lag_coefficients,
    lag_names,
    stationarity,
    variance_intercept,
)
from app.volatility.recursions.filter import (
    HAS_CUSPS,
    INTERCEPT,
    START_VARIANCE,
    Filter,
    FilterForm,
    set_past,
    set_weights,
)
from app.volatility.recursions.power import POWER, PowerRecursion


@lean_kernel
def _set_up(f: Filter) -> None:
    """Before the first row, shocks and σ are the root of the starting variance, with no sign."""
    power = load(f.parameters, f.first_regressor - 1)
    level = exp(log(load(f.constants, START_VARIANCE)) * power / 2)
    set_weights(f)
    set_past(f, load(f.parameters, INTERCEPT), level, full(0), level)
    for lag in range(f.shock_lags):
        alpha, gamma = load(f.size, lag), load(f.sign, lag)
        rise, fall = alpha * exp(power * log(1 - gamma)), alpha * exp(power * log(1 + gamma))
        store(f.size, lag, rise)
        store(f.sign, lag, fall - rise)
    store(f.constants, POWER, power)
    store(f.constants, HAS_CUSPS, where(power < 1, 1, 0))


class Aparch(FeedbackModel):
    """APARCH: an asymmetric GARCH in a fitted power of volatility."""

    formula = (
        "σ[t]^delta = omega + Σ alpha_i·(|e[t-i]| - gamma_i·e[t-i])^delta + Σ beta_j·σ[t-j]^delta"
    )
    source = "Ding, Granger and Engle (1993)"
    recursion = PowerRecursion
    seconds_per_row = 8e-8

    kind: Literal["aparch"]

    def coefficients(self) -> list[Coefficient]:
        p, q = self.order
        return [
            replace(variance_intercept(), rescales_alone=False),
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
        starts = self.spread_starts(*totals)
        usual = [start | {"delta": d} for start in starts for d in (1.2, 2)]
        return [*usual, starts[0] | {"delta": 0.3}]

    def unit_intercept(self, point: Floats) -> float:
        _, alpha, _, beta = self.blocks(point, self.arch_lags, *self.order)
        return intercept_at(alpha.sum() + beta.sum())

    def rescale(self, values: Floats, scales: Floats) -> Floats:
        rescaled = super().rescale(values, scales)
        part = self.variance_part(values)
        rescaled[:, self.mean_size] = part[:, 0] * scales[:, 0] ** part[:, -1]
        return rescaled

    def form(self) -> FilterForm:
        return FilterForm(_set_up, PowerRecursion.step, *self.order, signed=True, kinked=True)
