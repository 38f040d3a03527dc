"""The law of the standardised shock z: zero mean, unit variance, one parameter set an origin.

Arguments have the origins on their last axis. Parameters are as in arch.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from app.arrays import Floats
from app.volatility.quadrature import line_rule, log_mean_exp, weighted_mean
from app.volatility.tails import Tail

_ZERO = np.zeros(1)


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

    def mode(self) -> Floats:
        return _ZERO

    def rule(self, kinks: Sequence[Floats] = ()) -> tuple[Floats, Floats]:
        """Nodes and log probabilities, each (n, m), for functions smooth but at 0 and `kinks`."""
        nodes, log_weights = line_rule([*([] if self.symmetric else [self.mode()]), _ZERO, *kinks])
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

    def absolute_cumulant(self, positive: Floats, negative: Floats, cut: Floats = _ZERO) -> Floats:
        """ln E exp(slope · |z - cut|), with one slope above the cut and another below."""
        return self._cumulant(positive, negative, cut, power=1)

    def square_cumulant(self, positive: Floats, negative: Floats) -> Floats:
        """ln E exp(slope · z²), with one slope for each sign of z."""
        return self._cumulant(positive, negative, _ZERO, power=2)

    def _cumulant(self, positive: Floats, negative: Floats, cut: Floats, power: int) -> Floats:
        tail = self.tail().power(power)
        finite = tail.has_exponential_moment(np.maximum(positive, negative))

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


@dataclass(frozen=True)
class Normal(SymmetricInnovation):
    def log_density(self, z: Floats) -> Floats:
        return np.asarray(-0.5 * (z**2 + np.log(2 * np.pi)))

    def quantile(self, probability: float) -> Floats:
        return np.atleast_1d(special.ndtri(probability))

    def _share_beyond(self, order: int, size: Floats) -> Floats:
        if order == 0:
            return np.asarray(2 * special.ndtr(-size))
        if order == 1:
            return np.exp(-(size**2) / 2)
        return np.asarray(special.gammaincc(1.5, size**2 / 2))

    def draw(self, generator: np.random.Generator, size: int) -> Floats:
        return generator.standard_normal(size)

    def tail(self) -> Tail:
        return Tail.of(order=0.5, scale=np.sqrt(2))

    def log_absolute_moment(self, power: Floats | float) -> Floats:
        gammas = special.gammaln((power + 1) / 2) - special.gammaln(0.5)
        return np.atleast_1d(power / 2 * np.log(2) + gammas)

    def absolute_cumulant(self, positive: Floats, negative: Floats, cut: Floats = _ZERO) -> Floats:
        if np.array_equal(positive, -negative):
            return positive * (positive / 2 - cut)
        return np.asarray(
            np.logaddexp(
                positive * (positive / 2 - cut) + special.log_ndtr(positive - cut),
                negative * (negative / 2 + cut) + special.log_ndtr(negative + cut),
            )
        )

    def square_cumulant(self, positive: Floats, negative: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            sides = [np.expm1(-np.log1p(-np.minimum(2 * s, 1)) / 2) for s in (positive, negative)]
        return np.asarray(np.log1p((sides[0] + sides[1]) / 2))


@dataclass(frozen=True)
class StudentT(SymmetricInnovation):
    degrees: Floats

    def log_density(self, z: Floats) -> Floats:
        v = self.degrees
        constant = -special.betaln(0.5, v / 2) - np.log(v - 2) / 2
        return np.asarray(constant - (v + 1) / 2 * np.log1p(z**2 / (v - 2)))

    def quantile(self, probability: Floats | float) -> Floats:
        v = self.degrees
        return np.asarray(special.stdtrit(v, probability) * np.sqrt((v - 2) / v))

    def _share_beyond(self, order: int, size: Floats) -> Floats:
        v = self.degrees
        a, b, x = (v - order) / 2, (order + 1) / 2, size**2 / (v - 2)
        # Near zero, 1 / (1 + x) would round away the digits that matter.
        inside = 1 - special.betainc(b, a, np.minimum(x, 1) / (1 + np.minimum(x, 1)))
        return np.asarray(np.where(x < 1e-4, inside, special.betainc(a, b, 1 / (1 + x))))

    def draw(self, generator: np.random.Generator, size: int) -> Floats:
        v = float(self.degrees[0])
        return np.asarray(generator.standard_t(v, size) * np.sqrt((v - 2) / v))

    def tail(self) -> Tail:
        return Tail.of(index=self.degrees)

    def log_absolute_moment(self, power: Floats | float) -> Floats:
        v = self.degrees
        betas = special.betaln((power + 1) / 2, (v - power) / 2) - special.betaln(0.5, v / 2)
        return np.where(power < v, power / 2 * np.log(v - 2) + betas, np.inf)


@dataclass(frozen=True)
class Ged(SymmetricInnovation):
    """The generalised error distribution: Laplace at shape 1, normal at 2."""

    shape: Floats

    @cached_property
    def _scale(self) -> Floats:
        gammas = special.gammaln(1 / self.shape) - special.gammaln(3 / self.shape)
        return np.asarray(np.exp(gammas / 2))

    def log_density(self, z: Floats) -> Floats:
        constant = np.log(self.shape / (2 * self._scale)) - special.gammaln(1 / self.shape)
        return np.asarray(constant - np.abs(z / self._scale) ** self.shape)

    def quantile(self, probability: float) -> Floats:
        beyond = special.gammainccinv(1 / self.shape, 2 * min(probability, 1 - probability))
        return np.asarray(np.sign(probability - 0.5) * self._scale * beyond ** (1 / self.shape))

    def _share_beyond(self, order: int, size: Floats) -> Floats:
        reach = (size / self._scale) ** self.shape
        return np.asarray(special.gammaincc((order + 1) / self.shape, reach))

    def draw(self, generator: np.random.Generator, size: int) -> Floats:
        inverse = 1 / float(self.shape[0])
        widths = generator.standard_gamma(1 + inverse, size) ** inverse
        return self._scale * widths * generator.uniform(-1, 1, size)

    def tail(self) -> Tail:
        return Tail.of(order=1 / self.shape, scale=self._scale)

    def log_absolute_moment(self, power: Floats | float) -> Floats:
        gammas = special.gammaln((power + 1) / self.shape) - special.gammaln(1 / self.shape)
        return np.asarray(power * np.log(self._scale) + gammas)


@dataclass(frozen=True)
class SkewT(Innovation):
    """Hansen's (1994) skewed t: the two halves of a t, stretched differently about the mode."""

    symmetric = False

    degrees: Floats
    skew: Floats

    @cached_property
    def _base(self) -> StudentT:
        return StudentT(self.degrees)

    @cached_property
    def _shift(self) -> Floats:
        return 2 * self.skew * np.exp(self._base.log_absolute_moment(1.0))

    @cached_property
    def _deviation(self) -> Floats:
        return np.sqrt(1 + 3 * self.skew**2 - self._shift**2)

    def mode(self) -> Floats:
        return -self._shift / self._deviation

    def _to_base(self, z: Floats) -> Floats:
        centred = self._deviation * z + self._shift
        return centred / (1 + np.sign(centred) * self.skew)

    def _from_base(self, t: Floats) -> Floats:
        return (t * (1 + np.sign(t) * self.skew) - self._shift) / self._deviation

    def log_density(self, z: Floats) -> Floats:
        return np.log(self._deviation) + self._base.log_density(self._to_base(z))

    def quantile(self, probability: float) -> Floats:
        left = probability < (1 - self.skew) / 2
        beyond = np.where(left, probability / (1 - self.skew), (1 - probability) / (1 + self.skew))
        return self._from_base(np.where(left, 1, -1) * self._base.quantile(beyond))

    def partial_moment(self, order: int, z: Floats) -> Floats:
        t, moment = self._to_base(z), self._base.partial_moment
        total = np.zeros_like(t)
        for k in range(order + 1):
            left = moment(k, np.minimum(t, 0))
            right = moment(k, np.maximum(t, 0)) - moment(k, _ZERO)
            halves = (1 - self.skew) ** (k + 1) * left + (1 + self.skew) ** (k + 1) * right
            total += special.binom(order, k) * (-self._shift) ** (order - k) * halves
        return total / self._deviation**order

    def draw(self, generator: np.random.Generator, size: int) -> Floats:
        sizes = np.abs(self._base.draw(generator, size))
        left = generator.random(size) < (1 - self.skew) / 2
        return self._from_base(np.where(left, -sizes, sizes))

    def tail(self) -> Tail:
        return self._base.tail()

    def log_absolute_moment(self, power: Floats | float) -> Floats:
        return np.where(power < self.degrees, super().log_absolute_moment(power), np.inf)
