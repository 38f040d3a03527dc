"""Fit a model, and give the optimal forecasts, VaR and ES that follow from it."""

import numpy as np

from app.errors import InvalidInputError, Notice
from app.phrases import named_row
from app.predictors.prediction import Prediction, StationaryPrediction
from app.predictors.sampling import Sampling
from app.predictors.targets import RETURN, TARGETS, Target
from app.schemas.forecast import ForecastRequest, ForecastResult, ForecastStep
from app.series import SquaredReturn
from app.services.forecast.fitting import Fit, fit
from app.services.forecast.intervals import interval_seconds, with_intervals
from app.services.forecast.steps import Predictions, forecast_step, loss_curves
from app.services.forecasting.model_inputs import check_inputs_are_used
from app.services.forecasting.modelling import SECONDS_PER_DRAW, conditional_notices
from app.services.forecasting.plausibility import Plausibility, TailForecast, implausibility
from app.services.outcome import Outcome, distinct
from app.services.scoring.options import check_loss_suits

_TYPICAL_BURN_IN = 1000


def forecast(request: ForecastRequest) -> Outcome[ForecastResult]:
    """Forecast every step up to the horizon from the last row."""
    _check_options(request)
    fitted = fit(request)
    sampling = Sampling(request.seed, request.paths, np.zeros(1, dtype=np.int64))

    def predict(target: Target) -> Prediction:
        if request.conditioning == "unconditional":
            return StationaryPrediction(fitted.conditional, target, sampling)
        return Prediction(
            fitted.conditional, target, request.horizon, sampling, fitted.history.compounding_unit
        )

    of_target = predict(TARGETS[request.target])
    of_return = of_target if of_target.target is RETURN else predict(RETURN)
    predictions = Predictions(request, of_target, of_return, sampling.notices)
    # Curves first, so that a simulation goes through the steps only once.
    first = forecast_step(predictions, 1)
    curves = loss_curves(predictions, first)
    steps = [first, *(forecast_step(predictions, step) for step in range(2, request.horizon + 1))]
    implausible = _implausible(request, fitted, steps)
    result = ForecastResult(
        model=fitted.report,
        target=request.target,
        cumulative=request.cumulative,
        steps=steps,
        loss_curves=curves,
        return_type=request.return_type,
        implausible=implausibility(implausible),
    )
    result, of_intervals = with_intervals(request, fitted, result)
    notices = implausible + fitted.notices
    notices += conditional_notices(request.model, fitted.conditional, request.horizon)
    notices += _proxy_notices(request) + sampling.notices + of_intervals
    return Outcome(result, distinct(notices), [fitted.series])


def estimate_seconds(request: ForecastRequest) -> float:
    """A rough time on one core, known before any work."""
    rows = request.rows_sent()
    figures = 3 * len(request.losses) + 4 * len(request.tail_probabilities)
    draws = _TYPICAL_BURN_IN if request.conditioning == "unconditional" else request.horizon - 1
    simulation = request.paths * SECONDS_PER_DRAW * (2 * draws + figures * (request.horizon - 1))
    formulas = 1e-3 * request.horizon * (1 + figures)
    fits = 20 * request.model.seconds_per_fit(rows) + interval_seconds(request)
    return fits + formulas + (simulation if figures else 0.0)


def _implausible(request: ForecastRequest, fitted: Fit, steps: list[ForecastStep]) -> list[Notice]:
    def named(row: int) -> str:
        return named_row(int(fitted.positions[row]), request.dates)

    seen = np.array([len(fitted.positions)])
    tails = [
        TailForecast(
            np.array([risk.value_at_risk]),
            np.array([risk.expected_shortfall], float),
            step.step if request.cumulative else 1,
        )
        for step in steps
        for risk in step.risk
    ]
    warning = Plausibility(request.model, fitted.history, seen, fitted.conditional, named).warning(
        {parameter.name: parameter.value for parameter in fitted.report.parameters},
        np.array([step.variance for step in steps], float),
        tails,
    )
    return [warning] if warning else []


def _check_options(request: ForecastRequest) -> None:
    for position, loss in enumerate(request.losses):
        check_loss_suits(loss, request.target, f"/losses/{position}")
    if request.conditioning == "unconditional":
        why = "An unconditional forecast is the same at every step."
        _refuse_options(request, why, "horizon", "cumulative", "multi_step")
    if not request.rows_sent():
        readings = "scale", "outcome_sign", "realized_periods_per_year"
        _refuse_options(request, "There are no data.", *readings, "dates", "proxy", "open", "group")
    check_inputs_are_used(request, [request.model])
    reads_proxy = any(needed.source in ("proxy", "measure") for needed in request.model.inputs())
    if request.model.needs_returns and not reads_proxy and (request.returns or request.prices):
        why = f"{request.model.kind} is fitted to returns alone."
        realized = "realized_variance", "realized_volatility"
        _refuse_options(request, why, *realized, "open", "high", "low", "proxy")


def _refuse_options(request: ForecastRequest, why: str, *options: str) -> None:
    for option in options:
        default = ForecastRequest.model_fields[option].get_default(call_default_factory=True)
        if getattr(request, option) != default:
            detail = f"{why} Remove `{option}`, which would have no effect."
            raise InvalidInputError("option_has_no_effect", detail, f"/{option}")


def _proxy_notices(request: ForecastRequest) -> list[Notice]:
    is_on_proxy = not (request.model.needs_returns or isinstance(request.proxy, SquaredReturn))
    if not (is_on_proxy and TARGETS[request.target].squared and request.losses):
        return []
    detail = (
        f"The model forecasts {request.proxy.kind}, but optima and expected losses are for the "
        "squared return of a normal with that variance, which is noisier. To aim at the proxy "
        "itself under an asymmetric loss, backtest with the expansion predictor."
    )
    return [Notice("target_is_squared_return", detail)]
