"""One append's request, checked on its own and turned into columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError
from app.phrases import in_words
from app.schemas.data import DataRequest, Regressor, Series, SuppliedForecast
from app.schemas.monitor import (
    MAX_MONITOR_ROWS,
    Conventions,
    MonitoredLimit,
    MonitorRequest,
    MonitorRows,
)
from app.schemas.var_evaluation import RiskForecast
from app.services.forecasting.model_inputs import check_inputs_are_used
from app.services.inputs.observations import Observations, observe
from app.services.inputs.point_forecasts import read_forecast
from app.services.inputs.reading import read_series, refuse_rows, series_fields
from app.services.inputs.var_forecasts import read_var
from app.services.monitor.conventions import DATA_READINGS, Settling
from app.services.monitor.dates import dated_like
from app.services.monitor.definition import check_data_suit
from app.services.monitor.rows import Rows

VAR_QUANTITIES = ("value_at_risk", "expected_shortfall")
_MOST_VALUES = 4_000_000
_DATA_FIELDS = [name for name in DataRequest.model_fields if name in series_fields(DataRequest)]


def column_name(quantity: str, name: str) -> str:
    """How a named series is stored, and referred to in a refusal."""
    return f"{quantity} of '{name}'"


def var_column(definition: MonitorRequest, forecast: MonitoredLimit, quantity: str) -> str:
    """A name's first probability is left unsaid, which is part of the stored format."""
    first = next(each for each in definition.risk_forecasts if each.name == forecast.name)
    tail = "" if first.probability == forecast.probability else f" at {forecast.probability!r}"
    return column_name(quantity, forecast.name) + tail


def _as_sent(rows: Rows, column: str) -> Series:
    """A request's series is read into an array at once, so it is spared the trip to a list."""
    return cast(Series, rows.column(column))


def as_request(conventions: Conventions, rows: Rows, **fields: Any) -> DataRequest:
    """A request that reads these rows' regressors and market data as the monitor does."""
    regressors = [
        Regressor.model_construct(
            **dict(x), values=_as_sent(rows, column_name("regressor", x.name))
        )
        for x in conventions.regressors
    ]
    fields |= {field: _as_sent(rows, field) for field in conventions.series or ["returns"]}
    fields |= {option: getattr(conventions, option) for option in DATA_READINGS}
    return DataRequest.model_construct(**fields, dates=rows.dates, regressors=regressors)


def as_forecast(conventions: Conventions, rows: Rows, name: str) -> SuppliedForecast:
    values = _as_sent(rows, column_name("forecast", name))
    return SuppliedForecast.model_construct(**dict(conventions.of_forecast(name)), values=values)


@dataclass(frozen=True)
class Batch:
    rows: Rows
    """The rows as they are to stand, with the stored values of what the request leaves unsaid."""
    places: Ints
    """The stored row of each, or -1."""
    conventions: Conventions
    lags: dict[str, int]
    """The lag of each column of the caller's forecasts. All other columns are market data."""
    verified: list[str]
    reinterpretations: list[str]
    """What it changes in how stored values are read, in words."""


def read_batch(
    definition: MonitorRequest,
    settled: Conventions | None,
    retired: Sequence[str],
    stored: Rows,
    request: MonitorRows,
    *,
    amend: bool,
) -> Batch:
    """An amendment that spans the whole history of its series may also change the conventions."""
    offset = settled.utc_offset_minutes if settled else None
    dates, offset = dated_like(stored, request.dates, offset, definition.intraday)
    _check_names("forecasts", request.forecasts, definition.forecasts)
    matched = _matched_var(definition, request)
    sent = {
        column: read_series(series, pointer, len(dates), dates)
        for column, pointer, series in _series_in(definition, request, matched)
        if series is not None
    }
    has_outcomes = bool(settled and stored.has_outcome(settled.series).any())
    known = settled.regressors if settled and has_outcomes else request.regressors
    _check_names("regressors", request.regressors, [each.name for each in known])
    settling = Settling(has_outcomes, may_change=amend and _spans_history(stored, dates, sent))
    fields = [field for field in _DATA_FIELDS if field in sent]
    conventions = settling.conventions(definition, settled, request, fields)
    conventions = conventions.model_copy(update={"utc_offset_minutes": offset})

    lags, places = _lags(definition, conventions), stored.places(dates)
    inputs = conventions.series + [column_name("regressor", r.name) for r in conventions.regressors]
    columns = {name: stored.at(name, places) for name in (*inputs, *lags)}
    check_room(definition, len(columns), len(dates))
    for name, values in sent.items():
        columns[name] = values if amend else np.where(np.isnan(values), columns[name], values)
    unlisted = {*definition.forecasts} - {each.name for each in request.forecasts}
    unlisted |= {each.name for each in definition.risk_forecasts if each not in matched}
    if amend and sent and sent.keys() >= set(inputs) and unlisted <= set(retired):
        # A request that lists every series removes the rows on which it has only nulls.
        blank = np.isnan(list(sent.values())).all(axis=0)
        columns = {name: np.where(blank, np.nan, values) for name, values in columns.items()}

    rows = Rows(dates, columns)
    _check_forecasts(definition, conventions, request, matched, rows)
    verified = _verified(request.verified_rows, dates)
    return Batch(rows, places, conventions, lags, verified, settling.changes)


