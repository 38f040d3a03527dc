"""Refit models through history, then evaluate them: plan, run each chunk anywhere, finish."""

from collections.abc import Sequence

import numpy as np
from pydantic import TypeAdapter

from app.arrays import listed
from app.errors import Notice
from app.phrases import percent
from app.predictors.targets import TARGETS
from app.schemas.backtest import (
    BacktestRequest,
    BacktestResult,
    ModelRecord,
    NextForecast,
    NextRisk,
)
from app.services.backtest.checks import check_request, check_study
from app.services.backtest.scoring import score
from app.services.backtest.supplied import check_horizons
from app.services.backtest.supplied_limits import check_risk_forecasts
from app.services.backtest.timeline import ModelForecasts
from app.services.forecasting import chunking
from app.services.forecasting.modelling import distinct, proxy_risk_notices
from app.services.forecasting.study import Study
from app.services.forecasting.tasks import TaskResult, run_task
from app.services.outcome import Outcome, Plan
from app.services.scoring.point_scoring import scoring_seconds
from app.services.scoring.var_scoring import risk_seconds

_TASK_RESULTS = TypeAdapter(list[TaskResult])
_MANY_FAILURES = 0.1


def backtest(request: BacktestRequest) -> Outcome[BacktestResult]:
    """The whole run, in this process."""
    return finish(request, [run_chunk(request, index) for index in range(plan(request).chunks)])


def plan(request: BacktestRequest) -> Plan:
    check_request(request)
    study = Study.of(request)
    check_study(study)
    check_risk_forecasts(study)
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


def finish(request: BacktestRequest, chunks: Sequence[bytes]) -> Outcome[BacktestResult]:
    study = Study.of(request)
    results: dict[str, list[TaskResult]] = {model.title: [] for model in request.models}
    for chunk in chunks:
        for result in _TASK_RESULTS.validate_json(chunk):
            results[request.models[result.model].title].append(result)
    records = [_record(name, own) for name, own in results.items()]
    notices = study.notices() + check_horizons(request) + _default_models_notice(request)
    if request.tail_probabilities or not TARGETS[request.target].squared:
        notices += [n for model in request.models for n in proxy_risk_notices(model, study.history)]
    notices += [notice for record in records for notice in fit_notices(record)]
    notices += [notice for own in results.values() for result in own for notice in result.notices]

    scored, ahead = [], []
    for position, horizon in enumerate(request.horizons):
        models = [_model_forecasts(name, own, position) for name, own in results.items()]
        scored.append(score(study, horizon, models, notices))
        ahead += [_next(request, horizon, model) for model in models]
    return Outcome(
        BacktestResult(
            horizons=[outcome.result for outcome in scored],
            models=records,
            next=ahead,
            return_type=request.return_type,
        ),
        distinct(notices + [notice for outcome in scored for notice in outcome.warnings]),
        [outcome.series[0] for outcome in scored],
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


def fit_notices(record: ModelRecord) -> list[Notice]:
    notices = [_fallback(record)] if record.failed_fits else []
    if record.failed_fits > _MANY_FAILURES * record.fits:
        notices.append(_unreliable(record))
    return notices


def _fallback(record: ModelRecord) -> Notice:
    return Notice(
        "failed_fits",
        f"{record.failed_fits} of the {record.fits} fits of '{record.name}' failed. Each fell back "
        "to the last good parameters (to a constant variance if there were none) unless another "
        "warning says otherwise, and is scored like any other.",
    )


def _unreliable(record: ModelRecord) -> Notice:
    return Notice(
        "many_failed_fits",
        f"Over {percent(_MANY_FAILURES)} of the fits of '{record.name}' failed, so its scores say "
        "little of the model. A few wild forecasts can also blunt the tests of every rival. "
        "Look for stale or extreme rows, lengthen the window, or leave the model out.",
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
    limits = listed(model.risk[:, -1]) if request.tail_probabilities else []
    return NextForecast(
        name=model.name,
        horizon=horizon,
        value=value,
        risk=[
            NextRisk(probability=probability, value_at_risk=limit, expected_shortfall=shortfall)
            for probability, limit, shortfall in zip(
                request.tail_probabilities, limits[::2], limits[1::2], strict=True
            )
        ],
        reason="It is infinite under this model." if None in (value, *limits) else None,
    )
