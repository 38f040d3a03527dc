"""ARCH."""

from typing import Literal

from app.volatility.estimation.orders import spread
from app.volatility.models.garch import SquaredShocks


class Arch(SquaredShocks):
    """ARCH: variance follows a few past squared shocks."""

    formula = "h[t] = omega + Σ alpha_i·e[t-i]²"
    source = "Engle (1982)"

    kind: Literal["arch"]

    def starting_points(self) -> list[dict[str, float]]:
        return [spread("alpha", self.arch_lags, total) for total in (0.4, 0.9)]
