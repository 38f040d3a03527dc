"""The stored rows as observations, and every forecast on the row that it is about."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from app.arrays import Floats
from app.schemas.data import DataRequest, Regressor, Series, SuppliedForecast
from app.schemas.monitor import Conventions, ForecastConvention, LimitConvention, MonitorRequest
from app.services.inputs.checks import Inputs
from app.services.inputs.observations import (
    Actuals,
    Observations,
    observe_arrays,
    observe_regressors,
)
from app.services.inputs.point_forecasts import align_forecasts
from app.services.inputs.var_forecasts import VarForecast, align_var, as_loss
from app.services.monitor.batch import VAR_QUANTITIES, column_name, convention_of, var_column
from app.services.monitor.rows import Rows
from app.services.scoring.sample import ScoredSample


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
        outcome_sign=conventions.outcome_sign,
        realized_periods_per_year=conventions.realized_periods_per_year,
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


@dataclass(frozen=True)
class Aligned:
    """Series with a value for each stored row, which is NaN where there is none."""

    inputs: Inputs
    actuals: Actuals
    """What the point forecasts are scored against."""
    forecasts: dict[str, Floats]
    """The models' and then the caller's."""
    returns: Floats
    """What the VaR forecasts are tested against."""
    var_forecasts: list[VarForecast]

    @property
    def observations(self) -> Observations:
        return self.actuals.observations

    def sample(self, inputs: Inputs) -> ScoredSample:
        """The point forecasts beside their actuals, on every stored row."""
        target, rows = inputs.target, np.arange(self.observations.rows)
        if target is None:
            return ScoredSample([], np.full(len(rows), np.nan), np.empty((0, len(rows))), rows)
        return ScoredSample.of(
            inputs, self.forecasts, lambda proxy: self.actuals.on(proxy, target), rows, None
        )


def align(definition: MonitorRequest, conventions: Conventions, rows: Rows) -> Aligned:
    stored, horizon, target = observed(conventions, rows), definition.horizon, definition.target
    # Models count their horizons over the rows that have all their data.
    seen = replace(stored, counted=stored.complete_rows) if definition.models else stored
    actuals = Actuals(seen, horizon, definition.summed)
    # A VaR forecast needs no proxy, and is tested on the same rows with or without models.
    tested = Actuals(stored, horizon, definition.summed)

    def issued(quantity: str, model: str, probability: float | None = None) -> Floats:
        return seen.lagged(rows.column(issued_name(quantity, model, probability)), horizon)

    supplied = [
        SuppliedForecast.model_construct(
            **dict(convention_of(name, conventions.forecasts, ForecastConvention)),
            values=_as_sent(rows, "forecast", name),
        )
        for name in definition.forecasts
    ]
    supplied_var = []
    for each in definition.risk_forecasts:
        own = convention_of(each.name, conventions.risk_forecasts, LimitConvention)
        value_at_risk, shortfall = (
            as_loss(rows.column(var_column(definition, each, quantity)), own.sign)
            for quantity in VAR_QUANTITIES
        )
        read = VarForecast(each.name, each.probability, value_at_risk, shortfall)
        supplied_var.append(align_var(read, tested, own.sign, own.lag))
    inputs = Inputs(
        stored,
        target if definition.names else None,
        align_forecasts(supplied, target, actuals),
        supplied_var,
        definition.models,
        returns_span=1 if definition.tail_probabilities else None,
    )
    titles = [model.title for model in definition.models]
    var_forecasts = [
        VarForecast(
            name, p, issued("value_at_risk", name, p), issued("expected_shortfall", name, p)
        )
        for p in definition.tail_probabilities
        for name in titles
    ]
    return Aligned(
        inputs,
        actuals,
        {name: issued("forecast", name) for name in titles}
        | {forecast.name: forecast.values for forecast in inputs.forecasts},
        tested.of("return") if definition.tail_probabilities else np.full(len(rows), np.nan),
        [*var_forecasts, *supplied_var],
    )
