"""What every law of motion for the variance provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np

from app.arrays import Floats
from app.errors import InvalidInputError
from app.volatility.distributions import Innovation
from app.volatility.recursions.variance_laws import VarianceLaw

_LONGEST_MEMORY = 100_000


class NoStationaryLawError(InvalidInputError):
    """The model never forgets where it started."""


def no_stationary_law(cause: str) -> NoStationaryLawError:
    detail = f"{cause} Forecast conditionally instead, or choose another model."
    return NoStationaryLawError("no_stationary_distribution", detail, "/conditioning")


class Dynamics(ABC):
    """How the variance moves on from each of a batch of origins. Lags run newest first."""

    deterministic: ClassVar[bool] = False
    """Whether future variances are already known, which makes future shocks independent."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def variances(self, innovation: Innovation, steps: int) -> Floats:
        """The expected variance at each step, (n, steps). It may be infinite."""

    @abstractmethod
    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        """The law of the variance at each step."""

    @abstractmethod
    def shocks_ahead(
        self, innovation: Innovation, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[tuple[Floats, Floats]]:
        """For a batch of one, each step's σ and z on every path. Only the lags are kept."""

    def persistence(self, innovation: Innovation) -> Floats | None:
        """The sum of the autoregressive coefficients: 1 means that shocks never fade."""
        return None

    def lags(self) -> int:
        """How many past steps a simulated path must remember."""
        return 1

    def variances_are_simulated(self) -> bool:
        return False

    def memory(self, innovation: Innovation, tolerance: float) -> int:
        """For a batch of one, the steps after which all but `tolerance` of today is forgotten."""
        return 1

    def with_blank_past(self) -> Self:
        """The same process with no wild past, of which a burn-in would leave too much."""
        return self

    def stationary_law(self, innovation: Innovation) -> VarianceLaw:
        return self.laws(innovation, self.memory(innovation, 1e-12))[-1]

    def stationary_variance(self, innovation: Innovation) -> Floats:
        return self.variances(innovation, self.memory(innovation, 1e-12))[:, -1]


def steps_to_forget(coefficients: Floats, tolerance: float) -> int:
    """How long an autoregression with these coefficients takes to shrink by `tolerance`."""
    lags = np.trim_zeros(coefficients, "b")
    if len(lags) == 0:
        return 1
    rate = np.abs(np.roots(np.append(1.0, -lags))).max() if np.isfinite(lags).all() else np.inf
    if rate >= np.exp(np.log(1e-12) / _LONGEST_MEMORY):
        raise no_stationary_law(
            f"Each row keeps {rate:.6f} of a shock to this model, too much for it to have a "
            "stationary distribution that can be computed."
        )
    return len(lags) + int(np.ceil(np.log(tolerance) / np.log(rate)))
