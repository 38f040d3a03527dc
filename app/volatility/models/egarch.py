"""EGARCH."""

from typing import Any, Literal

import numpy as np

from app.arrays import Floats
from app.volatility.estimation.filters import MEAN_ABSOLUTE_NORMAL
from app.volatility.estimation.library import arch_library
from app.volatility.estimation.orders import FeedbackModel, lag_coefficients, lag_names
from app.volatility.estimation.recursions import LogRecursion
from app.volatility.parameters import Coefficient, Constraint, no_negative_sum, stationarity
from app.volatility.tuned.problem import LOGS, Layout

# Totals of alpha, gamma and beta under which large shocks lower the variance.
TOWARDS_RIDGES = [
    (-0.2, -0.1, 0.7),
    (-0.1, -0.2, 0.9),
    (-0.05, -0.1, 0.97),
    (-0.02, -0.05, 0.995),
    (-0.05, 0, 0.95),
    (0, -0.2, 0.98),
]


class Egarch(FeedbackModel):
    """EGARCH: log variance follows the size and the sign of past standardised shocks."""

    formula = (
        "ln h[t] = omega + Σ alpha_i·(|z[t-i]| - √(2/π)) + Σ gamma_i·z[t-i] + Σ beta_j·ln h[t-j]"
    )
    source = "Nelson (1991)"

    kind: Literal["egarch"]
    require_invertible: bool = True
    """False reports the highest likelihood found even if its filter is not invertible, as other
    packages do. That is slow, and serves to compare fits: its forecasts are unreliable."""

    def coefficients(self) -> list[Coefficient]:
        p, q = self.order
        return [
            Coefficient("omega", step=0.01),
            *lag_coefficients("alpha", p, -5, 5),
            *lag_coefficients("gamma", p, -5, 5),
            *lag_coefficients("beta", q, 0, 1),
        ]

    def constraints(self) -> list[Constraint]:
        betas = lag_names("beta", self.garch_lags)
        return [stationarity(dict.fromkeys(betas, 1))] if betas else []

    def stabiliser(self) -> Constraint:
        return no_negative_sum(lag_names("alpha", self.arch_lags))

    def accepts_unstable_filter(self) -> bool:
        return not self.require_invertible

    def starting_points(self) -> list[dict[str, float]]:
        return self.spread_starts(
            (0.12, -0.08, 0.97),
            (0.2, -0.1, 0.7),
            (0.2, 0, 0.1),
            (0.02, -0.1, 0.95),
            *([] if self.require_invertible else TOWARDS_RIDGES),
            (0.02, 0, 0.99),
        )

    def rescale(self, values: Floats, factor: Floats) -> Floats:
        beta = self.blocks(values, self.arch_lags, *self.order)[-1]
        rescaled = super().rescale(values, factor)
        rescaled[:, self.mean_size] += 2 * np.log(factor) * (1 - beta.sum(axis=1))
        return rescaled

    def recursion(self, values: Floats) -> LogRecursion:
        omega, alpha, gamma, beta = self.blocks(values, self.arch_lags, *self.order)
        typical = np.full(len(values), MEAN_ABSOLUTE_NORMAL)
        return LogRecursion(omega, alpha, gamma, beta, typical, self.fixes("omega"))

    def tuned_layout(self) -> Layout:
        return Layout(LOGS, self.mean_size, self.arch_lags, *self.order)

    def arch_process(self) -> Any:
        return arch_library().EGARCH(self.arch_lags, *self.order)
