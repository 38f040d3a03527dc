"""The four things that can be forecast, each a function of the return r = mean + e.

As in Hwang, Knight and Satchell, the variance and its logarithm are of the deviation e.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from app.arrays import Floats
from app.predictors.shocks import Shock


class Target(ABC):
    """How a target is made from returns, and the formulas that follow for one row."""

    name: ClassVar[str]
    squared: ClassVar[bool] = False
    """Whether a period's value comes from its sum of squares rather than its total return."""
    additive: ClassVar[bool] = False
    """Whether a period's value is the sum of its rows' values."""
    positive: ClassVar[bool] = False

    def of_row(self, mean: Floats, shock: Floats) -> Floats:
        return shock**2 if self.squared else mean + shock

    @abstractmethod
    def of_total(self, total: Floats) -> Floats:
        """The target, from the sum of `of_row` over a period's rows."""

    @abstractmethod
    def plug_in(self, mean: Floats, variance: Floats) -> Floats:
        """The naive forecast that puts the variance where the squared shock will be."""

    @abstractmethod
    def reach(self, value: Floats) -> Floats:
        """The bound on the return, or on its distance from `centre`, that matches Y ≤ value."""

    def centre(self, mean: Floats) -> Floats | None:
        """The shock at which the target is least. None if it rises with the shock throughout."""
        return np.zeros_like(mean)

    @abstractmethod
    def mean(self, mean: Floats, shock: Shock) -> Floats: ...

    @abstractmethod
    def cumulant(self, mean: Floats, shock: Shock, exponent: float) -> Floats: ...

    def excess(self, mean: Floats, shock: Shock, value: Floats) -> Floats | None:
        """E max(Y - value, 0), where the shock's partial moments give it."""
        return None


def _above(shock: Shock, bound: Floats) -> Floats:
    """E max(e - bound, 0)."""
    beyond = shock.mean - shock.partial_moment(1, bound)
    return beyond - bound * (1 - shock.partial_moment(0, bound))


class Return(Target):
    name = "return"
    additive = True

    def of_total(self, total: Floats) -> Floats:
        return total

    def plug_in(self, mean: Floats, variance: Floats) -> Floats:
        return mean

    def reach(self, value: Floats) -> Floats:
        return value

    def centre(self, mean: Floats) -> None:
        return None

    def mean(self, mean: Floats, shock: Shock) -> Floats:
        return mean + shock.mean

    def cumulant(self, mean: Floats, shock: Shock, exponent: float) -> Floats:
        return exponent * mean + shock.linear_cumulant(exponent)

    def excess(self, mean: Floats, shock: Shock, value: Floats) -> Floats:
        return _above(shock, value - mean)


class AbsoluteReturn(Target):
    name = "absolute_return"
    positive = True

    def of_total(self, total: Floats) -> Floats:
        return np.abs(total)

    def plug_in(self, mean: Floats, variance: Floats) -> Floats:
        return np.sqrt(variance)

    def reach(self, value: Floats) -> Floats:
        return np.maximum(value, 0)

    def centre(self, mean: Floats) -> Floats:
        return -mean

    def mean(self, mean: Floats, shock: Shock) -> Floats:
        if mean.any():
            return self.excess(mean, shock, np.zeros_like(mean))
        return np.exp(shock.log_absolute_moment(1.0))

    def cumulant(self, mean: Floats, shock: Shock, exponent: float) -> Floats:
        return shock.cumulant(
            lambda scale: shock.innovation.absolute_cumulant(
                exponent * scale, exponent * scale, -mean / scale
            )
        )

    def excess(self, mean: Floats, shock: Shock, value: Floats) -> Floats:
        reach = self.reach(value)
        upper, lower = reach - mean, -reach - mean
        below = _above(shock, lower) + lower - shock.mean
        return _above(shock, upper) + below + (reach - value)


class Variance(Target):
    name = "variance"
    squared = additive = positive = True

    def of_total(self, total: Floats) -> Floats:
        return total

    def plug_in(self, mean: Floats, variance: Floats) -> Floats:
        return variance

    def reach(self, value: Floats) -> Floats:
        return np.sqrt(np.maximum(value, 0))

    def mean(self, mean: Floats, shock: Shock) -> Floats:
        return shock.mean_square

    def cumulant(self, mean: Floats, shock: Shock, exponent: float) -> Floats:
        return shock.cumulant(
            lambda scale: shock.innovation.square_cumulant(exponent * scale**2, exponent * scale**2)
        )

    def excess(self, mean: Floats, shock: Shock, value: Floats) -> Floats:
        reach = self.reach(value)
        probability, square = (
            shock.partial_moment(order, reach) - shock.partial_moment(order, -reach)
            for order in (0, 2)
        )
        return shock.mean_square - square - value * (1 - probability)


class LogVariance(Target):
    name = "log_variance"
    squared = True

    def of_total(self, total: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(total)

    def plug_in(self, mean: Floats, variance: Floats) -> Floats:
        return self.of_total(variance)

    def reach(self, value: Floats) -> Floats:
        return np.exp(np.minimum(value, 600) / 2)

    def mean(self, mean: Floats, shock: Shock) -> Floats:
        return shock.mean_log_square()

    def cumulant(self, mean: Floats, shock: Shock, exponent: float) -> Floats:
        return shock.log_absolute_moment(2 * exponent)


RETURN = Return()
TARGETS = {target.name: target for target in (RETURN, AbsoluteReturn(), Variance(), LogVariance())}
