"""One append's request, checked on its own and turned into columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from app.arrays import Floats
from app.definition import Record
from app.errors import InvalidInputError
from app.phrases import in_words
from app.schemas.data import DataRequest, Regressor, SuppliedForecast
from app.schemas.monitor import (
    MAX_MONITOR_ROWS,
    Conventions,
    ForecastConvention,
    LimitConvention,
    MonitoredLimit,
    MonitorRequest,
    MonitorRows,
    RegressorConvention,
)
from app.schemas.var_evaluation import RiskForecast
from app.series.alignment import check_dates
from app.services.forecasting.model_inputs import check_inputs_are_used
from app.services.inputs.observations import Actuals, Observations, observe
from app.services.inputs.point_forecasts import align_forecasts
from app.services.inputs.reading import read_fields, read_series, refuse_rows
from app.services.inputs.var_forecasts import read_var
from app.services.monitor.definition import check_data_suit
from app.services.monitor.rows import Rows, dated_like

Convention = TypeVar("Convention", ForecastConvention, LimitConvention, RegressorConvention)
Settled = TypeVar("Settled", bound=Record)

VAR_QUANTITIES = ("value_at_risk", "expected_shortfall")
_MOST_VALUES = 4_000_000
_READINGS = (
    *("scale", "return_type", "outcome_sign", "realized_periods_per_year"),
    *("unit", "periods_per_year", "lag", "sign", "known_in_advance"),
)


def column_name(quantity: str, name: str) -> str:
    """How a named series is stored, and referred to in a refusal."""
    return f"{quantity} of '{name}'"


def var_column(definition: MonitorRequest, forecast: MonitoredLimit, quantity: str) -> str:
    """A name's first probability is left unsaid, which is part of the stored format."""
    first = next(each for each in definition.risk_forecasts if each.name == forecast.name)
    tail = "" if first.probability == forecast.probability else f" at {forecast.probability!r}"
    return column_name(quantity, forecast.name) + tail


@dataclass(frozen=True)
class Batch:
    rows: Rows
    conventions: Conventions
    reinterprets: bool
    """Whether it changes how stored values are read."""


def read_batch(
    definition: MonitorRequest,
    settled: Conventions | None,
    stored: Rows,
    request: MonitorRows,
    *,
    amend: bool,
) -> Batch:
    """An amendment that spans the whole history may also change the conventions."""
    dates = _dates(stored, request)
    _check_names("forecasts", request.forecasts, definition.forecasts)
    matched = _matched_var(definition, request)
    columns = read_fields(request)
    _check_same_series(settled, list(columns), request)
    check_room(definition, Rows(dates, columns), len(dates))
    spans_all = not stored.dates or (
        stored.position(dates[0]) == 0
        and (stored.dates[-1] in dates or stored.position(dates[-1]) == len(stored))
    )
    settling = _Settling(may_change=amend and spans_all)
    conventions = settling.conventions(definition, settled, request, list(columns))

    observations = _observed(definition, conventions, request)
    for position, regressor in enumerate(request.regressors):
        values = read_series(regressor.values, f"/regressors/{position}/values")
        columns[column_name("regressor", regressor.name)] = values
    columns |= _forecasts(definition, conventions, request, observations)
    columns |= _var_forecasts(definition, matched, conventions, request, observations)
    verified = {*conventions.verified_dates, *_verified(request.verified_rows, dates)}
    conventions = conventions.model_copy(update={"verified_dates": sorted(verified)})
    return Batch(Rows(dates, columns), conventions, settling.changed)


def _verified(rows: list[int], dates: list[str]) -> list[str]:
    if max(rows, default=0) >= len(dates):
        detail = (
            f"`verified_rows` counts from the first row of this append, which has {len(dates)}. "
            "To verify a stored row, send it again by itself with `verified_rows: [0]`."
        )
        raise InvalidInputError("unknown_row", detail, "/verified_rows")
    return [dates[row] for row in rows]


