"""A request's data, checked and turned into arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, SupportsInt

import numpy as np

from app.arrays import Floats, Ints, trailing_sum
from app.errors import InvalidInputError, Notice
from app.phrases import named_rows, row_noun
from app.schemas.data import DataRequest, OutcomeSign, ReturnType, Series, Target
from app.series import AnyProxy, SessionProxy
from app.series.alignment import check_dates, lagged, on_rows
from app.series.compounding import compound
from app.services.inputs.reading import (
    check_length,
    read_fields,
    read_series,
    refuse_rows,
    rows_with_values,
    scaled_series,
)

_TRADING_DAYS = {"week": 5, "month": 21}
_SOURCES = {
    "returns": "`returns` or `prices`",
    "realized_variance": "`realized_variance` or `realized_volatility`",
    "log_range": "`high` and `low`",
    "overnight": "`open`, and the closes in `prices`",
    "open_to_close": "`open`, and the closes in `prices`",
}


@dataclass(frozen=True)
class ObservedRegressor:
    """A regressor as a variance of one row, dated as it was sent."""

    values: Floats
    known_in_advance: bool
    unit: Literal["variance", "volatility"]
    periods_per_year: float | None


@dataclass(frozen=True)
class Observations:
    """Scaled series of the input's full length, with NaN where a value is missing."""

    rows: int
    returns: Floats | None
    proxy: Floats
    proxy_definition: AnyProxy
    dates: list[str] | None
    counted: Ints
    """The rows that lags and horizons count: all but those that are null throughout."""
    return_type: ReturnType
    scale: float
    series: Mapping[str, Floats]
    """What the proxy was measured from, and `realized_quarticity`."""
    regressors: Mapping[str, ObservedRegressor]
    prices: Floats | None
    verified_rows: frozenset[int] = frozenset()
    period_ends: Ints | None = None
    """Where each row is a week or a month, the input row on which it ends."""
    outcome_sign: OutcomeSign = "return"
    """How the returns were sent. Here a positive one is always a gain."""
    realized_field: str = "realized_variance"
    """The field in which any realised measure was sent. Here it is always a variance."""
    realized_periods_per_year: float | None = None

    @cached_property
    def measure(self) -> Floats | None:
        """The sharpest measure of each row's variance that was sent, at its own level."""
        proxy, realized = self.proxy_definition, self.series.get("realized_variance")
        if isinstance(proxy, SessionProxy) and (realized is None or proxy.needs != "log_range"):
            return proxy.model_copy(update={"rescale": False}).measure(self.series)
        return realized

    @cached_property
    def first_explained(self) -> int:
        """The row by which every regressor has begun, as one that needs a warm-up does late."""
        firsts = (int(np.argmax(~np.isnan(each.values))) for each in self.regressors.values())
        return max(firsts, default=0)

    @cached_property
    def complete_rows(self) -> Ints:
        """The rows that have both a proxy and, if any were sent, a return. Models see these."""
        present = ~np.isnan(self.proxy)
        present[: self.first_explained] = False
        return np.flatnonzero(
            present if self.returns is None else present & ~np.isnan(self.returns)
        )

    def input_rows(self, rows: Iterable[SupportsInt]) -> list[int]:
        own = list(map(int, rows))
        return own if self.period_ends is None else self.period_ends[own].tolist()

    def named(self, first: SupportsInt, last: SupportsInt | None = None) -> str:
        """A row or a run of rows as messages name it, by its place in the input and its date."""
        ends = [int(first), int(first if last is None else last)]
        rows = self.input_rows(ends)
        dates = self.dates and {row: self.dates[end] for row, end in zip(rows, ends, strict=True)}
        return named_rows(rows[0], rows[1], dates or None)

    def read(self, series: Series, pointer: str) -> Floats:
        """Another series of the request, which must have a value for each row."""
        return read_series(series, pointer, self.rows, self.dates)

    def placed(self, notice: Notice, rows: Iterable[SupportsInt]) -> Notice:
        """The warning, with these rows as the ones that it is about."""
        dated = notice.at(rows, self.dates)
        return replace(dated, rows=tuple(self.input_rows(dated.rows)))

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

    def lagged(self, values: Floats, lag: int) -> Floats:
        """The values moved `lag` outcomes later. No other forecast has a say in that."""
        if not lag:
            return values
        known = ~np.isnan(self.proxy if self.returns is None else np.fmin(self.proxy, self.returns))
        return lagged(values, lag, self.counted[known[self.counted]])

    def by_returns(self) -> "Observations":
        """The same, counting the rows with a return, on all of which a one-row VaR is tested."""
        return replace(self, counted=np.flatnonzero(~np.isnan(self.actual("return"))))

    def outcomes(self, target: Target, summed: int) -> Floats:
        """The target over the `summed` counted rows that end at each row."""

        def total(values: Floats) -> Floats:
            return on_rows(lambda own: trailing_sum(own, summed), values, self.counted)

        if target == "return" and summed > 1 and (unit := self.compounding_unit()):
            return compound(total, self.actual(target), unit)
        return total(self.actual(target))

    def compounding_unit(self) -> float | None:
        """What a return of 100% is written as, if returns compound. None if they add."""
        if self.return_type == "log" or self.returns is None:
            return None
        if self.prices is None:
            advice = (
                "As a simple return that loses more than everything, so it cannot be compounded. "
                "Send decimals, and set `scale` to 100 for results in percent."
            )
            sent = self.returns / self.scale
            refuse_rows(sent < -1, sent, "/returns", "return_not_decimal", advice, self.dates)
        elif self.outcome_sign == "loss":
            advice = "The price more than doubles, which ruins a short position. Use log returns."
            ruined = self.returns < -self.scale
            refuse_rows(ruined, self.prices, "/prices", "return_not_decimal", advice, self.dates)
        return self.scale


