"""Column names in a request, replaced by a dataset's values."""

from typing import Any, TypeVar, get_args

import numpy as np

from app.arrays import Floats, listed
from app.definition import Record
from app.errors import InvalidInputError
from app.ingest import Table
from app.ingest.wording import listing, name_key, quoted
from app.schemas.data import DataRequest, Series

# A short request can name long columns, and each run stores its own copy of them.
MAX_VALUES = 20_000_000

Request = TypeVar("Request", bound=DataRequest)


def resolve_columns(request: Request, table: Table) -> Request:
    """The same request with its data inline, so that it no longer depends on the dataset."""
    resolved: Request = _Resolver(table).resolve(request, "")
    if table.stamps is None:
        return resolved.model_copy(update={"dataset_id": None})
    dates = table.stamps.iso()
    if request.dates not in (None, dates):
        raise InvalidInputError(
            "conflicting_data", "The dataset brings its own dates. Remove `dates`.", "/dates"
        )
    return resolved.model_copy(update={"dataset_id": None, "dates": dates})


def column(table: Table, name: str, pointer: str) -> Floats:
    """The column of that name, whatever its case and spacing."""
    for own_name, values in table.columns.items():
        if name_key(own_name) == name_key(name):
            if np.isnan(values).all():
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


class _Resolver:
    """Walks a request, so that a new field of type `Series` takes names with no more work."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._values = 0

    def resolve(self, value: Any, pointer: str) -> Any:
        if isinstance(value, list) and value and isinstance(value[0], Record):
            return [self.resolve(item, f"{pointer}/{index}") for index, item in enumerate(value)]
        if not isinstance(value, Record):
            return value
        update = {}
        for name, field in type(value).model_fields.items():
            own, own_pointer = getattr(value, name), f"{pointer}/{name}"
            if isinstance(own, str) and Series in (field.annotation, *get_args(field.annotation)):
                update[name] = self._copy_column(own, own_pointer)
            elif (resolved := self.resolve(own, own_pointer)) is not own:
                update[name] = resolved
        return value.model_copy(update=update) if update else value

    def _copy_column(self, name: str, pointer: str) -> list[float | None]:
        self._values += self._table.rows
        if self._values > MAX_VALUES:
            raise InvalidInputError(
                "too_many_values",
                f"The named columns hold more than the limit of {MAX_VALUES:,} values for one "
                "run. Name fewer columns, or upload fewer rows.",
                pointer,
            )
        return listed(column(self._table, name, pointer))
