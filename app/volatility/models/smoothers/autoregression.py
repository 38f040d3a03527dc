"""Regressions of the proxy on its own trailing means."""

from typing import ClassVar

import numpy as np

from app.arrays import Floats, Ints, Mask, trailing_sum
from app.errors import Notice
from app.volatility.model import Estimates, FitSummary, History, Origins, Parameter, Windows
from app.volatility.models.smoothers.base import (
    Projection,
    Smoother,
    over_windows,
    require_entries,
    window_means,
)
from app.volatility.models.smoothers.least_squares import regress, with_errors
from app.volatility.models.smoothers.periods import Periods

PAIRS_PER_PARAMETER = 5
ROUNDING = 1e-9


class Autoregression(Smoother):
    """An intercept, one slope for the mean of each of `spans` latest entries, and any extras.

    Later steps feed forecasts back in. Extras have no forecast, so then each step has its own fit.
    """

    spans: ClassVar[tuple[int, ...]]

    def dependent(self, periods: Periods) -> Floats:
        return periods.series

    def extra_names(self) -> list[str]:
        return []

    def extras(self, periods: Periods) -> list[Floats]:
        """Further regressors. Entry t is known with entry t of the proxy."""
        return []

    def slopes(self, periods: Periods, windows: Windows, values: Floats) -> Floats:
        """The coefficients of the design's columns, from the parameters as they are reported."""
        return values

    def plausible(self, series: Floats, windows: Windows, step: int) -> Floats:
        """Each window's least and greatest forecast, and what replaces one outside them."""
        means = window_means(series, windows.starts, windows.stops)
        return np.array(np.broadcast_arrays(0.0, np.inf, means))

    def parameter_names(self) -> list[str]:
        return ["intercept", *(f"beta{span}" for span in self.spans), *self.extra_names()]

    def is_fitted(self) -> bool:
        return True

    def burn_in(self) -> int:
        return max(self.spans)

    def fewest_entries(self) -> int:
        return self.burn_in() + PAIRS_PER_PARAMETER * len(self.parameter_names())

    def seconds_per_fit(self, rows: int) -> float:
        return 1e-8 * rows * len(self.parameter_names())

    def fit(self, periods: Periods, windows: Windows) -> Estimates:
        slopes, _, identified = self.least_squares(periods, windows)
        return Estimates(slopes, identified)

    def least_squares(
        self, periods: Periods, windows: Windows, step: int = 1, columns: int | None = None
    ) -> tuple[Floats, Floats, Mask]:
        """Each window's fit of the entry `step` ahead. One that fails forecasts its mean."""
        series, design = self.dependent(periods), self.design(periods)[:columns]
        pairs = np.vstack([design[:, :-step], series[step:]])
        slopes, variances, identified = regress(pairs, *self.pairs(windows, step))
        flat = ~identified
        slopes[flat, 0] = window_means(series, windows.starts[flat], windows.stops[flat])
        return slopes, variances, identified

    def project(
        self, periods: Periods, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Projection:
        series, lags, window = self.dependent(periods), self.burn_in(), origins.window
        slopes, known = self.slopes(periods, windows, values), self.design(periods)
        known, is_direct = known.take(origins.seen - 1, axis=1), bool(self.extra_names())
        if is_direct and steps > 1:
            shortest = int(np.min(windows.stops - windows.starts))
            require_entries(self, periods.history, shortest, self.fewest_entries() + steps - 1)
        peak = over_windows(np.maximum, series, windows.starts, windows.stops)[window]
        peak = np.maximum(peak, over_windows(np.maximum, series, origins.seen - lags, origins.seen))
        # Time runs down the first axis: what each origin has seen, then its forecasts.
        path = [series[origins.seen - lag] for lag in range(lags, 0, -1)] if steps > 1 else []
        replaced = explosive = False
        for step in range(1, steps + 1):
            if step > 1 and is_direct:
                slopes = self.least_squares(periods, windows, step)[0]
            elif step > 1:
                known[1:] = [sum(path[-span:]) / span for span in self.spans]
            with np.errstate(over="ignore", invalid="ignore"):
                raw = sum(own[window] * row for own, row in zip(slopes.T, known, strict=True))
            least, greatest, mean = self.plausible(series, windows, step).take(window, axis=1)
            within = (raw >= least) & (raw <= greatest)
            forecast = np.where(within, raw, mean)
            replaced |= not within.all()
            explosive |= bool((forecast > peak + ROUNDING * np.abs(peak)).any())
            peak = np.maximum(peak, forecast) if step == 1 else peak
            path.append(np.minimum(forecast, peak))
        notices = [self.replacement_notice()] * replaced + [self._explosion_notice()] * explosive
        return Projection(np.column_stack(path[-steps:]), notices)

    def response(
        self, periods: Periods, windows: Windows, values: Floats, steps: int
    ) -> tuple[Floats, Floats]:
        """Extras move with the proxy, so the response is that of the regression without them."""
        if self.extra_names():
            values = self.least_squares(periods, windows, columns=1 + len(self.spans))[0]
        news = self.lag_weights(values)
        # As with the forecasts themselves, a path is kept from growing without end.
        growth = np.maximum(news, 0).sum(axis=1, keepdims=True)
        return news / np.maximum(growth, 1), np.zeros(len(windows))

    def lag_weights(self, values: Floats) -> Floats:
        """Each window's weight on each lag, newest first."""
        spans = np.array(self.spans)[:, None]
        shares = (np.arange(self.burn_in()) < spans) / spans
        return np.asarray(np.einsum("ws,sl->wl", values[:, 1 : 1 + len(spans)], shares))

    def summarise(self, history: History, window: Windows, values: Floats) -> FitSummary:
        periods = Periods.of(history)
        window, names = periods.windows(window), self.parameter_names()
        (first,), (stop,) = self.pairs(window)
        design = self.design(periods)[:, first:stop].T
        count = design.shape[1]
        # The fit is linear in the reported parameters too.
        gradients = design @ self.slopes(periods, window, np.eye(count, len(names))).T
        residuals = self.dependent(periods)[first + 1 : stop + 1] - gradients @ values[:count]
        rest = map(Parameter, names[count:], values[count:].tolist())
        return FitSummary(
            [*with_errors(names[:count], values[:count], gradients, residuals), *rest]
        )

    def search_steps(self, history: History, window: Windows, values: Floats) -> Floats:
        """Each step moves the forecast by about a twentieth."""
        periods = Periods.of(history)
        window = periods.windows(window)
        (first,), (stop,) = self.pairs(window)
        sizes = np.abs(self.design(periods)[:, first:stop]).mean(axis=1)
        sizes[1 : 1 + len(self.spans)] = level = periods.series[window.starts[0] : stop + 1].mean()
        return np.asarray(0.05 * level / np.where(sizes > 0, sizes, np.inf))

    def design(self, periods: Periods) -> Floats:
        """The regressors, each a row, that are known at each entry."""
        series = self.dependent(periods)
        means = [trailing_sum(series, span) / span for span in self.spans]
        return np.array([np.ones(len(series)), *means, *self.extras(periods)])

    def pairs(self, windows: Windows, step: int = 1) -> tuple[Ints, Ints]:
        """The entries of the design that, with their outcomes, read nothing outside each window."""
        return windows.starts + self.burn_in() - 1, windows.stops - step

    def replacement_notice(self) -> Notice:
        return Notice(
            "negative_forecast",
            f"Model '{self.title}' forecast a negative variance, and the mean of its window "
            "was used instead. A longer window or a less noisy proxy makes this rarer.",
        )

    def _explosion_notice(self) -> Notice:
        return Notice(
            "explosive_forecast",
            f"Model '{self.title}' forecast a variance above every value in its window, as "
            "least squares can just after an outlier. Later steps were kept from growing "
            "further. Treat such forecasts with care, or widen the window.",
        )
