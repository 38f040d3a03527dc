"""FIEGARCH."""

from typing import Literal

import numpy as np

from app.arrays import Floats
from app.kernels.jit import inlined, lean_kernel
from app.kernels.simd import Vector, exp, full, load, store, where
from app.volatility.models.long_memory import LongMemoryModel, expand
from app.volatility.parameters import Coefficient, Constraint, no_negative_sum
from app.volatility.recursions.filter import (
    BLOCK,
    INTERCEPT,
    PROFILE,
    SHOCK_ERROR,
    Filter,
    FilterForm,
    set_densities,
    set_past,
)
from app.volatility.recursions.logarithmic import (
    FIXED_REACH,
    MEAN_ABSOLUTE_NORMAL,
    REACH,
    TYPICAL_SHOCK,
    LogRecursion,
)

# The trapezoid rule for 2∫z·f(z)dz over z > 0, with ln z = π/2·sinh u.
_U, _SPACING = np.linspace(-3.2, 3.6, 6 * BLOCK, retstep=True)
_NODES = np.exp(np.pi / 2 * np.sinh(_U))
_WEIGHTS = np.pi * _NODES**2 * np.cosh(_U) * _SPACING


@inlined
def _mean_absolute_shock(f: Filter) -> Vector:
    """E|z| under any distribution. As z has mean zero, each sign gives half."""
    total = full(0)
    for first in range(0, len(_NODES), BLOCK):
        for t in range(BLOCK):
            store(f.residuals, t, full(_NODES[first + t]))
            store(f.variances, t, full(1))
        set_densities(f, BLOCK)
        for t in range(BLOCK):
            log_density = load(f.densities, t)
            total += _WEIGHTS[first + t] * exp(where(log_density < -300, -300, log_density))
    return total


@lean_kernel
def _set_up(f: Filter) -> None:
    """Before the first row, shocks have size E|z| and alternate in sign."""
    alpha, gamma = load(f.parameters, INTERCEPT + 1), load(f.parameters, INTERCEPT + 2)
    d, beta = load(f.parameters, INTERCEPT + 3), load(f.parameters, INTERCEPT + 4)
    profile = f.memory[PROFILE:]
    expand(-d, beta, profile, f.shock_lags)
    typical, total = _mean_absolute_shock(f), full(0)
    for lag in range(f.shock_lags):
        total += alpha * load(profile, lag)
        store(f.sign, lag, gamma * load(profile, lag))
        store(f.size, lag, alpha * load(profile, lag))
    # Over so long a memory, centring |z| on anything but its own mean would act as a trend.
    news, signed = typical - MEAN_ABSOLUTE_NORMAL, full(0)
    set_past(f, load(f.parameters, INTERCEPT) - total * news, news, full(0), full(0))
    for lag in range(f.shock_lags - 1, -1, -1):
        signed = load(f.sign, lag) * typical - signed
        store(f.forcing, lag, load(f.forcing, lag) + signed)
    store(f.constants, TYPICAL_SHOCK, typical)


class Fiegarch(LongMemoryModel):
    """FIEGARCH: an EGARCH whose shocks fade hyperbolically, not geometrically."""

    formula = (
        "ln h[t] = omega + (1 - beta1·L)⁻¹(1 - L)^(-d)·[alpha1·(|z[t-1]| - E|z|) + gamma1·z[t-1]]"
    )
    source = "Bollerslev and Mikkelsen (1996)"
    recursion = LogRecursion
    seconds_per_row = 6e-8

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

    def rescale(self, values: Floats, scales: Floats) -> Floats:
        rescaled = super().rescale(values, scales)
        rescaled[:, self.mean_size] += 2 * np.log(scales[:, 0])
        return rescaled

    def form(self) -> FilterForm:
        return FilterForm(
            _set_up,
            LogRecursion.step,
            self.truncation,
            signed=True,
            reach=FIXED_REACH if self.fixes("omega") else REACH,
            tested_error=SHOCK_ERROR,
            kinked=True,
            profiled=True,
        )
