"""Reading a request's series, and refusing values that cannot be right."""

from collections.abc import Iterator
from functools import cache
from typing import get_args

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.definition import Record
from app.errors import InvalidInputError
from app.phrases import capitalised, named_row
from app.schemas.data import OUTCOME_FIELDS, DataRequest, JoinedColumn, Series
from app.series.alignment import log_returns, overnight_returns

# Squares of squares of such numbers, summed over any request, are still finite.
LARGEST_VALUE = 1e60
_REALIZED_FIELDS = ("realized_variance", "realized_volatility")
_FIELDS = ("returns", "prices", *_REALIZED_FIELDS, "realized_quarticity", "open", "high", "low")
# Vendors round each of a row's four prices on its own.
_OUTSIDE_RANGE = 1.002


def read_series(
    series: Series, pointer: str, rows: int | None = None, dates: list[str] | None = None
) -> Floats:
    """One series as an array, which must have `rows` values if that is given."""
    if isinstance(series, JoinedColumn):
        detail = f"{pointer} names a dataset, which only the service can read. Send an array."
        raise InvalidInputError("dataset_required", detail, pointer)
    if isinstance(series, str):
        raise InvalidInputError(
            "dataset_required",
            f"{pointer} names the column '{series}', but no dataset was given. Set `dataset_id`, "
            "or send an array of numbers.",
            pointer,
        )
    if rows is not None:
        check_length(len(series), rows, pointer)
    values = np.array(series, dtype=np.float64)
    advice = f"Values must lie within ±{LARGEST_VALUE:g}: use null for a missing one."
    # Dates of the wrong length are refused later.
    dates = dates if dates and len(dates) == len(values) else None
    refuse_rows(np.abs(values) > LARGEST_VALUE, values, pointer, "value_too_large", advice, dates)
    return values


def refuse_rows(
    faulty: Mask,
    values: Floats,
    pointer: str,
    code: str,
    advice: str,
    dates: list[str] | None = None,
) -> None:
    """Refuse a series with any faulty row, pointing at the first."""
    if faulty.any():
        row, count = int(faulty.argmax()), int(faulty.sum())
        others = f", the first of {count} such rows" if count > 1 else ""
        value = "null" if np.isnan(values[row]) else f"{values[row]:g}"
        detail = f"{capitalised(named_row(row, dates))} of {pointer} is {value}{others}. {advice}"
        raise InvalidInputError(code, detail, f"{pointer}/{row}")


def check_length(length: int, rows: int, pointer: str) -> None:
    if length != rows:
        raise InvalidInputError(
            "length_mismatch",
            f"{pointer} has {length} values, but the data have {rows} rows. Give every series "
            "the same length, with null where a value is missing.",
            pointer,
        )


def read_fields(request: DataRequest) -> dict[str, Floats]:
    sent: dict[str, Floats] = {}
    rows = None
    for field in _FIELDS:
        if (series := getattr(request, field)) is not None:
            sent[field] = read_series(series, f"/{field}", rows, request.dates)
            rows = len(sent[field])
    if not sent.keys() & {*OUTCOME_FIELDS, "low"}:
        raise InvalidInputError(
            "missing_data",
            "There are no data. Send `returns`, `prices` or `realized_variance`.",
            "/returns",
        )
    for option, is_set, (first, second) in (
        ("outcome_sign", request.outcome_sign == "loss", ("returns", "prices")),
        ("realized_periods_per_year", request.realized_periods_per_year, _REALIZED_FIELDS),
    ):
        if first in sent and second in sent:
            detail = f"Both `{first}` and `{second}` were sent. Remove one."
            raise InvalidInputError("conflicting_data", detail, f"/{second}")
        if is_set and first not in sent and second not in sent:
            detail = f"`{option}` is about `{first}` or `{second}`. Send one, or remove it."
            raise InvalidInputError("option_has_no_effect", detail, f"/{option}")
    if ("high" in sent) != ("low" in sent):
        absent = "low" if "high" in sent else "high"
        raise InvalidInputError(
            "missing_data", f"`high` and `low` go together. Send `{absent}` too.", f"/{absent}"
        )
    return sent


