"""What a loss may ask of a predictive distribution in order to find its best point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize.elementwise import find_root

from app.arrays import Floats, Ints


class Distribution(Protocol):
    """A batch of n distributions of a target Y. Every answer has shape (n,)."""

    def mean(self) -> Floats: ...

    def quantile(self, probability: float) -> Floats: ...

    def cdf(self, value: Floats) -> Floats: ...

    def excess(self, value: Floats) -> Floats:
        """E max(Y - value, 0)."""

    def cumulant(self, exponent: float) -> Floats:
        """ln E exp(exponent · Y)."""

    def expect(self, function: Callable[[Floats], Floats], kinks: Sequence[Floats] = ()) -> Floats:
        """E function(Y). The function maps (n, m) values and is smooth except at `kinks`."""


@dataclass(frozen=True)
class Moments:
    """Expectations that must be finite. A zero asks for nothing."""

    power: float = 0.0
    """E |Y|^power. A negative power applies to positive targets."""
    exponent: float = 0.0
    """E exp(exponent · Y)."""
    log_power: float = 0.0
    """E |ln Y|^log_power."""

    def squared(self) -> "Moments":
        """What a simulated average of these needs in order to have a standard error."""
        return Moments(2 * self.power, 2 * self.exponent, 2 * self.log_power)


def increasing_root(condition: Callable[[Floats], Floats], start: Floats, step: Floats) -> Floats:
    """Where each of a batch of increasing functions crosses zero, searching out from `start`."""
    lower, upper = (_bracket_end(condition, start, side * step) for side in (-1.0, 1.0))

    # The solver passes only the members still unsettled, and `condition` wants the whole batch.
    def unsettled(values: Floats, members: Ints) -> Floats:
        batch = start.copy()
        batch[members] = values
        return condition(batch)[members]

    found = find_root(
        unsettled, (lower, upper), args=(np.arange(len(start)),), tolerances={"xrtol": 1e-13}
    )
    return np.where(step > 0, found.x, start)


def _bracket_end(condition: Callable[[Floats], Floats], start: Floats, step: Floats) -> Floats:
    for _ in range(100):
        short = condition(start + step) * np.sign(step) < 0
        if not short.any():
            break
        step = np.where(short, 4 * step, step)
    return start + step


def spread(distribution: Distribution) -> Floats:
    """The interquartile range: a scale that exists whatever the tails."""
    return distribution.quantile(0.75) - distribution.quantile(0.25)
