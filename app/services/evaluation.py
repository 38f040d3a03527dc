"""Rank competing forecasts, test the lead, and say what to make of it."""

import numpy as np

from app.schemas.data import length_of
from app.schemas.evaluation import EvaluationRequest, EvaluationResult
from app.services.forecasting.model_inputs import check_inputs_are_used
from app.services.inputs.checks import Inputs
from app.services.inputs.observations import Actuals, observe
from app.services.inputs.point_forecasts import align_forecasts
from app.services.outcome import Outcome
from app.services.scoring.options import check_names, check_options
from app.services.scoring.point_scoring import score_points, scoring_seconds
from app.services.scoring.sample import ScoredSample


def evaluate(request: EvaluationRequest) -> Outcome[EvaluationResult]:
    """Score the request's own forecasts."""
    target, horizon = request.target, request.horizon
    check_names([forecast.name for forecast in request.forecasts], request.benchmark)
    check_options(request, [horizon])
    check_inputs_are_used(request)
    observations = observe(request, request.proxy)
    actuals = Actuals(observations, horizon, horizon if request.cumulative else 1)
    inputs = Inputs(observations, target, align_forecasts(request.forecasts, target, actuals))
    sample = ScoredSample.of(
        inputs,
        {forecast.name: forecast.values for forecast in inputs.forecasts},
        lambda proxy: actuals.on(proxy, target),
        np.arange(observations.rows),
        observations.dates,
    )
    scored = score_points(
        request,
        sample,
        inputs.warnings,
        proxy=observations.proxy_definition,
        horizon=horizon,
        random_walk=observations.lagged(sample.actual, horizon),
    )
    return Outcome(scored.result, scored.warnings, scored.series)


def estimate_seconds(request: EvaluationRequest) -> float:
    """A rough time on one core, known before any work."""
    return scoring_seconds(request, length_of(request.forecasts[0].values), len(request.forecasts))
