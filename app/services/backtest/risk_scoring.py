"""Testing one horizon's VaR and ES, with the same code as VaR evaluations."""

from dataclasses import replace

import numpy as np

from app.errors import Notice
from app.schemas.var_evaluation import VarEvaluationResult
from app.services.backtest.supplied_limits import supplied_limits
from app.services.backtest.timeline import ModelForecasts, Timeline
from app.services.inputs.var_forecasts import Limits, overlap_notices
from app.services.outcome import Outcome
from app.services.scoring.var_scoring import assess_risk


def evaluate_risks(
    timeline: Timeline, models: list[ModelForecasts], earlier: list[Notice]
) -> list[Outcome[VarEvaluationResult]]:
    """One for each tail probability that has limits at this horizon, of a model or supplied."""
    study, request = timeline.study, timeline.study.request
    if not request.tail_probabilities:
        return []
    returns = timeline.of_periods(study.scored("return", timeline.horizon))
    if timeline.is_one_row:
        returns = study.observations.actual("return")
    overlap, outcomes = overlap_notices(study.observations), []
    for position, probability in enumerate(request.tail_probabilities):
        supplied, doubts = supplied_limits(timeline, returns, probability)
        limits = {model.name: _limits(timeline, model, position) for model in models}
        if not (limits := limits | supplied):
            continue
        outcome = assess_risk(
            request,
            probability=probability,
            returns=returns,
            limits=limits,
            horizon=timeline.horizon,
            overlapping=study.summed(timeline.horizon) > 1,
            rows=timeline.rows,
            steps=np.searchsorted(timeline.slots, np.arange(len(timeline.rows))),
            dates=timeline.dates,
            first=timeline.first,
            doubts=earlier + overlap + doubts,
        )
        outcomes.append(replace(outcome, warnings=overlap + doubts + outcome.warnings))
    return outcomes


def _limits(timeline: Timeline, model: ModelForecasts, position: int) -> Limits:
    value_at_risk, shortfall = model.risk[2 * position : 2 * position + 2]
    by_origin = Limits(value_at_risk, None if np.isnan(shortfall).any() else shortfall, model.pit)
    unseen = np.setdiff1d(np.arange(len(timeline.rows)), timeline.slots, assume_unique=True)
    return replace(by_origin.mapped(timeline.of_origins), first_due=timeline.first, excused=unseen)
