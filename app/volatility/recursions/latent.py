"""Stochastic volatility: its law of motion, and its Kalman filter.

The filter runs on ln e² = ln h + ln z², and treats ln z² as Gaussian noise with its true mean and
variance.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.kernels.jit import lean_kernel
from app.kernels.simd import full, load, log, store
from app.volatility.distributions import Innovation
from app.volatility.recursions.base import Dynamics, steps_to_forget
from app.volatility.recursions.filter import INTERCEPT, OWN, START_VARIANCE, Filter, FilterForm
from app.volatility.recursions.linear import recurse
from app.volatility.recursions.variance_laws import Lognormal, VarianceLaw

_NOISE_MEAN, _NOISE_VARIANCE = float(-np.euler_gamma - np.log(2)), np.pi**2 / 2
# Beyond this share of a window, zero returns are stale prices rather than chance.
STALE_SHARE = 0.01
# The log of a smaller standardised residual would be an outlier made of rounding.
NEGLIGIBLE = 1e-8
_IS_STALE, _LEAST_RESIDUAL = OWN, OWN + 1


@lean_kernel
def _set_up(f: Filter) -> None:
    """The belief is the mean and variance of the next ln h, and starts as the stationary one."""
    intercept, slope = load(f.parameters, INTERCEPT), load(f.parameters, INTERCEPT + 1)
    store(f.forcing, 0, intercept / (1 - slope))
    store(f.forcing, 1, load(f.parameters, INTERCEPT + 2) / (1 - slope * slope))
    returns, zeros = f.returns[f.window[0] : f.window[1]], 0
    for t in range(len(returns)):
        zeros += returns[t] == 0
    f.constants[_IS_STALE, 0] = zeros > STALE_SHARE * len(returns)
    f.constants[_LEAST_RESIDUAL, 0] = NEGLIGIBLE * np.sqrt(f.constants[START_VARIANCE, 0])
    # The variances that the step gives are those of logs, which have no units.
    store(f.constants, START_VARIANCE, full(1))


@lean_kernel
def _step(f: Filter, first: int, count: int, simulated: bool) -> None:
    """Replace each residual by the error in predicting its log square. All share one mean."""
    intercept, slope = load(f.parameters, INTERCEPT), load(f.parameters, INTERCEPT + 1)
    shock_variance = load(f.parameters, INTERCEPT + 2)
    mean, variance = load(f.forcing, 0), load(f.forcing, 1)
    for t in range(count):
        stale = f.constants[_IS_STALE, 0] != 0 and f.returns[first + t] == 0
        if stale or abs(f.residuals[t, 0]) < f.constants[_LEAST_RESIDUAL, 0]:
            # These give a log density of zero.
            error, error_variance = full(0), full(1 / (2 * np.pi))
        else:
            e = load(f.residuals, t)
            error, error_variance = log(e * e) - _NOISE_MEAN - mean, variance + _NOISE_VARIANCE
            gain = variance / error_variance
            mean, variance = mean + gain * error, gain * _NOISE_VARIANCE
        store(f.residuals, t, error)
        store(f.variances, t, error_variance)
        mean, variance = intercept + slope * mean, slope * slope * variance + shock_variance
    store(f.forcing, 0, mean)
    store(f.forcing, 1, variance)


KALMAN_FILTER = FilterForm(_set_up, _step, hidden_states=2)


@dataclass(frozen=True)
class LatentAutoregression(Dynamics):
    """ln h is a Gaussian AR(1) that is never seen. The state is the belief about the next row."""

    intercept: Floats
    slope: Floats
    shock_variance: Floats
    state_mean: Floats
    state_variance: Floats

    def __len__(self) -> int:
        return len(self.intercept)

    def persistence(self, innovation: Innovation) -> Floats:
        return self.slope

    def memory(self, innovation: Innovation, tolerance: float) -> int:
        return 1 + steps_to_forget(self.slope, tolerance)

    def _states(self, steps: int) -> tuple[Floats, Floats]:
        def evolve(first: Floats, added: Floats, slope: Floats) -> Floats:
            forcing = np.where(np.arange(steps) == 0, first[:, None], added[:, None])
            return recurse(forcing, slope[:, None])

        return (
            evolve(self.state_mean, self.intercept, self.slope),
            evolve(self.state_variance, self.shock_variance, self.slope**2),
        )

    def variances(self, innovation: Innovation, steps: int) -> Floats:
        means, variances = self._states(steps)
        with np.errstate(over="ignore"):
            return np.exp(means + variances / 2)

    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        return list(self.lognormals(steps))

    def lognormals(self, steps: int) -> list[Lognormal]:
        means, variances = self._states(steps)
        return [Lognormal(*state) for state in zip(means.T, variances.T, strict=True)]

    def shocks_ahead(
        self, innovation: Innovation, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[tuple[Floats, Floats]]:
        mean, variance = self.state_mean, self.state_variance
        for _ in range(steps):
            state = mean + np.sqrt(variance) * generator.standard_normal(paths)
            yield np.exp(state / 2), innovation.draw(generator, paths)
            mean, variance = self.intercept + self.slope * state, self.shock_variance
