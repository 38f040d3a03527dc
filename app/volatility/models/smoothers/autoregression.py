"""Regressions of the proxy on its own trailing means."""

from typing import ClassVar

import numpy as np

from app.arrays import Floats, Ints, trailing_sum
from app.errors import Notice
from app.volatility.model import Estimates, History, Origins, Summary, Windows
from app.volatility.models.smoothers.base import Projection, Smoother
from app.volatility.models.smoothers.least_squares import regress, with_errors
from app.volatility.models.smoothers.periods import Periods
from app.volatility.models.smoothers.windows import window_means, window_peaks

PAIRS_PER_PARAMETER = 5
ROUNDING = 1e-9


class Autoregression(Smoother):
    """An intercept, and one slope for the mean of each of `spans` latest entries."""

    spans: ClassVar[tuple[int, ...]]

    def parameter_names(self) -> list[str]:
        return ["intercept", *(f"beta{span}" for span in self.spans)]

    def burn_in(self) -> int:
        return max(self.spans)

    def fewest_entries(self) -> int:
        return self.burn_in() + PAIRS_PER_PARAMETER * len(self.parameter_names())

    def seconds_per_fit(self, rows: int) -> float:
        return 1e-8 * rows * len(self.parameter_names())

    def fit(self, series: Floats, windows: Windows) -> Estimates:
        values, identified = regress(self._columns(series), *self._pairs(windows))
        flat = ~identified
        values[flat, 0] = window_means(series, windows.starts[flat], windows.stops[flat])
        return Estimates(values, identified)

    def project(
        self, series: Floats, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Projection:
        lags = self.burn_in()
        intercept, *slopes = values[origins.window].T
        mean = window_means(series, windows.starts, windows.stops)[origins.window]
        # Time runs down the first axis: what each origin has seen, then its forecasts.
        path = np.empty((lags + steps, len(origins)))
        path[:lags] = series[origins.seen + np.arange(-lags, 0)[:, None]]
        peak = window_peaks(series, windows.starts, windows.stops)[origins.window]
        peak = np.maximum(peak, path[:lags].max(axis=0))
        negative = explosive = False
        for now in range(lags, lags + steps):
            with np.errstate(over="ignore", invalid="ignore"):
                forecast = intercept + sum(
                    slope * sum(path[now - span : now]) / span
                    for slope, span in zip(slopes, self.spans, strict=True)
                )
            negative |= bool((forecast < 0).any())
            explosive |= bool((forecast > peak * (1 + ROUNDING)).any())
            if now > lags:
                forecast = np.minimum(forecast, np.maximum(peak, path[lags]))
            path[now] = np.where(forecast >= 0, forecast, mean)
        return Projection(path[lags:].T, self._notices(negative, explosive))

    def summarise(self, history: History, window: Windows, values: Floats) -> Summary:
        periods = Periods.of(history)
        (first,), (stop,) = self._pairs(periods.windows(window))
        columns = self._columns(periods.series)[:, first:stop]
        design = columns[:-1].T
        residuals = columns[-1] - design @ values
        return Summary(with_errors(self.parameter_names(), values, design, residuals))

    def search_steps(self, history: History, window: Windows, values: Floats) -> Floats:
        periods = Periods.of(history)
        entries = periods.windows(window)
        (level,) = window_means(periods.series, entries.starts, entries.stops)
        return 0.05 * np.array([level, *np.ones(len(self.spans))])

    def _columns(self, series: Floats) -> Floats:
        """The regressors known at each entry, and last the entry that follows it."""
        means = [trailing_sum(series, span)[:-1] / span for span in self.spans]
        return np.array([np.ones(len(series) - 1), *means, series[1:]])

    def _pairs(self, windows: Windows) -> tuple[Ints, Ints]:
        """The range of `_columns` that reads nothing outside each window."""
        return windows.starts + self.burn_in() - 1, windows.stops - 1

    def _notices(self, negative: bool, explosive: bool) -> list[Notice]:
        notices = []
        if negative:
            detail = (
                f"Model '{self.title}' forecast a negative variance, and the mean of its window "
                "was used instead. A longer window or a less noisy proxy makes this rarer."
            )
            notices.append(Notice("negative_forecast", detail))
        if explosive:
            detail = (
                f"Model '{self.title}' forecast a variance above every value in its window, as "
                "least squares can just after an outlier. Later steps were kept from growing "
                "further. Treat such forecasts with care, or widen the window."
            )
            notices.append(Notice("explosive_forecast", detail))
        return notices