@dataclass(frozen=True)
class Actuals:
    """What the forecasts of one horizon are scored against."""

    observations: Observations
    horizon: int = 1
    summed: int = 1
    """How many rows each actual adds up."""
    overlapping: bool = False
    """Whether each return was sent as a sum over `horizon` rows already."""
    _computed: dict[Target, Floats] = field(default_factory=dict, init=False)

    def of(self, target: Target) -> Floats:
        if target not in self._computed:
            self._computed[target] = self.observations.outcomes(target, self.summed)
        return self._computed[target]

    def on(self, proxy: Floats, target: Target) -> Floats:
        """What they would be with this proxy."""
        if proxy is self.observations.proxy:
            return self.of(target)
        return replace(self.observations, proxy=proxy).outcomes(target, self.summed)

    @cached_property
    def days(self) -> int:
        """Trading days in each actual. Rows count as days unless their dates say more."""
        if self.overlapping:
            return self.horizon
        dates, latest = self.observations.dates, self.observations.counted[-20:]
        return self.summed * _TRADING_DAYS.get(row_noun(dates and [dates[r] for r in latest]), 1)


def observe(request: DataRequest, proxy: AnyProxy | None) -> Observations:
    """Check the data and measure the proxy, which is the request's default when None."""
    if request.group is not None:
        detail = "`group` picks one instrument of a long dataset. Set `dataset_id`, or remove it."
        raise InvalidInputError("dataset_required", detail, "/group")
    sent = read_fields(request)
    rows = len(next(iter(sent.values())))
    if request.dates is not None:
        check_length(len(request.dates), rows, "/dates")
        check_dates(request.dates)
    observations = observe_arrays(request, sent, proxy or request.default_proxy(), request.dates)
    return replace(observations, counted=rows_with_values(request, sent))


def observe_arrays(
    options: DataRequest, sent: dict[str, Floats], proxy: AnyProxy, dates: list[str] | None
) -> Observations:
    """The same from arrays by field name, with dates already checked and every row counted.

    Of the series in `options`, only the regressors are read.
    """
    series = scaled_series(sent, options, dates)
    _check_sources(proxy, sent, series)
    measured = proxy.measure(series)
    return Observations(
        rows=len(measured),
        returns=series.get("returns"),
        proxy=measured,
        proxy_definition=proxy,
        dates=dates,
        counted=np.arange(len(measured)),
        return_type=options.return_type,
        scale=options.scale,
        series=series,
        regressors=_observe_regressors(options, len(measured), dates),
        prices=sent.get("prices"),
        verified_rows=frozenset(options.verified_rows),
        outcome_sign=options.outcome_sign,
        realized_field=f"realized_{'volatility' if 'realized_volatility' in sent else 'variance'}",
        realized_periods_per_year=options.realized_periods_per_year,
    )


def _check_sources(proxy: AnyProxy, sent: dict[str, Floats], series: dict[str, Floats]) -> None:
    for source in proxy.sources():
        if source not in series:
            raise InvalidInputError(
                "missing_data",
                f"The {proxy.kind} proxy needs {_SOURCES[source]}. Send that, or choose a proxy "
                "that suits the data.",
                "/proxy",
            )
    if "open" in sent and not {"overnight", "open_to_close"} & set(proxy.sources()):
        raise InvalidInputError(
            "option_has_no_effect",
            "`open` serves the garman_klass proxy and `proxy.overnight`. Choose one of them, or "
            "remove it.",
            "/open",
        )


def _observe_regressors(
    request: DataRequest, rows: int, dates: list[str] | None
) -> dict[str, ObservedRegressor]:
    observed: dict[str, ObservedRegressor] = {}
    for position, regressor in enumerate(request.regressors):
        pointer = f"/regressors/{position}"
        if regressor.name in observed:
            detail = f"Two regressors are named '{regressor.name}'. Give each its own `name`."
            raise InvalidInputError("duplicate_name", detail, f"{pointer}/name")
        pointer += "/values"
        values = read_series(regressor.values, pointer, rows, dates)
        if regressor.unit == "volatility":
            advice = "A volatility cannot be negative."
            refuse_rows(values < 0, values, pointer, "negative_regressor", advice, dates)
            values = values**2
        values = values / (regressor.periods_per_year or 1.0)
        observed[regressor.name] = ObservedRegressor(
            values, regressor.known_in_advance, regressor.unit, regressor.periods_per_year
        )
    return observed
