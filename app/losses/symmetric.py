"""Squared and absolute error."""

from typing import Literal

import numpy as np

from app.arrays import Floats
from app.losses.distribution import Distribution, Moments
from app.losses.loss import Loss


class Mse(Loss):
    """Squared error. Its optimum is the mean."""

    formula = "e²"
    source = "Patton (2011), equation 5"
    robust = True

    kind: Literal["mse"]

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        return (actual - forecast) ** 2

    def optimum(self, distribution: Distribution) -> Floats:
        return distribution.mean()

    def moments(self) -> Moments:
        return Moments(power=2)


class MedianLoss(Loss):
    """Absolute error on some increasing scale, which leaves the optimum at the median."""

    solved_by = "quantile"

    def optimum(self, distribution: Distribution) -> Floats:
        return distribution.quantile(0.5)


class Mae(MedianLoss):
    """Absolute error. Its optimum is the median."""

    formula = "|e|"
    source = "Patton (2011), equation 10"

    kind: Literal["mae"]

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        return np.abs(actual - forecast)

    def moments(self) -> Moments:
        return Moments(power=1)
