"""The law of the standardised shock z, which has mean 0 and variance 1.

A `Distribution` is what a request names. An `Innovation` is that law with its parameters known, one
set an origin: its arguments have the origins on their last axis.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from app.arrays import Floats
from app.definition import Definition
from app.volatility.distributions.quadrature import line_rule, log_mean_exp, weighted_mean
from app.volatility.distributions.tails import Tail
from app.volatility.parameters import Coefficient

TAIL = "degrees_of_freedom"
ZERO = np.zeros(1)


class Innovation(ABC):
    """A batch of standardised distributions."""

    symmetric: ClassVar[bool] = True

    @abstractmethod
    def log_density(self, z: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, probability: float) -> Floats: ...

    @abstractmethod
    def partial_moment(self, order: int, z: Floats) -> Floats:
        """E[Z^order; Z ≤ z] for orders 0, 1 and 2. Order 0 is the distribution function."""

    @abstractmethod
    def draw(self, generator: np.random.Generator, size: int) -> Floats:
        """Random shocks from a batch of one."""

    @abstractmethod
    def tail(self) -> Tail:
        """The tail of |z|."""

    def tails(self) -> tuple[Tail, Tail]:
        """The tails of z and of -z."""
        return self.tail(), self.tail()

    def small_tail(self) -> Tail:
        """The tail of -ln z², which falls like exp(-x/2) if the density at zero is finite."""
        return Tail.of(order=1.0, scale=2.0)

    def moment(self, order: int) -> Floats:
        """E z or E z². Only a law read off residuals is not exactly standardised."""
        return ZERO + (order == 2)

    def mode(self) -> Floats:
        return ZERO

    def rule(self, kinks: Sequence[Floats] = ()) -> tuple[Floats, Floats]:
        """Nodes and log probabilities, each (n, m), for functions smooth but at 0 and `kinks`."""
        nodes, log_weights = line_rule([*([] if self.symmetric else [self.mode()]), ZERO, *kinks])
        with np.errstate(over="ignore"):
            return nodes, log_weights + self.log_density(nodes.T).T

    def expect(self, function: Callable[[Floats], Floats]) -> Floats:
        nodes, log_weights = self.rule()
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            return weighted_mean(function(nodes), log_weights)

    def log_absolute_moment(self, power: Floats | float) -> Floats:
        """ln E |z|^power."""
        nodes, log_weights = self.rule()
        with np.errstate(divide="ignore", invalid="ignore"):
            exponents = np.reshape(power, (-1, 1)) * np.log(np.abs(nodes))
        return log_mean_exp(exponents, log_weights)

    def absolute_cumulant(self, positive: Floats, negative: Floats, cut: Floats = ZERO) -> Floats:
        """ln E exp(slope · |z - cut|), with one slope above the cut and another below."""
        return self._cumulant(positive, negative, cut, power=1)

    def square_cumulant(self, positive: Floats, negative: Floats) -> Floats:
        """ln E exp(slope · z²), with one slope for each sign of z."""
        return self._cumulant(positive, negative, ZERO, power=2)

    def _cumulant(self, positive: Floats, negative: Floats, cut: Floats, power: int) -> Floats:
        tail = self.tail().power(power)
        upper, lower = (side.power(power) for side in self.tails())
        finite = upper.has_exponential_moment(positive) & lower.has_exponential_moment(negative)

        # A steep slope moves the integrand's peak far into the tail, so cut there too.
        def peak(slope: Floats) -> Floats:
            light = (slope > 0) & (tail.order < 1)
            order = np.where(light, tail.order, 0.5)
            reach = np.where(light, slope * tail.scale * order, 0.0)
            with np.errstate(over="ignore"):
                return np.asarray(
                    np.minimum(tail.scale * reach ** (order / (1 - order)), 1e30) ** (1 / power)
                )

        nodes, log_weights = self.rule([cut, peak(positive), -peak(negative)])
        distance = nodes - cut[:, None]
        slope = np.where(distance > 0, positive[:, None], negative[:, None])
        return np.where(
            finite, log_mean_exp(slope * np.abs(distance) ** power, log_weights), np.inf
        )


class SymmetricInnovation(Innovation):
    """A law given by the distribution of |z|."""

    @abstractmethod
    def _share_beyond(self, order: int, size: Floats) -> Floats:
        """The share of E |z|^order that comes from |z| > size."""

    def partial_moment(self, order: int, z: Floats) -> Floats:
        moment = np.exp(self.log_absolute_moment(1.0)) if order == 1 else 1.0
        with np.errstate(over="ignore"):
            one_side = moment / 2 * self._share_beyond(order, np.abs(z))
        return -one_side if order == 1 else np.where(z < 0, one_side, 1 - one_side)


class Distribution(Definition):
    """A law of standardised shocks."""

    log_densities: ClassVar[Callable[[Floats, Floats, Floats, Floats, int], None]]
    """A kernel on vectors. From the shape's parameters and a block of residuals and variances, it
    sets ln f(z) for the block's first rows."""
    kinked: ClassVar[bool] = False
    """Whether the density may have a kink at zero."""
    coefficients: ClassVar[tuple[Coefficient, ...]] = ()
    """The shape parameters, in the order of the columns that `innovation` takes."""

    def fixed(self) -> dict[str, float]:
        """The shape parameters that the caller has set."""
        values = {each.name: getattr(self, each.name) for each in self.coefficients}
        return {name: value for name, value in values.items() if value is not None}

    @abstractmethod
    def innovation(self, shapes: Floats) -> Innovation:
        """A batch of laws, one for each row of shape parameters."""
