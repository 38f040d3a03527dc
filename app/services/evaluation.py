"""Rank competing forecasts, test the lead, and say what to make of it."""

import numpy as np

from app.arrays import Floats
from app.schemas.evaluation import EvaluationRequest, EvaluationResult
from app.services.forecasting.model_inputs import check_inputs_are_used
from app.services.inputs.observations import observe
from app.services.inputs.point_forecasts import align_supplied, check_supplied
from app.services.inputs.proxy_fault import level_errors, proxy_faults
from app.services.outcome import Outcome
from app.services.scoring.options import check_names, check_options, check_proxy_is_used
from app.services.scoring.point_scoring import assess, scoring_seconds


def evaluate(request: EvaluationRequest) -> Outcome[EvaluationResult]:
    """Score the request's own forecasts."""
    check_names([forecast.name for forecast in request.forecasts], request.benchmark)
    check_options(request, [request.horizon])
    check_proxy_is_used(request)
    check_inputs_are_used(request)
    observations = observe(request, request.proxy)
    summed = request.horizon if request.cumulative else 1
    forecasts = align_supplied(request.forecasts, observations, request.target, summed)
    faults = proxy_faults(observations, request.target)
    doubts = observations.notices + [fault.notice for fault in faults]
    doubts += check_supplied(
        observations, request.target, forecasts, request.forecasts, request.horizon, summed
    )
    actual = observations.outcomes(request.target, summed)

    def scored_on(proxy: Floats) -> Floats:
        return observations.outcomes_on(proxy, request.target, summed)

    outcome = assess(
        request,
        observations.proxy_definition,
        horizon=request.horizon,
        actual=actual,
        random_walk=observations.lagged(actual, request.horizon),
        forecasts=forecasts,
        rows=np.arange(observations.rows),
        dates=observations.dates,
        supplied=request.forecasts,
        doubts=doubts,
        corrected={fault.notice.code: scored_on(fault.corrected) for fault in faults},
        level_errors=level_errors(observations, request.target, scored_on),
    )
    return Outcome(outcome.result, doubts + outcome.warnings, outcome.series)


def estimate_seconds(request: EvaluationRequest) -> float:
    """A rough time on one core, known before any work."""
    return scoring_seconds(request, len(request.forecasts[0].values), len(request.forecasts))
