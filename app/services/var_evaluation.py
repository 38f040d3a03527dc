"""Backtest VaR and ES forecasts, and rank them."""

import numpy as np

from app.errors import InvalidInputError
from app.schemas.data import length_of
from app.schemas.var_evaluation import VarEvaluationRequest, VarEvaluationResult
from app.services.forecasting.model_inputs import check_inputs_are_used
from app.services.inputs.checks import Inputs
from app.services.inputs.observations import Actuals, observe
from app.services.inputs.var_forecasts import align_var, check_profits_sent, read_profits, read_var
from app.services.outcome import Outcome
from app.services.scoring.backtests.basel import is_basel_level
from app.services.scoring.options import check_dm, check_names
from app.services.scoring.var_scoring import risk_seconds, score_var


def evaluate_var(request: VarEvaluationRequest) -> Outcome[VarEvaluationResult]:
    """Test the request's own VaR forecasts."""
    _check_options(request)
    observations, horizon, sign = observe(request, None), request.horizon, request.sign
    summed = horizon if request.cumulative else 1
    actuals = Actuals(observations, horizon, summed, request.overlapping)
    returns = actuals.of("return")
    profits = read_profits(request, observations)
    forecasts = []
    for position, sent in enumerate(request.forecasts):
        read = read_var(sent, request.probability, sign, observations, f"/forecasts/{position}")
        forecasts.append(align_var(read, actuals, sign, sent.lag))
    span = horizon if request.overlapping else 1
    inputs = Inputs(observations, var_forecasts=forecasts, returns_span=span)

    rows = np.arange(observations.rows)
    return score_var(
        request,
        forecasts,
        inputs.warnings,
        returns=returns,
        horizon=horizon,
        overlapping=request.overlapping or summed > 1,
        rows=rows,
        steps=np.searchsorted(observations.counted, rows),
        dates=observations.dates,
        profits=profits,
    )


def estimate_seconds(request: VarEvaluationRequest) -> float:
    """A rough time on one core, known before any work."""
    rows = length_of(request.forecasts[0].value_at_risk)
    return risk_seconds(
        rows, len(request.forecasts), request.probability, request.resamples, request.horizon
    )


def _check_options(request: VarEvaluationRequest) -> None:
    check_names([forecast.name for forecast in request.forecasts], request.benchmark)
    check_dm(request.dm, [request.horizon])
    check_inputs_are_used(request)
    for field in ("realized_variance", "realized_volatility", "high", "low"):
        if getattr(request, field) is not None:
            detail = f"VaR is tested against returns alone. Remove `{field}`."
            raise InvalidInputError("option_has_no_effect", detail, f"/{field}")
    if request.overlapping and (request.cumulative or request.prices is not None):
        detail = (
            "`overlapping` says that `returns` are sums already. To have one-row returns or "
            "`prices` summed, set `cumulative` instead."
        )
        raise InvalidInputError("conflicting_data", detail, "/overlapping")
    if request.overlapping and request.horizon == 1:
        detail = "Set `horizon` to the number of rows that each return spans."
        raise InvalidInputError("option_has_no_effect", detail, "/overlapping")
    check_profits_sent(request)
    is_counted = request.horizon == 1 and is_basel_level(request.probability)
    is_attributed = request.risk_theoretical_returns is not None and not request.overlapping
    if request.hypothetical_returns is not None and not (is_counted or is_attributed):
        detail = (
            "Basel counts hypothetical exceptions of a one-day VaR at 99% or 97.5%. Set "
            "`horizon` to 1 and `probability` to 0.01 or 0.025, or remove it."
        )
        raise InvalidInputError("option_has_no_effect", detail, "/hypothetical_returns")
