"""Column names in a request, replaced by the values of its datasets."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from app.arrays import Floats, Mask, listed
from app.definition import Record
from app.errors import InvalidInputError, Notice, VolscoreError
from app.ingest import Stamps, Table
from app.ingest.wording import listing, name_key, quoted
from app.schemas.data import OUTCOME_FIELDS, DataRequest, JoinedColumn, Series
from app.services.inputs.joins import Join, stamps_of
from app.services.inputs.names import column_warnings
from app.services.inputs.patterns import FORECAST_LISTS, WILDCARD, column_of, expanded, is_pattern
from app.services.inputs.reading import check_length, series_fields, series_in

# A short request can name long columns, and each run stores its own copy of them.
MAX_VALUES = 20_000_000
CACHED_DATASETS = 8
_LAGGED_FIELDS = ("values", "value_at_risk", "expected_shortfall")

Model = TypeVar("Model", bound=Record)
Request = TypeVar("Request", bound=DataRequest)


@dataclass(frozen=True)
class Sources:
    """Where a request's joined columns come from, and what reading them has to report."""

    dataset: Callable[[str], Table]
    group: str | None = None
    """The group of a joined dataset that has several, unless the series names another."""
    book_series: str | None = None
    """In a book, the series' name, for which the column "*" stands."""
    warnings: list[Notice] = field(default_factory=list)
    horizon: int = 1
    """For the rows of a monitor, which state none, the monitor's horizon."""


def names_columns(request: DataRequest) -> bool:
    joined = (isinstance(series, JoinedColumn) for series in series_in(request))
    return request.dataset_id is not None or any(joined)


def resolve_columns(
    request: Request,
    table: Table | None,
    may_be_empty: bool = False,
    sources: Sources | None = None,
) -> Request:
    """The same request with its data inline, so that it no longer depends on any dataset.

    `table` is the request's own dataset, or the group of it that the request names.
    """
    reader = _ColumnReader(request, table, may_be_empty, sources)
    spelt_out: Request = reader.with_lags_noted(reader.with_patterns_expanded())
    resolved = map_series(spelt_out, reader.inline)
    update: dict[str, Any] = {"dataset_id": None, "dates": reader.dates}
    if sources is not None:
        sources.warnings.extend(column_warnings(spelt_out, sources.horizon))
        for join in reader.joins.values():
            sources.warnings.extend(join.warnings(reader.dates or []))
    # A `group` that picked nothing stays, and is refused with the rest of the request.
    if table is not None or reader.used_group:
        update["group"] = None
    return resolved.model_copy(update=update)


