"""What can be refused about models before their work is queued, and what their fits warn of."""

from dataclasses import replace

from app.errors import InvalidInputError, Notice, Subject
from app.phrases import percent
from app.predictors import Mean
from app.predictors.targets import TARGETS
from app.schemas.backtest import Competitor, ModelRecord
from app.schemas.data import Target
from app.series import Proxy
from app.services.forecasting.chunking import Task, costs
from app.services.forecasting.model_inputs import check_inputs
from app.services.forecasting.modelling import check_model, reads_residuals
from app.services.forecasting.study import Study
from app.services.forecasting.tasks import run_task, scored_against_other_proxy
from app.services.scoring.options import check_loss_suits

_DRY_RUN_SECONDS = 0.5
_MANY_FAILURES = 0.1


def check_study(study: Study) -> None:
    request = study.request
    if request.tail_probabilities and study.history.returns is None:
        detail = "VaR is tested against returns. Send `returns` or `prices`."
        pointer = "/risk_forecasts" if request.risk_forecasts else "/tail_probabilities"
        raise InvalidInputError("missing_returns", detail, pointer)
    # This refuses a target that the data cannot serve.
    study.observations.actual(request.target)
    for position, model in enumerate(request.models):
        pointer = f"/models/{position}"
        check_inputs(model, study.observations, study.positions, pointer)
        check_model(model, study.history, request.window.size, pointer)
        check_predictor(model, request.target, request.proxy, pointer)
        _dry_run(study, position)


def check_predictor(model: Competitor, target: Target, proxy: Proxy, pointer: str) -> None:
    predictor = model.predictor
    if loss := predictor.own_loss():
        check_loss_suits(loss, target, f"{pointer}/predictor/loss")
    aims_at_law = predictor.uses_distribution(TARGETS[target]) and not isinstance(predictor, Mean)
    if aims_at_law and scored_against_other_proxy(TARGETS[target], proxy):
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


def fit_notices(record: ModelRecord) -> list[Notice]:
    notices = []
    if record.failed_fits:
        detail = (
            f"{record.failed_fits} of the {record.fits} fits of '{record.name}' failed. Each fell "
            "back to the last good parameters (to a constant variance if there were none) unless "
            "another warning says otherwise, and is scored like any other."
        )
        notices.append(Notice("failed_fits", detail))
    if record.failed_fits > _MANY_FAILURES * record.fits:
        detail = (
            f"Over {percent(_MANY_FAILURES)} of the fits of '{record.name}' failed, so its scores "
            "say little of the model. A few wild forecasts can also blunt the tests of every "
            "rival. Look for stale or extreme rows, lengthen the window, or leave the model out."
        )
        notices.append(Notice("many_failed_fits", detail, subject=Subject(record.name)))
    return notices
