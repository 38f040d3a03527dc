"""The recursion of EGARCH and FIEGARCH."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.arrays import Floats
from app.errors import Notice
from app.kernels.jit import lean_kernel
from app.kernels.simd import exp_in_parts, load, store
from app.volatility.distributions import Innovation
from app.volatility.parameters import MARGIN
from app.volatility.recursions.filter import OWN, Filter, feed, with_regressors
from app.volatility.recursions.linear import reached, recurse, responses
from app.volatility.recursions.observed import Recursion, alternating, steady_value
from app.volatility.recursions.variance_laws import Known, LogSumOfSizes, VarianceLaw

TYPICAL_SHOCK = OWN
MEAN_ABSOLUTE_NORMAL = float(np.sqrt(2 / np.pi))
# A fitted filter has exploded once it is this far from the window's log variance. A fixed
# intercept may put it further off than that without harm.
REACH = float(np.log(1e8))
FIXED_REACH = 4 * REACH

NEGATIVE_ALPHA = Notice(
    "negative_alpha",
    "In a window `alpha` is negative, so large shocks lower the variance on average. On later "
    "rows such a filter can sink far below the true variance. Refit at every row, lengthen the "
    "window, or use gjr.",
)
_LEAST_SHARE_LEFT = 0.25
LOWERED_VARIANCE = Notice(
    "shock_lowered_variance",
    "A large return cut the next variance by more than three quarters, since in this fit shocks of "
    "its sign lower the variance. Forecasts just after it are likely to be far too low. Use gjr.",
)


@lean_kernel
def _step(f: Filter, first: int, count: int, simulated: bool) -> None:
    forced, size, sign = load(f.near, 0), load(f.size, 0), load(f.sign, 0)
    for t in range(count):
        level, e = with_regressors(f, first + t, forced), load(f.residuals, t)
        scale, excess = exp_in_parts(-0.5 * level)
        inverse_sigma = scale + scale * excess
        store(f.variances, t, 1 / (inverse_sigma * inverse_sigma))
        z = e if simulated else e * inverse_sigma
        # Each row waits for the last one's exponential, so little is left to do once that is known.
        calm = load(f.near, 1) - size * MEAN_ABSOLUTE_NORMAL + load(f.feedback, 0) * level
        effect = size * abs(e) + sign * e
        feed(f, t, abs(z) - MEAN_ABSOLUTE_NORMAL, z, level)
        forced = calm + effect if simulated else (calm + effect * scale) + (effect * scale) * excess
    store(f.near, 0, forced)


@dataclass(frozen=True)
class LogRecursion(Recursion):
    """ln h[t] = intercept + Σ size·(|z[t-i]| - √(2/π)) + Σ sign·z[t-i] + Σ feedback·ln h[t-j]."""

    step = _step

    def starting_at(self, variance: float | None) -> Self:
        size, sign, feedback = self.size[0], self.sign[0], self.feedback.sum()
        if variance is None:
            return self.after(-MEAN_ABSOLUTE_NORMAL, 0.0, 0.0)
        excess = np.log(variance) - self.intercept[0] + size.sum() * MEAN_ABSOLUTE_NORMAL
        if feedback > 0:
            shocks = self.constants[0, TYPICAL_SHOCK] * alternating(len(size))
            level = (excess - size @ np.abs(shocks) - sign @ shocks) / feedback
        else:
            # With no feedback, the shocks alone must account for the level.
            side = np.copysign(1, excess * sign.sum())
            shock = side * steady_value(variance, excess, size.sum() + side * sign.sum())
            shocks, level = np.full(len(size), shock), 0.0
        return self.after(np.abs(shocks) - MEAN_ABSOLUTE_NORMAL, shocks, level)

    def warnings(self, latest: Floats) -> list[Notice]:
        effect = self.size[:, 0] * np.abs(latest) + self.sign[:, 0] * latest
        notices = [NEGATIVE_ALPHA] if np.any(self.size.sum(axis=1) < -MARGIN) else []
        lowered = np.any(effect < np.log(_LEAST_SHARE_LEFT))
        return [*notices, LOWERED_VARIANCE] if lowered else notices

    def persistence(self, innovation: Innovation) -> Floats | None:
        return np.asarray(self.feedback.sum(axis=1)) if self.feedback.shape[1] else None

    def _moving_average(self, steps: int) -> tuple[Floats, Floats, Floats]:
        """ln h were all future shocks zero, and the slopes on a rise and a fall by their age."""
        calm = self.forced(steps) - MEAN_ABSOLUTE_NORMAL * reached(self.size, steps)
        return (
            recurse(calm, self.feedback),
            responses(self.size + self.sign, self.feedback, steps - 1),
            responses(self.size - self.sign, self.feedback, steps - 1),
        )

    def variances(self, innovation: Innovation, steps: int) -> Floats:
        logs, rises, falls = self._moving_average(steps)
        lift = np.zeros_like(logs)
        for age in range(steps - 1):
            lift[:, age + 1] = innovation.absolute_cumulant(rises[:, age], falls[:, age])
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(logs + lift.cumsum(axis=1)))

    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        logs, rises, falls = self._moving_average(steps)
        later = (
            LogSumOfSizes(logs[:, step], rises[:, :step], falls[:, :step], innovation)
            for step in range(1, steps)
        )
        with np.errstate(over="ignore"):
            return [Known(np.exp(logs[:, 0])), *later]
