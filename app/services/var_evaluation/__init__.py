"""Backtest VaR and ES forecasts, and rank them."""

import numpy as np
from scipy import special

from app.arrays import Floats, trailing_sum
from app.errors import InvalidInputError, Notice
from app.schemas.var_evaluation import VarEvaluationRequest, VarEvaluationResult
from app.series import mistakes, shifted
from app.services.evaluation.options import check_dm, check_names
from app.services.evaluation.supplied import PERCENT_ADVICE, look_ahead
from app.services.observations import observe, read_series, refuse_rows
from app.services.outcome import Outcome
from app.services.var_evaluation.assessment import assess_risk, risk_seconds

__all__ = ["assess_risk", "estimate_seconds", "evaluate_var", "risk_seconds"]


def evaluate_var(request: VarEvaluationRequest) -> Outcome[VarEvaluationResult]:
    """Test the request's own limits."""
    check_names([forecast.name for forecast in request.forecasts], request.benchmark)
    check_dm(request.dm, [request.horizon])
    for field in ("realized_variance", "high", "low"):
        if getattr(request, field) is not None:
            raise InvalidInputError(
                "option_has_no_effect",
                f"VaR is tested against returns alone. Remove `{field}`.",
                f"/{field}",
            )
    observations = observe(request, None)
    summed = request.horizon if request.cumulative else 1
    row_returns = observations.actual("return")
    returns = trailing_sum(row_returns, summed)
    sign = 1.0 if request.sign == "loss" else -1.0

    limits, shortfalls, doubts = {}, {}, list(observations.notices)
    for position, forecast in enumerate(request.forecasts):
        name, pointer = forecast.name, f"/forecasts/{position}"
        limit = sign * read_series(forecast.value_at_risk, f"{pointer}/value_at_risk", len(returns))
        limits[name] = shifted(limit, forecast.lag)
        flipped = _is_flipped(limit)
        if flipped:
            doubts.append(_sign_notice(name, request.sign))
        if forecast.expected_shortfall is not None:
            pointer += "/expected_shortfall"
            sent = read_series(forecast.expected_shortfall, pointer, len(returns))
            shortfalls[name] = shifted(sign * sent, forecast.lag)
            if not flipped:
                advice = (
                    "That is a smaller loss than the row's VaR, which no ES can be. Check that "
                    "the two are not swapped, and that both follow `sign`."
                )
                milder = sign * sent < limit - 1e-9 * np.abs(limit)
                refuse_rows(
                    milder, sent, pointer, "shortfall_below_var", advice, observations.dates
                )
        doubts += _unit_notices(name, returns, limits[name], request.probability)
        if ahead := mistakes.rows_seen_ahead(
            row_returns**2, row_returns, limits[name], request.horizon
        ):
            doubts.append(look_ahead(name, forecast.lag + ahead))

    outcome = assess_risk(
        probability=request.probability,
        returns=returns,
        value_at_risk=limits,
        expected_shortfall=shortfalls,
        horizon=request.horizon,
        level=request.level,
        dm=request.dm,
        benchmark=request.benchmark,
        seed=request.seed,
        rows=np.arange(observations.rows),
        dates=observations.dates,
        overlapping=summed > 1,
        resamples=request.resamples,
        doubts=doubts,
    )
    return Outcome(outcome.result, doubts + outcome.warnings, outcome.series)


def estimate_seconds(request: VarEvaluationRequest) -> float:
    """A rough time on one core, known before any work."""
    rows = len(request.forecasts[0].value_at_risk)
    return risk_seconds(rows, len(request.forecasts), request.probability, request.resamples)


def _is_flipped(limit: Floats) -> bool:
    return bool(np.sum(limit < 0) > np.sum(limit >= 0))


def _sign_notice(name: str, sign: str) -> Notice:
    other = "return" if sign == "loss" else "loss"
    return Notice(
        "var_sign",
        f"Read with `sign` {sign}, the VaR of '{name}' is mostly a gain and not a loss, so its "
        f'sign is probably flipped. Set `sign: "{other}"`, or negate its VaR and ES.',
    )


def _unit_notices(name: str, returns: Floats, limit: Floats, probability: float) -> list[Notice]:
    # Towards the median, the VaR says more of the mean and the law's shape than of its spread.
    if probability > 0.1:
        return []
    gap = mistakes.level_gap(returns**2, (limit / special.ndtri(probability)) ** 2)
    if gap is None:
        return []
    detail = (
        f"The VaR of '{name}' is {np.sqrt(gap):.3g} times what returns of this size imply. "
        f"It must be in the returns' unit, not in money or annualised. {PERCENT_ADVICE}"
    )
    return [Notice("unit_mismatch", detail)]