@dataclass
class _ColumnReader:
    """Reads the columns that one request names."""

    request: Any
    table: Table | None
    may_be_empty: bool
    sources: Sources | None
    joins: dict[tuple[str, str | None], Join] = field(default_factory=dict)
    lags: dict[str, int] = field(default_factory=dict)
    """By the pointer of a joined series, how many of its dataset's rows it moves."""
    copied: int = 0
    used_group: bool = False

    @cached_property
    def _outcome(self) -> tuple[Series | None, str]:
        sent = (name for name in OUTCOME_FIELDS if getattr(self.request, name) is not None)
        name = next(sent, "returns")
        return getattr(self.request, name), f"/{name}"

    @cached_property
    def _dataset_stamps(self) -> Stamps | None:
        """The dates of the request's dataset, or failing that and `dates`, of its outcome's."""
        if self.table is not None:
            return self.table.stamps
        outcome, pointer = self._outcome
        if self.request.dates is None and isinstance(outcome, JoinedColumn):
            return self._joined_table(outcome, pointer).stamps
        return None

    @cached_property
    def dates(self) -> list[str] | None:
        sent: list[str] | None = self.request.dates
        if self._dataset_stamps is None:
            return sent
        if sent not in (None, dates := self._dataset_stamps.iso()):
            detail = "The dataset brings its own dates. Remove `dates`."
            raise InvalidInputError("conflicting_data", detail, "/dates")
        return dates

    @cached_property
    def _stamps(self) -> Stamps | None:
        return self._dataset_stamps or (stamps_of(self.dates) if self.dates else None)

    @cached_property
    def _has_outcome(self) -> Mask:
        outcome, pointer = self._outcome
        if outcome is None or isinstance(values := self._read(outcome, pointer), str):
            return np.ones(len(self.dates or []), dtype=bool)
        check_length(len(self.dates or []), len(values), "/dates")
        return np.asarray(~np.isnan(np.array(values, dtype=float)))

    def with_patterns_expanded(self) -> Any:
        request, update = self.request, dict[str, Any]()
        for name in FORECAST_LISTS:
            if not any(map(is_pattern, getattr(request, name, ()))):
                continue
            limits = type(request).model_fields[name].metadata
            most = max(getattr(limit, "max_length", 0) for limit in limits)
            update[name] = []
            for position, entry in enumerate(getattr(request, name)):
                update[name] += self._entries_for(entry, f"/{name}/{position}")
                if len(update[name]) > most:
                    detail = f"The patterns match over {most} columns, the limit. Narrow them."
                    raise InvalidInputError("too_many_values", detail, f"/{name}/{position}")
                # The default benchmark is the last forecast, whose name was not yet known.
                if entry.name == getattr(request, "benchmark", None):
                    update.setdefault("benchmark", update[name][-1].name)
        return request.model_copy(update=update)

    def _entries_for(self, entry: Any, pointer: str) -> list[Any]:
        if not is_pattern(entry):
            return [entry]
        series = getattr(entry, "values", None) or entry.value_at_risk
        is_joined = isinstance(series, JoinedColumn)
        table = self._joined_table(series, pointer) if is_joined else self.table
        if table is None:
            return [entry]

        def source(each: Series) -> str | None:
            return each.dataset_id if isinstance(each, JoinedColumn) else self.request.dataset_id

        named = (each for each in series_in(self.request) if source(each) == source(series))
        taken = {name_key(column_of(each)) for each in named}
        return expanded(entry, list(table.columns), lambda name: name_key(name) in taken, pointer)

    def with_lags_noted(self, request: Any) -> Any:
        """A joined forecast moves before it is joined, so its `lag` becomes `applied_lag`.

        A monitor's lag reaches into later appends, and a lag in weeks or months counts no rows.
        Both stay as they are.
        """
        if getattr(request, "period", "row") != "row":
            return request
        return request.model_copy(
            update={
                name: [self._noted(each, f"/{name}/{place}") for place, each in enumerate(entries)]
                for name in FORECAST_LISTS
                if (entries := getattr(request, name, None))
            }
        )

    def _noted(self, entry: Any, pointer: str) -> Any:
        moved = [name for name in _LAGGED_FIELDS if getattr(entry, name, None) is not None]
        joined = [name for name in moved if isinstance(getattr(entry, name), JoinedColumn)]
        if not (joined and hasattr(entry, "applied_lag") and entry.lag):
            return entry
        if joined != moved:
            detail = "`lag` moves the VaR and the ES together, so join both by date or neither."
            raise InvalidInputError("conflicting_data", detail, f"{pointer}/lag")
        self.lags |= {f"{pointer}/{name}": entry.lag for name in joined}
        update = {"lag": 0, "applied_lag": entry.applied_lag + entry.lag}
        if entry.lag in getattr(self.request, "horizons", ()):
            update["horizon"] = entry.horizon or entry.lag
        return entry.model_copy(update=update)

    def inline(self, series: Series, pointer: str) -> Series:
        values = self._read(series, pointer)
        if not isinstance(values, np.ndarray):
            return values
        self.copied += len(values)
        if self.copied > MAX_VALUES:
            raise InvalidInputError(
                "too_many_values",
                f"The named columns hold more than the limit of {MAX_VALUES:,} values for one "
                "run. Name fewer columns, or upload fewer rows.",
                pointer,
            )
        return listed(values)

    def _read(self, series: Series, pointer: str) -> Floats | list[float | None] | str:
        """A column with no dataset stays a name, which reading the request refuses."""
        if isinstance(series, str) and self.table is not None:
            return column(self.table, series, pointer, self.may_be_empty)
        if not isinstance(series, JoinedColumn):
            return series
        table = self._joined_table(series, pointer)
        if self._stamps is None or table.stamps is None:
            lacking = "that dataset" if table.stamps is None else "the request"
            detail = (
                f"{pointer} is joined by date, but {lacking} has no dates. Upload each file with "
                "its column of dates, or send `dates`."
            )
            raise InvalidInputError("cannot_join", detail, pointer)
        own, values = self.sources and self.sources.book_series, np.empty(0)
        if not (own and series.column == WILDCARD):
            values = column(table, series.column, f"{pointer}/column", self.may_be_empty)
        elif name_key(own) in map(name_key, table.columns):
            values = column(table, own, pointer, may_be_empty=True)
        if self.sources and np.isnan(values).all():
            detail = f"The dataset of {pointer} has no values under that name, so these are null."
            self.sources.warnings.append(Notice("series_not_joined", detail))
            return np.full(len(self._stamps.local), np.nan)
        key = series.dataset_id, series.group
        join = self.joins.setdefault(key, Join(self._stamps, table, table.stamps, pointer))
        if not self.may_be_empty:
            join.check_any_match()
        if lag := self.lags.get(pointer):
            return join.on_rows(join.lagged(values, lag, self._has_outcome))
        return join.on_rows(values)

    def _joined_table(self, series: JoinedColumn, pointer: str) -> Table:
        if self.sources is None:
            detail = f"{pointer} cannot be joined from another dataset here. Send it as an array."
            raise InvalidInputError("cannot_join", detail, pointer)
        try:
            table, group = self.sources.dataset(series.dataset_id), self.sources.group
            # A wide table's own name for a column, such as "Close AAPL", needs no group.
            is_whole = not table.stacked and (
                series.column == WILDCARD or name_key(series.column) in map(name_key, table.columns)
            )
            if series.group is not None or not table.groups or is_whole:
                return table.group(series.group)
            self.used_group = True
            if self.may_be_empty and name_key(group or "") not in map(name_key, table.groups):
                # A book's series that the other dataset lacks is that series' fault alone.
                first = table.group(next(iter(table.groups)))
                empty = np.full(first.rows, np.nan)
                return Table(dict.fromkeys(first.columns, empty), first.stamps)
            return table.group(group)
        except VolscoreError as error:
            error.pointer = pointer + error.pointer
            raise


