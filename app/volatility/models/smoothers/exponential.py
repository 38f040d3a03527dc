"""Models whose forecast moves a fixed share of the way to each new input."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints, decayed_sum
from app.volatility.model import Estimates, FitSummary, History, Origins, Windows
from app.volatility.models.smoothers.base import Projection, Smoother, window_means
from app.volatility.models.smoothers.least_squares import with_errors
from app.volatility.models.smoothers.periods import Periods
from app.volatility.models.smoothers.weights import best_weights, smooth

ERRORS_TO_FIT = 10


class Smoothing(NamedTuple):
    """What is smoothed, and each window's first forecast: the entry it is for, and its level."""

    inputs: Floats
    firsts: Ints
    levels: Floats


class Exponential(Smoother):
    """A recursion with one parameter, which is fixed or fitted by least squares."""

    @abstractmethod
    def fixed_value(self) -> float | None:
        """The parameter, unless it is to be fitted."""

    def weights(self, values: Floats) -> Floats:
        """The share that each window's parameter gives to a new input."""
        return values[:, 0]

    def smoothing(self, series: Floats, windows: Windows) -> Smoothing:
        """A fitted recursion starts afresh in each window, at its mean.

        A fixed one has no use for a window. It runs over the whole past, from the mean of the
        first 1 / weight entries.
        """
        firsts, stops = windows.starts, windows.stops
        if (fixed := self.fixed_value()) is not None:
            firsts = np.zeros_like(firsts)
            memory = 1 / max(self.weights(np.array([[fixed]]))[0], 1 / len(series))
            stops = np.minimum(stops, round(memory))
        return Smoothing(series, firsts, window_means(series, firsts, stops))

    def parameter_names(self) -> list[str]:
        return ["alpha"]

    def is_fitted(self) -> bool:
        return self.fixed_value() is None

    def start_up(self) -> int:
        return 0

    def fewest_entries(self) -> int:
        return self.burn_in() + ERRORS_TO_FIT * self.is_fitted()

    def seconds_per_fit(self, rows: int) -> float:
        return 8e-8 * rows if self.is_fitted() else super().seconds_per_fit(rows)

    def fit(self, periods: Periods, windows: Windows) -> Estimates:
        if (fixed := self.fixed_value()) is not None:
            return Estimates.constant([fixed], windows)
        series = periods.series
        inputs, firsts, levels = self.smoothing(series, windows)
        weights = best_weights(series, inputs, firsts, windows.stops, levels)
        # Every weight fits a constant window alike, so that window says nothing about it.
        changes = np.concatenate(([0], np.cumsum(series[1:] != series[:-1])))
        return Estimates(weights[:, None], changes[windows.stops - 1] > changes[windows.starts])

    def project(
        self, periods: Periods, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Projection:
        weights = np.array(self.weights(values))
        levels = smooth(
            *self.smoothing(periods.series, windows), weights, origins.seen, origins.window
        )
        return Projection(levels[:, None])

    def response(
        self, periods: Periods, windows: Windows, values: Floats, steps: int
    ) -> tuple[Floats, Floats]:
        weights, averaged = self.weights(values), self.burn_in()
        return np.tile(weights[:, None] / averaged, min(averaged, steps)), 1 - weights

    def summarise(self, history: History, window: Windows, values: Floats) -> FitSummary:
        (weight,) = values
        if not self.is_fitted() or not 0 < weight < 1:
            return super().summarise(history, window, values)
        periods = Periods.of(history)
        window = periods.windows(window)
        smoothing = self.smoothing(periods.series, window)
        entries = np.arange(smoothing.firsts[0], window.stops[0])
        levels = smooth(*smoothing, np.array([weight]), entries, np.zeros_like(entries))
        gradient = decayed_sum(np.append(0, smoothing.inputs[entries] - levels)[:-1], 1 - weight)
        residuals = periods.series[entries] - levels
        return FitSummary(with_errors(self.parameter_names(), values, gradient[:, None], residuals))

    def search_steps(self, history: History, window: Windows, values: Floats) -> Floats:
        return np.array([0.02 * self.is_fitted()])

    def admits(self, values: Floats) -> bool:
        return bool(0 <= values[0] <= 1)
