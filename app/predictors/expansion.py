"""The predictor for when the optimum's form is unknown, or the distribution is not trusted."""

from dataclasses import replace
from typing import Literal

import numpy as np

from app.arrays import Floats, Ints
from app.predictors.gauss_newton import descend
from app.predictors.loss_search import Forecaster, TrainingWindow, minimise_loss, refit_under_loss
from app.predictors.mean import plug_in
from app.predictors.optimal import LossPredictor
from app.predictors.prediction import Prediction
from app.predictors.predictor import Predicted
from app.predictors.setup import ForecastSetup, Refits
from app.predictors.span import Span
from app.predictors.targets import Target
from app.volatility.conditional import ConditionalForecast

_TERMS = [
    "plug_in",
    "constant",
    "mean",
    "volatility",
    "variance",
    "mean_squared",
    "mean_volatility",
]
_LEAST_SHARE_OF_PLUG_IN = 0.01


class Expansion(LossPredictor):
    """A quadratic in the conditional mean and volatility, fitted with the model under the loss."""

    formula = "β₀ + β₁μ + β₂σ + β₃σ² + β₄μ² + β₅μσ, and a term in ln σ² for the log variance"
    source = "Christoffersen and Diebold (1996), section 5"

    kind: Literal["expansion"]

    def predict(
        self, setup: ForecastSetup, refits: Refits, conditional: ConditionalForecast
    ) -> Predicted:
        return refit_under_loss(setup, refits, self.loss, _search)

    def searches(self) -> bool:
        return True

    def uses_distribution(self, target: Target) -> bool:
        return False


def _terms(prediction: Prediction, span: Span) -> Floats:
    mean = prediction.means[:, span.first : span.stop].sum(axis=1)
    variance = prediction.variances[:, span.first : span.stop].sum(axis=1)
    volatility = np.sqrt(variance)
    expansion = [np.ones_like(mean), mean, volatility, variance, mean**2, mean * volatility]
    return np.stack([plug_in(prediction, span), *expansion])


def _search(training: TrainingWindow) -> Forecaster:
    """Fit the weights alone, which is cheap, and then weights and model together."""
    terms = training.apply(_terms, training.start[None], training.seen)[:, 0]
    basis = _orthonormal(terms)
    count = len(training.start)

    def combine(positions: Floats, terms: Floats) -> Floats:
        forecasts = terms[0] + ((positions @ basis).T[:, :, None] * terms).sum(axis=0)
        if training.setup.target.positive:
            return np.asarray(np.maximum(forecasts, _LEAST_SHARE_OF_PLUG_IN * terms[0]))
        return np.asarray(forecasts)

    def forecasts(values: Floats, seen: Ints) -> Floats:
        own, which = np.unique(values[:, :count], axis=0, return_inverse=True)
        return combine(values[:, count:], training.apply(_terms, own, seen)[:, which.ravel()])

    with np.errstate(invalid="ignore"):
        step = np.full(len(basis), np.mean(np.abs(training.outcomes - terms[0])))
    alone = training.objective(lambda positions: combine(positions, terms[:, None]), 0.1 * step)
    position = descend(alone, np.zeros(len(basis)))
    names = training.setup.model.parameter_names() + [""] * len(basis)
    start, steps = np.append(training.start, position), np.append(training.steps, 0.1 * step)
    found = minimise_loss(training, forecasts, names, start, steps)
    return _with_plain_weights(found, count, basis)


def _orthonormal(terms: Floats) -> Floats:
    """Rows of weights that turn the terms into uncorrelated ones of unit size, in sample.

    A term that the earlier ones already explain is left out, as a constant mean is.
    """
    weights: list[Floats] = []
    sizes = np.sqrt(np.mean(terms**2, axis=1))
    for term, size in zip(np.eye(len(terms)), sizes, strict=True):
        for earlier in weights:
            term = term - np.mean((term @ terms) * (earlier @ terms)) * earlier
        left = np.sqrt(np.mean((term @ terms) ** 2))
        if left > 1e-3 * size:
            weights.append(term / left)
    return np.array(weights)


def _with_plain_weights(found: Forecaster, count: int, basis: Floats) -> Forecaster:
    """Report the weights on the terms themselves, not on the basis that was searched."""
    parameters = found.fit.parameters
    weights = np.array([value for _, value in parameters[count:]]) @ basis + np.eye(len(_TERMS))[0]
    named = [(f"weight_{term}", float(w)) for term, w in zip(_TERMS, weights, strict=True) if w]
    return replace(found, fit=replace(found.fit, parameters=parameters[:count] + named))
