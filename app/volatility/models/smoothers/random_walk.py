"""The random walk."""

from typing import Literal

import numpy as np

from app.arrays import Floats
from app.volatility.model import Origins, Windows
from app.volatility.models.smoothers.base import Projection, Smoother
from app.volatility.models.smoothers.periods import Periods


class RandomWalk(Smoother):
    """The last value of the proxy, carried forward.

    After a zero return the forecast is zero, which a loss such as `qlike` cannot score.
    """

    formula = "h[t+1] = y[t]"
    source = "Yu (2002), section III"

    kind: Literal["random_walk"]

    def project(
        self, periods: Periods, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Projection:
        return Projection(periods.series[origins.seen - 1, None])

    def response(
        self, periods: Periods, windows: Windows, values: Floats, steps: int
    ) -> tuple[Floats, Floats]:
        return np.ones((len(windows), 1)), np.zeros(len(windows))
