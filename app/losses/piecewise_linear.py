"""Piecewise-linear loss, which can approximate any convex loss of the error."""

from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from app.arrays import Floats
from app.losses.distribution import Distribution, Moments, spread
from app.losses.loss import Loss, punishes, require_bounded_ratio
from app.losses.roots import increasing_root


class PiecewiseLinear(Loss):
    """Straight segments joined at breakpoints: convex, and zero at no error."""

    formula = "∫₀ᵉ slope(x) dx, where the slope steps up at each breakpoint"
    source = "Christoffersen and Diebold (1996), section 3"
    solved_by = "root"

    kind: Literal["piecewise_linear"]
    breakpoints: list[float] = Field(min_length=1, max_length=50)
    """The increasing errors (actual less forecast, in the target's unit) where the slope
    changes."""
    slopes: list[float] = Field(min_length=2, max_length=51)
    """The slope of each segment from left to right, so one more than there are breakpoints. Slopes
    must never fall, and are negative for negative errors and positive for positive errors."""

    @model_validator(mode="after")
    def _convex_with_least_at_zero(self) -> Self:
        if len(self.slopes) != len(self.breakpoints) + 1:
            raise ValueError(
                f"{len(self.breakpoints)} breakpoints need {len(self.breakpoints) + 1} slopes, "
                f"not {len(self.slopes)}"
            )
        if any(left >= right for left, right in pairwise(self.breakpoints)):
            raise ValueError("breakpoints must be in strictly increasing order")
        if any(left > right for left, right in pairwise(self.slopes)):
            raise ValueError("slopes must never fall from left to right, so the loss is convex")
        if not self.slopes[0] < 0 < self.slopes[-1]:
            raise ValueError("the first slope must be negative and the last positive")
        require_bounded_ratio(-self.slopes[0], self.slopes[-1], "the first and last slopes")
        if not self._slope_at_zero("left") <= 0 <= self._slope_at_zero("right"):
            raise ValueError(
                "the loss must be least at zero error: put a breakpoint at 0, with slopes "
                "at most 0 to its left and at least 0 to its right"
            )
        return self

    def _slope_at_zero(self, side: Literal["left", "right"]) -> float:
        return self.slopes[int(np.searchsorted(self.breakpoints, 0.0, side))]

    def _bends(self) -> list[tuple[float, float]]:
        rises = (right - left for left, right in pairwise(self.slopes))
        return list(zip(self.breakpoints, rises, strict=True))

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        error = actual - forecast
        loss = self._slope_at_zero("left") * error
        for point, rise in self._bends():
            loss = loss + rise * np.maximum(error - point if point >= 0 else point - error, 0)
        return loss

    def optimum(self, distribution: Distribution) -> Floats:
        def slope(forecast: Floats) -> Floats:
            rises = [rise * distribution.cdf(forecast + point) for point, rise in self._bends()]
            return np.asarray(sum(rises) - self.slopes[-1])

        # Without its inner bends the loss would be linlin, whose optimum is this quantile.
        start = distribution.quantile(self.slopes[-1] / (self.slopes[-1] - self.slopes[0]))
        return increasing_root(slope, start, spread(distribution))

    def kinks(self, forecast: Floats) -> list[Floats]:
        return [forecast + point for point in self.breakpoints]

    def moments(self) -> Moments:
        return Moments(power=1)

    def optimum_moments(self) -> Moments:
        return Moments()

    @property
    def homogeneous(self) -> bool:
        return self.breakpoints == [0]

    @property
    def asymmetry(self) -> str | None:
        # Both sides are straight between these sizes, so comparing there compares everywhere.
        sizes = np.abs(self.breakpoints)
        no_forecast = np.zeros(1)
        gaps = self(sizes, no_forecast) - self(-sizes, no_forecast)
        gaps = np.append(gaps, self.slopes[-1] + self.slopes[0])
        if (gaps > 0).any() and (gaps < 0).any():
            return "Which side is punished more depends on the size of the error."
        return punishes(under_prediction=bool((gaps > 0).any())) if gaps.any() else None
