"""Linlin and quadquad: one price for under-prediction and another for over-prediction."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from app.arrays import Floats
from app.losses.distribution import Distribution, Moments
from app.losses.loss import Loss, punishes, require_bounded_ratio
from app.losses.roots import increasing_root


class TwoSidedLoss(Loss):
    """A loss weighted by the error's sign."""

    under: float = Field(gt=0)
    """The weight on an error when the forecast is below the actual value."""
    over: float = Field(gt=0)
    """The weight on an error when the forecast is above the actual value."""

    @model_validator(mode="after")
    def _not_too_lopsided(self) -> Self:
        require_bounded_ratio(self.under, self.over, "under and over")
        return self

    @property
    def asymmetry(self) -> str | None:
        if self.under == self.over:
            return None
        ratio = max(self.under / self.over, self.over / self.under)
        return punishes(under_prediction=self.under > self.over, by=f"{ratio:.4g} times as much as")


class Linlin(TwoSidedLoss):
    """Linear on each side of zero. Its optimum is the quantile at under / (under + over)."""

    formula = "under·e if e > 0, else -over·e"
    source = "Christoffersen and Diebold (1996), section 4"
    solved_by = "quantile"

    kind: Literal["linlin"]

    @property
    def breach_probability(self) -> float:
        """How often the outcome falls on the costly side of the optimal forecast."""
        return min(self.under, self.over) / (self.under + self.over)

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        error = actual - forecast
        return np.maximum(self.under * error, -self.over * error)

    def optimum(self, distribution: Distribution) -> Floats:
        return distribution.quantile(self.under / (self.under + self.over))

    def moments(self) -> Moments:
        return Moments(power=1)


class Quadquad(TwoSidedLoss):
    """Quadratic on each side of zero. Its optimum is an expectile."""

    formula = "under·e² if e > 0, else over·e²"
    source = "Christoffersen and Diebold (1996), section 2"
    solved_by = "root"

    kind: Literal["quadquad"]

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        error = actual - forecast
        return np.where(error > 0, self.under, self.over) * error**2

    def optimum(self, distribution: Distribution) -> Floats:
        mean = distribution.mean()

        def slope(forecast: Floats) -> Floats:
            excess = distribution.excess(forecast)
            return self.over * (forecast - mean + excess) - self.under * excess

        return increasing_root(slope, mean, 4 * distribution.excess(mean))

    def moments(self) -> Moments:
        return Moments(power=2)

    def optimum_moments(self) -> Moments:
        return Moments(power=1)
