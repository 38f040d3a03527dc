"""Scoring one horizon's forecasts, with the same code as evaluations and VaR evaluations."""

import numpy as np

from app.errors import Notice
from app.schemas.backtest import HorizonResult
from app.schemas.common import RiskSeries, RunSeries
from app.schemas.evaluation import EvaluationResult
from app.series import Proxy, RealizedVariance, SquaredReturn, shifted
from app.services.backtest.risk_scoring import evaluate_risks
from app.services.backtest.supplied import entered, supplied_at
from app.services.backtest.timeline import ModelForecasts, Timeline
from app.services.forecasting.study import Study
from app.services.outcome import Outcome
from app.services.scoring.point_scoring import assess


def score(
    study: Study, horizon: int, models: list[ModelForecasts], doubts: list[Notice]
) -> Outcome[HorizonResult]:
    """`doubts` are the warnings so far, of which the verdicts mention the grave ones."""
    timeline = Timeline.of(study, horizon)
    evaluation = _evaluate(timeline, models, doubts)
    risks = evaluate_risks(timeline, models, doubts)
    series = evaluation.series[0]
    limits = [limit for risk in risks for limit in _on_rows(risk.series[0], series.rows)]
    return Outcome(
        HorizonResult(
            horizon=horizon,
            evaluation=evaluation.result,
            var_evaluations=[risk.result for risk in risks],
        ),
        evaluation.warnings + [notice for risk in risks for notice in risk.warnings],
        [series.model_copy(update={"risk": limits})],
    )


def _evaluate(
    timeline: Timeline, models: list[ModelForecasts], earlier: list[Notice]
) -> Outcome[EvaluationResult]:
    study, horizon, request = timeline.study, timeline.horizon, timeline.study.request
    needs_positive = any(loss.needs_positive_forecast for loss in request.losses)
    forecasts, notices = {}, []
    for model in models:
        unusable = ~(model.forecasts > 0) if needs_positive else np.isnan(model.forecasts)
        if count := int(unusable[:-horizon].sum()):
            notices.append(_unusable(model.name, horizon, count))
        forecasts[model.name] = timeline.of_origins(np.where(unusable, np.nan, model.forecasts))
    supplied, doubts = supplied_at(study, horizon)
    forecasts |= {name: timeline.of_periods(values) for name, values in supplied.items()}
    benchmark = request.benchmark if request.benchmark in forecasts else None
    actual, errors = study.scored(request.target, horizon), study.level_errors(horizon)
    outcome = assess(
        request.model_copy(update={"benchmark": benchmark}),
        _proxy(study),
        horizon=horizon,
        actual=timeline.of_periods(actual),
        random_walk=timeline.of_periods(shifted(actual, horizon)),
        forecasts=forecasts,
        rows=timeline.rows,
        dates=timeline.dates,
        first=timeline.first,
        supplied=entered(request, horizon),
        doubts=earlier + doubts,
        corrected={
            code: timeline.of_periods(own) for code, own in study.corrected(horizon).items()
        },
        level_errors=None if errors is None else timeline.of_periods(errors),
    )
    return Outcome(outcome.result, doubts + notices + outcome.warnings, outcome.series)


def _unusable(name: str, horizon: int, count: int) -> Notice:
    return Notice(
        "unusable_forecasts",
        f"At horizon {horizon}, {count} forecasts of '{name}' are zero or not finite, and cannot "
        "be scored under these losses. Their rows are dropped for every model, which spares "
        f"'{name}' its worst errors. Zero returns are the usual cause.",
    )


def _proxy(study: Study) -> Proxy:
    """A period's sum of squared returns is a realised variance, with a row for each interval."""
    if study.request.period == "row":
        return study.request.proxy
    rows = int(np.median(np.diff(study.calendar.observed)))
    intervals = rows if isinstance(study.request.proxy, SquaredReturn) else None
    return RealizedVariance(kind="realized_variance", intervals=intervals)


def _on_rows(risk: RunSeries, rows: list[int]) -> list[RiskSeries]:
    """VaR is tested on every row with a return, which may be more than the losses could score."""
    place = {row: index for index, row in enumerate(risk.rows)}

    def picked(values: list[float | None]) -> list[float | None]:
        return [values[place[row]] if row in place else None for row in rows]

    return [
        RiskSeries(
            name=limit.name,
            probability=limit.probability,
            returns=picked(limit.returns),
            value_at_risk=picked(limit.value_at_risk),
            expected_shortfall=limit.expected_shortfall and picked(limit.expected_shortfall),
            pit=limit.pit and picked(limit.pit),
        )
        for limit in risk.risk
    ]
