"""From a request that may name datasets to one whose series are all inline, on one calendar."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from app.arrays import Floats, Ints, listed
from app.errors import InvalidInputError, Notice
from app.ingest import Table
from app.ingest.wording import listing, name_key, quoted
from app.schemas.backtest import BacktestRequest, BacktestRiskForecast
from app.schemas.data import DataRequest, JoinedColumn
from app.schemas.portfolio import (
    MAX_ASSETS,
    Asset,
    CovarianceEntry,
    CovarianceForecast,
    PortfolioRequest,
    Position,
)
from app.services.forecasting.modelling import located
from app.services.inputs.columns import CACHED_DATASETS, Sources, column, resolve_columns
from app.services.inputs.joins import Join, stamps_of
from app.services.inputs.many_series import check_series_names, every_series, table_of_series
from app.services.inputs.reading import check_length, read_fields, read_series, series_in
from app.services.portfolio.supplied import unknown_asset

MAX_VALUES = 3_000_000


def _no_dataset(dataset_id: str) -> Table:
    detail = "Only the service holds datasets. Send the series as arrays."
    raise InvalidInputError("dataset_required", detail, "/dataset_id")


def inline(
    request: PortfolioRequest,
    dataset: Callable[[str], Table] = _no_dataset,
    warnings: list[Notice] | None = None,
    most_values: int = MAX_VALUES,
) -> PortfolioRequest:
    """The request as it is run and stored. What reading has to report is added to `warnings`."""
    sources = Sources(
        lru_cache(CACHED_DATASETS)(dataset), warnings=[] if warnings is None else warnings
    )
    return _Reader(request, sources, most_values).inline()


@dataclass
class _Reader:
    request: PortfolioRequest
    sources: Sources
    most_values: int
    values: int = 0
    rows: int = 0
    dates: list[str] | None = None
    """Every date of any asset."""
    instants: dict[tuple[str, ...], Ints] = field(default_factory=dict)

    def inline(self) -> PortfolioRequest:
        if self.request.dataset_id is not None:
            # A dataset that does not exist is refused, whether or not a column of it is named.
            self.sources.dataset(self.request.dataset_id)
        request, assets = self.request, self._assets()
        check_series_names([position.name for position in request.positions], "/positions")
        names = [asset.name for asset in assets]
        update = {
            "series": assets,
            "positions": [self._position(i, names) for i in range(len(request.positions))],
            "covariance_forecasts": [
                self._matrices(own, f"/covariance_forecasts/{place}", names)
                for place, own in enumerate(request.covariance_forecasts)
            ],
            "risk_forecasts": self._vars(assets),
            "dates": self.dates,
        }
        return request.model_copy(
            update=update | dict.fromkeys(("returns", "prices", "dataset_id"))
        )

    def _count(self, values: int) -> None:
        self.values += values
        if self.values <= self.most_values:
            return
        held = f"The assets, dated positions and supplied forecasts hold over {self.most_values:,}"
        advice = "Send fewer assets or rows."
        if self.most_values < MAX_VALUES:
            detail = f"{held} values, which is all that the service's memory allows. {advice}"
            raise InvalidInputError("too_much_work", detail, "/series")
        detail = f"{held} values, which is the limit for one portfolio. {advice}"
        raise InvalidInputError("too_many_values", detail, "/series")

    def _listed_assets(self) -> list[Asset]:
        request = self.request
        if request.series:
            return request.series
        if request.dataset_id is None:
            detail = "A portfolio needs `series`, or a `dataset_id` to take them from."
            raise InvalidInputError("missing_data", detail, "/series")
        columns = [each for each in (request.returns, request.prices) if isinstance(each, str)]
        pointer = "/returns" if request.returns is not None else "/prices"
        names = every_series(self.sources.dataset(request.dataset_id), None, columns, pointer)
        held = {name_key(position.name) for position in request.positions}
        # With none of the positions among them, the first position is refused by name.
        names = [name for name in names if name_key(name) in held] or names[: 1 if held else None]
        return [Asset(name=name) for name in names]

    def _assets(self) -> list[Asset]:
        assets = self._listed_assets()
        if len(assets) > MAX_ASSETS:
            detail = (
                f"There are {len(assets):,} assets, and the limit is {MAX_ASSETS:,} for one "
                "portfolio. List fewer in `series` or `positions`, or add them up by sector."
            )
            raise InvalidInputError("too_many_series", detail, "/series")
        check_series_names([asset.name for asset in assets])
        read = []
        for place, asset in enumerate(assets):
            with located(f"/series/{place}", f"Asset {quoted(asset.name)}: "):
                read.append(self._market_data(asset))
        self._join_calendars([own for _, _, own in read], assets)
        self.rows, self.values = len(self.dates or read[0][1]), 0
        self._count(self.rows * len(assets))
        inline = []
        for place, (asset, (kind, values, dates)) in enumerate(zip(assets, read, strict=True)):
            if dates is None:
                check_length(len(values), self.rows, f"/series/{place}/{kind}")
            fields: dict[str, Any] = {kind: listed(self._on_rows(values, dates))}
            inline.append(Asset(name=asset.name, verified_rows=asset.verified_rows, **fields))
        return inline

    def _market_data(self, asset: Asset) -> tuple[str, Floats, Ints | None]:
        """The field that it was sent in, its values, and their instants."""
        request, table = self.request, None
        source = asset if asset.returns or asset.prices else request
        dataset_id = asset.dataset_id or request.dataset_id
        own = DataRequest(returns=source.returns, prices=source.prices)
        columns = [each for each in series_in(own) if isinstance(each, str)]
        if dataset_id is not None and columns:
            table = table_of_series(self.sources.dataset(dataset_id), asset.name, None, columns)
        own = own.model_copy(update={"dates": asset.dates or request.dates})
        sources = Sources(self.sources.dataset, asset.name, asset.name, self.sources.warnings)
        own = resolve_columns(own, table, may_be_empty=True, sources=sources)
        ((kind, values),) = read_fields(own).items()
        self._count(len(values))
        if own.dates is None:
            return kind, values, None
        check_length(len(own.dates), len(values), "/dates")
        return kind, values, self._instants(own.dates)

    def _instants(self, dates: list[str]) -> Ints:
        """Assets mostly share their dates, which are then read once."""
        if (key := tuple(dates)) not in self.instants:
            self.instants[key] = stamps_of(dates).instants
        return self.instants[key]

    def _join_calendars(self, calendars: list[Ints | None], assets: list[Asset]) -> None:
        undated = [place for place, own in enumerate(calendars) if own is None]
        if len(undated) == len(calendars):
            return
        if undated:
            detail = (
                f"Asset {quoted(assets[undated[0]].name)} has no dates, and others have. Give "
                "every asset `dates`, or pad them all with nulls to the same rows."
            )
            raise InvalidInputError("missing_dates", detail, f"/series/{undated[0]}/dates")
        if self.request.dates:
            self._instants(self.request.dates)
        if len({len(dates[0]) == len("2024-01-31") for dates in self.instants}) > 1:
            detail = "Some assets have dates and others times of day. Give them all plain dates."
            raise InvalidInputError("invalid_date", detail, "/series")
        # In order, so that the request's order cannot choose how an instant is written.
        texts = {
            instant: date
            for dates in sorted(self.instants)
            for instant, date in zip(self.instants[dates].tolist(), dates, strict=True)
        }
        self.dates = [texts[instant] for instant in sorted(texts)]

    def _on_rows(self, values: Floats, instants: Ints | None) -> Floats:
        """Each value on the latest row that is not after it, where a later one replaces it."""
        if instants is None or self.dates is None:
            return values
        laid, known = np.full(self.rows, np.nan), ~np.isnan(values)
        rows = np.searchsorted(self._instants(self.dates), instants[known], side="right") - 1
        laid[np.maximum(rows, 0)] = values[known]
        return laid

    def _position(self, place: int, names: list[str]) -> Position:
        position, pointer = self.request.positions[place], f"/positions/{place}"
        name, value, dates = position.name, position.value, position.dates
        if name not in names:
            name = next((each for each in names if name_key(each) == name_key(name)), name)
        if name not in names:
            raise unknown_asset(name, "There is a position in", f"{pointer}/name")
        if isinstance(value, int | float) and dates is None:
            return Position(name=name, value=value)
        if isinstance(value, str) and self.request.dataset_id is not None:
            value = JoinedColumn(dataset_id=self.request.dataset_id, column=value)
        if isinstance(value, JoinedColumn) and dates is None:
            # A position stands until it is replaced, so it is read with its own dates.
            with located(f"{pointer}/value"):
                table = self.sources.dataset(value.dataset_id)
                table = table_of_series(table, name, value.group, [value.column])
                values = column(table, value.column, "")
                dates = table.stamps.iso() if table.stamps else None
        elif isinstance(value, list | str):
            values = read_series(value, f"{pointer}/value")
        else:
            detail = "`dates` belong to an array in `value`. Remove them."
            raise InvalidInputError("option_has_no_effect", detail, f"{pointer}/dates")
        if dates and not self.dates:
            detail = f"The position in {quoted(name)} has dates, and the assets have none."
            raise InvalidInputError("missing_dates", f"{detail} Send `dates`.", "/dates")
        check_length(len(values), len(dates) if dates else self.rows, f"{pointer}/value")
        self._count(self.rows)
        with located(pointer):
            instants = stamps_of(dates).instants if dates else None
        return Position(name=name, value=listed(self._on_rows(values, instants)))

    def _matrices(
        self, sent: CovarianceForecast, pointer: str, names: list[str]
    ) -> CovarianceForecast:
        if bool(sent.entries) == (sent.dataset_id is not None):
            detail = f"{quoted(sent.name)} needs either `entries` or a `dataset_id`."
            raise InvalidInputError("missing_data", detail, pointer)
        self._count(self.rows * len(sent.entries))
        if sent.dataset_id is None:
            return sent
        with located(pointer):
            table = self.sources.dataset(sent.dataset_id).group(None)
            pairs = _columns_of_pairs(table, sent.column, names)
        if self.dates is None or table.stamps is None:
            detail = f"{quoted(sent.name)} is joined by date, so it and the assets need dates."
            raise InvalidInputError("missing_dates", detail, pointer)
        self._count(self.rows * len(pairs))
        join = Join(stamps_of(self.dates), table, table.stamps, pointer)
        join.check_any_match()
        self.sources.warnings.extend(join.warnings(self.dates))
        entries = [
            CovarianceEntry(first=first, second=second, values=listed(join.on_rows(values)))
            for (first, second), values in pairs.items()
        ]
        return sent.model_copy(update={"entries": entries, "dataset_id": None, "column": None})

    def _vars(self, assets: list[Asset]) -> list[BacktestRiskForecast]:
        """They are read as a backtest's are, beside a stand-in for the portfolio's returns."""
        request, table = self.request, None
        if not request.risk_forecasts:
            return []
        quoted_rows = np.fmax.reduce([np.array(a.returns or a.prices, dtype=float) for a in assets])
        backtest = BacktestRequest.model_construct(
            returns=listed(quoted_rows),
            dates=self.dates,
            horizons=request.horizons,
            risk_forecasts=request.risk_forecasts,
        )
        if request.dataset_id and any(isinstance(each, str) for each in series_in(backtest)):
            table = self.sources.dataset(request.dataset_id).group(None)
        forecasts = resolve_columns(backtest, table, sources=self.sources).risk_forecasts
        self._count(3 * self.rows * len(forecasts))
        return forecasts


def _columns_of_pairs(
    table: Table, wanted: str | None, names: list[str]
) -> dict[tuple[str, str], Floats]:
    """The columns called `<wanted> <asset> <asset>`. A name may itself hold spaces."""
    assets = {name_key(name): name for name in names}
    found: dict[str, dict[tuple[str, str], Floats]] = {}
    for title, values in table.columns.items():
        words = title.split()
        for start, middle in ((i, j) for j in range(len(words)) for i in range(j)):
            prefix, first, second = (
                name_key(" ".join(part))
                for part in (words[:start], words[start:middle], words[middle:])
            )
            if first in assets and second in assets:
                found.setdefault(prefix, {})[assets[first], assets[second]] = values
    if wanted is not None:
        found = {key: pairs for key, pairs in found.items() if key == name_key(wanted)}
    if len(found) == 1:
        return next(iter(found.values()))
    example = quoted(f"{wanted or 'covariance'} {names[0]} {names[-1]}")
    advice = (
        f"Set `column` to one of {listing(map(quoted, found))}."
        if found
        else "Upload it with `name_column` set to its two columns of assets, as in `first|second`, "
        f"which gives columns such as {example}."
    )
    detail = f"The dataset does not have just one column for each pair of the assets. {advice}"
    raise InvalidInputError("unknown_column", detail, "/column")
