"""The recursion of Knight and Satchell's GARCH, which is linear in squared standardised shocks."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.arrays import Floats
from app.kernels.jit import lean_kernel
from app.kernels.simd import full, load, store
from app.volatility.distributions import Innovation
from app.volatility.recursions.filter import Filter, feed, residual
from app.volatility.recursions.linear import recurse, responses
from app.volatility.recursions.observed import Recursion, steady_value
from app.volatility.recursions.variance_laws import Known, SumOfSquares, VarianceLaw


@lean_kernel
def _step(f: Filter, first: int, count: int, simulated: bool) -> None:
    variance = load(f.near, 0)
    for t in range(count):
        e = residual(f, t, variance, simulated)
        variance = feed(f, t, e * e / variance, full(0), variance)
    store(f.near, 0, variance)


@dataclass(frozen=True)
class ShockRecursion(Recursion):
    """h[t] = intercept + Σ size·z[t-i]² + Σ feedback·h[t-j]."""

    step = _step

    def starting_at(self, variance: float | None) -> Self:
        if variance is None:
            return self.with_blank_past()
        weight = self.size.sum() + self.feedback.sum() * variance
        share = steady_value(variance, variance - self.intercept[0], weight)
        return self.after(share, 0.0, share * variance)

    def persistence(self, innovation: Innovation) -> Floats:
        return np.asarray(self.feedback.sum(axis=1))

    def with_blank_past(self) -> Self:
        return self.after(0.0, 0.0, 0.0)

    def variances(self, innovation: Innovation, steps: int) -> Floats:
        variances = recurse(self.forced(steps), self.feedback)
        variances[:, 1:] += responses(self.size, self.feedback, steps - 1).cumsum(axis=1)
        return variances

    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        calm = recurse(self.forced(steps), self.feedback)
        slopes = responses(self.size, self.feedback, steps - 1)
        later = (
            SumOfSquares(calm[:, step], slopes[:, :step], slopes[:, :step], innovation)
            for step in range(1, steps)
        )
        return [Known(calm[:, 0]), *later]
