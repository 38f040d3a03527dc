"""The law of X = proxy / true variance, whose mean is 1."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special


class Noise(ABC):
    """What the optimal forecast under each classic loss needs to know of X."""

    @abstractmethod
    def moment(self, power: float) -> float:
        """E[X^power], which may be infinite."""

    @abstractmethod
    def mean_log(self) -> float:
        """E[ln X]."""

    @abstractmethod
    def below(self, x: float) -> float:
        """P(X ≤ x)."""

    @abstractmethod
    def mean_below(self, x: float) -> float:
        """E[X; X ≤ x]."""

    def quantile(self, level: float) -> float:
        return _positive_root(lambda x: self.below(x) - level)

    def weighted_median(self) -> float:
        """The point that splits the mean of X in half."""
        return _positive_root(lambda x: self.mean_below(x) - 0.5)

    def expectile(self, level: float) -> float:
        def imbalance(x: float) -> float:
            shortfall = x * self.below(x) - self.mean_below(x)
            return (1 - level) * shortfall - level * (shortfall + 1 - x)

        return _positive_root(imbalance)


def _positive_root(rising: Callable[[float], float]) -> float:
    """Solved in logs, as roots span many orders of magnitude. Infinite if beyond any float."""
    reach = 690.0
    if rising(math.exp(reach)) <= 0 or rising(math.exp(-reach)) >= 0:
        return math.inf if rising(1.0) < 0 else 0.0
    return math.exp(
        scipy.optimize.brentq(lambda u: rising(math.exp(u)), -reach, reach, maxiter=500)
    )


@dataclass(frozen=True)
class ChiSquareNoise(Noise):
    """The mean of `terms` squared standard normals."""

    terms: int

    def moment(self, power: float) -> float:
        shape = self.terms / 2
        return float(special.poch(shape, power) / shape**power)

    def mean_log(self) -> float:
        return float(special.digamma(self.terms / 2) - math.log(self.terms / 2))

    def below(self, x: float) -> float:
        return float(special.gammainc(self.terms / 2, x * self.terms / 2))

    def mean_below(self, x: float) -> float:
        return float(special.gammainc(self.terms / 2 + 1, x * self.terms / 2))


@dataclass(frozen=True)
class StudentNoise(Noise):
    """The square of a unit-variance Student's t: X / (X + ν - 2) is Beta(1/2, ν/2)."""

    degrees: float

    def moment(self, power: float) -> float:
        if 2 * power >= self.degrees:
            return math.inf
        ratio = special.poch(0.5, power) / special.poch(self.degrees / 2 - power, power)
        return float((self.degrees - 2) ** power * ratio)

    def mean_log(self) -> float:
        digammas = special.digamma(0.5) - special.digamma(self.degrees / 2)
        return float(digammas + math.log(self.degrees - 2))

    def below(self, x: float) -> float:
        return self._beta_below(0.5, self.degrees / 2, x)

    def mean_below(self, x: float) -> float:
        return self._beta_below(1.5, self.degrees / 2 - 1, x)

    def _beta_below(self, a: float, b: float, x: float) -> float:
        # Whichever of the share and its complement is small keeps its digits.
        spread = self.degrees - 2
        if x < spread:
            return float(special.betainc(a, b, x / (x + spread)))
        return float(special.betaincc(b, a, spread / (x + spread)))


class RangeNoise(Noise):
    """R² / (4 ln 2), where R is the range of a standard Brownian motion over unit time."""

    _SQUARED_MEAN = 4 * math.log(2)
    # Outside these ranges lies less than 1e-20 of the probability.
    _NARROWEST, _WIDEST = 0.3, 12.0

    def moment(self, power: float) -> float:
        return self._expect(lambda x: math.pow(x, power))

    def mean_log(self) -> float:
        return self._expect(math.log)

    def below(self, x: float) -> float:
        return self._expect(lambda _: 1.0, x)

    def mean_below(self, x: float) -> float:
        return self._expect(lambda value: value, x)

    def _expect(self, function: Callable[[float], float], up_to: float = math.inf) -> float:
        terms = np.arange(1, 41)
        weights = 8 * (-1.0) ** (terms - 1) * terms**2 / math.sqrt(2 * math.pi)

        def integrand(width: float) -> float:
            density = weights @ np.exp(-0.5 * (terms * width) ** 2)  # Feller's series
            return function(width**2 / self._SQUARED_MEAN) * float(density)

        widest = np.clip(math.sqrt(up_to * self._SQUARED_MEAN), self._NARROWEST, self._WIDEST)
        return float(scipy.integrate.quad(integrand, self._NARROWEST, widest)[0])
