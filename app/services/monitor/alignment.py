"""The stored rows as observations, and every forecast on the row that it is about."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from app.arrays import Floats
from app.schemas.monitor import Conventions, Membership, MonitorRequest
from app.series import SquaredReturn
from app.services.inputs.checks import Inputs
from app.services.inputs.observations import Actuals, Observations, observe_arrays
from app.services.inputs.point_forecasts import align_forecasts
from app.services.inputs.var_forecasts import VarForecast, align_var, as_loss
from app.services.monitor.batch import (
    VAR_QUANTITIES,
    as_forecast,
    as_request,
    column_name,
    var_column,
)
from app.services.monitor.rows import Rows
from app.services.scoring.sample import ScoredSample

_BEFORE_ANY_OUTCOME: dict[str, Any] = {
    "series": ["returns"],
    "proxy": SquaredReturn(kind="squared_return"),
}


def issued_name(quantity: str, model: str, probability: float | None = None) -> str:
    """The column of what a model gave, on the row from which it gave it."""
    tail = "" if probability is None else f" at {probability!r}"
    return column_name(f"issued {quantity}{tail}", model)


def _first_value(values: Floats) -> int:
    """The first row that has one, or the number of rows."""
    return int(np.append(~np.isnan(values), True).argmax())


def _verified_rows(rows: Rows, dates: list[str]) -> list[int]:
    return [rows.position(date) for date in dates if rows.holds(date)]


def observed(conventions: Conventions, rows: Rows) -> Observations:
    """No row's proxy depends on a later row, so what has been scored is never revised."""
    verified = _verified_rows(rows, conventions.verified_dates)
    options = as_request(conventions, rows, verified_rows=verified)
    sent = {field: rows.column(field) for field in conventions.series}
    observations = observe_arrays(options, sent, conventions.proxy, rows.dates)
    return replace(observations, proxy=conventions.proxy.measure(observations.series, known=1))


@dataclass(frozen=True)
class Aligned:
    """Series with a value for each stored row, which is NaN where there is none."""

    inputs: Inputs
    actuals: Actuals
    """What the point forecasts are scored against."""
    forecasts: dict[str, Floats]
    """The models' and then the caller's, without those that are retired."""
    returns: Floats
    """What the VaR forecasts are tested against."""
    var_forecasts: list[VarForecast]
    """The models' and then the caller's, with those that are retired."""
    retired: list[str]
    retired_forecasts: dict[str, Floats]
    additions: dict[tuple[str, float | None], int]
    """The first row that tests each addition, by its name and, for a VaR, its probability."""
    last_outcome: int
    """The last row that has an outcome, or -1."""

    @property
    def awaited(self) -> int:
        """How many of the last rows are not late with their outcome yet.

        A forecast may come a horizon early, and its outcome a row late. If more rows than that
        are waiting, the feed has stopped and all of them are missing.
        """
        waiting = self.observations.rows - 1 - self.last_outcome
        return waiting if waiting <= self.actuals.horizon + 1 else 0

    def entry(self, name: str, probability: float | None, values: Floats) -> int:
        """The row from which a forecast takes part. An addition waits for its first value."""
        return _first_value(values) if (name, probability) in self.additions else 0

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


def align(
    definition: MonitorRequest, conventions: Conventions | None, membership: Membership, rows: Rows
) -> Aligned:
    if conventions is None or not conventions.series:
        conventions = Conventions(**dict(conventions or ()) | _BEFORE_ANY_OUTCOME)
    market, horizon, target = observed(conventions, rows), definition.horizon, definition.target
    stored, retired = market, membership.retired
    if (verified := conventions.verified_forecast_dates) is not None:
        stored = replace(market, verified_rows=frozenset(_verified_rows(rows, verified)))
    # Models count their horizons over the rows that have all their data.
    seen = replace(stored, counted=stored.complete_rows) if definition.models else stored
    actuals = Actuals(seen, horizon, definition.summed)
    # A VaR forecast needs no proxy, and is tested on the same rows with or without models.
    tested = Actuals(stored, horizon, definition.summed, definition.overlapping)
    titles = [model.title for model in definition.models]
    additions = {(x.name, x.probability): rows.first_after(x.after) for x in membership.added}
    for name in (name for name in titles if (name, None) in additions):
        additions |= {(name, p): additions[name, None] for p in definition.tail_probabilities}

    def since_added(values: Floats, name: str, probability: float | None = None) -> Floats:
        first = additions.get((name, probability))
        return np.where(np.arange(len(rows)) < first, np.nan, values) if first else values

    def issued(quantity: str, model: str, probability: float | None = None) -> Floats:
        values = seen.lagged(rows.column(issued_name(quantity, model, probability)), horizon)
        return since_added(values, model)

    def issued_var(model: str, probability: float) -> VarForecast:
        var, shortfall = (issued(quantity, model, probability) for quantity in VAR_QUANTITIES)
        first = _first_value(var)
        unseen = np.delete(np.arange(len(rows)), seen.counted)
        return VarForecast(model, probability, var, shortfall, first_due=first, excused=unseen)

    sent = [as_forecast(conventions, rows, name) for name in definition.forecasts]
    supplied = [
        replace(each, values=since_added(each.values, each.name))
        for each in align_forecasts(sent, target, actuals)
    ]
    supplied_var = []
    for each in definition.risk_forecasts:
        own = conventions.of_var(each.name)
        value_at_risk, shortfall = (
            as_loss(rows.column(var_column(definition, each, quantity)), own.sign)
            for quantity in VAR_QUANTITIES
        )
        read = VarForecast(each.name, each.probability, value_at_risk, shortfall)
        aligned = align_var(read, tested, own.sign, own.lag)
        if first := additions.get((each.name, each.probability)):
            aligned = aligned.mapped(
                partial(since_added, name=each.name, probability=each.probability)
            )
            aligned = replace(aligned, first_due=max(aligned.first_due, first + own.lag))
        supplied_var.append(aligned)
    forecasts = {name: issued("forecast", name) for name in titles}
    forecasts |= {each.name: each.values for each in supplied}
    active = {name: values for name, values in forecasts.items() if name not in retired}
    span = horizon if definition.overlapping else 1
    inputs = Inputs(
        market,
        target if active else None,
        [each for each in supplied if each.name not in retired],
        [each for each in supplied_var if each.name not in retired],
        [model for model in definition.models if model.title not in retired],
        returns_span=span if definition.tail_probabilities else None,
    )
    return Aligned(
        inputs,
        actuals,
        active,
        tested.of("return") if definition.tail_probabilities else np.full(len(rows), np.nan),
        [
            *(issued_var(name, p) for p in definition.tail_probabilities for name in titles),
            *supplied_var,
        ],
        retired,
        {name: values for name, values in forecasts.items() if name in retired},
        additions,
        rows.last_outcome(conventions.series),
    )
