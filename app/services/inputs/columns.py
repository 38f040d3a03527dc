"""Column names in a request, replaced by a dataset's values."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from app.arrays import Floats, listed
from app.definition import Record
from app.errors import InvalidInputError
from app.ingest import Table
from app.ingest.wording import listing, name_key, quoted
from app.schemas.data import DataRequest, Series
from app.services.inputs.reading import series_fields

# A short request can name long columns, and each run stores its own copy of them.
MAX_VALUES = 20_000_000

Model = TypeVar("Model", bound=Record)
Request = TypeVar("Request", bound=DataRequest)


def resolve_columns(request: Request, table: Table, may_be_empty: bool = False) -> Request:
    """The same request with its data inline, so that it no longer depends on the dataset."""
    copied = 0

    def inline(series: Series, pointer: str) -> Series:
        nonlocal copied
        if not isinstance(series, str):
            return series
        copied += table.rows
        if copied > MAX_VALUES:
            raise InvalidInputError(
                "too_many_values",
                f"The named columns hold more than the limit of {MAX_VALUES:,} values for one "
                "run. Name fewer columns, or upload fewer rows.",
                pointer,
            )
        return listed(column(table, series, pointer, may_be_empty))

    resolved = map_series(request, inline)
    if table.stamps is None:
        return resolved.model_copy(update={"dataset_id": None})
    dates = table.stamps.iso()
    if request.dates not in (None, dates):
        raise InvalidInputError(
            "conflicting_data", "The dataset brings its own dates. Remove `dates`.", "/dates"
        )
    return resolved.model_copy(update={"dataset_id": None, "dates": dates})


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