def scaled_series(
    sent: dict[str, Floats], options: DataRequest, dates: list[str] | None
) -> dict[str, Floats]:
    """What proxies and models are made from, by the names of `Proxy.sources`."""
    _check_values(sent, dates)
    series, scale, signed_scale = {}, options.scale, options.signed_scale
    if "returns" in sent:
        series["returns"] = signed_scale * sent["returns"]
    if "prices" in sent:
        changes = log_returns(sent["prices"])
        with np.errstate(over="ignore"):
            changes = np.expm1(changes) if options.return_type == "simple" else changes
            series["returns"] = signed_scale * changes
    for field, power in zip(_REALIZED_FIELDS, (1, 2), strict=True):
        if field in sent:
            periods = options.realized_periods_per_year or 1.0
            series["realized_variance"] = scale**2 * sent[field] ** power / periods
    if "realized_quarticity" in sent:
        series["realized_quarticity"] = scale**4 * sent["realized_quarticity"]
    if "high" in sent:
        series["log_range"] = scale * (np.log(sent["high"]) - np.log(sent["low"]))
    if "open" in sent and "prices" in sent:
        series["overnight"] = scale * overnight_returns(sent["open"], sent["prices"])
        series["open_to_close"] = scale * (np.log(sent["prices"]) - np.log(sent["open"]))

    if any((np.abs(values) > LARGEST_VALUE).any() for values in series.values()):
        raise InvalidInputError(
            "value_too_large",
            f"`scale` takes the data beyond ±{LARGEST_VALUE:g}. Use a smaller one.",
            "/scale",
        )
    return series


def _check_values(sent: dict[str, Floats], dates: list[str] | None) -> None:
    def refuse_where(field: str, faulty: Mask, code: str, advice: str) -> None:
        refuse_rows(faulty, sent[field], f"/{field}", code, advice, dates)

    for field in ("prices", "open", "high", "low"):
        if field in sent:
            advice = (
                "A price must be positive to have a logarithm. Make a missing price null (in a "
                "file, empty its cell), and send returns as `returns`."
            )
            refuse_where(field, sent[field] <= 0, "non_positive_price", advice)
    advice = "It cannot be negative. Use null for a missing value."
    for field in sent.keys() & _REALIZED_FIELDS:
        refuse_where(field, sent[field] < 0, "negative_variance", advice)
    if "realized_quarticity" in sent:
        negative = sent["realized_quarticity"] < 0
        refuse_where("realized_quarticity", negative, "negative_quarticity", advice)
    if "high" not in sent:
        return
    high, low = sent["high"], sent["low"]
    advice = "That is below the row's low. Check that `high` and `low` are not swapped."
    refuse_where("high", high < low, "high_below_low", advice)
    if "open" in sent and "prices" in sent:
        advice = (
            "That is outside the row's high and low. Check that all four prices are adjusted "
            "alike for splits and dividends."
        )
        for field in ("open", "prices"):
            outside = (sent[field] > high * _OUTSIDE_RANGE) | (sent[field] < low / _OUTSIDE_RANGE)
            refuse_where(field, outside, "price_outside_range", advice)


def rows_with_values(request: DataRequest, sent: dict[str, Floats]) -> Ints:
    """The rows that are not null in every series of the request, forecasts included."""
    blank = np.logical_and.reduce([np.isnan(values) for values in sent.values()])
    if blank.any():
        candidates = np.flatnonzero(blank).tolist()
        for series in series_in(request):
            if isinstance(series, list) and len(series) == len(blank):
                blank[candidates] &= np.array([series[row] is None for row in candidates])
    return np.flatnonzero(~blank)


def series_in(record: Record) -> Iterator[Series]:
    """Every series of a request, in whatever form it was sent."""
    fields = series_fields(type(record))
    for name, value in vars(record).items():
        if name in fields and value is not None:
            yield value
        elif isinstance(value, list) and value and isinstance(value[0], Record):
            for item in value:
                yield from series_in(item)


@cache
def series_fields(model: type[Record]) -> frozenset[str]:
    return frozenset(
        name
        for name, field in model.model_fields.items()
        if Series in (field.annotation, *get_args(field.annotation))
    )
