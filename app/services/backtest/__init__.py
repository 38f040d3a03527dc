"""Refit models through history, then evaluate them: plan, run each chunk anywhere, finish."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from pydantic import TypeAdapter

from app.arrays import listed
from app.errors import Notice
from app.predictors.targets import TARGETS
from app.schemas.backtest import (
    BacktestRequest,
    BacktestResult,
    ModelRecord,
    NextForecast,
    NextRisk,
)
from app.services.backtest.checks import check_request, check_supplied, horizon_notices
from app.services.backtest.scoring import score
from app.services.backtest.supplied import supplied_inputs
from app.services.backtest.timeline import ModelForecasts, Timeline
from app.services.forecasting import chunking
from app.services.forecasting.checks import check_study, fit_notices
from app.services.forecasting.modelling import proxy_risk_notices
from app.services.forecasting.study import Study
from app.services.forecasting.tasks import TaskResult, run_task
from app.services.outcome import Outcome, Plan, distinct
from app.services.scoring.point_scoring import scoring_seconds
from app.services.scoring.sample import ScoredSample
from app.services.scoring.var_scoring import risk_seconds

_TASK_RESULTS = TypeAdapter(list[TaskResult])


@dataclass(frozen=True)
class BacktestOutcome(Outcome[BacktestResult]):
    _samples: list[ScoredSample] = field(repr=False, compare=False)


def scored_samples(outcome: BacktestOutcome) -> list[ScoredSample]:
    """The rows that were scored at each horizon, for a book to pool."""
    return outcome._samples


def backtest(request: BacktestRequest) -> BacktestOutcome:
    """The whole run, in this process."""
    return finish(request, [run_chunk(request, index) for index in range(plan(request).chunks)])


def plan(request: BacktestRequest) -> Plan:
    check_request(request)
    study = Study.of(request)
    check_study(study)
    check_supplied(study)
    scoring = scoring_seconds(request, study.origins, len(request.models) + len(request.forecasts))
    for probability in request.tail_probabilities:
        tested = len(request.models) + sum(
            f.probability == probability for f in request.risk_forecasts
        )
        scoring += risk_seconds(study.origins, tested, probability, request.resamples)
    seconds = chunking.total_seconds(study) + len(request.horizons) * scoring
    return Plan(len(chunking.chunks(study)), seconds)


def run_chunk(request: BacktestRequest, index: int) -> bytes:
    study = Study.of(request)
    return _TASK_RESULTS.dump_json(
        [run_task(study, task) for task in chunking.chunks(study)[index]]
    )


def finish(request: BacktestRequest, chunks: Sequence[bytes]) -> BacktestOutcome:
    study = Study.of(request)
    results: dict[str, list[TaskResult]] = {model.title: [] for model in request.models}
    for chunk in chunks:
        for result in _TASK_RESULTS.validate_json(chunk):
            results[request.models[result.model].title].append(result)
    records = [_record(name, own) for name, own in results.items()]
    inputs = supplied_inputs(study)
    notices = (
        inputs.warnings
        + study.notices()
        + horizon_notices(request)
        + _default_models_notice(request)
    )
    if request.tail_probabilities or not TARGETS[request.target].squared:
        notices += [n for model in request.models for n in proxy_risk_notices(model, study.history)]
    notices += [notice for record in records for notice in fit_notices(record)]
    notices += [notice for own in results.values() for result in own for notice in result.notices]

    scored, ahead = [], []
    for position, horizon in enumerate(request.horizons):
        models = [_model_forecasts(name, own, position) for name, own in results.items()]
        scored.append(score(Timeline.of(study, horizon), inputs, models, notices))
        ahead += [_next(request, horizon, model) for model in models]
    return BacktestOutcome(
        BacktestResult(
            horizons=[outcome.result for outcome in scored],
            models=records,
            next=ahead,
            return_type=request.return_type,
        ),
        distinct(notices + [notice for outcome in scored for notice in outcome.warnings]),
        [outcome.series[0] for outcome in scored],
        [outcome.sample for outcome in scored],
    )


def _default_models_notice(request: BacktestRequest) -> list[Notice]:
    if request.forecasts or request.models != request.standard_models():
        return []
    names = ", ".join(model.title for model in request.models)
    detail = (
        f"The models are the standard field for these data: {names}. The run's request has their "
        "settings. Send `models` to choose your own."
    )
    return [Notice("standard_field", detail)]


def _record(name: str, results: list[TaskResult]) -> ModelRecord:
    return ModelRecord(
        name=name,
        fits=sum(result.fits for result in results),
        failed_fits=sum(result.failed_fits for result in results),
        parameters=results[-1].parameters,
        loss_estimations=results[-1].loss_estimations,
    )


def _model_forecasts(name: str, results: list[TaskResult], horizon: int) -> ModelForecasts:
    forecasts = [np.array(result.forecasts[horizon], dtype=float) for result in results]
    risk = [np.array(result.risk[horizon], dtype=float) for result in results]
    pits = [np.array(result.pit[horizon], dtype=float) for result in results if result.pit]
    # A chunk that an earlier version computed has none.
    pit = np.concatenate(pits) if len(pits) == len(results) else None
    return ModelForecasts(name, np.concatenate(forecasts), np.concatenate(risk, axis=-1), pit)


def _next(request: BacktestRequest, horizon: int, model: ModelForecasts) -> NextForecast:
    (value,) = listed(model.forecasts[-1:])
    figures = listed(model.risk[:, -1]) if request.tail_probabilities else []
    return NextForecast(
        name=model.name,
        horizon=horizon,
        value=value,
        risk=[
            NextRisk(probability=probability, value_at_risk=var, expected_shortfall=shortfall)
            for probability, var, shortfall in zip(
                request.tail_probabilities, figures[::2], figures[1::2], strict=True
            )
        ],
        reason="It is infinite under this model." if None in (value, *figures) else None,
    )
