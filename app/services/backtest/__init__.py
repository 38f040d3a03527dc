"""Refit models through history, then evaluate them: plan, run each chunk anywhere, finish."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from pydantic import TypeAdapter

from app.arrays import listed
from app.errors import InvalidInputError, Notice
from app.schemas.backtest import BacktestRequest, BacktestResult, ModelRecord, NextForecast, Window
from app.services.backtest.checks import check_request, check_supplied, horizon_notices
from app.services.backtest.scoring import NOTHING_TO_RANK as NOTHING_TO_RANK
from app.services.backtest.scoring import VAR_ALONE as VAR_ALONE
from app.services.backtest.scoring import score
from app.services.backtest.supplied import supplied_inputs
from app.services.backtest.timeline import ModelForecasts, Timeline
from app.services.forecasting import chunking
from app.services.forecasting.checks import check_study, fit_notices
from app.services.forecasting.last_origin import next_forecast
from app.services.forecasting.plausibility import implausibility
from app.services.forecasting.study import Study
from app.services.forecasting.tasks import TaskResult, run_task
from app.services.inputs.observations import observe
from app.services.outcome import Outcome, Plan, distinct
from app.services.scoring.point_scoring import scoring_seconds
from app.services.scoring.sample import ScoredSample
from app.services.scoring.var_scoring import risk_seconds

_TASK_RESULTS = TypeAdapter(list[TaskResult])


@dataclass(frozen=True)
class BacktestOutcome(Outcome[BacktestResult]):
    _samples: list[ScoredSample | None] = field(repr=False, compare=False)


def scored_samples(outcome: BacktestOutcome) -> list[ScoredSample | None]:
    """The rows that were scored at each horizon, for a book to pool."""
    return outcome._samples


def backtest(request: BacktestRequest) -> BacktestOutcome:
    """The whole run, in this process."""
    return finish(request, [run_chunk(request, index) for index in range(plan(request).chunks)])


def plan(request: BacktestRequest) -> Plan:
    check_request(request)
    study = _study(request)
    request = study.request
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
    study = _study(request)
    return _TASK_RESULTS.dump_json(
        [run_task(study, task) for task in chunking.chunks(study)[index]]
    )


def finish(request: BacktestRequest, chunks: Sequence[bytes]) -> BacktestOutcome:
    study = _study(request)
    default_models, request = _default_models_notice(request, study), study.request
    results: dict[str, list[TaskResult]] = {model.title: [] for model in request.models}
    for chunk in chunks:
        for result in _TASK_RESULTS.validate_json(chunk):
            results[request.models[result.model].title].append(result)
    records = [_record(name, own) for name, own in results.items()]
    inputs = supplied_inputs(study)
    notices = inputs.warnings + study.notices() + horizon_notices(request) + default_models
    notices += [notice for model in request.models for notice in study.risk_notices(model)]
    notices += [notice for record in records for notice in fit_notices(record)]
    notices += [notice for own in results.values() for result in own for notice in result.notices]
    notices += [n for name, own in results.items() for n in _implausible_past(study, name, own)]

    scored, ahead = [], []
    for position, horizon in enumerate(request.horizons):
        models = [_model_forecasts(name, own, position) for name, own in results.items()]
        scored.append(score(Timeline.of(study, horizon), inputs, models, notices))
        ahead += [_next(request, position, model, results[model.name][-1]) for model in models]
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


def _runs_default_models(request: BacktestRequest) -> bool:
    return not request.forecasts and request.models == request.standard_models()


def _study(request: BacktestRequest) -> Study:
    """VaR forecasts whose rows are too few for the default models are tested without them."""
    if not (request.risk_forecasts and _runs_default_models(request)):
        return Study.of(request)
    observations, reach = observe(request, request.proxy), max(request.horizons)
    try:
        # Two rows are the fewest that can be scored.
        return Study.over(request, observations, reach + 1)
    except InvalidInputError as refusal:
        if refusal.code != "too_few_rows":
            raise
    alone = request.model_copy(update={"models": [], "window": Window(size=1)})
    return Study.over(alone, observations, reach)


def _default_models_notice(request: BacktestRequest, study: Study) -> list[Notice]:
    if not _runs_default_models(request):
        return []
    if not study.request.models:
        detail = (
            f"There are too few rows for the default models' window of {request.window.size:,}, so "
            "the VaR forecasts are tested alone, on all their rows. To rank them against models, "
            "set a smaller `window.size`."
        )
        return [Notice("default_models_skipped", detail)]
    names = ", ".join(model.title for model in request.models)
    detail = (
        f"These are the default models for such data: {names}. The run's request has their "
        "settings. Send `models` to choose your own."
    )
    return [Notice("standard_field", detail)]


def _implausible_past(study: Study, name: str, results: list[TaskResult]) -> list[Notice]:
    """The last origin has a warning of its own."""
    origins = np.array([each for own in results for each in own.implausible_origins], np.int64)
    rows = study.positions[study.seen(origins[origins < study.origins - 1]) - 1]
    if not len(rows):
        return []
    detail = (
        f"{len(rows):,} of the {study.origins - 1:,} past forecasts of '{name}' lay far from every "
        "recent level of the series, or had an ES many times their VaR. The first was made on "
        f"{study.observations.named(rows[0])}. They are scored like any other."
    )
    return [study.observations.placed(Notice("implausible_past_forecasts", detail), rows)]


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
    flag = implausibility(results[-1].notices)
    return ModelForecasts(name, np.concatenate(forecasts), np.concatenate(risk, axis=-1), pit, flag)


def _next(
    request: BacktestRequest, position: int, model: ModelForecasts, last: TaskResult
) -> NextForecast:
    figures = listed(model.forecasts[-1:])
    figures += listed(model.risk[:, -1]) if request.tail_probabilities else []
    errors: list[float | None] = [None] * len(figures)
    for place, (value, error) in enumerate(last.simulated[position] if last.simulated else []):
        if value is not None and figures[place] is not None:
            figures[place], errors[place] = value, error
    horizon, probabilities = request.horizons[position], request.tail_probabilities
    return next_forecast(model.name, horizon, probabilities, figures, errors, model.implausible)
