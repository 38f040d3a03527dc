"""The normal distribution."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from app.arrays import Floats
from app.kernels.jit import lean_kernel
from app.kernels.simd import load, store
from app.volatility.distributions.base import ZERO, Distribution, Innovation, SymmetricInnovation
from app.volatility.distributions.tails import Tail

_LOG_CONSTANT = float(-np.log(2 * np.pi) / 2)


@lean_kernel
def _log_densities(
    shape: Floats, residuals: Floats, variances: Floats, densities: Floats, count: int
) -> None:
    for t in range(count):
        e = load(residuals, t)
        store(densities, t, _LOG_CONSTANT - 0.5 * e * e / load(variances, t))


class Normal(Distribution):
    """Gaussian shocks."""

    formula = "f(z) = exp(-z²/2) / √(2π)"
    source = "Engle (1982)"
    log_densities = _log_densities

    kind: Literal["normal"]

    def innovation(self, shapes: Floats) -> Innovation:
        return NormalInnovation()


@dataclass(frozen=True)
class NormalInnovation(SymmetricInnovation):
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

    def absolute_cumulant(self, positive: Floats, negative: Floats, cut: Floats = ZERO) -> Floats:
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
