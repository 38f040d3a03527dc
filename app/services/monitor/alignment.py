"""The stored rows as observations, and every forecast on the row that it is about."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from app.arrays import Floats
from app.schemas.data import DataRequest, Regressor, Series, SuppliedForecast
from app.schemas.monitor import Conventions, ForecastConvention, LimitConvention, MonitorRequest
from app.services.inputs.observations import Observations, observe_arrays, observe_regressors
from app.services.inputs.point_forecasts import align_supplied
from app.services.monitor.batch import VAR_QUANTITIES, column_name, convention_of
from app.services.monitor.rows import Rows


def issued_name(quantity: str, model: str, probability: float | None = None) -> str:
    """The column of what a model gave, on the row from which it gave it."""
    tail = "" if probability is None else f" at {probability!r}"
    return column_name(f"issued {quantity}{tail}", model)


def _as_sent(rows: Rows, quantity: str, name: str) -> Series:
    """A request's series is read into an array at once, so it is spared the trip to a list."""
    return cast(Series, rows.column(column_name(quantity, name)))


def observed(conventions: Conventions, rows: Rows) -> Observations:
    """No row's proxy depends on a later row, so what has been scored is never revised."""
    regressors = [
        Regressor.model_construct(**dict(own), values=_as_sent(rows, "regressor", own.name))
        for own in conventions.regressors
    ]
    options = DataRequest.model_construct(
        scale=conventions.scale,
        return_type=conventions.return_type,
        regressors=regressors,
        verified_rows=[rows.position(date) for date in conventions.verified_dates],
    )
    sent = {field: rows.column(field) for field in conventions.series}
    observations = observe_arrays(options, sent, conventions.proxy, rows.dates)
    return replace(
        observations,
        proxy=conventions.proxy.measure(observations.series, known=1),
        regressors=observe_regressors(options, len(rows)),
    )


def seen_by_models(observations: Observations) -> Observations:
    """The same, with horizons counted over the rows that have all their data."""
    present = ~np.isnan(observations.proxy)
    if observations.returns is not None:
        present &= ~np.isnan(observations.returns)
    return replace(observations, counted=np.flatnonzero(present))


@dataclass(frozen=True)
class Limit:
    """A VaR and ES as positive losses, on the rows that they are for."""

    name: str
    probability: float
    value_at_risk: Floats
    expected_shortfall: Floats
    lag: int | None
    """That with which the caller sent it. None for a model's."""


@dataclass(frozen=True)
class Aligned:
    """Series with a value for each stored row, which is NaN where there is none."""

    observations: Observations
    actual: Floats
    returns: Floats
    """What the limits are tested against."""
    forecasts: dict[str, Floats]
    supplied: list[SuppliedForecast]
    limits: list[Limit]


def align(definition: MonitorRequest, conventions: Conventions, rows: Rows) -> Aligned:
    observations = observed(conventions, rows)
    if definition.models:
        observations = seen_by_models(observations)

    def issued(quantity: str, model: str, probability: float | None = None) -> Floats:
        values = rows.column(issued_name(quantity, model, probability))
        return observations.lagged(values, definition.horizon)

    forecasts = {model.title: issued("forecast", model.title) for model in definition.models}
    supplied = [
        SuppliedForecast.model_construct(
            **dict(convention_of(name, conventions.forecasts, ForecastConvention)),
            values=_as_sent(rows, "forecast", name),
        )
        for name in definition.forecasts
    ]
    forecasts |= align_supplied(supplied, observations, definition.target, definition.summed)

    limits = [
        Limit(
            model.title,
            probability,
            issued("value_at_risk", model.title, probability),
            issued("expected_shortfall", model.title, probability),
            None,
        )
        for probability in definition.tail_probabilities
        for model in definition.models
    ]
    tested = observations
    if definition.models and definition.tail_probabilities and definition.horizon == 1:
        tested = observations.by_returns()
    for limit in definition.risk_forecasts:
        own = convention_of(limit.name, conventions.risk_forecasts, LimitConvention)
        sign = 1.0 if own.sign == "loss" else -1.0
        value_at_risk, shortfall = (
            tested.lagged(sign * rows.column(column_name(quantity, limit.name)), own.lag)
            for quantity in VAR_QUANTITIES
        )
        limits.append(Limit(limit.name, limit.probability, value_at_risk, shortfall, own.lag))

    absent = np.full(len(rows), np.nan)
    return Aligned(
        observations,
        observations.outcomes(definition.target, definition.summed) if forecasts else absent,
        tested.outcomes("return", definition.summed) if limits else absent,
        forecasts,
        supplied,
        limits,
    )
