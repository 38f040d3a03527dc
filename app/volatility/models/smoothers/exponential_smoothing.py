"""Single exponential smoothing."""

from typing import Literal

from pydantic import Field

from app.volatility.models.smoothers.exponential import Exponential


class ExponentialSmoothing(Exponential):
    """An exponentially weighted mean of the proxy, whose weight is fitted unless it is given."""

    formula = "h[t+1] = (1 - alpha)·h[t] + alpha·y[t]"
    source = "Yu (2002), section III"

    kind: Literal["exponential_smoothing"]
    alpha: float | None = Field(default=None, gt=0, le=1)
    """The weight of the newest value. By default it is fitted by least squares in each window."""

    def fixed_value(self) -> float | None:
        return self.alpha
