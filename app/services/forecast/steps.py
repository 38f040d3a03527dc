"""The figures of one step."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from app.errors import Notice
from app.losses import AnyLoss
from app.losses.distribution import spread
from app.predictors import figures
from app.predictors.optimum import (
    approximation_notice,
    needs_approximation,
    rough_notice,
    solve,
)
from app.predictors.prediction import Prediction
from app.predictors.risk import known_variance_notices
from app.predictors.simulated import TooFewPathsError
from app.predictors.span import NEXT_ROW, Span
from app.schemas.forecast import ForecastRequest, ForecastStep, LossCurve, OptimalForecast, Risk
from app.services.forecasting.modelling import located

Found = TypeVar("Found")

_CURVE = np.linspace(-1.5, 1.5, 25)
_INFINITE_VARIANCE = (
    "The expected variance is infinite, or too large to represent. With t errors, a model of the "
    "log variance has none after the first step."
)


@dataclass(frozen=True)
class Predictions:
    """The predictive distributions of the target, and of the return that risk is measured on."""

    request: ForecastRequest
    of_target: Prediction
    of_return: Prediction
    notices: list[Notice]


def forecast_step(predictions: Predictions, step: int) -> ForecastStep:
    request, returns = predictions.request, predictions.of_return
    span = Span.of_step(step, cumulative=request.cumulative)
    variance, total = returns.variances[0, step - 1], returns.variance_of_sum(0, step)[0]
    if not np.isfinite(total):
        predictions.notices.append(Notice("infinite_variance", _INFINITE_VARIANCE))
    optimal = []
    for position, loss in enumerate(request.losses):
        with located(f"/losses/{position}"):
            optimal.append(_or_gaussian(predictions, partial(_optimal, span=span, loss=loss)))
    risk = []
    for position, probability in enumerate(request.tail_probabilities):
        with located(f"/tail_probabilities/{position}"):
            find = partial(_risk, span=span, probability=probability)
            risk.append(_or_gaussian(predictions, find))
    return ForecastStep(
        step=step,
        mean=figures.representable(returns.means[0, step - 1]),
        variance=float(variance) if np.isfinite(variance) else None,
        cumulative_variance=float(total) if np.isfinite(total) else None,
        reason=None if np.isfinite(total) else _INFINITE_VARIANCE,
        optimal=optimal,
        risk=risk,
    )


def _or_gaussian(predictions: Predictions, find: Callable[[Predictions], Found]) -> Found:
    try:
        return find(predictions)
    except TooFewPathsError as error:
        predictions.of_return.fall_back(error)
    request = predictions.request.model_copy(update={"multi_step": "gaussian"})
    return find(replace(predictions, request=request))


def _optimal(predictions: Predictions, span: Span, loss: AnyLoss) -> OptimalForecast:
    truth, asked = predictions.of_target, predictions.request.multi_step == "gaussian"
    approximate = bool(needs_approximation(truth, span, loss, asked=asked)[0])
    if approximate and not asked:
        predictions.notices.append(approximation_notice(loss))
    prediction = truth.gaussian if approximate else truth
    best = figures.optimum(prediction, span, loss)
    assert best.value is not None
    if best.simulated and best.standard_error is None:
        predictions.notices.append(rough_notice(loss))
    if not (approximate or (loss.robust and truth.target.additive)):
        _warn_if_variance_is_known(predictions, truth, span)
    centre = figures.expectation(prediction, span)
    # Where the true expected loss is infinite, the approximation's would be a false comfort.
    judge = prediction if figures.has_expected_loss(truth, span, loss) else truth
    cost = figures.expected_loss(judge, span, loss, best.value)
    method = figures.method(prediction, span, best, loss.solved_by)
    return OptimalForecast(
        loss=loss,
        title=loss.title,
        asymmetry=loss.asymmetry,
        value=best.value,
        adjustment=None if centre.value is None else best.value - centre.value,
        expected_loss=cost.value,
        method="gaussian_approximation" if approximate else method,
        standard_error=best.standard_error,
        expected_loss_standard_error=cost.standard_error,
        reason=cost.reason or best.reason or (centre.reason if centre.value is None else None),
    )


def _risk(predictions: Predictions, span: Span, probability: float) -> Risk:
    approximate = predictions.request.multi_step == "gaussian" and span != NEXT_ROW
    prediction = predictions.of_return.gaussian if approximate else predictions.of_return
    quantile, shortfall = figures.tail_figures(prediction, span, probability)
    assert quantile.value is not None
    method = figures.method(prediction, span, quantile, "quantile")
    return Risk(
        probability=probability,
        value_at_risk=quantile.value,
        expected_shortfall=shortfall.value,
        method="gaussian_approximation" if approximate else method,
        value_at_risk_standard_error=quantile.standard_error,
        expected_shortfall_standard_error=shortfall.standard_error,
        reason=shortfall.reason,
        variance_taken_as_known=_warn_if_variance_is_known(predictions, prediction, span),
    )


def _warn_if_variance_is_known(predictions: Predictions, used: Prediction, span: Span) -> bool:
    notices = known_variance_notices(predictions.request.model, used.conditional, span.stop)
    predictions.notices.extend(notices)
    return bool(notices)


def loss_curves(predictions: Predictions, first: ForecastStep) -> list[LossCurve]:
    """Expected loss around each optimum, far enough to take in the target's expectation."""
    prediction, curves = predictions.of_target, []
    for best in first.optimal:
        if best.expected_loss is None:
            continue
        width = max(solve(prediction, NEXT_ROW, spread).values[0], abs(best.adjustment or 0.0))
        grid = best.value + width * _CURVE
        if prediction.target.positive and best.value > 0:
            grid = np.where(_CURVE < 0, best.value * (1 + _CURVE / 2), grid)
        costs = np.array([_cost(prediction, best.loss, forecast) for forecast in grid])
        shown = np.isfinite(costs)
        curves.append(
            LossCurve(
                title=best.title,
                forecasts=grid[shown].tolist(),
                expected_losses=costs[shown].tolist(),
            )
        )
    return curves


def _cost(prediction: Prediction, loss: AnyLoss, forecast: float) -> float:
    point = np.array([forecast])
    return float(solve(prediction, NEXT_ROW, lambda target: loss.expected(target, point)).values[0])
