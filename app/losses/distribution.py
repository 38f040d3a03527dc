"""What a loss may ask of a predictive distribution in order to find its best point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from app.arrays import Floats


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


def spread(distribution: Distribution) -> Floats:
    """The interquartile range: a scale that exists whatever the tails."""
    return distribution.quantile(0.75) - distribution.quantile(0.25)
