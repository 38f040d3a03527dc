"""Hansen's skewed t."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import special

from app.arrays import Floats
from app.kernels.jit import lean_kernel
from app.kernels.simd import exp, load, log, sqrt, store, where
from app.volatility.distributions.base import TAIL, ZERO, Distribution, Innovation
from app.volatility.distributions.student_t import StudentTInnovation, log_constant
from app.volatility.distributions.tails import Tail
from app.volatility.parameters import Coefficient

SKEW_T_TAIL = Coefficient(TAIL, 2.05, 300, start=8, step=1, reciprocal=True)
SKEW = Coefficient("skew", -0.99, 0.99)


@lean_kernel
def _log_densities(
    shape: Floats, residuals: Floats, variances: Floats, densities: Floats, count: int
) -> None:
    v, skew = load(shape, 0), load(shape, 1)
    log_c = log_constant(v)
    a = 4 * skew * exp(log_c) * (v - 2) / (v - 1)
    b = sqrt(1 + 3 * skew * skew - a * a)
    left, right = 1 / ((1 - skew) * sqrt(v - 2)), 1 / ((1 + skew) * sqrt(v - 2))
    constant = log_c + log(b)
    for t in range(count):
        centred = b * load(residuals, t) / sqrt(load(variances, t)) + a
        scaled = centred * where(centred < 0, left, right)
        store(densities, t, constant - 0.5 * (v + 1) * log(1 + scaled * scaled))


class SkewT(Distribution):
    """Hansen's skewed t. A negative `skew` makes large losses likelier than large gains."""

    formula = "f(z) ∝ (1 + ((bz + a)/(1 ± λ))²/(ν - 2))^(-(ν + 1)/2)"
    source = "Hansen (1994)"
    log_densities = _log_densities
    coefficients = (SKEW_T_TAIL, SKEW)

    kind: Literal["skew_t"]
    degrees_of_freedom: float | None = Field(
        default=None, ge=SKEW_T_TAIL.lower, le=SKEW_T_TAIL.upper
    )
    """The degrees of freedom, of which fewer give heavier tails. By default they are fitted."""
    skew: float | None = Field(default=None, ge=SKEW.lower, le=SKEW.upper)
    """The asymmetry, which is negative for a heavier tail of losses and 0 for Student's t. By
    default it is fitted."""

    def innovation(self, shapes: Floats) -> Innovation:
        return SkewTInnovation(shapes[:, 0], shapes[:, 1])


@dataclass(frozen=True)
class SkewTInnovation(Innovation):
    """Hansen's (1994) skewed t: the two halves of a t, stretched differently about the mode."""

    symmetric = False

    degrees: Floats
    skew: Floats

    @cached_property
    def _base(self) -> StudentTInnovation:
        return StudentTInnovation(self.degrees)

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
            right = moment(k, np.maximum(t, 0)) - moment(k, ZERO)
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
