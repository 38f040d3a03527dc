"""What a backtest can refuse before any of its work is queued."""

from dataclasses import replace

from app.errors import InvalidInputError
from app.predictors import Mean
from app.predictors.targets import TARGETS, Target
from app.schemas.backtest import BacktestRequest, Competitor
from app.series import Proxy
from app.services.backtest.supplied import check_horizons, entered, horizon_of
from app.services.forecasting.chunking import Task, costs
from app.services.forecasting.model_inputs import check_inputs, check_inputs_are_used
from app.services.forecasting.modelling import check_loss_suits, check_model, reads_residuals
from app.services.forecasting.study import Study
from app.services.forecasting.tasks import run_task, scored_against_other_proxy
from app.services.inputs.point_forecasts import align_supplied
from app.services.scoring.options import check_names, check_options

_DRY_RUN_SECONDS = 0.5


def check_request(request: BacktestRequest) -> None:
    check_options(request, request.horizons)
    check_horizons(request)
    check_inputs_are_used(request, request.models)
    served = {horizon_of(forecast, request) for forecast in request.forecasts}
    if served and not request.models and (empty := set(request.horizons) - served):
        detail = (
            f"No forecast is for horizon {min(empty)}, and there are no `models`. Send one with "
            "that `horizon`, or remove it from `horizons`."
        )
        raise InvalidInputError("missing_data", detail, "/horizons")
    titles = [model.title for model in request.models]
    for horizon in request.horizons:
        names = titles + [forecast.name for forecast in entered(request, horizon)]
        check_names(names, None, len(titles))
    names = titles + [forecast.name for forecast in request.forecasts]
    names += [forecast.name for forecast in request.risk_forecasts]
    check_names(list(dict.fromkeys(names)), request.benchmark)


def check_study(study: Study) -> None:
    request, target = study.request, TARGETS[study.request.target]
    if request.tail_probabilities and study.history.returns is None:
        detail = "VaR is tested against returns. Send `returns` or `prices`."
        pointer = "/risk_forecasts" if request.risk_forecasts else "/tail_probabilities"
        raise InvalidInputError("missing_returns", detail, pointer)
    # These two refuse a target or a forecast that the data cannot serve.
    study.observations.actual(request.target)
    align_supplied(request.forecasts, study.observations, request.target)
    for position, model in enumerate(request.models):
        pointer = f"/models/{position}"
        check_inputs(model, study.observations, study.positions, pointer)
        check_model(model, study.history, request.window.size, pointer)
        check_predictor(model, target, request.proxy, pointer)
        _dry_run(study, position)


def check_predictor(model: Competitor, target: Target, proxy: Proxy, pointer: str) -> None:
    predictor = model.predictor
    if loss := predictor.own_loss():
        check_loss_suits(loss, target, f"{pointer}/predictor/loss")
    aims_at_law = predictor.uses_distribution(target) and not isinstance(predictor, Mean)
    if aims_at_law and scored_against_other_proxy(target, proxy):
        raise InvalidInputError(
            "predictor_needs_squared_returns",
            f"The {predictor.kind} predictor aims at the squared return, whose law the "
            f"model gives, but this backtest is scored against {proxy.kind}, which is "
            "less noisy. Use the expansion predictor, or the squared_return proxy.",
            f"{pointer}/predictor",
        )


def _dry_run(study: Study, position: int) -> None:
    """Forecast from the first origin, so that one that cannot exist is refused at once."""
    model = study.request.models[position]
    is_multi_step = study.calendar.edges[max(study.request.horizons)] > 1
    may_not_exist = model.predictor.own_loss() or is_multi_step or reads_residuals(model)
    rows = int(study.calendar.edges[study.request.window.size])
    if (
        may_not_exist
        and model.seconds_per_fit(rows) + costs(study, model).origin < _DRY_RUN_SECONDS
    ):
        run_task(replace(study, dry_run=True), Task(position, 0, 1, 0.0))
