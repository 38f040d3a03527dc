"""The caller's own forecasts, brought onto the backtest's periods."""

import numpy as np

from app.arrays import Floats
from app.errors import InvalidInputError, Notice
from app.schemas.backtest import BacktestForecast, BacktestRequest
from app.series import shifted
from app.services.backtest.study import Study
from app.services.evaluation import align_supplied, check_supplied

_PERIODS_IN_A_YEAR = {"week": (50, 53), "month": (12, 12)}


def competing(request: BacktestRequest, horizon: int) -> list[BacktestForecast]:
    shortest = min(request.horizons)
    return [forecast for forecast in request.forecasts if (forecast.horizon or shortest) == horizon]


def check_horizons(request: BacktestRequest) -> list[Notice]:
    for position, forecast in enumerate(request.forecasts):
        if forecast.horizon is not None and forecast.horizon not in request.horizons:
            raise InvalidInputError(
                "unknown_horizon",
                f"'{forecast.name}' is for horizon {forecast.horizon}, which is not backtested. "
                "Add it to `horizons`, or remove the forecast.",
                f"/forecasts/{position}/horizon",
            )
    return [
        Notice(
            "supplied_at_one_horizon",
            f"'{forecast.name}' is ranked at horizon {min(request.horizons)} only, because at a "
            "longer one it would know more than the models. Send a series for each horizon, "
            "with `horizon` and `lag` set.",
        )
        for forecast in request.forecasts
        if forecast.horizon is None and len(request.horizons) > 1
    ]


def supplied_at(study: Study, horizon: int) -> tuple[dict[str, Floats], list[Notice]]:
    """The forecasts that compete at a horizon, a value for each period, and doubts about them."""
    request, summed = study.request, study.summed(horizon)
    entrants = competing(request, horizon)
    if request.period == "row":
        by_row = align_supplied(request.forecasts, study.observations, request.target, summed)
        aligned = {name: values[study.positions] for name, values in by_row.items()}
    else:
        aligned = _by_period(study, horizon)
    doubts = check_supplied(study.by_period, request.target, aligned, entrants, horizon, summed)
    return {forecast.name: aligned[forecast.name] for forecast in entrants}, doubts


def _by_period(study: Study, horizon: int) -> dict[str, Floats]:
    request, edges = study.request, study.calendar.observed
    unmoved = [forecast.model_copy(update={"lag": 0}) for forecast in request.forecasts]
    by_row = align_supplied(unmoved, study.observations, request.target)
    aligned = {}
    for forecast in request.forecasts:
        read_at = study.last_rows if forecast.lag else study.positions[edges[:-1]]
        values = shifted(by_row[forecast.name][read_at], forecast.lag)
        if forecast.periods_per_year is not None:
            fewest, most = _PERIODS_IN_A_YEAR[request.period]
            counts_rows = not fewest <= forecast.periods_per_year <= most
            lengths = np.diff(edges).astype(float) if counts_rows else np.ones(len(values))
            values = values * study.outcomes(lengths, horizon)
        aligned[forecast.name] = values
    return aligned
