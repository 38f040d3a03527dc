"""The moving average."""

from typing import Literal

import numpy as np
from pydantic import Field

from app.arrays import Floats, trailing_sum
from app.volatility.model import Origins, Windows
from app.volatility.models.smoothers.base import Projection, Smoother
from app.volatility.models.smoothers.periods import Periods


class MovingAverage(Smoother):
    """The mean of the latest values of the proxy."""

    formula = "h[t+1] = (y[t] + ... + y[t-length+1]) / length"
    source = "Yu (2002), section III; Patton (2011), equation 25"

    kind: Literal["moving_average"]
    length: int = Field(default=60, ge=1, le=1_000_000)
    """How many rows are averaged, or periods in a weekly or monthly study. Defaults to 60."""

    def burn_in(self) -> int:
        return self.length

    def project(
        self, periods: Periods, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Projection:
        return Projection(
            trailing_sum(periods.series, self.length)[origins.seen - 1, None] / self.length
        )

    def response(
        self, periods: Periods, windows: Windows, values: Floats, steps: int
    ) -> tuple[Floats, Floats]:
        news = np.full((len(windows), min(self.length, steps)), 1 / self.length)
        return news, np.zeros(len(windows))
