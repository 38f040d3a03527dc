"""EGARCH."""

from typing import Literal

import numpy as np

from app.arrays import Floats
from app.kernels.jit import lean_kernel
from app.kernels.simd import full, load, log, store
from app.volatility.models.regressors import WithRegressors
from app.volatility.parameters import (
    Coefficient,
    Constraint,
    lag_coefficients,
    lag_names,
    no_negative_sum,
)
from app.volatility.recursions.filter import (
    INTERCEPT,
    START_ERROR,
    START_VARIANCE,
    Filter,
    FilterForm,
    set_past,
    set_weights,
)
from app.volatility.recursions.logarithmic import (
    FIXED_REACH,
    MEAN_ABSOLUTE_NORMAL,
    REACH,
    TYPICAL_SHOCK,
    LogRecursion,
)

# Totals of alpha, gamma and beta under which large shocks lower the variance.
TOWARDS_RIDGES = [
    (-0.2, -0.1, 0.7),
    (-0.1, -0.2, 0.9),
    (-0.05, -0.1, 0.97),
    (-0.02, -0.05, 0.995),
    (-0.05, 0, 0.95),
    (0, -0.2, 0.98),
]


@lean_kernel
def _set_up(f: Filter) -> None:
    """Before the first row, ln h is that of the starting variance, and shocks add nothing."""
    set_weights(f)
    level = log(load(f.constants, START_VARIANCE))
    set_past(f, load(f.parameters, INTERCEPT), full(0), full(0), level)
    store(f.constants, TYPICAL_SHOCK, full(MEAN_ABSOLUTE_NORMAL))


class Egarch(WithRegressors):
    """EGARCH: log variance follows the size and the sign of past standardised shocks."""

    formula = (
        "ln h[t] = omega + Σ alpha_i·(|z[t-i]| - √(2/π)) + Σ gamma_i·z[t-i] + Σ beta_j·ln h[t-j]"
    )
    source = "Nelson (1991)"
    recursion = LogRecursion
    takes_logs = True
    seconds_per_row = 2.5e-8

    kind: Literal["egarch"]
    require_invertible: bool = True
    """Whether a fit must have a stable (invertible) filter. Defaults to true. With false, the
    highest likelihood found is kept, as in other packages, and its forecasts can be unreliable."""

    def coefficients(self) -> list[Coefficient]:
        p, q = self.order
        return [
            Coefficient("omega", step=0.01, rescales_alone=False),
            *lag_coefficients("alpha", p, -5, 5),
            *lag_coefficients("gamma", p, -5, 5),
            *lag_coefficients("beta", q, 0, 1),
        ]

    def stabiliser(self) -> Constraint:
        return no_negative_sum(lag_names("alpha", self.arch_lags))

    def accepts_unstable_filter(self) -> bool:
        return not self.require_invertible

    def search_spacing(self) -> float:
        """A rival with beta near 1 and alpha near 0 can come at any time."""
        return 0.5

    def starting_points(self) -> list[dict[str, float]]:
        return self.spread_starts(
            (0.12, -0.08, 0.97),
            (0.2, -0.1, 0.7),
            (0.2, 0, 0.1),
            (0.02, -0.1, 0.95),
            *([] if self.require_invertible else TOWARDS_RIDGES),
            (0.02, 0, 0.99),
        )

    def rescale(self, values: Floats, scales: Floats) -> Floats:
        beta = self.blocks(values, self.arch_lags, *self.order)[-1]
        rescaled = super().rescale(values, scales)
        rescaled[:, self.mean_size] += 2 * np.log(scales[:, 0]) * (1 - beta.sum(axis=1))
        return rescaled

    def form(self) -> FilterForm:
        # An error in the first shock would arrive shrunk by alpha ± gamma, and could grow unseen.
        return FilterForm(
            _set_up,
            LogRecursion.step,
            *self.order,
            signed=True,
            reach=FIXED_REACH if self.fixes("omega") else REACH,
            tested_error=START_ERROR,
            kinked=True,
        )
