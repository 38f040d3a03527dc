"""What every loss has: a value for each row, a best forecast, and its facts."""

from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np

from app.arrays import Floats
from app.definition import Definition
from app.losses.distribution import Distribution, Moments


class Loss(Definition):
    """The cost of forecasting h when y happens. The error e is y - h."""

    robust: ClassVar[bool] = False
    """Whether it ranks variance forecasts correctly against a noisy proxy."""
    variance_only: ClassVar[bool] = False
    needs_positive_forecast: ClassVar[bool] = False
    needs_positive_actual: ClassVar[bool] = False
    solved_by: ClassVar[Literal["moments", "quantile", "root"]] = "moments"

    def __call__(self, actual: Floats, forecast: Floats) -> Floats:
        """The loss on each row. One too large for a float is infinite."""
        with np.errstate(over="ignore"):
            return self._value(actual, forecast)

    @abstractmethod
    def _value(self, actual: Floats, forecast: Floats) -> Floats: ...

    @abstractmethod
    def optimum(self, distribution: Distribution) -> Floats:
        """The forecast with the least expected loss."""

    @abstractmethod
    def moments(self) -> Moments:
        """What must be finite for the optimum to exist."""

    def optimum_moments(self) -> Moments:
        """What the optimum itself averages, which decides if a simulated one has an error."""
        return Moments() if self.solved_by == "quantile" else self.moments()

    def constant_moments(self) -> Moments:
        """What else the expected loss needs, in a term that no forecast can change."""
        return Moments()

    def kinks(self, forecast: Floats) -> list[Floats]:
        """The outcomes at which the loss of this forecast is not smooth."""
        return [forecast]

    def expected(self, distribution: Distribution, forecast: Floats) -> Floats:
        return distribution.expect(
            lambda actual: self(actual, forecast[:, None]), self.kinks(forecast)
        )

    @property
    def omits_term_at_zero(self) -> bool:
        """Whether a term in the actual alone is infinite at zero, and so is left out there."""
        return False

    @property
    def homogeneous(self) -> bool:
        """Whether a change of units leaves every ranking as it is."""
        return True

    @property
    def asymmetry(self) -> str | None:
        """Which side is punished more, in plain words. None for a symmetric loss."""
        return None

    @property
    def title(self) -> str:
        parameters = ", ".join(
            f"{name}={_written(value)}" for name, value in self if name != "kind"
        )
        return f"{self.kind}({parameters})" if parameters else self.kind

    def overflow_advice(self, actual: Floats, forecast: Floats) -> str:
        return "Send the data in units nearer 1, or choose a milder loss."


class VarianceLoss(Loss):
    """A loss that takes logarithms, roots or ratios of variances."""

    variance_only = True
    needs_positive_forecast = True


def require_bounded_ratio(first: float, second: float, names: str) -> None:
    """Beyond this, the optimum lies further out in a tail than a float can tell."""
    if not 1e-9 <= first / second <= 1e9:
        raise ValueError(f"{names} must be within a factor of 1e9 of each other")


UNDER = "under-prediction (a forecast below the actual)"
OVER = "over-prediction (a forecast above the actual)"


def punishes(*, under_prediction: bool, by: str = "more than") -> str:
    dearer, cheaper = (UNDER, "over") if under_prediction else (OVER, "under")
    return f"Punishes {dearer} {by} {cheaper}-prediction."


def _written(value: float | list[float]) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    return f"{value:.12g}"
