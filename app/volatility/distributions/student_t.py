"""Student's t."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import special

from app.arrays import Floats
from app.kernels.jit import inlined, lean_kernel
from app.kernels.simd import Vector, load, log, log_gamma, store
from app.volatility.distributions.base import TAIL, Distribution, Innovation, SymmetricInnovation
from app.volatility.distributions.tails import Tail
from app.volatility.parameters import Coefficient

T_TAIL = Coefficient(TAIL, 2.05, 500, start=8, step=1, reciprocal=True)


@inlined
def log_constant(v: Vector) -> Vector:
    """The log density at zero, with v degrees of freedom."""
    return log_gamma((v + 1) / 2) - log_gamma(v / 2) - log(np.pi * (v - 2)) / 2


@lean_kernel
def _log_densities(
    shape: Floats, residuals: Floats, variances: Floats, densities: Floats, count: int
) -> None:
    v = load(shape, 0)
    constant = log_constant(v)
    for t in range(count):
        e = load(residuals, t)
        excess = e * e / (load(variances, t) * (v - 2))
        store(densities, t, constant - 0.5 * (v + 1) * log(1 + excess))


class StudentT(Distribution):
    """Student's t, for heavy tails."""

    formula = "f(z) ∝ (1 + z²/(ν - 2))^(-(ν + 1)/2)"
    source = "Bollerslev (1987)"
    log_densities = _log_densities
    coefficients = (T_TAIL,)

    kind: Literal["student_t"]
    degrees_of_freedom: float | None = Field(default=None, ge=T_TAIL.lower, le=T_TAIL.upper)
    """The degrees of freedom, of which fewer give heavier tails. By default they are fitted."""

    def innovation(self, shapes: Floats) -> Innovation:
        return StudentTInnovation(shapes[:, 0])


@dataclass(frozen=True)
class StudentTInnovation(SymmetricInnovation):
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
