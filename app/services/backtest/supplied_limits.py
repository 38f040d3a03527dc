"""The caller's own VaR and ES, brought onto the backtest's entries."""

from dataclasses import replace

import numpy as np

from app.arrays import Floats
from app.errors import InvalidInputError, Notice
from app.schemas.backtest import BacktestRiskForecast
from app.series import shifted
from app.services.backtest.supplied import check_horizon, horizon_of, on_periods
from app.services.backtest.timeline import Timeline
from app.services.forecasting.study import Study
from app.services.inputs.checks.var_forecasts import limit_notices
from app.services.inputs.observations import Observations
from app.services.inputs.var_forecasts import Limits, read_limits, reading_notices
from app.services.scoring.sample import complete_rows


def check_risk_forecasts(study: Study) -> None:
    """Refuse, before any model is fitted, limits that could not be tested."""
    request = study.request
    titles, entries = {model.title for model in request.models}, set()
    for position, forecast in enumerate(request.risk_forecasts):
        pointer, horizon = f"/risk_forecasts/{position}", horizon_of(forecast, request)
        check_horizon(forecast, request, pointer)
        entry = forecast.name, forecast.probability, horizon
        if forecast.name in titles or entry in entries:
            detail = f"Two forecasts are named '{forecast.name}'. Give each its own `name`."
            raise InvalidInputError("duplicate_name", detail, f"{pointer}/name")
        entries.add(entry)
        timeline = Timeline.of(study, horizon)
        limits = _aligned(timeline, forecast, pointer)
        needed = {
            "the returns": timeline.of_periods(study.scored("return", horizon)),
            f"the VaR of '{forecast.name}'": limits.value_at_risk,
        }
        complete_rows(needed, timeline.first)
    if request.tail_probabilities and not (request.models or request.risk_forecasts):
        detail = "There are no limits to test. Send `models` or `risk_forecasts`, or remove it."
        raise InvalidInputError("option_has_no_effect", detail, "/tail_probabilities")


def supplied_limits(
    timeline: Timeline, returns: Floats, probability: float
) -> tuple[dict[str, Limits], list[Notice]]:
    """The limits that compete at this horizon and probability, and doubts about them."""
    study, request = timeline.study, timeline.study.request
    by_entry = _by_row(timeline) if request.period == "row" else study.by_period
    limits, doubts = {}, []
    for position, forecast in enumerate(request.risk_forecasts):
        if (forecast.probability, horizon_of(forecast, request)) != (probability, timeline.horizon):
            continue
        own = limits[forecast.name] = _aligned(timeline, forecast, f"/risk_forecasts/{position}")
        doubts += reading_notices(forecast.name, own, returns, forecast.sign, probability)
        doubts += limit_notices(
            forecast.name,
            own.value_at_risk if request.period == "row" else own.value_at_risk[timeline.slots],
            by_entry,
            probability=probability,
            lag=forecast.lag,
            horizon=timeline.horizon,
            summed=study.summed(timeline.horizon),
        )
    return limits, doubts


def _by_row(timeline: Timeline) -> Observations:
    """The data, counting the rows that a limit's `lag` counts."""
    observations = timeline.study.observations
    if timeline.is_one_row:
        return observations.by_returns()
    return replace(observations, counted=timeline.study.positions)


def _aligned(timeline: Timeline, forecast: BacktestRiskForecast, pointer: str) -> Limits:
    study, lag = timeline.study, forecast.lag
    sent = read_limits(forecast, forecast.sign, study.observations, pointer)
    slots = _by_row(timeline).counted if study.request.period == "row" else timeline.slots

    def move(values: Floats) -> Floats:
        if study.request.period != "row":
            return timeline.of_periods(on_periods(study, values, lag))
        # Basel counts a day that has a limit and no return, so such a limit stays.
        moved = values.copy()
        moved[slots] = shifted(values[slots], lag)
        return moved

    limits = sent.moved(move, first_due=int(slots[min(lag, len(slots) - 1)]))
    # Limits need not reach back into the first window, but count towards Basel's days if they do.
    begins = min(timeline.first, int(np.argmax(~np.isnan(limits.value_at_risk))))
    pit = None if sent.pit is None else sent.pit[timeline.rows]
    return replace(limits, pit=pit, first_due=max(begins, limits.first_due))
