"""From a book's request to a backtest's request for each of its series."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from app.errors import InvalidInputError, Notice, VolscoreError
from app.ingest import Table, limits
from app.ingest.wording import quoted
from app.schemas.backtest import BacktestRequest
from app.schemas.book import MAX_SERIES, OWN_FIELDS, BookRequest, BookSeries
from app.schemas.data import OUTCOME_FIELDS
from app.services.inputs.columns import (
    CACHED_DATASETS,
    Sources,
    names_columns,
    resolve_columns,
)
from app.services.inputs.many_series import check_series_names, every_series, table_of_series
from app.services.inputs.patterns import is_pattern
from app.services.inputs.reading import series_in

MAX_VALUES = min(10_000_000, limits.MAX_CELLS)
MAX_FORECAST_VALUES = 50_000_000
_SETTINGS = ("scale", "return_type")


@dataclass(frozen=True)
class Member:
    """One series of a book, as a backtest that stands alone."""

    position: int
    name: str
    request: BacktestRequest
    warnings: tuple[Notice, ...] = ()
    """About the datasets that it was read from."""

    @property
    def rows(self) -> int:
        return _extent(self.request, 0)[0]

    @property
    def market_series(self) -> list[float | None] | str:
        """The returns, or whatever was sent in their place."""
        return next(filter(None, (getattr(self.request, name) for name in OUTCOME_FIELDS)), [])

    def located(self, error: VolscoreError) -> VolscoreError:
        """Its backtest's error, pointing into the book's request."""
        own = error.pointer.partition("/")[2].partition("/")[0] in OWN_FIELDS
        pointer = f"/series/{self.position}{error.pointer}" if own else error.pointer
        return type(error)(error.code, f"Series {quoted(self.name)}: {error.detail}", pointer)


def options_of(request: BookRequest) -> BookRequest:
    """The request without its data, which each member has a copy of."""
    fields = BookRequest.model_fields
    cleared = [name for name in ("series", *OWN_FIELDS) if name not in _SETTINGS]
    return request.model_copy(
        update={name: fields[name].get_default(call_default_factory=True) for name in cleared}
    )


def members_of(request: BookRequest, dataset: Callable[[str], Table]) -> Iterator[Member]:
    """Each in turn with its numbers inline, once the whole is known to be within the limits."""
    dataset = lru_cache(CACHED_DATASETS)(dataset)
    listed = request.series or _every_series(request, dataset)
    check_series_names([series.name for series in listed])
    # Unvalidated, so that data which all series share are not copied before they are counted.
    drafts = [
        Member(position, series.name, request.model_copy(update=request.fields_for(series)))
        for position, series in enumerate(listed)
    ]
    tables = (_table_of(draft, dataset) for draft in drafts)
    extents = [_extent(d.request, t.rows if t else 0) for d, t in zip(drafts, tables, strict=True)]
    _check_size(request, extents)
    dated = None
    for draft, series in zip(drafts, listed, strict=True):
        member = _inline(draft, request.fields_for(series), dataset)
        # Patterns and joins show their size only once they are read.
        if (extent := _extent(member.request, 0)) != extents[member.position]:
            extents[member.position] = extent
            _check_size(request, extents)
        dated = _check_calendar(member, dated)
        yield member


def _every_series(request: BookRequest, dataset: Callable[[str], Table]) -> list[BookSeries]:
    if request.dataset_id is None:
        detail = "A book needs `series`, or a `dataset_id` to take them from."
        raise InvalidInputError("missing_data", detail, "/series")
    pointer = "/returns" if request.returns is not None else "/prices"
    names = every_series(dataset(request.dataset_id), request.group, _names_in(request), pointer)
    if len(names) > MAX_SERIES:
        raise InvalidInputError(
            "too_many_series",
            f"The dataset has {len(names):,} series, and the limit is {MAX_SERIES:,} for one book. "
            "List some of them in `series`.",
            "/dataset_id",
        )
    return [BookSeries(name=name) for name in names]


def _names_in(request: BacktestRequest) -> list[str]:
    """The columns of its own dataset that a request names, other than by a pattern."""
    plain = {
        name: [each for each in getattr(request, name) if not is_pattern(each)]
        for name in ("forecasts", "risk_forecasts")
    }
    named = series_in(request.model_copy(update=plain | {"series": []}))
    return [series for series in named if isinstance(series, str)]


def _extent(request: BacktestRequest, column_rows: int) -> tuple[int, int]:
    """The rows of the longest series, and the values of all."""
    sent = series_in(request.model_copy(update={"series": []}))
    lengths = [len(each) if isinstance(each, list) else column_rows for each in sent]
    rows = max([len(request.dates or []), *lengths])
    return rows, max(rows, sum(lengths))


def _check_size(book: BookRequest, extents: list[tuple[int, int]]) -> None:
    rows, values = map(sum, zip(*extents, strict=True))
    forecasts = len(book.models) * (1 + 2 * len(book.tail_probabilities)) * len(book.horizons)
    forecast_values = rows * forecasts
    if values > MAX_VALUES:
        raise InvalidInputError(
            "too_many_values",
            f"The series hold {values:,} values, and the limit is {MAX_VALUES:,} for one book. "
            "Send fewer series or rows.",
            "/series",
        )
    if forecast_values > MAX_FORECAST_VALUES:
        raise InvalidInputError(
            "too_many_values",
            f"The models would make {forecast_values:,} forecasts, VaR and ES included, and the "
            f"limit is {MAX_FORECAST_VALUES:,} for one book. Send fewer series, models, horizons "
            "or tail probabilities.",
            "/series",
        )


def _table_of(draft: Member, dataset: Callable[[str], Table]) -> Table | None:
    """The part of its dataset in which a series' names are looked up."""
    request = draft.request
    if request.dataset_id is None:
        return None
    table, names = dataset(request.dataset_id), _names_in(request)
    try:
        return table_of_series(table, draft.name, request.group, names)
    except InvalidInputError as error:
        raise draft.located(error) from None


def _inline(draft: Member, fields: dict[str, Any], dataset: Callable[[str], Table]) -> Member:
    table = _table_of(draft, dataset)
    try:
        request = BacktestRequest(**fields)
        sources = Sources(dataset, request.group or draft.name, draft.name)
        if names_columns(request):
            request = resolve_columns(request, table, may_be_empty=True, sources=sources)
        return replace(draft, request=request, warnings=tuple(sources.warnings))
    except ValidationError as error:
        detail = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise draft.located(InvalidInputError("invalid_request", f"{detail}.", "/series")) from None
    except InvalidInputError as error:
        raise draft.located(error) from None


def _check_calendar(member: Member, first: Member | None) -> Member | None:
    """Without dates, only rows of equal number can be taken to fall on the same days."""
    if not member.rows:
        return first
    if first is None:
        return member
    dates = first.request.dates is not None, member.request.dates is not None
    if all(dates) or (not any(dates) and member.rows == first.rows):
        return first
    undated, other = (first, member) if dates[1] else (member, first)
    fault = "has" if any(dates) else f"has {other.rows:,} rows to its {undated.rows:,}"
    raise InvalidInputError(
        "missing_dates",
        f"Series {quoted(undated.name)} has no dates, and {quoted(other.name)} {fault}. Series "
        "move together on a day, so pooling must know which rows share one. Give every series "
        "`dates`, or pad them with nulls to the same rows.",
        f"/series/{undated.position}/dates",
    )
