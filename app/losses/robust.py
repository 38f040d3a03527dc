"""Patton's losses that a noisy variance proxy cannot fool. The optimum of each is the mean."""

from typing import Literal

import numpy as np
from pydantic import Field
from scipy.special import boxcox

from app.arrays import Floats
from app.losses.distribution import Distribution, Moments
from app.losses.loss import VarianceLoss, punishes


class Qlike(VarianceLoss):
    """The Gaussian quasi-likelihood. It depends on relative errors, so calm days count too."""

    formula = "ln h + y/h"
    source = "Patton (2011), equation 6"
    robust = True

    kind: Literal["qlike"]

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        return np.log(forecast) + actual / forecast

    def optimum(self, distribution: Distribution) -> Floats:
        return distribution.mean()

    def expected(self, distribution: Distribution, forecast: Floats) -> Floats:
        return self(distribution.mean(), forecast)

    def moments(self) -> Moments:
        return Moments(power=1)

    @property
    def asymmetry(self) -> str:
        return punishes(under_prediction=True)


class Robust(VarianceLoss):
    """The family of all robust, homogeneous losses: like `mse` at b = 0 and `qlike` at b = -2."""

    formula = "(y^(b+2) - h^(b+2)) / ((b+1)(b+2)) - h^(b+1)·(y - h) / (b+1), or its limit"
    source = "Patton (2011), equation 24"
    robust = True

    kind: Literal["robust"]
    b: float = Field(ge=-20, le=20)
    """The shape of the loss. A positive value punishes forecasts above the actual value more, and a
    negative value punishes forecasts below it more."""

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        degree = self.b + 2
        ratio = np.where(actual > 0, actual / forecast, 1.0)
        # Two arrangements of one formula. Each passes smoothly through one of its two poles.
        if degree < 0.5:
            shape = (boxcox(ratio, degree) - (ratio - 1)) / (degree - 1)
        else:
            shape = (ratio * boxcox(ratio, degree - 1) - (ratio - 1)) / degree
        size = forecast**degree
        at_zero = np.log(forecast) - 1 if degree == 0 else size / degree
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(size), np.inf, np.where(actual == 0, at_zero, size * shape))

    def optimum(self, distribution: Distribution) -> Floats:
        return distribution.mean()

    def moments(self) -> Moments:
        return Moments(power=max(1, self.b + 2))

    def constant_moments(self) -> Moments:
        return Moments(power=min(0, self.b + 2), log_power=float(self.b == -2))

    @property
    def omits_term_at_zero(self) -> bool:
        return self.b <= -2

    @property
    def asymmetry(self) -> str | None:
        return punishes(under_prediction=self.b < 0) if self.b else None
