"""What every predictor is: a way to turn a model's distribution into one number."""

from abc import abstractmethod
from dataclasses import dataclass

from app.arrays import Floats
from app.definition import Definition
from app.losses import Loss
from app.predictors.figures import Figure
from app.predictors.prediction import Prediction
from app.predictors.setup import ForecastSetup, Refits
from app.predictors.span import Span
from app.predictors.targets import Target
from app.volatility.conditional import ConditionalForecast


@dataclass(frozen=True)
class LossFit:
    """One window's estimation under a loss."""

    parameters: list[tuple[str, float]]
    in_sample_loss: float
    starting_loss: float


@dataclass(frozen=True)
class Predicted:
    values: Floats
    last_fit: LossFit | None = None


class Predictor(Definition):
    """A rule for the point forecast at each origin."""

    @abstractmethod
    def predict(
        self, setup: ForecastSetup, refits: Refits, conditional: ConditionalForecast
    ) -> Predicted:
        """The forecasts from `refits.origins`, whose law under those parameters is given."""

    def belief(
        self, setup: ForecastSetup, refits: Refits, conditional: ConditionalForecast
    ) -> ConditionalForecast:
        """The law that it takes to be true, which is usually the model's."""
        return conditional

    def figure(self, prediction: Prediction, span: Span) -> Figure | None:
        """One origin's forecast under its `belief`, with the error. None if it never simulates."""
        return None

    def own_loss(self) -> Loss | None:
        return None

    def searches(self) -> bool:
        """Whether each refit goes on to minimise the in-sample loss."""
        return False

    def uses_distribution(self, target: Target) -> bool:
        """Whether it relies on the model's law for the target, beyond the mean and variance."""
        return False
