"""The simulated figures of the last origin, which people act on, each with its standard error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.arrays import Floats, listed
from app.errors import InvalidInputError
from app.predictors import Predictor
from app.predictors.figures import Figure, tail_figures
from app.predictors.importance import steady_tail_figures
from app.predictors.prediction import Prediction
from app.predictors.sampling import MOST_POOLED_PATHS
from app.predictors.setup import ForecastSetup, Refits
from app.predictors.span import Span
from app.predictors.targets import RETURN
from app.schemas.backtest import NextForecast, NextRisk
from app.services.forecasting.study import Study
from app.volatility.batch import take
from app.volatility.conditional import ConditionalForecast

INFINITE = "It is infinite under this model."

Simulated = list[tuple[float | None, float | None]]
"""A value and its error for the point forecast, and then for VaR and ES in turn at each
probability. The value is null where nothing was simulated."""


def simulated_figures(
    study: Study,
    setup: ForecastSetup,
    predictor: Predictor,
    refits: Refits,
    of_target: ConditionalForecast,
    of_return: ConditionalForecast,
) -> Simulated:
    """From the last of the origins. Empty one row ahead."""
    last, probabilities = np.array([len(of_return) - 1]), study.request.tail_probabilities
    seen = refits.origins.seen[last]
    if setup.steps(seen) == 1:
        return []

    def point(prediction: Prediction, span: Span) -> Floats:
        return _column([predictor.figure(prediction, span)])

    def tails(prediction: Prediction, span: Span) -> Floats:
        if study.steadies_next:
            return _column(steady_tail_figures(prediction, span, probabilities))
        return _column([f for p in probabilities for f in tail_figures(prediction, span, p)])

    # The notices of this pass would only repeat those of the first.
    setup = replace(setup, notices=[])
    if study.steadies_next:
        setup = replace(setup, paths=max(setup.paths, MOST_POOLED_PATHS))
    try:
        belief = take(predictor.belief(setup, refits, of_target), last)
        found = setup.apply(point, belief, seen)
        if probabilities:
            risk = replace(setup, target=RETURN).apply(tails, take(of_return, last), seen)
            found = np.vstack([found, risk])
    except InvalidInputError:
        # A figure is too large for a float, or too far out for the paths that memory allows.
        return []
    return [(value, error) for value, error in map(listed, found[..., 0])]


def next_forecast(
    name: str,
    horizon: int,
    probabilities: Sequence[float],
    figures: Sequence[float | None],
    errors: Sequence[float | None],
    implausible: str | None,
) -> NextForecast:
    """The figures and their errors are in the order of `Simulated`."""
    return NextForecast(
        name=name,
        horizon=horizon,
        value=figures[0],
        standard_error=errors[0],
        risk=[
            NextRisk(
                probability=probability,
                value_at_risk=figures[2 * tail + 1],
                expected_shortfall=figures[2 * tail + 2],
                value_at_risk_standard_error=errors[2 * tail + 1],
                expected_shortfall_standard_error=errors[2 * tail + 2],
            )
            for tail, probability in enumerate(probabilities)
        ],
        reason=INFINITE if None in figures else None,
        implausible=implausible,
    )


def _column(figures: Sequence[Figure | None]) -> Floats:
    pairs = [(f.value, f.standard_error) if f and f.simulated else (None, None) for f in figures]
    return np.array(pairs, dtype=float)[..., None]