def _series_in(
    definition: MonitorRequest, request: MonitorRows, matched: list[MonitoredLimit]
) -> Iterator[tuple[str, str, Any]]:
    """Each series' column, its place in the request, and its values if it has any."""
    for field in _DATA_FIELDS:
        yield field, f"/{field}", getattr(request, field)
    for quantity in ("regressor", "forecast"):
        for position, each in enumerate(getattr(request, f"{quantity}s")):
            yield column_name(quantity, each.name), f"/{quantity}s/{position}/values", each.values
    for position, (sent, own) in enumerate(zip(request.risk_forecasts, matched, strict=True)):
        for quantity in VAR_QUANTITIES:
            pointer = f"/risk_forecasts/{position}/{quantity}"
            yield var_column(definition, own, quantity), pointer, getattr(sent, quantity)


def _spans_history(stored: Rows, dates: list[str], sent: dict[str, Floats]) -> bool:
    """Whether no stored value of the series that were sent lies before or after these dates."""
    held = stored.has_outcome(list(sent)) if sent else np.ones(len(stored), dtype=bool)
    return not (
        held[: stored.position(dates[0])].any() or held[stored.first_after(dates[-1]) :].any()
    )


def _lags(definition: MonitorRequest, conventions: Conventions) -> dict[str, int]:
    lags = {
        column_name("forecast", x): conventions.of_forecast(x).lag for x in definition.forecasts
    }
    for each in definition.risk_forecasts:
        lag = conventions.of_var(each.name).lag
        lags |= {var_column(definition, each, quantity): lag for quantity in VAR_QUANTITIES}
    return lags


def _verified(rows: list[int], dates: list[str]) -> list[str]:
    if max(rows, default=0) >= len(dates):
        detail = (
            f"`verified_rows` counts from the first row of this append, which has {len(dates)}. "
            "To verify a stored row, send it again by itself with `verified_rows: [0]`."
        )
        raise InvalidInputError("unknown_row", detail, "/verified_rows")
    return [dates[row] for row in rows]


def check_room(definition: MonitorRequest, columns: int, rows: int) -> None:
    """Each append reads the whole history, so a wide monitor holds fewer rows."""
    issued = len(definition.models) * (3 + 2 * len(definition.tail_probabilities))
    most = min(MAX_MONITOR_ROWS, _MOST_VALUES // (columns + issued))
    if rows > most:
        detail = f"That makes {rows:,} rows, and this monitor holds {most:,}. Start another."
        raise InvalidInputError("too_many_rows", detail, "/dates")


def _check_names(field: str, sent: Sequence[Any], expected: Sequence[str]) -> None:
    names = [each.name for each in sent]
    for position, name in enumerate(names):
        pointer = f"/{field}/{position}/name"
        if name in names[:position]:
            raise InvalidInputError("duplicate_name", f"'{name}' is sent twice.", pointer)
        if name not in expected:
            detail = f"The monitor's `{field}` are {list(expected)}, and '{name}' is not one."
            raise InvalidInputError("unknown_forecast", detail, pointer)


def _matched_var(definition: MonitorRequest, request: MonitorRows) -> list[MonitoredLimit]:
    """For each VaR forecast that was sent, which of the monitor's it is."""
    matched: list[MonitoredLimit] = []
    for position, sent in enumerate(request.risk_forecasts):
        pointer = f"/risk_forecasts/{position}"
        named = [each for each in definition.risk_forecasts if each.name == sent.name]
        if not named:
            names = [each.name for each in definition.risk_forecasts]
            detail = f"The monitor's `risk_forecasts` are {names}, and '{sent.name}' is not one."
            raise InvalidInputError("unknown_forecast", detail, f"{pointer}/name")
        own = [each for each in named if sent.probability in (None, each.probability)]
        if len(own) != 1:
            choices = in_words([f"{each.probability:g}" for each in named], "or")
            detail = f"The `probability` of '{sent.name}' must be {choices}, as it was defined."
            raise InvalidInputError("conflicting_data", detail, f"{pointer}/probability")
        if own[0] in matched:
            raise InvalidInputError(
                "duplicate_name", f"'{sent.name}' is sent twice.", f"{pointer}/name"
            )
        matched += own
    return matched


def observe_batch(
    definition: MonitorRequest, conventions: Conventions, rows: Rows, group: str | None = None
) -> Observations:
    """Check the market data of these rows alone, so that a refusal points into them."""
    data = as_request(conventions, rows, group=group)
    observations = observe(data, conventions.proxy if conventions.series else None)
    check_inputs_are_used(data, definition.models)
    if conventions.series:
        check_data_suit(definition, observations)
    return observations


def _check_forecasts(
    definition: MonitorRequest,
    conventions: Conventions,
    request: MonitorRows,
    matched: list[MonitoredLimit],
    rows: Rows,
) -> None:
    observations = observe_batch(definition, conventions, rows, request.group)
    for position, name in enumerate(each.name for each in request.forecasts):
        column, pointer = column_name("forecast", name), f"/forecasts/{position}"
        read_forecast(
            as_forecast(conventions, rows, name), definition.target, observations, 1, pointer
        )
        if definition.loss.needs_positive_forecast:
            advice = f"{definition.loss.title} needs a positive variance. Correct it, or send null."
            values, pointer = rows.columns[column], f"{pointer}/values"
            refuse_rows(values <= 0, values, pointer, "non_positive_forecast", advice, rows.dates)
    for position, each in enumerate(matched):
        series: dict[str, Any] = {
            q: _as_sent(rows, var_column(definition, each, q)) for q in VAR_QUANTITIES
        }
        sign = conventions.of_var(each.name).sign
        forecast = RiskForecast.model_construct(name=each.name, **series)
        read_var(forecast, each.probability, sign, observations, f"/risk_forecasts/{position}")
