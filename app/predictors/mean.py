"""The predictors that ignore the loss."""

from typing import Literal

import numpy as np

from app.arrays import Floats
from app.predictors.figures import Figure, expectation
from app.predictors.optimum import MEAN, solve
from app.predictors.prediction import Prediction, no_expectation
from app.predictors.predictor import Predicted, Predictor
from app.predictors.setup import ForecastSetup, Refits
from app.predictors.span import Span
from app.predictors.targets import Target
from app.volatility.conditional import ConditionalForecast


class Mean(Predictor):
    """The target's conditional expectation."""

    formula = "E[y | the past]"
    source = "Christoffersen and Diebold (1996), section 4"

    kind: Literal["mean"]

    def predict(
        self, setup: ForecastSetup, refits: Refits, conditional: ConditionalForecast
    ) -> Predicted:
        return Predicted(setup.apply(_expectation, conditional, refits.origins.seen))

    def figure(self, prediction: Prediction, span: Span) -> Figure | None:
        return None if prediction.target.additive else expectation(prediction, span)

    def uses_distribution(self, target: Target) -> bool:
        return not target.additive


class PlugIn(Predictor):
    """The target's function of the forecast variance h, with no correction for its curvature."""

    formula = "h, √h or ln h for the variance, absolute return or log variance; else the mean"
    source = "Hwang, Knight and Satchell (2000), equations 2-4"

    kind: Literal["plug_in"]

    def predict(
        self, setup: ForecastSetup, refits: Refits, conditional: ConditionalForecast
    ) -> Predicted:
        return Predicted(setup.apply(plug_in, conditional, refits.origins.seen))


def plug_in(prediction: Prediction, span: Span) -> Floats:
    values = np.zeros(len(prediction))
    for first, stop in prediction.periods(span):
        variance = prediction.variances[:, first:stop].sum(axis=1)
        values += prediction.target.plug_in(prediction.mean_of_sum(first, stop), variance)
    if np.isposinf(values).any():
        raise no_expectation("variance", span)
    return values


def _expectation(prediction: Prediction, span: Span) -> Floats:
    if prediction.target.additive:
        return plug_in(prediction, span)
    if not prediction.existence.finite(span, MEAN).all():
        raise no_expectation(prediction.target.name, span)
    return solve(prediction, span, lambda distribution: distribution.mean()).values