def check_room(definition: MonitorRequest, batch: Rows, rows: int) -> None:
    """Each append reads the whole history, so a wide monitor holds fewer rows."""
    issued = len(definition.models) * (3 + 2 * len(definition.tail_probabilities))
    most = min(MAX_MONITOR_ROWS, _MOST_VALUES // (len(batch.columns) + issued))
    if rows > most:
        detail = f"That makes {rows:,} rows, and this monitor holds {most:,}. Start another."
        raise InvalidInputError("too_many_rows", detail, "/dates")


def _dates(stored: Rows, request: MonitorRows) -> list[str]:
    if not request.dates:
        detail = "A monitor knows its rows by their dates. Send `dates`, or a dated dataset."
        raise InvalidInputError("missing_data", detail, "/dates")
    check_dates(request.dates)
    dates = dated_like(stored, request.dates)
    if dates != request.dates:
        check_dates(dates)
    return dates


def _check_names(field: str, sent: Sequence[Any], expected: Sequence[str]) -> None:
    names = [each.name for each in sent]
    for position, name in enumerate(names):
        pointer = f"/{field}/{position}/name"
        if name in names[:position]:
            raise InvalidInputError("duplicate_name", f"'{name}' is sent twice.", pointer)
        if name not in expected:
            detail = f"The monitor's `{field}` are {list(expected)}, and '{name}' cannot be added."
            raise InvalidInputError("unknown_forecast", detail, pointer)
    if absent := [name for name in expected if name not in names]:
        detail = f"`{field}` lacks '{absent[0]}'. Send it, with null if these rows have no values."
        raise InvalidInputError("missing_forecast", detail, f"/{field}")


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
    if absent := [each for each in definition.risk_forecasts if each not in matched]:
        detail = f"`risk_forecasts` lacks '{absent[0].name}'. Send it, with null for no values."
        raise InvalidInputError("missing_forecast", detail, "/risk_forecasts")
    return matched


def _check_same_series(settled: Conventions | None, fields: list[str], rows: MonitorRows) -> None:
    if settled is None:
        return
    if different := sorted(set(fields) ^ set(settled.series)):
        raise InvalidInputError(
            "conflicting_data",
            f"This monitor's rows have {', '.join(settled.series)}, but these have "
            f"{', '.join(fields)}. Send the same series each time, with null for a missing value.",
            f"/{different[0]}",
        )
    _check_names("regressors", rows.regressors, [each.name for each in settled.regressors])


@dataclass
class _Settling:
    """Fills what an append leaves unsaid from what earlier ones settled."""

    may_change: bool
    changed: bool = False

    def conventions(
        self,
        definition: MonitorRequest,
        settled: Conventions | None,
        request: MonitorRows,
        series: list[str],
    ) -> Conventions:
        old = settled or Conventions(
            series=series, proxy=definition.proxy or request.default_proxy()
        )

        def each(field: str, kind: type[Convention], values: str) -> list[Convention]:
            known = {own.name: own for own in getattr(old, field)}
            for place, sent in enumerate(getattr(request, field)):
                is_new = sent.name not in known
                own = known.get(sent.name, kind(name=sent.name))
                own = self._overlaid(own, sent, f"/{field}/{place}", is_new)
                # Rows without a value say nothing of the unit, unless they name it.
                has_value = any(value is not None for value in getattr(sent, values) or ())
                if has_value or own != kind(name=sent.name) or field == "regressors" or not is_new:
                    known[sent.name] = own
            return list(known.values())

        lists = {
            "regressors": each("regressors", RegressorConvention, "values"),
            "forecasts": each("forecasts", ForecastConvention, "values"),
            "risk_forecasts": each("risk_forecasts", LimitConvention, "value_at_risk"),
        }
        return self._overlaid(old, request, "", settled is None).model_copy(update=lists)

    def _overlaid(self, own: Settled, sent: Record, pointer: str, is_new: bool) -> Settled:
        given = {option: getattr(sent, option, None) for option in _READINGS}
        update = {o: v for o, v in given.items() if v is not None and v != getattr(own, o)}
        if update and not is_new:
            if not self.may_change:
                option = next(iter(update))
                raise InvalidInputError(
                    "conflicting_data",
                    f"The stored rows were sent with `{option}` {getattr(own, option)}. Leave it "
                    "out, or send the whole history again with ?amend=true.",
                    f"{pointer}/{option}",
                )
            self.changed = True
        return own.model_copy(update=update)


def convention_of(name: str, known: Sequence[Convention], kind: type[Convention]) -> Convention:
    return next((each for each in known if each.name == name), None) or kind(name=name)


def _observed(
    definition: MonitorRequest, conventions: Conventions, request: MonitorRows
) -> Observations:
    """The batch alone, so that a refusal points into it."""
    regressors = [
        Regressor.model_construct(
            **dict(convention_of(sent.name, conventions.regressors, RegressorConvention)),
            values=sent.values,
        )
        for sent in request.regressors
    ]
    data = DataRequest.model_construct(
        **{field: getattr(request, field) for field in (*conventions.series, "dates", "group")},
        scale=conventions.scale,
        return_type=conventions.return_type,
        outcome_sign=conventions.outcome_sign,
        realized_periods_per_year=conventions.realized_periods_per_year,
        regressors=regressors,
    )
    observations = observe(data, conventions.proxy)
    check_inputs_are_used(data, definition.models)
    check_data_suit(definition, observations)
    return observations


def _forecasts(
    definition: MonitorRequest,
    conventions: Conventions,
    request: MonitorRows,
    observations: Observations,
) -> dict[str, Floats]:
    supplied = [
        SuppliedForecast.model_construct(
            **dict(convention_of(sent.name, conventions.forecasts, ForecastConvention)),
            values=sent.values or [None] * observations.rows,
        )
        for sent in request.forecasts
    ]
    align_forecasts(supplied, definition.target, Actuals(observations))
    columns = {}
    for position, forecast in enumerate(supplied):
        pointer = f"/forecasts/{position}/values"
        values = read_series(forecast.values, pointer)
        if definition.loss.needs_positive_forecast:
            advice = f"{definition.loss.title} needs a positive variance. Correct it, or send null."
            refuse_rows(
                values <= 0, values, pointer, "non_positive_forecast", advice, observations.dates
            )
        columns[column_name("forecast", forecast.name)] = values
    return columns


def _var_forecasts(
    definition: MonitorRequest,
    matched: list[MonitoredLimit],
    conventions: Conventions,
    request: MonitorRows,
    observations: Observations,
) -> dict[str, Floats]:
    columns, absent = {}, [None] * observations.rows
    for position, (sent, own) in enumerate(zip(request.risk_forecasts, matched, strict=True)):
        series: dict[str, Any] = {
            quantity: getattr(sent, quantity) or absent for quantity in VAR_QUANTITIES
        }
        sign = convention_of(sent.name, conventions.risk_forecasts, LimitConvention).sign
        forecast = RiskForecast.model_construct(name=sent.name, **series)
        read_var(forecast, own.probability, sign, observations, f"/risk_forecasts/{position}")
        for quantity, values in series.items():
            columns[var_column(definition, own, quantity)] = np.array(values, dtype=float)
    return columns
