"""The generalised error distribution."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import special

from app.arrays import Floats
from app.kernels.jit import lean_kernel
from app.kernels.simd import exp, load, log, log_gamma, store
from app.volatility.distributions.base import TAIL, Distribution, Innovation, SymmetricInnovation
from app.volatility.distributions.tails import Tail
from app.volatility.parameters import Coefficient

GED_TAIL = Coefficient(TAIL, 1, 50, start=1.5, step=0.1)


@lean_kernel
def _log_densities(
    shape: Floats, residuals: Floats, variances: Floats, densities: Floats, count: int
) -> None:
    v = load(shape, 0)
    log_scale = (log_gamma(1 / v) - log_gamma(3 / v)) / 2
    constant = log(v / 2) - log_scale - log_gamma(1 / v)
    # Two short loops overlap their rows better than one long one.
    for t in range(count):
        e = load(residuals, t)
        store(densities, t, log(e * e / load(variances, t)))
    for t in range(count):
        store(densities, t, constant - exp(v * (0.5 * load(densities, t) - log_scale)))


class Ged(Distribution):
    """The generalised error distribution."""

    formula = "f(z) ∝ exp(-|z/c|^ν / 2)"
    source = "Nelson (1991)"
    log_densities = _log_densities
    kinked = True
    coefficients = (GED_TAIL,)

    kind: Literal["ged"]
    degrees_of_freedom: float | None = Field(default=None, ge=GED_TAIL.lower, le=GED_TAIL.upper)
    """The exponent ν, of which 1 gives the Laplace distribution, 2 the normal, and more than 2
    thinner tails. By default it is fitted."""

    def innovation(self, shapes: Floats) -> Innovation:
        return GedInnovation(shapes[:, 0])


@dataclass(frozen=True)
class GedInnovation(SymmetricInnovation):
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
