"""Yu's exponentially weighted moving average."""

from typing import Literal

from pydantic import Field

from app.arrays import Floats, trailing_sum
from app.volatility.model import Windows
from app.volatility.models.smoothers.exponential import Exponential, Smoothing


class Ema(Exponential):
    """Exponential smoothing of a moving average, with its weight fitted by least squares.

    This is not the EWMA of risk management, which is `riskmetrics`.
    """

    formula = "h[t+1] = (1 - alpha)·h[t] + alpha·mean(y[t-length+1..t])"
    source = "Yu (2002), section III"

    kind: Literal["ema"]
    length: int = Field(default=60, ge=1, le=1_000_000)
    """How many rows are averaged, or periods in a weekly or monthly study. Defaults to 60."""

    def burn_in(self) -> int:
        return self.length

    def start_up(self) -> int:
        return self.length

    def fixed_value(self) -> None:
        return None

    def smoothing(self, series: Floats, windows: Windows) -> Smoothing:
        averages = trailing_sum(series, self.length) / self.length
        firsts = windows.starts + self.length
        return Smoothing(averages, firsts, averages[firsts - 1])
