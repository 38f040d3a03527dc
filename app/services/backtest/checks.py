"""What a backtest can refuse before any of its work is queued."""

from collections import Counter

from app.errors import InvalidInputError, Notice
from app.schemas.backtest import BacktestRequest
from app.services.backtest.supplied import supplied_inputs
from app.services.backtest.timeline import Timeline
from app.services.forecasting.model_inputs import check_inputs_are_used
from app.services.forecasting.study import Study
from app.services.inputs.var_forecasts import check_profits_sent, read_profits
from app.services.scoring.backtests.basel import is_basel_level
from app.services.scoring.options import check_names, check_options
from app.services.scoring.sample import complete_rows


def check_request(request: BacktestRequest) -> None:
    check_options(request, request.horizons)
    for field in ("forecasts", "risk_forecasts"):
        for position, forecast in enumerate(getattr(request, field)):
            if forecast.horizon is not None and forecast.horizon not in request.horizons:
                raise InvalidInputError(
                    "unknown_horizon",
                    f"'{forecast.name}' is for horizon {forecast.horizon}, which is not "
                    "backtested. Add it to `horizons`, or remove the forecast.",
                    f"/{field}/{position}/horizon",
                )
    check_inputs_are_used(request, request.models)
    titles = [model.title for model in request.models]
    # A name may recur at another horizon, and a VaR forecast's at another probability.
    horizons = [request.horizon_of(forecast) for forecast in request.forecasts]
    check_names(titles, None, "/models")
    check_names([f.name for f in request.forecasts], None, "/forecasts", titles, horizons)
    tails = [(f.probability, request.horizon_of(f)) for f in request.risk_forecasts]
    check_names([f.name for f in request.risk_forecasts], None, "/risk_forecasts", titles, tails)
    names = titles + [forecast.name for forecast in request.forecasts]
    names += [forecast.name for forecast in request.risk_forecasts]
    check_names(list(dict.fromkeys(names)), request.benchmark)
    if request.tail_probabilities and not (request.models or request.risk_forecasts):
        detail = "There is no VaR to test. Send `models` or `risk_forecasts`, or remove it."
        raise InvalidInputError("option_has_no_effect", detail, "/tail_probabilities")
    check_profits_sent(request)
    is_daily = request.period == "row" and 1 in request.horizons
    is_counted = is_daily and any(map(is_basel_level, request.tail_probabilities))
    if request.hypothetical_returns is not None and not is_counted:
        detail = (
            "Basel counts hypothetical exceptions of a one-day VaR at 99% or 97.5%. Test a VaR "
            "forecast at horizon 1 and probability 0.01 or 0.025, or remove it."
        )
        raise InvalidInputError("option_has_no_effect", detail, "/hypothetical_returns")


def check_supplied(study: Study) -> None:
    """Refuse forecasts that cannot be read, and VaR forecasts that could not be tested."""
    request = study.request
    served = {request.horizon_of(each) for each in request.forecasts + request.risk_forecasts}
    if not request.models and (empty := set(request.horizons) - served):
        detail = (
            f"No forecast is for horizon {min(empty)}, and there are no `models`. Send one with "
            "that `horizon`, or remove it from `horizons`."
        )
        raise InvalidInputError("missing_data", detail, "/horizons")
    read_profits(request, study.observations)
    for forecast in supplied_inputs(study).var_forecasts:
        timeline = Timeline.of(study, forecast.actuals.horizon)
        needed = {
            "the returns": timeline.of_periods(study.scored("return", timeline.horizon)),
            f"the VaR of '{forecast.name}'": timeline.of_var(forecast).value_at_risk,
        }
        complete_rows(needed, timeline.first)


def horizon_notices(request: BacktestRequest) -> list[Notice]:
    names = Counter(forecast.name for forecast in request.forecasts)
    return [
        Notice(
            "supplied_at_one_horizon",
            f"'{forecast.name}' is ranked at horizon {request.horizon_of(forecast)} only, since a "
            "series is a forecast for one horizon. Send it under the same name for each other, "
            "with `horizon` set. If it is dated by its origin, as the VIX is, `lag` equals that.",
        )
        for forecast in request.forecasts
        if forecast.horizon is None and len(request.horizons) > 1 and names[forecast.name] == 1
    ]
