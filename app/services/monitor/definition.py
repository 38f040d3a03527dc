"""What a monitor refuses when it is made, or on its first rows, and not years later."""

import numpy as np

from app.errors import InvalidInputError
from app.schemas.monitor import MAX_MONITORED, MonitorRequest
from app.services.forecasting.checks import check_predictor
from app.services.forecasting.modelling import check_model, located
from app.services.inputs.observations import Observations
from app.services.scoring.options import check_loss_suits, check_names
from app.volatility.model import History
from app.volatility.models.supplied import supplied_in

_MODEL_OPTIONS = ("window", "refit_every", "paths", "seed")


def check_definition(request: MonitorRequest) -> None:
    if not (request.names or request.risk_forecasts):
        detail = "There is nothing to watch. Name `forecasts`, `risk_forecasts` or `models`."
        raise InvalidInputError("missing_data", detail, "/forecasts")
    if len(request.names) > MAX_MONITORED:
        detail = f"A monitor compares at most {MAX_MONITORED} forecasts and models. Name fewer."
        raise InvalidInputError("too_many_forecasts", detail, "/forecasts")
    titles, tails = (
        [model.title for model in request.models],
        [f.name for f in request.risk_forecasts],
    )
    check_names(titles, None, "/models")
    check_names(request.forecasts, None, "/forecasts", titles)
    probabilities = [each.probability for each in request.risk_forecasts]
    check_names(tails, None, "/risk_forecasts", titles, probabilities)
    check_names(request.names or list(dict.fromkeys(tails)), request.benchmark)
    check_loss_suits(request.loss, request.target, "/loss")
    if request.models:
        _check_windows(request)
    else:
        _refuse_model_options(request)


def _refuse_model_options(request: MonitorRequest) -> None:
    fields = MonitorRequest.model_fields
    idle = [
        option
        for option in _MODEL_OPTIONS
        if getattr(request, option) != fields[option].get_default(call_default_factory=True)
    ]
    if set(request.tail_probabilities) - {each.probability for each in request.risk_forecasts}:
        idle.append("tail_probabilities")
    if idle:
        detail = f"`{idle[0]}` applies to models, and there are none. Remove it, or add `models`."
        raise InvalidInputError("option_has_no_effect", detail, f"/{idle[0]}")


def _check_windows(request: MonitorRequest) -> None:
    """Models check a window against data, so they are shown some. Only its length is judged."""
    draws = np.random.default_rng(0).standard_normal(request.window.size)
    for position, model in enumerate(request.models):
        with located(f"/models/{position}"):
            for supplied in supplied_in(model):
                supplied.check_horizon(request.horizon)
        history = History(
            draws,
            draws**2,
            measure=draws**2,
            realized_quarticity=draws**4,
            regressors={needed.name: np.append(draws**2, 1.0) for needed in model.inputs()},
        )
        try:
            check_model(model, history, request.window.size, f"/models/{position}")
        except InvalidInputError as refusal:
            if refusal.code == "too_few_rows":
                raise


def check_data_suit(request: MonitorRequest, observations: Observations) -> None:
    if request.names:
        observations.actual(request.target)
    needs_returns = request.tail_probabilities or any(m.needs_returns for m in request.models)
    if needs_returns and observations.returns is None:
        detail = "This monitor's VaR forecasts or models need returns. Send `returns` or `prices`."
        raise InvalidInputError("missing_returns", detail, "/returns")
    for position, model in enumerate(request.models):
        check_predictor(model, request.target, observations.proxy_definition, f"/models/{position}")
        for needed in model.inputs():
            sent = observations.regressors if needed.source == "regressor" else observations.series
            name = needed.name or needed.source
            if needed.source in ("regressor", "realized_quarticity") and name not in sent:
                detail = f"Model '{model.title}' reads '{name}'. Send it with every append."
                raise InvalidInputError("missing_data", detail)
