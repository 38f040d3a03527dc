"""Scoring one horizon's forecasts, with the same code as evaluations and VaR evaluations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.errors import Notice
from app.phrases import in_words
from app.schemas.backtest import HorizonResult
from app.schemas.common import RunSeries
from app.schemas.decision import Decision
from app.schemas.evaluation import EvaluationResult
from app.schemas.var_evaluation import VarEvaluationResult
from app.series import Proxy, RealizedVariance, SquaredReturn, shifted
from app.services.backtest.timeline import ModelForecasts, Timeline
from app.services.backtest.untested import early_breaches, shortfall_gaps
from app.services.forecasting.study import Study
from app.services.inputs.checks import Inputs
from app.services.inputs.var_forecasts import read_profits
from app.services.outcome import Outcome
from app.services.scoring.point_scoring import PointScoring, score_points
from app.services.scoring.sample import ScoredSample
from app.services.scoring.var_scoring import risk_on_rows, score_var

NOTHING_TO_RANK = Decision(status="untested", use=None, contenders=[], ruled_out=[])
VAR_ALONE = "Only VaR forecasts were tested, so there is no point forecast to rank."


@dataclass(frozen=True)
class HorizonScoring(Outcome[HorizonResult]):
    sample: ScoredSample | None
    """The point forecasts that were scored, if there were any."""


def score(
    timeline: Timeline, inputs: Inputs, models: list[ModelForecasts], warnings: list[Notice]
) -> HorizonScoring:
    """`warnings` are those of the run so far."""
    tails = list(_score_tails(timeline, inputs, models, warnings))
    points: Outcome[EvaluationResult]
    if models or any(each.actuals.horizon == timeline.horizon for each in inputs.forecasts):
        points = scored = _score_points(timeline, inputs, models, warnings)
        sample = scored.sample
    else:
        points, sample = _no_points(timeline, [tail.series[0] for tail in tails]), None
    series = points.series[0]
    risk = [each for tail in tails for each in risk_on_rows(tail.series[0], series.rows)]
    return HorizonScoring(
        HorizonResult(
            horizon=timeline.horizon,
            evaluation=points.result,
            var_evaluations=[tail.result for tail in tails],
        ),
        points.warnings + [notice for tail in tails for notice in tail.warnings],
        [series.model_copy(update={"risk": risk})],
        sample,
    )


def _no_points(timeline: Timeline, tails: list[RunSeries]) -> Outcome[EvaluationResult]:
    """An empty evaluation, with the returns on which any VaR forecast was tested."""
    request = timeline.study.request
    result = EvaluationResult(
        observations=0,
        dropped=0,
        decision=NOTHING_TO_RANK,
        verdict=VAR_ALONE,
        target=request.target,
        horizon=timeline.horizon,
        level=request.level,
        benchmark=request.benchmark or "",
        scores=[],
        reference_scores=[],
        diagnostics=[],
        sensitivity=[],
        murphy=[],
        stability=[],
    )
    returns = {row: value for own in tails for row, value in zip(own.rows, own.actual, strict=True)}
    rows, dates = sorted(returns), timeline.study.observations.dates
    series = RunSeries(
        horizon=timeline.horizon,
        rows=rows,
        dates=dates and [dates[row] for row in rows],
        actual=[returns[row] for row in rows],
        forecasts=[],
    )
    return Outcome(result, [], [series])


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
    profits = (
        read_profits(study.request, study.observations) if timeline.is_one_row else (None, None)
    )
    for position, probability in enumerate(study.request.tail_probabilities):
        fitted = [timeline.of_model_var(model, position) for model in models]
        supplied = [
            timeline.of_var(forecast)
            for forecast in inputs.var_forecasts
            if (forecast.probability, forecast.actuals.horizon) == (probability, horizon)
        ]
        if not (fitted or supplied):
            continue
        if timeline.is_one_row:
            returns = study.observations.actual("return")
        else:
            returns = timeline.of_periods(study.scored("return", horizon))
        tested = score_var(
            study.request,
            fitted + supplied,
            warnings,
            returns=returns,
            horizon=horizon,
            overlapping=study.summed(horizon) > 1,
            rows=timeline.rows,
            steps=np.searchsorted(timeline.slots, np.arange(len(timeline.rows))),
            dates=timeline.dates,
            first=timeline.first,
            profits=profits,
        )
        result = tested.result
        early = list(early_breaches(timeline, supplied, returns))
        if early and result.decision and result.decision.status != "check_input":
            names = in_words([each.subject.name for each in early if each.subject])
            finding = f"The rows of the models' first window breach {names} far too often."
            result = result.model_copy(update={"verdict": f"{result.verdict} {finding}"})
        gaps = [*early, *shortfall_gaps(timeline, fitted)]
        yield Outcome(result, tested.warnings + gaps, tested.series)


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
