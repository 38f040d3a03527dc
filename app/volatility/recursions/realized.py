"""The recursion of Realized GARCH, whose news is a realised measure of the variance."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.arrays import Floats
from app.kernels.jit import lean_kernel
from app.kernels.simd import exp, full, load, log, sqrt, store
from app.volatility.distributions import Innovation
from app.volatility.distributions.normal import NormalInnovation
from app.volatility.distributions.quadrature import log_mean_exp
from app.volatility.distributions.tails import Tail, stacked
from app.volatility.recursions.base import steps_to_forget
from app.volatility.recursions.filter import OWN, Filter, feed
from app.volatility.recursions.linear import padded, reached, recurse, responses
from app.volatility.recursions.observed import Recursion, steady_value
from app.volatility.recursions.variance_laws import Known, VarianceLaw

XI, PHI, TAU1, TAU2, NOISE_VARIANCE = range(OWN, OWN + 5)


@lean_kernel
def _step(f: Filter, first: int, count: int, simulated: bool) -> None:
    xi, phi = load(f.constants, XI), load(f.constants, PHI)
    tau1, tau2 = load(f.constants, TAU1), load(f.constants, TAU2)
    noise_variance = load(f.constants, NOISE_VARIANCE)
    constant, weight = -log(2 * np.pi * noise_variance) / 2, 0.5 / noise_variance
    deviation, level = sqrt(noise_variance), load(f.near, 0)
    for t in range(count):
        inverse_sigma = exp(-0.5 * level)
        store(f.variances, t, 1 / (inverse_sigma * inverse_sigma))
        z = load(f.residuals, t) if simulated else load(f.residuals, t) * inverse_sigma
        expected = xi + phi * level + tau1 * z + tau2 * (z * z - 1)
        if simulated:
            measure = expected + deviation * load(f.own_terms, t)
        else:
            measure = full(f.inputs[0, first + t])
            store(f.own_terms, t, constant - weight * (measure - expected) * (measure - expected))
        level = feed(f, t, measure, full(0), level)
    store(f.near, 0, level)


@dataclass(frozen=True)
class RealizedRecursion(Recursion):
    """ln h[t] = intercept + Σ size·ln x[t-i] + Σ feedback·ln h[t-j].

    The measure is ln x = ξ + φ·ln h + w, whose surprise is w = τ1·z + τ2·(z² - 1) + u.
    """

    step = _step

    def _autoregression(self) -> Floats:
        """The coefficients of ln h on its own past, directly and through the measure."""
        size, feedback = padded(self.size, self.feedback)
        return np.asarray(feedback + self.constants[:, PHI, None] * size)

    def persistence(self, innovation: Innovation) -> Floats:
        return np.asarray(self._autoregression().sum(axis=1))

    def memory(self, innovation: Innovation, tolerance: float) -> int:
        return self.lags() + steps_to_forget(self._autoregression()[0], tolerance)

    def starting_at(self, variance: float | None) -> Self:
        xi, phi, level = self.constants[0, XI], self.constants[0, PHI], 0.0
        if variance is not None:
            excess = np.log(variance) - self.intercept[0] - xi * self.size.sum()
            weight = self._autoregression().sum()
            level = excess / weight if weight else steady_value(variance, excess, 0)
        return self.after(xi + phi * level, 0.0, level)

    def noise(self, generator: np.random.Generator, paths: int) -> Floats:
        return generator.standard_normal(paths)

    def _moving_average(self, steps: int) -> tuple[Floats, Floats]:
        """ln h were z and u zero from now on, and the effect of a surprise by its age."""
        quiet = self.constants[:, XI, None] - self.constants[:, TAU2, None]
        feedback = self._autoregression()
        calm = recurse(self.forced(steps) + quiet * reached(self.size, steps), feedback)
        return calm, responses(self.size, feedback, steps - 1)

    def _law(self, calm: Floats, effects: Floats, innovation: Innovation) -> "LogSumOfQuadratics":
        tau1, tau2, noise = (self.constants[:, row, None] for row in (TAU1, TAU2, NOISE_VARIANCE))
        spread = (effects**2 * noise).sum(axis=1)
        return LogSumOfQuadratics(calm, effects * tau1, effects * tau2, spread, innovation)

    def variances(self, innovation: Innovation, steps: int) -> Floats:
        calm, effects = self._moving_average(steps)
        lift, zero = np.zeros_like(calm), np.zeros(len(calm))
        for age in range(steps - 1):
            lift[:, age + 1] = self._law(zero, effects[:, age, None], innovation).log_moment(1)
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(calm + lift.cumsum(axis=1)))

    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        calm, effects = self._moving_average(steps)
        later = (self._law(calm[:, s], effects[:, :s], innovation) for s in range(1, steps))
        with np.errstate(over="ignore"):
            return [Known(np.exp(calm[:, 0])), *later]


@dataclass(frozen=True)
class LogSumOfQuadratics(VarianceLaw):
    """ln h = constant + Σ (linear·z + square·z²) over independent shocks, plus normal noise."""

    constant: Floats
    linear: Floats
    square: Floats
    noise_variance: Floats
    innovation: Innovation

    def log_tails(self) -> tuple[Tail, Tail]:
        size, noise = self.innovation.tail(), NormalInnovation().tail()
        # Where a square is present it rules the linear term, one way or the other.
        alone = np.where(self.square == 0, np.abs(self.linear), 0).max(axis=1)
        both = size.scaled(alone), noise.scaled(np.sqrt(self.noise_variance))
        squares = (size.power(2).scaled((sign * self.square).max(axis=1)) for sign in (1, -1))
        upper, lower = (stacked([own, *both]).total(independent=True) for own in squares)
        return upper, lower

    def mean_log(self) -> Floats:
        mean, mean_square = self.innovation.moment(1), self.innovation.moment(2)
        sums = mean * self.linear.sum(axis=1) + mean_square * self.square.sum(axis=1)
        return np.asarray(self.constant + sums)

    def log_moment(self, power: float) -> Floats:
        pairs = zip(power * self.linear.T, power * self.square.T, strict=True)
        normal_part = power * self.constant + power**2 * self.noise_variance / 2
        return sum((_cumulant(self.innovation, *pair) for pair in pairs), normal_part)


def _cumulant(innovation: Innovation, linear: Floats, square: Floats) -> Floats:
    """ln E exp(linear·z + square·z²)."""
    size = innovation.tail()
    finite = size.power(2).has_exponential_moment(square)
    finite &= (square != 0) | size.has_exponential_moment(np.abs(linear))
    with np.errstate(all="ignore"):
        if isinstance(innovation, NormalInnovation):
            value = linear**2 / (2 - 4 * square) - np.log1p(-2 * square) / 2
        else:
            nodes, log_weights = innovation.rule()
            exponents = nodes * (linear[:, None] + square[:, None] * nodes)
            value = log_mean_exp(exponents, log_weights)
    return np.where(finite, value, np.inf)
