"""Testing one horizon's VaR and ES, with the same code as VaR evaluations."""

from dataclasses import replace

import numpy as np

from app.errors import Notice
from app.schemas.var_evaluation import VarEvaluationResult
from app.services.backtest.grid import Grid, ModelForecasts
from app.services.backtest.supplied_limits import supplied_limits
from app.services.outcome import Outcome
from app.services.var_evaluation import assess_risk
from app.services.var_evaluation.limits import Limits, overlap_notices


def evaluate_risks(
    grid: Grid, models: list[ModelForecasts], earlier: list[Notice]
) -> list[Outcome[VarEvaluationResult]]:
    """One for each tail probability that has limits at this horizon, of a model or supplied."""
    study, request = grid.study, grid.study.request
    if not request.tail_probabilities:
        return []
    returns = grid.of_periods(study.scored("return", grid.horizon))
    if grid.is_one_row:
        returns = study.observations.actual("return")
    overlap, outcomes = overlap_notices(study.observations), []
    for position, probability in enumerate(request.tail_probabilities):
        supplied, doubts = supplied_limits(grid, returns, probability)
        limits = {model.name: _limits(grid, model, position) for model in models}
        if not (limits := limits | supplied):
            continue
        outcome = assess_risk(
            request,
            probability=probability,
            returns=returns,
            limits=limits,
            horizon=grid.horizon,
            overlapping=study.summed(grid.horizon) > 1,
            rows=grid.rows,
            steps=np.searchsorted(grid.slots, np.arange(len(grid.rows))),
            dates=grid.dates,
            first=grid.first,
            doubts=earlier + overlap + doubts,
        )
        outcomes.append(replace(outcome, warnings=overlap + doubts + outcome.warnings))
    return outcomes


def _limits(grid: Grid, model: ModelForecasts, position: int) -> Limits:
    value_at_risk, shortfall = model.risk[2 * position : 2 * position + 2]
    by_origin = Limits(value_at_risk, None if np.isnan(shortfall).any() else shortfall, model.pit)
    unseen = np.setdiff1d(np.arange(len(grid.rows)), grid.slots, assume_unique=True)
    return replace(by_origin.mapped(grid.of_origins), first_due=grid.first, excused=unseen)
