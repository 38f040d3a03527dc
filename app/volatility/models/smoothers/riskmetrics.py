"""RiskMetrics."""

from typing import Literal

from pydantic import Field

from app.arrays import Floats
from app.volatility.models.smoothers.exponential import Exponential


class RiskMetrics(Exponential):
    """An exponentially weighted mean of the proxy with a fixed decay."""

    formula = "h[t+1] = decay·h[t] + (1 - decay)·y[t]"
    source = "Patton (2011), equation 26"

    kind: Literal["riskmetrics"]
    decay: float = Field(default=0.94, gt=0, lt=1)
    """The weight of the last forecast in the next one, often called lambda. Defaults to 0.94."""

    def parameter_names(self) -> list[str]:
        return ["decay"]

    def fixed_value(self) -> float:
        return self.decay

    def weights(self, values: Floats) -> Floats:
        return 1 - values[:, 0]
