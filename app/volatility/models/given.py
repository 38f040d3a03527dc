"""A distribution that the caller supplies."""

from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from app.arrays import Floats
from app.volatility.distributions import AnyDistribution, Distribution, Normal
from app.volatility.model import Estimates, History, Model, Origins, Windows
from app.volatility.models.smoothers.base import held
from app.volatility.outlook import MeanEquation, Outlook
from app.volatility.recursions import FixedPath


class Given(Model):
    """Your own distribution of the next return, the same at every step. It needs no data."""

    formula = "r = mean + √variance · z"
    source = "Christoffersen and Diebold (1996)"
    needs_returns = False

    kind: Literal["given"]
    mean: float = Field(default=0.0, ge=-1e50, le=1e50)
    """The expected return of one row."""
    variance: float = Field(ge=1e-100, le=1e100)
    """The variance of one row's return, whatever the distribution: not its scale."""
    distribution: AnyDistribution = Normal(kind="normal")
    """The law of z. Nothing is fitted, so all of its shape parameters must be set."""

    @field_validator("distribution")
    @classmethod
    def _has_its_shape(cls, distribution: Distribution) -> Distribution:
        free = [c.name for c in distribution.coefficients if c.name not in distribution.fixed()]
        if free:
            raise ValueError(f"a given model fits nothing, so set {' and '.join(free)}")
        return distribution

    def parameter_names(self) -> list[str]:
        return ["mean", "variance", *(shape.name for shape in self.distribution.coefficients)]

    def check(self, history: History, shortest_window: int) -> None:
        """Any data will do, and so will none."""

    def seconds_per_fit(self, rows: int) -> float:
        return 1e-6

    def estimate(self, history: History, windows: Windows) -> Estimates:
        known = {"mean": self.mean, "variance": self.variance, **self.distribution.fixed()}
        return held([known[name] for name in self.parameter_names()], windows)

    def outlook(
        self, history: History, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Outlook:
        own = values[origins.window]
        return Outlook(
            MeanEquation.constant(own[:, 0]),
            FixedPath(np.repeat(own[:, 1:2], steps, axis=1)),
            self.distribution.innovation(own[:, 2:]),
        )
