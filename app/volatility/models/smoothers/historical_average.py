"""The historical average."""

from typing import Literal

from app.arrays import Floats
from app.volatility.model import Origins, Windows
from app.volatility.models.smoothers.base import Projection, Smoother
from app.volatility.models.smoothers.periods import Periods


class HistoricalAverage(Smoother):
    """The mean of every past value of the proxy, whatever the window."""

    formula = "h[t+1] = (y[1] + ... + y[t]) / t"
    source = "Yu (2002), section III"

    kind: Literal["historical_average"]

    def project(
        self, periods: Periods, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Projection:
        return Projection((periods.series.cumsum()[origins.seen - 1] / origins.seen)[:, None])

    def response(
        self, periods: Periods, windows: Windows, values: Floats, steps: int
    ) -> tuple[Floats, Floats]:
        weights = 1 / (windows.stops + 1)
        return weights[:, None], 1 - weights
