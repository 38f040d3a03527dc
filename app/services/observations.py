"""A request's data, checked and turned into arrays."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Mask
from app.errors import InvalidInputError, Notice
from app.schemas.data import DataRequest, Series, Target
from app.series import AnyProxy
from app.series.alignment import check_dates, log_returns
from app.series.mistakes import level_gap, looks_like_prices

# Squares of squares of such numbers, summed over any request, are still finite.
LARGEST_VALUE = 1e60
_FIELDS = ("returns", "prices", "realized_variance", "high", "low")
_SOURCES = {
    "returns": "`returns` or `prices`",
    "realized_variance": "`realized_variance`",
    "log_range": "`high` and `low`",
}


@dataclass(frozen=True)
class Observations:
    """Scaled series of the input's full length, with NaN where a value is missing."""

    rows: int
    returns: Floats | None
    proxy: Floats
    proxy_definition: AnyProxy
    dates: list[str] | None
    notices: list[Notice]

    def actual(self, target: Target) -> Floats:
        """What a forecast of `target` is scored against. A zero proxy has no log variance."""
        if target == "variance":
            return self.proxy
        if target == "log_variance":
            return np.log(np.where(self.proxy > 0, self.proxy, np.nan))
        if self.returns is None:
            raise InvalidInputError(
                "missing_data", f"The target {target} needs `returns` or `prices`.", "/returns"
            )
        return self.returns if target == "return" else np.abs(self.returns)


def observe(request: DataRequest, proxy: AnyProxy | None) -> Observations:
    """Check the data and measure the proxy, which is the request's default when None."""
    sent = _read_fields(request)
    rows = len(next(iter(sent.values())))
    if request.dates is not None:
        _check_length(len(request.dates), rows, "/dates")
        check_dates(request.dates)

    series = _scaled_series(sent, request.scale, request.dates)
    proxy = proxy or request.default_proxy()
    if proxy.needs not in series:
        raise InvalidInputError(
            "missing_data",
            f"The {proxy.kind} proxy needs {_SOURCES[proxy.needs]}. Send that, or choose a proxy "
            "that suits the data.",
            "/proxy",
        )
    returns, measured = series.get("returns"), proxy.measure(series)
    notices = _notices(sent)
    if returns is not None and (gap := level_gap(returns**2, measured)) is not None:
        detail = (
            f"The {proxy.kind} proxy averages {gap:.3g} times the squared returns, so the two are "
            "in different units. Realised variance must be of one row, in the square of the "
            "returns' unit; the range, like `prices`, gives decimals before `scale`."
        )
        notices.append(Notice("unit_mismatch", detail))
    return Observations(rows, returns, measured, proxy, request.dates, notices)


def read_series(series: Series, pointer: str, rows: int | None = None) -> Floats:
    """One series as an array, which must have `rows` values if that is given."""
    if isinstance(series, str):
        raise InvalidInputError(
            "dataset_required",
            f"{pointer} names the column '{series}', but no dataset was given. Set `dataset_id`, "
            "or send an array of numbers.",
            pointer,
        )
    if rows is not None:
        _check_length(len(series), rows, pointer)
    values = np.array(series, dtype=np.float64)
    advice = f"Values must lie within ±{LARGEST_VALUE:g}: use null for a missing one."
    refuse_rows(np.abs(values) > LARGEST_VALUE, values, pointer, "value_too_large", advice)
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
        dated = f" ({dates[row]})" if dates else ""
        others = f", the first of {count} such rows" if count > 1 else ""
        detail = f"Row {row}{dated} of {pointer} is {values[row]:g}{others}. {advice}"
        raise InvalidInputError(code, detail, f"{pointer}/{row}")


def _check_length(length: int, rows: int, pointer: str) -> None:
    if length != rows:
        raise InvalidInputError(
            "length_mismatch",
            f"{pointer} has {length} values, but the data have {rows} rows. Give every series "
            "the same length, with null where a value is missing.",
            pointer,
        )


def _read_fields(request: DataRequest) -> dict[str, Floats]:
    sent: dict[str, Floats] = {}
    rows = None
    for field in _FIELDS:
        if (series := getattr(request, field)) is not None:
            sent[field] = read_series(series, f"/{field}", rows)
            rows = len(series)
    if not sent:
        raise InvalidInputError(
            "missing_data",
            "There are no data. Send `returns`, `prices` or `realized_variance`.",
            "/returns",
        )
    if "returns" in sent and "prices" in sent:
        raise InvalidInputError(
            "conflicting_data", "Both `returns` and `prices` were sent. Remove one.", "/prices"
        )
    if ("high" in sent) != ("low" in sent):
        absent = "low" if "high" in sent else "high"
        raise InvalidInputError(
            "missing_data", f"`high` and `low` go together. Send `{absent}` too.", f"/{absent}"
        )
    return sent


def _scaled_series(
    sent: dict[str, Floats], scale: float, dates: list[str] | None
) -> dict[str, Floats]:
    def refuse(field: str, faulty: Mask, code: str, advice: str) -> None:
        refuse_rows(faulty, sent[field], f"/{field}", code, advice, dates)

    for field in ("prices", "high", "low"):
        if field in sent:
            advice = (
                "A price must be positive to have a logarithm. Make a missing price null (in a "
                "file, empty its cell), and send returns as `returns`."
            )
            refuse(field, sent[field] <= 0, "non_positive_price", advice)

    series = {}
    if "returns" in sent:
        series["returns"] = scale * sent["returns"]
    if "prices" in sent:
        series["returns"] = scale * log_returns(sent["prices"])
    if (realized := sent.get("realized_variance")) is not None:
        advice = "A variance cannot be negative. Use null for a missing value."
        refuse("realized_variance", realized < 0, "negative_variance", advice)
        series["realized_variance"] = scale**2 * realized
    if (high := sent.get("high")) is not None:
        advice = "That is below the row's low. Check that `high` and `low` are not swapped."
        refuse("high", high < sent["low"], "high_below_low", advice)
        series["log_range"] = scale * (np.log(high) - np.log(sent["low"]))

    if any((np.abs(values) > LARGEST_VALUE).any() for values in series.values()):
        raise InvalidInputError(
            "value_too_large",
            f"`scale` takes the data beyond ±{LARGEST_VALUE:g}. Use a smaller one.",
            "/scale",
        )
    return series


def _notices(sent: dict[str, Floats]) -> list[Notice]:
    if "returns" in sent and looks_like_prices(sent["returns"]):
        detail = (
            "`returns` are almost all positive and stay near their last value, as prices do. "
            "Send them as `prices`; or, if they are gross returns, subtract 1."
        )
        return [Notice("looks_like_prices", detail)]
    if "prices" in sent:
        quoted = np.flatnonzero(~np.isnan(sent["prices"]))
        spanning = quoted[1:][np.diff(quoted) > 1]
        if len(spanning):
            detail = (
                f"Returns that span a missing price: {len(spanning)}, the first in row "
                f"{spanning[0]}. That is right if the market was closed. If it traded, such a "
                "return holds several rows' variance: send `returns` with null there instead."
            )
            return [Notice("return_spans_gap", detail)]
    return []
