"""What is known, without simulation, about the variance h of one future row."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.volatility.distributions import Innovation
from app.volatility.distributions.tails import Tail

_HERMITE_NODES, _HERMITE_WEIGHTS = np.polynomial.hermite_e.hermegauss(64)


class NoClosedFormError(Exception):
    """Theory gives no formula for this, so it must be simulated."""


class VarianceLaw:
    """A batch of distributions of h. Each answers what it can, and all know their tails."""

    def tail(self) -> Tail:
        return self.log_tails()[0].exp()

    def log_tails(self) -> tuple[Tail, Tail]:
        """The upper and lower tails of ln h. By default h is bounded away from zero."""
        return self.tail().log(), Tail.bounded()

    def support(self) -> tuple[Floats, Floats]:
        """Variances (k, n) and probabilities (k, n or 1) that stand in for the whole law."""
        raise NoClosedFormError

    def mean_log(self) -> Floats:
        """E ln h."""
        raise NoClosedFormError

    def log_moment(self, power: float) -> Floats:
        """ln E h^power."""
        raise NoClosedFormError

    def cumulant(self, exponent: float) -> Floats:
        """ln E exp(exponent · h)."""
        raise NoClosedFormError


@dataclass(frozen=True)
class Known(VarianceLaw):
    value: Floats

    def tail(self) -> Tail:
        finite = np.isfinite(self.value)
        return Tail.bounded(np.where(finite, self.value, 1.0)).where(finite, Tail.of(index=0.0))

    def support(self) -> tuple[Floats, Floats]:
        return self.value[None], np.ones((1, 1))

    def mean_log(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.value)

    def log_moment(self, power: float) -> Floats:
        return power * self.mean_log()


@dataclass(frozen=True)
class Lognormal(VarianceLaw):
    log_mean: Floats
    log_variance: Floats

    def tail(self) -> Tail:
        return Tail.of().where(self.log_variance > 0, Tail.bounded(np.exp(self.log_mean)))

    def support(self) -> tuple[Floats, Floats]:
        logs = self.log_mean + np.sqrt(self.log_variance) * _HERMITE_NODES[:, None]
        return np.exp(logs), _HERMITE_WEIGHTS[:, None] / _HERMITE_WEIGHTS.sum()

    def mean_log(self) -> Floats:
        return self.log_mean

    def log_moment(self, power: float) -> Floats:
        return power * self.log_mean + power**2 * self.log_variance / 2


@dataclass(frozen=True)
class ShockSum(VarianceLaw):
    """A constant, and (n, j) slopes on independent shocks, which depend on each shock's sign."""

    constant: Floats
    positive: Floats
    negative: Floats
    innovation: Innovation

    def _steepest(self, sign: float = 1.0) -> Floats:
        return np.asarray(np.maximum(sign * self.positive, sign * self.negative).max(axis=1))

    def _slopes(self, factor: float) -> list[tuple[Floats, Floats]]:
        return list(zip(factor * self.positive.T, factor * self.negative.T, strict=True))


@dataclass(frozen=True)
class SumOfSquares(ShockSum):
    """h = constant + Σ slope · z²."""

    def tail(self) -> Tail:
        steepest = self._steepest()
        random = self.innovation.tail().power(2).scaled(steepest)
        return random.where(steepest > 0, Tail.bounded(self.constant))

    def cumulant(self, exponent: float) -> Floats:
        terms = (self.innovation.square_cumulant(*slopes) for slopes in self._slopes(exponent))
        return sum(terms, exponent * self.constant)


@dataclass(frozen=True)
class LogSumOfSizes(ShockSum):
    """ln h = constant + Σ slope · |z|."""

    def tail(self) -> Tail:
        return super().tail().where(self._steepest() > 0, Tail.bounded(np.exp(self.constant)))

    def log_tails(self) -> tuple[Tail, Tail]:
        size = self.innovation.tail()
        return size.scaled(self._steepest()), size.scaled(self._steepest(-1.0))

    def mean_log(self) -> Floats:
        # With zero mean, each sign contributes half of E |z|.
        half_size = np.exp(self.innovation.log_absolute_moment(1.0)) / 2
        return np.asarray(self.constant + half_size * (self.positive + self.negative).sum(axis=1))

    def log_moment(self, power: float) -> Floats:
        terms = (self.innovation.absolute_cumulant(*slopes) for slopes in self._slopes(power))
        return sum(terms, power * self.constant)


@dataclass(frozen=True)
class TailOnly(VarianceLaw):
    """A law of which theory gives nothing but the tail."""

    upper: Tail

    def tail(self) -> Tail:
        return self.upper
