"""The one mechanism: a prediction and a loss in, the best point out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.arrays import Floats, Mask
from app.errors import InvalidInputError, Notice
from app.losses import Loss
from app.losses.distribution import Moments
from app.predictors.exact import Exact
from app.predictors.prediction import Prediction
from app.predictors.simulated import Outcomes
from app.predictors.span import NEXT_ROW, Span
from app.volatility.recursions.variance_laws import NoClosedFormError

Statistic = Callable[[Exact | Outcomes], Floats]
Method = Literal["closed_form", "root", "simulation", "gaussian_approximation"]

MEAN = Moments(power=1)
ROUGH = (
    "A few extreme paths rule the simulated average, so it has no standard error, converges slowly "
    "and understates the tail. Treat it as rough."
)


class NoOptimumError(InvalidInputError):
    """Every forecast has an infinite expected loss."""


@dataclass(frozen=True)
class Solved:
    """A statistic of each origin's predictive distribution."""

    values: Floats
    simulated: bool


def solve(prediction: Prediction, span: Span, statistic: Statistic) -> Solved:
    """By formula or root where theory has one, and otherwise from simulated paths."""
    # Results are checked for being finite where they are reported.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        try:
            return Solved(statistic(prediction.exact(span)), simulated=False)
        except NoClosedFormError:
            samples = (prediction.sample(span, origin) for origin in range(len(prediction)))
            return Solved(np.concatenate([statistic(s) for s in samples], axis=-1), simulated=True)


def needs_approximation(prediction: Prediction, span: Span, loss: Loss, *, asked: bool) -> Mask:
    """The origins whose optimum must come from the Gaussian approximation.

    That is where it was asked for, or where the expected loss is finite one row ahead but not
    further. With no finite expected loss even there, or under the approximation, it is refused.
    """
    moments = loss.moments()
    if not prediction.existence.finite(NEXT_ROW, moments).all():
        raise _refusal(prediction, NEXT_ROW, loss)
    if span == NEXT_ROW:
        return np.zeros(len(prediction), dtype=bool)
    needed = asked | ~prediction.existence.finite(span, moments)
    if needed.any():
        stand_in = prediction.at(np.flatnonzero(needed)).gaussian
        usable = np.isfinite(stand_in.variances[:, : span.stop]).all()
        if not (usable and stand_in.existence.finite(span, moments).all()):
            raise _refusal(stand_in, span, loss)
    return needed


def optimal_forecasts(
    prediction: Prediction, span: Span, loss: Loss, *, gaussian: bool, notices: list[Notice]
) -> Floats:
    approximate = needs_approximation(prediction, span, loss, asked=gaussian)
    values = np.empty(len(prediction))
    for group in (~approximate, approximate):
        if not group.any():
            continue
        part = prediction.at(np.flatnonzero(group))
        part = part.gaussian if group is approximate else part
        solved = solve(part, span, loss.optimum)
        values[group] = solved.values
        if solved.simulated and not part.simulates_steadily(span, loss.optimum_moments()):
            notices.append(rough_notice(loss))
    if approximate.any() and not gaussian:
        notices.append(approximation_notice(loss))
    return values


def rough_notice(loss: Loss) -> Notice:
    return Notice("rough_simulation", f"Some optima under {loss.title} are imprecise. {ROUGH}")


def approximation_notice(loss: Loss) -> Notice:
    return Notice(
        "gaussian_approximation",
        f"Beyond the first step, the expected {loss.title} loss under this model is infinite, or "
        "for a sum of steps cannot be shown to be finite. Those forecasts are the optimum for a "
        "normal return with each step's expected variance. Linlin has exact multi-step optima.",
    )


def _workable_exponent(prediction: Prediction, span: Span, exponent: float) -> str:
    """LINEX's exponent is -a. Try round values towards zero."""
    if np.isfinite(prediction.variances[:, : span.stop]).all():
        for power in int(np.log10(abs(exponent))) - np.arange(20.0):
            for size in np.array([5, 2, 1]) * 10**power:
                trial = Moments(power=1, exponent=float(np.copysign(size, exponent)))
                if size < abs(exponent) and prediction.existence.finite(span, trial).all():
                    return f"It has one at a = {-trial.exponent:g}, and so does linlin."
    return "No a of this sign has one. Use linlin or quadquad, or a model with lighter tails."


def _refusal(prediction: Prediction, span: Span, loss: Loss) -> NoOptimumError:
    where = "for every forecast"
    if span != NEXT_ROW:
        where = f"{span.stop} rows ahead, and a normal approximation fails too"
    if exponent := loss.moments().exponent:
        cause = "the tail that it punishes exponentially does not fall fast enough"
        remedy = _workable_exponent(prediction, span, exponent)
    else:
        cause = "the tails are too heavy for the moments that it needs"
        remedy = "Try lighter-tailed errors, or a loss that grows more slowly, such as linlin."
    return NoOptimumError(
        "optimum_does_not_exist",
        f"{loss.title} has no optimum for the target {prediction.target.name} under this model: "
        f"its expected loss is infinite {where}, because {cause}. {remedy}",
    )
