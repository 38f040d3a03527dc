"""LINEX loss."""

from typing import Literal

import numpy as np
from pydantic import field_validator

from app.arrays import Floats
from app.losses.distribution import Distribution, Moments
from app.losses.loss import Loss, punishes


class Linex(Loss):
    """A loss that is exponential in the error on one side of zero, and linear on the other."""

    formula = "exp(-a·e) + a·e - 1"
    source = "Hwang, Knight and Satchell (2000), equations 6 and 8"

    kind: Literal["linex"]
    a: float
    """The asymmetry, in units of 1 / target. A positive value punishes forecasts above the actual
    value more, and a negative value punishes forecasts below it more. It cannot be 0."""

    @field_validator("a")
    @classmethod
    def _not_zero(cls, a: float) -> float:
        if a == 0:
            raise ValueError("a = 0 makes every loss zero. For the symmetric limit, use mse")
        return a

    def _value(self, actual: Floats, forecast: Floats) -> Floats:
        return _above_tangent(self.a * (forecast - actual))

    def optimum(self, distribution: Distribution) -> Floats:
        return -distribution.cumulant(-self.a) / self.a

    def expected(self, distribution: Distribution, forecast: Floats) -> Floats:
        # The least attainable loss, plus what it costs to stand away from the optimum.
        best = self.optimum(distribution)
        return self.a * (distribution.mean() - best) + self(best, forecast)

    def moments(self) -> Moments:
        return Moments(power=1, exponent=-self.a)

    @property
    def homogeneous(self) -> bool:
        return False

    @property
    def asymmetry(self) -> str:
        return punishes(under_prediction=self.a < 0)

    def overflow_advice(self, actual: Floats, forecast: Floats) -> str:
        worst = float(np.nanmax(np.sign(self.a) * (forecast - actual)))
        if worst <= 0:
            return super().overflow_advice(actual, forecast)
        workable = np.sign(self.a) * 10.0 ** np.floor(np.log10(10 / worst))
        return (
            f"The largest error on the exponential side is {worst:.6g}; "
            f"a = {workable:g} would keep the exponent below 10."
        )


def _above_tangent(x: Floats) -> Floats:
    """exp(x) - 1 - x, by its series where the subtraction would lose the digits."""
    values, near = np.asarray(np.expm1(x) - x), np.abs(x) <= 0.01
    s = np.asarray(x)[near]
    values[near] = s**2 * np.polyval([1 / 5040, 1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2], s)
    return values
