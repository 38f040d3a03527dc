"""Squared and absolute errors of a variance's logarithm, root or ratio.

They tame outliers, but against a noisy proxy each prefers a biased forecast to the truth.
"""

from typing import Literal

import numpy as np

from app.arrays import Floats
from app.losses.distribution import Distribution, Moments
from app.losses.loss import VarianceLoss
from app.losses.roots import increasing_root
from app.losses.symmetric import MedianLoss


class MseLog(VarianceLoss):
    """Squared error of log variances."""

    formula = "(ln y - ln h)²"
    source = "Patton (2011), equation 7"
    needs_positive_actual = True

    kind: Literal["mse_log"]

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        return (np.log(actual) - np.log(forecast)) ** 2

    def optimum(self, distribution: Distribution) -> Floats:
        return np.exp(distribution.expect(np.log))

    def moments(self) -> Moments:
        return Moments(log_power=2)


class MseSd(VarianceLoss):
    """Squared error of volatilities."""

    formula = "(√y - √h)²"
    source = "Patton (2011), equation 8"

    kind: Literal["mse_sd"]

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        return (np.sqrt(actual) - np.sqrt(forecast)) ** 2

    def optimum(self, distribution: Distribution) -> Floats:
        return distribution.expect(np.sqrt) ** 2

    def moments(self) -> Moments:
        return Moments(power=1)


class MseProp(VarianceLoss):
    """Squared error relative to the forecast."""

    formula = "(y/h - 1)²"
    source = "Patton (2011), equation 9"

    kind: Literal["mse_prop"]

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        return (actual / forecast - 1) ** 2

    def optimum(self, distribution: Distribution) -> Floats:
        return distribution.expect(np.square) / distribution.mean()

    def moments(self) -> Moments:
        return Moments(power=2)


class MaeLog(MedianLoss, VarianceLoss):
    """Absolute error of log variances."""

    formula = "|ln y - ln h|"
    source = "Patton (2011), equation 11"
    needs_positive_actual = True

    kind: Literal["mae_log"]

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        return np.asarray(np.abs(np.log(actual) - np.log(forecast)))

    def moments(self) -> Moments:
        return Moments(log_power=1)


class MaeSd(MedianLoss, VarianceLoss):
    """Absolute error of volatilities."""

    formula = "|√y - √h|"
    source = "Patton (2011), equation 12"

    kind: Literal["mae_sd"]

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        return np.asarray(np.abs(np.sqrt(actual) - np.sqrt(forecast)))

    def moments(self) -> Moments:
        return Moments(power=0.5)


class MaeProp(VarianceLoss):
    """Absolute error relative to the forecast."""

    formula = "|y/h - 1|"
    source = "Patton (2011), equation 13"
    solved_by = "root"

    kind: Literal["mae_prop"]

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        return np.abs(actual / forecast - 1)

    def optimum(self, distribution: Distribution) -> Floats:
        mean = distribution.mean()

        # Half of the mean lies on each side of the optimum.
        def slope(forecast: Floats) -> Floats:
            above = distribution.excess(forecast) + forecast * (1 - distribution.cdf(forecast))
            return mean / 2 - above

        return increasing_root(slope, mean, mean / 2)

    def moments(self) -> Moments:
        return Moments(power=1)
