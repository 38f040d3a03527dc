"""The heterogeneous autoregression in logarithms."""

from typing import Literal

import numpy as np

from app.arrays import Floats
from app.errors import Notice
from app.volatility.model import Estimates, History, Input, Origins, Windows
from app.volatility.models.smoothers.base import Projection
from app.volatility.models.smoothers.har import HarWithRegressors
from app.volatility.models.smoothers.periods import Periods
from app.volatility.recursions.linear import recurse

# The logarithm of realised variance leaves about 0.3, and that of a squared return at least 4.9.
_NOISIEST = 2.0


class LogHar(HarWithRegressors):
    """HAR on the logarithm of the proxy, so that spikes do not dominate the fit."""

    formula = "h[t+1] = exp(HAR's formula in ln y + residual_variance/2)"
    source = "Corsi (2009)"

    kind: Literal["log_har"]

    def inputs(self) -> list[Input]:
        regressors = [Input("regressor", "positive", name) for name in self.regressors]
        return [Input("proxy", "positive"), *regressors]

    def parameter_names(self) -> list[str]:
        return [*super().parameter_names(), "residual_variance"]

    def dependent(self, periods: Periods) -> Floats:
        return np.log(periods.series)

    def extras(self, periods: Periods) -> list[Floats]:
        return [np.log(values) for values in super().extras(periods)]

    def slopes(self, periods: Periods, windows: Windows, values: Floats) -> Floats:
        return values[:, :-1]

    def plausible(self, series: Floats, windows: Windows, step: int) -> Floats:
        return np.tile([[-np.inf], [np.inf], [np.nan]], len(windows))

    def fit(self, periods: Periods, windows: Windows) -> Estimates:
        slopes, variances, identified = self.least_squares(periods, windows)
        detail = (
            f"Model '{self.title}' takes the proxy's logarithm to be normal. One as noisy as a "
            "squared return is far from that, and the forecasts can then be several times too "
            "high. Send `realized_variance` or the range, or use har."
        )
        notices = [Notice("proxy_too_noisy", detail)] if (variances > _NOISIEST).any() else []
        return Estimates(np.column_stack([slopes, variances]), identified, notices)

    def project(
        self, periods: Periods, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Projection:
        logs = super().project(periods, windows, values, origins, steps)
        if self.regressors:
            later = (self.least_squares(periods, windows, step)[1] for step in range(2, steps + 1))
            variances = np.column_stack([values[:, -1], *later])
        else:
            impulse = np.tile(np.eye(1, steps), (len(windows), 1))
            responses = np.clip(recurse(impulse, self.lag_weights(values)), -1, 1)
            variances = values[:, -1:] * (responses**2).cumsum(axis=1)
        with np.errstate(over="ignore"):
            return Projection(np.exp(logs.values + variances[origins.window] / 2), logs.notices)

    def search_steps(self, history: History, window: Windows, values: Floats) -> Floats:
        return np.append(np.full(len(values) - 1, 0.02), 0.0)
