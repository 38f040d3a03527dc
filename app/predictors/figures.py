"""One origin's statistics as they are reported: with their method and their simulation error."""

from dataclasses import dataclass

import numpy as np

from app.errors import InvalidInputError
from app.losses import Loss
from app.losses.distribution import Moments
from app.predictors.optimum import MEAN, ROUGH, Method, Statistic, solve
from app.predictors.prediction import Prediction
from app.predictors.risk import tail_risk
from app.predictors.span import Span

INFINITE_LOSS = "The expected loss is infinite, or cannot be shown to be finite."


@dataclass(frozen=True)
class Figure:
    value: float | None
    standard_error: float | None = None
    simulated: bool = False
    reason: str | None = None


def figure(prediction: Prediction, span: Span, statistic: Statistic, averages: Moments) -> Figure:
    """A statistic that exists. `averages` are the moments that its simulation would average."""
    solved = solve(prediction, span, statistic)
    value = representable(float(solved.values[0]))
    if not solved.simulated:
        return Figure(value)
    if not prediction.simulates_steadily(span, averages):
        return Figure(value, None, True, ROUGH)
    with np.errstate(over="ignore", invalid="ignore"):
        error = prediction.sample(span, 0).standard_error(statistic)
    return Figure(value, representable(error), True)


def optimum(prediction: Prediction, span: Span, loss: Loss) -> Figure:
    return figure(prediction, span, loss.optimum, loss.optimum_moments())


def expectation(prediction: Prediction, span: Span) -> Figure:
    if not prediction.existence.finite(span, MEAN)[0]:
        return Figure(None, reason="The target's expectation is infinite.")
    return figure(prediction, span, lambda distribution: distribution.mean(), MEAN)


def has_expected_loss(prediction: Prediction, span: Span, loss: Loss) -> bool:
    needs = (loss.moments(), loss.constant_moments())
    return all(prediction.existence.finite(span, moments)[0] for moments in needs)


def expected_loss(prediction: Prediction, span: Span, loss: Loss, forecast: float) -> Figure:
    if not has_expected_loss(prediction, span, loss):
        return Figure(None, reason=INFINITE_LOSS)
    point = np.array([forecast])
    return figure(prediction, span, lambda target: loss.expected(target, point), loss.moments())


def tail_figures(prediction: Prediction, span: Span, probability: float) -> tuple[Figure, Figure]:
    """The VaR and the ES of a return."""
    quantile = figure(prediction, span, lambda r: -r.quantile(probability), Moments())
    if not prediction.existence.has_shortfall(span)[0]:
        return quantile, Figure(None, reason="The expected shortfall is infinite.")
    return quantile, figure(prediction, span, lambda r: tail_risk(r, probability)[1], MEAN)


def method(prediction: Prediction, span: Span, found: Figure, solved_by: str) -> Method:
    if found.simulated:
        return "simulation"
    by_formula = solved_by != "quantile" or prediction.exact(span).has_quantile_formula
    return "closed_form" if by_formula and solved_by != "root" else "root"


def representable(value: float) -> float:
    if not np.isfinite(value):
        raise InvalidInputError(
            "loss_overflow",
            "A forecast or its expected loss is too large or too small for a floating-point "
            "number. Send the data in units nearer 1, or choose a milder loss or model.",
        )
    return float(value)
