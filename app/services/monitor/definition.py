"""What a monitor refuses when it is made or changed, or on its first rows, and not years later."""

from collections.abc import Sequence

import numpy as np
from pydantic import ValidationError

from app.errors import InvalidInputError
from app.schemas.monitor import MAX_MONITORED, Addition, Membership, MonitorPatch, MonitorRequest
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
    titles = [model.title for model in request.models]
    tails = [each.name for each in request.risk_forecasts]
    check_names(titles, None, "/models")
    check_names(request.forecasts, None, "/forecasts", titles)
    probabilities = [each.probability for each in request.risk_forecasts]
    check_names(tails, None, "/risk_forecasts", titles, probabilities)
    check_names(_names(request), request.benchmark)
    _check_known(request, request.challengers, "/challengers")
    if request.overlapping:
        _check_overlapping(request)
    check_loss_suits(request.loss, request.target, "/loss")
    if request.models:
        _check_windows(request)
    else:
        _refuse_model_options(request)


def _names(request: MonitorRequest) -> list[str]:
    return list(dict.fromkeys(request.names + [each.name for each in request.risk_forecasts]))


def _check_known(request: MonitorRequest, names: Sequence[str], pointer: str) -> None:
    for position, name in enumerate(names):
        if name not in _names(request):
            detail = f"The monitor watches {_names(request)}, and '{name}' is not among them."
            raise InvalidInputError("unknown_forecast", detail, f"{pointer}/{position}")


def _check_overlapping(request: MonitorRequest) -> None:
    if request.cumulative or request.names:
        detail = (
            "`overlapping` says that `returns` are sums already, against which only VaR forecasts "
            "are tested. For forecasts or models, send one-row returns and set `cumulative`."
        )
        raise InvalidInputError("conflicting_data", detail, "/overlapping")
    if request.horizon == 1:
        detail = "Set `horizon` to the number of rows that each return spans."
        raise InvalidInputError("option_has_no_effect", detail, "/overlapping")


def patched(
    old: MonitorRequest, membership: Membership, patch: MonitorPatch, last_outcome: str | None
) -> tuple[MonitorRequest, Membership]:
    """What is there already is not added again, so a patch can be retried."""
    new = {field: [x for x in sent if x not in getattr(old, field)] for field, sent in patch.add}
    entries = [(name, None) for name in new["forecasts"] + [m.title for m in new["models"]]]
    entries += [(each.name, each.probability) for each in new["risk_forecasts"]]
    wanted = [*patch.add.forecasts, *(each.name for each in patch.add.risk_forecasts)]
    if reused := {*wanted, *(m.title for m in patch.add.models)} & {*membership.retired}:
        detail = f"'{min(reused)}' is retired, and keeps its name. Choose another."
        raise InvalidInputError("duplicate_name", detail, "/add")
    fields = dict(old) | {field: getattr(old, field) + added for field, added in new.items()}
    fields["label"] = patch.label if "label" in patch.model_fields_set else old.label
    fields["challengers"] = old.challengers if patch.challengers is None else patch.challengers
    try:
        request = MonitorRequest(**fields)
    except ValidationError as error:
        detail = f"The monitor has no room for that ({error.errors()[0]['msg']}). Start another."
        raise InvalidInputError("too_many_forecasts", detail, "/add") from None
    _check_known(request, patch.retire, "/retire")
    _check_known(request, request.challengers, "/challengers")
    try:
        check_definition(request)
    except InvalidInputError as refusal:
        refusal.pointer = "/add"
        raise
    retired = sorted({*membership.retired, *patch.retire})
    if len(retired) == len(_names(request)):
        detail = "That would leave nothing to watch. Add a successor in the same request."
        raise InvalidInputError("missing_forecast", detail, "/retire")
    added = [
        Addition(name=n, probability=p, after=last_outcome) for n, p in entries if last_outcome
    ]
    return request, Membership(added=membership.added + added, retired=retired)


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
    if request.overlapping and observations.prices is not None:
        detail = "This monitor is `overlapping`, so it takes `returns` that are sums already."
        raise InvalidInputError("conflicting_data", detail, "/prices")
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
                detail = (
                    f"Model '{model.title}' reads '{name}'. It must come with the first outcomes."
                )
                raise InvalidInputError("missing_data", detail)
