"""An entry of `forecasts` or `risk_forecasts` whose `*` stands for several columns."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from app.definition import Record
from app.errors import InvalidInputError
from app.ingest.wording import listing, name_key, quoted
from app.schemas.data import JoinedColumn, Series
from app.services.inputs.reading import series_fields

WILDCARD = "*"
FORECAST_LISTS = ("forecasts", "risk_forecasts")


def column_of(series: Series | None) -> str:
    """The column that a series names, which is empty for an array."""
    if isinstance(series, JoinedColumn):
        return series.column
    return series if isinstance(series, str) else ""


def chief_field(entry: Record) -> str:
    return "values" if "values" in type(entry).model_fields else "value_at_risk"


def is_pattern(entry: Any) -> bool:
    return WILDCARD in entry.name and WILDCARD in column_of(getattr(entry, chief_field(entry)))


def expanded(entry: Any, columns: list[str], is_taken: Callable[[str], bool], at: str) -> list[Any]:
    """One entry for each column that matches, but for those that the request names elsewhere."""
    pattern = column_of(getattr(entry, chief_field(entry)))
    if name_key(pattern) in map(name_key, columns):
        return [entry]
    before, _, after = " ".join(pattern.split()).partition(WILDCARD)
    shape = re.compile(f"{re.escape(before)}(.+){re.escape(after)}", re.IGNORECASE)
    matches = {
        name: _filled(entry, found[1])
        for name in columns
        if (found := shape.fullmatch(name)) and not is_taken(name)
    }
    # With "*" for the VaR and "* ES" for the ES, a column of ES is not a VaR forecast too.
    companions = {name_key(name) for each in matches.values() for name in _companions(each)}
    if entries := [each for name, each in matches.items() if name_key(name) not in companions]:
        return entries
    raise InvalidInputError(
        "unknown_column",
        f"No column matches {quoted(pattern)}, other than any that the request names elsewhere. "
        f"The dataset's columns are {listing((quoted(each, 200) for each in columns), 100)}.",
        f"{at}/{chief_field(entry)}",
    )


def _filled(entry: Any, text: str) -> Any:
    update: dict[str, Any] = {"name": entry.name.replace(WILDCARD, text, 1).strip()[:200]}
    kind: type[Record] = type(entry)
    for field in series_fields(kind):
        if WILDCARD in (name := column_of(series := getattr(entry, field))):
            name = name.replace(WILDCARD, text, 1)
            is_joined = isinstance(series, JoinedColumn)
            update[field] = series.model_copy(update={"column": name}) if is_joined else name
    return entry.model_copy(update=update)


def _companions(entry: Record) -> Iterator[str]:
    """The columns of the entry's ES and PIT, where they are in the dataset of its VaR."""
    source = getattr(getattr(entry, chief_field(entry)), "dataset_id", None)
    for field in series_fields(type(entry)) - {chief_field(entry)}:
        if getattr(series := getattr(entry, field), "dataset_id", None) == source:
            yield column_of(series)
