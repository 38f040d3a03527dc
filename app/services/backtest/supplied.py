"""The caller's own forecasts and VaR forecasts, brought onto the backtest's periods."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from app.arrays import Floats, trailing_sum
from app.schemas.backtest import BacktestForecast, BacktestRiskForecast
from app.series import shifted
from app.services.forecasting.study import Study
from app.services.inputs.checks import Inputs
from app.services.inputs.observations import Actuals
from app.services.inputs.point_forecasts import PointForecast, read_forecast
from app.services.inputs.var_forecasts import SuppliedVar, align_var, read_var

_PERIODS_IN_A_YEAR = {"week": (50, 53), "month": (12, 12)}


def supplied_inputs(study: Study) -> Inputs:
    """Forecasts have a value for each input row, or with a `period` for each period."""
    request = study.request

    @cache
    def actuals(horizon: int, of_var: bool) -> Actuals:
        # `lag` counts the rows that `horizons` count. A one-row VaR needs no proxy to be tested.
        observations = replace(study.observations, counted=study.positions)
        if request.period != "row":
            observations = study.by_period
        elif of_var and horizon == 1:
            observations = observations.by_returns()
        return Actuals(observations, horizon, study.summed(horizon))

    forecasts = [
        _forecast(study, sent, actuals(request.horizon_of(sent), False), f"/forecasts/{place}")
        for place, sent in enumerate(request.forecasts)
    ]
    var_forecasts = [
        _var(study, sent, actuals(request.horizon_of(sent), True), f"/risk_forecasts/{place}")
        for place, sent in enumerate(request.risk_forecasts)
    ]
    span = 1 if request.tail_probabilities else None
    return Inputs(
        study.observations, request.target, forecasts, var_forecasts, request.models, span
    )


def _forecast(
    study: Study, sent: BacktestForecast, actuals: Actuals, pointer: str
) -> PointForecast:
    target, period = study.request.target, study.request.period
    if period == "row":
        values = read_forecast(sent, target, study.observations, actuals.summed, pointer)
        values = actuals.observations.lagged(values, sent.lag)
    else:
        values = read_forecast(sent, target, study.observations, 1, pointer)
        values = _on_periods(study, sent.lag, values)
        if sent.periods_per_year is not None:
            fewest, most = _PERIODS_IN_A_YEAR[period]
            counts_rows = not fewest <= sent.periods_per_year <= most
            lengths = np.diff(study.calendar.observed) if counts_rows else np.ones(len(values))
            values = values * trailing_sum(lengths.astype(float), actuals.summed)
    return PointForecast(sent, values, target, actuals, pointer)


def _var(study: Study, sent: BacktestRiskForecast, actuals: Actuals, pointer: str) -> SuppliedVar:
    read = read_var(sent, sent.probability, sent.sign, study.observations, pointer)
    if study.request.period == "row":
        return align_var(read, actuals, sent.sign, sent.lag)
    read = replace(read, pit=None if read.pit is None else read.pit[study.last_rows])
    return align_var(read, actuals, sent.sign, sent.lag, partial(_on_periods, study, sent.lag))


def _on_periods(study: Study, lag: int, by_row: Floats) -> Floats:
    """Each period's value: on the last row of `lag` periods before, or else on its own first."""
    read_at = study.last_rows if lag else study.positions[study.calendar.observed[:-1]]
    return shifted(by_row[read_at], lag)
