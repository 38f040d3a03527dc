"""A distribution that the caller supplies."""

from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from app.arrays import Floats
from app.volatility.conditional import ConditionalForecast, MeanEquation
from app.volatility.distributions import Normal, SetDistribution
from app.volatility.model import Estimates, History, Model, Origins, Windows
from app.volatility.recursions import FixedPath


class Given(Model):
    """Your own distribution of the next return, the same at every step. It needs no data."""

    formula = "r = mean + √variance · z"
    source = "Christoffersen and Diebold (1996)"
    needs_returns = False

    kind: Literal["given"]
    mean: float = Field(default=0.0, ge=-1e50, le=1e50)
    """The expected return of one row, in the returns' unit. Defaults to 0."""
    variance: float = Field(ge=1e-100, le=1e100)
    """The variance of one row's return, in the square of the returns' unit. Under every
    distribution it is the variance, and not a scale parameter."""
    distribution: SetDistribution = Normal(kind="normal")
    """The distribution of the standardised shocks, with any shape parameters set. Defaults to
    normal."""

    def parameter_names(self) -> list[str]:
        return ["mean", "variance", *(shape.name for shape in self.distribution.coefficients)]

    def check(self, history: History, shortest_window: int) -> None:
        """Any data will do, and so will none."""

    def seconds_per_fit(self, rows: int) -> float:
        return 1e-6

    def estimate(self, history: History, windows: Windows) -> Estimates:
        known = {"mean": self.mean, "variance": self.variance, **self.distribution.fixed()}
        return Estimates.constant([known[name] for name in self.parameter_names()], windows)

    def forecast(
        self, history: History, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> ConditionalForecast:
        own = values[origins.window]
        residuals = partial(self.standardised_residuals, history, windows, values)
        return ConditionalForecast(
            MeanEquation.constant(own[:, 0]),
            FixedPath(np.repeat(own[:, 1:2], steps, axis=1)),
            self.distribution.innovation(own[:, 2:]),
        ).filtered(self.distribution, residuals, origins.window, steps)

    def standardised_residuals(
        self, history: History, windows: Windows, values: Floats
    ) -> list[Floats] | None:
        if history.returns is None:
            return None
        shocks = (history.returns - self.mean) / np.sqrt(self.variance)
        return [shocks[rows] for rows in map(slice, windows.starts, windows.stops)]