def column(table: Table, name: str, pointer: str, may_be_empty: bool = False) -> Floats:
    """The column of that name, whatever its case and spacing."""
    for own_name, values in table.columns.items():
        if name_key(own_name) == name_key(name):
            if not may_be_empty and np.isnan(values).all():
                raise InvalidInputError(
                    "empty_column",
                    f"Column {quoted(own_name)} has no values. Name another.",
                    pointer,
                )
            return values
    names = listing((quoted(each, 200) for each in table.columns), 100)
    raise InvalidInputError(
        "unknown_column",
        f"The dataset has no column of numbers named {quoted(name)}. Its columns are {names}.",
        pointer,
    )


def map_series(record: Model, change: Callable[[Series, str], Series], pointer: str = "") -> Model:
    """Change every series in a request, so that a new field takes names with no more work."""
    update: dict[str, Any] = {}
    for name in type(record).model_fields:
        own, own_pointer = getattr(record, name), f"{pointer}/{name}"
        if own is not None and name in series_fields(type(record)):
            update[name] = change(own, own_pointer)
        elif isinstance(own, Record):
            update[name] = map_series(own, change, own_pointer)
        elif isinstance(own, list) and own and isinstance(own[0], Record):
            update[name] = [map_series(x, change, f"{own_pointer}/{i}") for i, x in enumerate(own)]
    return record.model_copy(update=update) if update else record
