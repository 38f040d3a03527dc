"""Finding many series in one dataset: a column for each, or a group for each."""

from collections.abc import Sequence

import numpy as np

from app.errors import InvalidInputError
from app.ingest import Table
from app.ingest.wording import name_key, quoted
from app.services.inputs.columns import column
from app.services.inputs.patterns import WILDCARD


def every_series(table: Table, group: str | None, columns: list[str], pointer: str) -> list[str]:
    """The names of the series that a request means, given the `columns` that it names."""
    if WILDCARD in columns:
        if table.stacked and group is None:
            raise InvalidInputError(
                "group_required",
                f'The dataset is a long table. In place of "*", name one of its columns, such as '
                f"{quoted(next(iter(table.columns)))}, to run each of its groups.",
                pointer,
            )
        return list(table.group(group).columns)
    if table.groups and group is None:
        return list(table.groups)
    detail = 'This names one series only. Set `returns` or `prices` to "*" for every column.'
    raise InvalidInputError("missing_data", detail, "/series")


def check_series_names(names: Sequence[str], pointer: str = "/series") -> None:
    seen = set()
    for position, name in enumerate(names):
        if name in seen:
            detail = f"Two {pointer[1:]} are named {quoted(name)}. Give each its own `name`."
            raise InvalidInputError("duplicate_name", detail, f"{pointer}/{position}/name")
        seen.add(name)


def table_of_series(table: Table, name: str, group: str | None, columns: list[str]) -> Table:
    """The part of a dataset in which one series' `columns` are looked up."""
    if group is not None:
        table = table.group(group)
    elif table.stacked or (table.groups and _needs_group(table, name, columns)):
        table = _with_every_field(table, name)
    if WILDCARD not in columns:
        return table
    own = column(table, name, "/name", may_be_empty=True)
    return Table({WILDCARD: own} | table.columns, table.stamps)


def _needs_group(table: Table, name: str, columns: list[str]) -> bool:
    """Whether a series is named after a group, and its columns as they are within a group."""
    fields = {name_key(each) for group in table.groups.values() for each in group.columns or []}
    fields = fields or set(map(name_key, table.columns))
    is_group = name in table.groups or name_key(name) in map(name_key, table.groups)
    return is_group and all(name_key(each) in fields for each in columns)


def _with_every_field(table: Table, name: str) -> Table:
    """A field that one ticker lacks is empty there, which is that series' error alone."""
    own = table.group(name)
    if table.stacked:
        return own
    fields = {each for group in table.groups.values() for each in group.columns or []}
    empty = dict.fromkeys(sorted(fields - own.columns.keys()), np.full(own.rows, np.nan))
    return Table(own.columns | empty, own.stamps)
