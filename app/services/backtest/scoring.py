"""Scoring one horizon's forecasts, with the same code as evaluations and VaR evaluations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.errors import Notice
from app.schemas.backtest import HorizonResult
from app.schemas.common import RiskSeries, RunSeries
from app.schemas.var_evaluation import VarEvaluationResult
from app.series import Proxy, RealizedVariance, SquaredReturn, shifted
from app.services.backtest.timeline import ModelForecasts, Timeline
from app.services.forecasting.study import Study
from app.services.inputs.checks import Inputs
from app.services.outcome import Outcome
from app.services.scoring.point_scoring import PointScoring, score_points
from app.services.scoring.sample import ScoredSample
from app.services.scoring.var_scoring import score_var


@dataclass(frozen=True)
class HorizonScoring(Outcome[HorizonResult]):
    sample: ScoredSample


def score(
    timeline: Timeline, inputs: Inputs, models: list[ModelForecasts], warnings: list[Notice]
) -> HorizonScoring:
    """`warnings` are those of the run so far."""
    points = _score_points(timeline, inputs, models, warnings)
    tails = list(_score_tails(timeline, inputs, models, warnings))
    series = points.series[0]
    risk = [each for tail in tails for each in _on_rows(tail.series[0], series.rows)]
    return HorizonScoring(
        HorizonResult(
            horizon=timeline.horizon,
            evaluation=points.result,
            var_evaluations=[tail.result for tail in tails],
        ),
        points.warnings + [notice for tail in tails for notice in tail.warnings],
        [series.model_copy(update={"risk": risk})],
        points.sample,
    )


def _score_points(
    timeline: Timeline, inputs: Inputs, models: list[ModelForecasts], warnings: list[Notice]
) -> PointScoring:
    study, horizon, request = timeline.study, timeline.horizon, timeline.study.request
    needs_positive = any(loss.needs_positive_forecast for loss in request.losses)
    forecasts, notices = {}, []
    for model in models:
        unusable = ~(model.forecasts > 0) if needs_positive else np.isnan(model.forecasts)
        if count := int(unusable[:-horizon].sum()):
            notices.append(_unusable(model.name, horizon, count))
        forecasts[model.name] = timeline.of_origins(np.where(unusable, np.nan, model.forecasts))
    supplied = [each for each in inputs.forecasts if each.actuals.horizon == horizon]
    forecasts |= {each.name: timeline.of_supplied(each.values) for each in supplied}
    sample = ScoredSample.of(
        inputs,
        forecasts,
        lambda proxy: timeline.of_periods(study.scored_on(proxy[study.positions], horizon)),
        timeline.rows,
        timeline.dates,
    )
    return score_points(
        request,
        replace(sample, supplied=supplied),
        warnings + notices,
        proxy=_proxy(study),
        horizon=horizon,
        random_walk=timeline.of_periods(shifted(sample.actual[timeline.slots], horizon)),
        first=timeline.first,
    )


def _score_tails(
    timeline: Timeline, inputs: Inputs, models: list[ModelForecasts], warnings: list[Notice]
) -> Iterator[Outcome[VarEvaluationResult]]:
    """One for each tail probability that has a VaR forecast at this horizon."""
    study, horizon = timeline.study, timeline.horizon
    for position, probability in enumerate(study.request.tail_probabilities):
        forecasts = [timeline.of_model_var(model, position) for model in models] + [
            timeline.of_var(forecast)
            for forecast in inputs.var_forecasts
            if (forecast.probability, forecast.actuals.horizon) == (probability, horizon)
        ]
        if forecasts:
            yield score_var(
                study.request,
                forecasts,
                warnings,
                returns=study.observations.actual("return")
                if timeline.is_one_row
                else timeline.of_periods(study.scored("return", horizon)),
                horizon=horizon,
                overlapping=study.summed(horizon) > 1,
                rows=timeline.rows,
                steps=np.searchsorted(timeline.slots, np.arange(len(timeline.rows))),
                dates=timeline.dates,
                first=timeline.first,
            )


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
            name=own.name,
            probability=own.probability,
            returns=picked(own.returns),
            value_at_risk=picked(own.value_at_risk),
            expected_shortfall=own.expected_shortfall and picked(own.expected_shortfall),
            pit=own.pit and picked(own.pit),
        )
        for own in risk.risk
    ]
