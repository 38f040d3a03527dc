"""The exact law of one shock e = σ·z, where σ may itself be uncertain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.arrays import Floats
from app.volatility.conditional import LEAST_VOLATILITY
from app.volatility.distributions import Innovation
from app.volatility.distributions.normal import NormalInnovation
from app.volatility.distributions.quadrature import log_mean_exp, weighted_mean
from app.volatility.recursions.variance_laws import Known, VarianceLaw


def log_absolute_moment(innovation: Innovation, power: float) -> Floats:
    """ln E |z|^power. Near power 0 the closed forms lose their digits, and quadrature does not."""
    law = Innovation if abs(power) < 1e-4 else type(innovation)
    return law.log_absolute_moment(innovation, power)


@dataclass(frozen=True)
class Shock:
    """A batch of scale mixtures. What the law of σ² cannot supply raises NoClosedFormError."""

    variance: Floats
    law: VarianceLaw
    innovation: Innovation

    @property
    def known_scale(self) -> bool:
        return isinstance(self.law, Known)

    @cached_property
    def mean(self) -> Floats:
        """E e. A law of z whose mean is not zero comes here only with a known σ."""
        centre = self.innovation.moment(1)
        return np.sqrt(self.variance) * centre if centre.any() else centre

    @cached_property
    def mean_square(self) -> Floats:
        return self.variance * self.innovation.moment(2)

    def _scales(self) -> tuple[Floats, Floats]:
        variances, weights = self.law.support()
        return np.maximum(np.sqrt(variances), LEAST_VOLATILITY), weights

    def cumulant(self, given_scale: Callable[[Floats], Floats]) -> Floats:
        """Mix a cumulant that is known for each σ."""
        scales, weights = self._scales()
        if self.known_scale:
            return given_scale(scales[0])
        return log_mean_exp(np.stack([given_scale(s) for s in scales], axis=1), np.log(weights.T))

    def linear_cumulant(self, exponent: float) -> Floats:
        """ln E exp(exponent · e)."""
        if isinstance(self.innovation, NormalInnovation) and not self.known_scale:
            return self.law.cumulant(exponent**2 / 2)
        return self.cumulant(
            lambda scale: self.innovation.absolute_cumulant(exponent * scale, -exponent * scale)
        )

    def partial_moment(self, order: int, bound: Floats) -> Floats:
        """E[e^order; e ≤ bound]."""
        scales, weights = self._scales()
        given_scale = scales**order * self.innovation.partial_moment(order, bound / scales)
        return np.asarray((weights * given_scale).sum(axis=0))

    def log_absolute_moment(self, power: float) -> Floats:
        """ln E |e|^power."""
        return self.law.log_moment(power / 2) + log_absolute_moment(self.innovation, power)

    def mean_log_square(self) -> Floats:
        return self.law.mean_log() + self.innovation.expect(lambda z: 2 * np.log(np.abs(z)))

    def typical_quantile(self, probability: float) -> Floats:
        """The quantile at the median σ, which is the true one when σ is known."""
        scales, _ = self._scales()
        return np.asarray(scales[len(scales) // 2] * self.innovation.quantile(probability))

    def expect(self, function: Callable[[Floats], Floats], kinks: Sequence[Floats]) -> Floats:
        def given_scale(scale: Floats) -> Floats:
            nodes, log_weights = self.innovation.rule([kink / scale for kink in kinks])
            return weighted_mean(function(scale[:, None] * nodes), log_weights)

        # One scale at a time, since each already takes hundreds of nodes for every origin.
        return np.asarray(sum(w * given_scale(s) for s, w in zip(*self._scales(), strict=True)))
