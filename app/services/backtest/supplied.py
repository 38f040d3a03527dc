"""The caller's own forecasts, brought onto the backtest's periods."""

from collections import Counter
from dataclasses import replace

import numpy as np

from app.arrays import Floats
from app.errors import InvalidInputError, Notice
from app.schemas.backtest import BacktestForecast, BacktestRequest, BacktestRiskForecast
from app.series import shifted
from app.services.forecasting.study import Study
from app.services.inputs.point_forecasts import align_supplied, check_supplied

_PERIODS_IN_A_YEAR = {"week": (50, 53), "month": (12, 12)}


def horizon_of(forecast: BacktestForecast | BacktestRiskForecast, request: BacktestRequest) -> int:
    by_lag = forecast.lag if forecast.lag in request.horizons else min(request.horizons)
    return forecast.horizon or by_lag


def entered(request: BacktestRequest, horizon: int) -> list[BacktestForecast]:
    """Every supplied forecast in its place, so that a refusal can point to it.

    A name may recur at other horizons, so those that sit this one out take names no caller can.
    """
    return [
        forecast
        if horizon_of(forecast, request) == horizon
        else forecast.model_copy(update={"name": f"\0{position}"})
        for position, forecast in enumerate(request.forecasts)
    ]


def check_horizon(
    forecast: BacktestForecast | BacktestRiskForecast, request: BacktestRequest, pointer: str
) -> None:
    if forecast.horizon is not None and forecast.horizon not in request.horizons:
        raise InvalidInputError(
            "unknown_horizon",
            f"'{forecast.name}' is for horizon {forecast.horizon}, which is not backtested. "
            "Add it to `horizons`, or remove the forecast.",
            f"{pointer}/horizon",
        )


def check_horizons(request: BacktestRequest) -> list[Notice]:
    for position, forecast in enumerate(request.forecasts):
        check_horizon(forecast, request, f"/forecasts/{position}")
    names = Counter(forecast.name for forecast in request.forecasts)
    return [
        Notice(
            "supplied_at_one_horizon",
            f"'{forecast.name}' is ranked at horizon {horizon_of(forecast, request)} only, since a "
            "series is a forecast for one horizon. Send it under the same name for each other, "
            "with `horizon` set. If it is dated by its origin, as the VIX is, `lag` equals that.",
        )
        for forecast in request.forecasts
        if forecast.horizon is None and len(request.horizons) > 1 and names[forecast.name] == 1
    ]


def supplied_at(study: Study, horizon: int) -> tuple[dict[str, Floats], list[Notice]]:
    """The forecasts that compete at a horizon, a value for each period, and doubts about them."""
    request, summed = study.request, study.summed(horizon)
    entrants = [f for f in request.forecasts if horizon_of(f, request) == horizon]
    listed = entered(request, horizon)
    if request.period == "row":
        # `lag` counts the rows that `horizons` count.
        modelled = replace(study.observations, counted=study.positions)
        by_row = align_supplied(listed, modelled, request.target, summed)
        aligned = {name: values[study.positions] for name, values in by_row.items()}
    else:
        aligned = _by_period(study, listed, horizon)
    doubts = check_supplied(study.by_period, request.target, aligned, entrants, horizon, summed)
    return {forecast.name: aligned[forecast.name] for forecast in entrants}, doubts


def on_periods(study: Study, by_row: Floats, lag: int) -> Floats:
    """Each period's value: on the last row of `lag` periods before, or else on its own first."""
    read_at = study.last_rows if lag else study.positions[study.calendar.observed[:-1]]
    return shifted(by_row[read_at], lag)


def _by_period(study: Study, forecasts: list[BacktestForecast], horizon: int) -> dict[str, Floats]:
    request, edges = study.request, study.calendar.observed
    unmoved = [forecast.model_copy(update={"lag": 0}) for forecast in forecasts]
    by_row = align_supplied(unmoved, study.observations, request.target)
    aligned = {}
    for forecast in forecasts:
        values = on_periods(study, by_row[forecast.name], forecast.lag)
        if forecast.periods_per_year is not None:
            fewest, most = _PERIODS_IN_A_YEAR[request.period]
            counts_rows = not fewest <= forecast.periods_per_year <= most
            lengths = np.diff(edges).astype(float) if counts_rows else np.ones(len(values))
            values = values * study.outcomes(lengths, horizon)
        aligned[forecast.name] = values
    return aligned
