"""The variance models of the sample and EWMA covariances, in the form of any other margin."""

import numpy as np

from app.arrays import Floats
from app.volatility.model import Estimates, Origins, Windows
from app.volatility.models.smoothers.base import Projection, Smoother, window_means
from app.volatility.models.smoothers.periods import Periods
from app.volatility.recursions.linear import recurse

FEWEST_RETURNS = 20


class WindowVariance(Smoother):
    """The mean square of the window's returns."""

    def fit(self, periods: Periods, windows: Windows) -> Estimates:
        means = window_means(periods.series, windows.starts, windows.stops)
        return Estimates(means[:, None], np.ones(len(windows), dtype=np.bool_))

    def parameter_names(self) -> list[str]:
        return ["variance"]

    def is_fitted(self) -> bool:
        return True

    def start_up(self) -> int:
        return 0

    def project(
        self, periods: Periods, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Projection:
        return Projection(values[origins.window])

    def response(
        self, periods: Periods, windows: Windows, values: Floats, steps: int
    ) -> tuple[Floats, Floats]:
        return np.zeros((len(windows), 1)), np.zeros(len(windows))


class ExponentialVariance(Smoother):
    """The exponentially weighted mean square of all returns so far, with weights that sum to 1."""

    decay: float

    def start_up(self) -> int:
        return 0

    def running_sums(self, squares: Floats) -> Floats:
        return np.ravel(recurse((1 - self.decay) * squares[None], np.array([[self.decay]])))

    def project(
        self, periods: Periods, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Projection:
        # The first residuals would be wild if each were measured against the few rows before it.
        seen = np.maximum(origins.seen, FEWEST_RETURNS)
        sums = self.running_sums(periods.series)[seen - 1]
        return Projection((sums / (1 - self.decay**seen))[:, None])

    def response(
        self, periods: Periods, windows: Windows, values: Floats, steps: int
    ) -> tuple[Floats, Floats]:
        return np.full((len(windows), 1), 1 - self.decay), np.full(len(windows), self.decay)
