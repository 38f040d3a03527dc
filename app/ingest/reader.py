"""The steps of reading a file, in order."""

from dataclasses import dataclass

import numpy as np

from app.errors import InvalidInputError
from app.ingest import limits
from app.ingest.cells import DATE, EMPTY, NUMBER, Column, survey
from app.ingest.damage import check_intact
from app.ingest.date_columns import add_times, find_time_column, read_dates
from app.ingest.decoding import decode
from app.ingest.grid import Grid
from app.ingest.header import name_columns
from app.ingest.layout import Layout, find_layout, no_numbers
from app.ingest.number_columns import read_numbers
from app.ingest.options import ReadOptions
from app.ingest.selection import (
    check_no_hidden_dates,
    mark_missing,
    note_skipped,
    own_block,
    value_columns,
)
from app.ingest.separators import split_text
from app.ingest.table import DAY, Stamps, Table
from app.ingest.timeline import arrange
from app.ingest.wording import listing, name_key, quoted
from app.ingest.workbook import is_workbook, read_sheets


@dataclass(frozen=True)
class Reading:
    """A table, and what was decided and skipped on the way to it."""

    table: Table
    notes: list[str]


def read_file(content: bytes, options: ReadOptions | None = None) -> Reading:
    """Read CSV, TSV, xlsx, xls or ods. What is ambiguous or broken is refused, never guessed."""
    options = options or ReadOptions()
    notes: list[str] = []
    if is_workbook(content):
        _refuse_options(options, "a workbook", "separator", "encoding")
        columns = _choose_sheet(read_sheets(content, options.sheet), options, notes)
    else:
        _refuse_options(options, "a text file", "sheet")
        grid = split_text(decode(content, options.encoding, notes), options, notes)
        columns = _survey(grid, options)
        if not columns:
            raise no_numbers(grid)
    return Reading(_read_table(columns, options, notes), notes)


def warm_up() -> None:
    """Compile the kernels, so that the first upload does not wait for them."""
    read_file(b"date,close\n2024-01-02 09:30,1.5\n2024-01-03 09:30,2.5\n")


def _refuse_options(options: ReadOptions, file: str, *names: str) -> None:
    for name in names:
        if getattr(options, name) != ReadOptions.model_fields[name].default:
            raise InvalidInputError(
                "option_has_no_effect", f"`{name}` does not apply to {file}. Leave it out."
            )


def _survey(grid: Grid, options: ReadOptions) -> list[Column]:
    limits.check_size(rows=len(grid), columns=int(grid.filled.max(initial=0)))
    return survey(grid, frozenset(map(name_key, options.missing_words)))


def _choose_sheet(sheets: dict[str, Grid], options: ReadOptions, notes: list[str]) -> list[Column]:
    """The one sheet that holds a table. Sheets of notes, with a number or two, do not count."""
    surveys = {name: _survey(grid, options) for name, grid in sheets.items() if len(grid)}
    if not surveys:
        raise InvalidInputError("no_data", "The workbook is empty. Export it again.")
    heights = {
        name: max(column.count(NUMBER) for column in columns) for name, columns in surveys.items()
    }
    dated = {
        name for name, columns in surveys.items() if any(each.count(DATE) > 2 for each in columns)
    }
    tallest = max(heights, key=lambda name: heights[name])
    rivals = [
        name
        for name, height in heights.items()
        if name == tallest or (height > 1 and (name in dated or 4 * height > heights[tallest]))
    ]
    if len(rivals) > 1:
        raise InvalidInputError(
            "ambiguous_sheet",
            f"Several sheets hold a table. Set `sheet` to one of "
            f"{listing(map(quoted, rivals), 50)}.",
        )
    others = [quoted(name) for name in surveys if name != tallest]
    skipped = f" and skipped {listing(others)}" if others else ""
    notes.append(
        f"Read sheet {quoted(tallest)}{skipped}. Numbers count as stored, not as shown: "
        "a cell that shows 5% holds 0.05."
    )
    return surveys[tallest]


def _read_table(columns: list[Column], options: ReadOptions, notes: list[str]) -> Table:
    grid = columns[0].grid
    layout = find_layout(columns, options)
    if not grid.from_sheet:
        check_intact(columns, layout, notes)
    named = _named_columns(columns, layout, options, notes)
    dating = None
    if layout.dates:
        dating = _take_stamps(named, layout, options, notes)
    else:
        _refuse_options(options, "a file without dates", "time_zone", "duplicates")
        if options.date_column is None:
            check_no_hidden_dates(named)
        notes.append("The rows have no dates. They were taken as they stand, oldest first.")
    values = value_columns(named, layout.header, notes)
    if not any(column.count(NUMBER) for column in values.values()):
        raise no_numbers(grid)
    numbers = read_numbers(values, options, notes)
    mark_missing(values, numbers, options, notes)
    return arrange(numbers, *dating, options, notes) if dating else Table(numbers, None)


def _named_columns(
    columns: list[Column], layout: Layout, options: ReadOptions, notes: list[str]
) -> dict[str, Column]:
    """The records of each column that has a name or holds anything."""
    grid = columns[0].grid
    header, records = layout.header, layout.records
    unbroken = records[-1] - records[0] + 1 == len(records)
    rows = slice(records[0], records[-1] + 1) if unbroken else records
    bodies = [column.take(rows) for column in columns]
    used = [
        body
        for body in own_block(bodies, layout, options.date_column is not None, notes)
        if body.count(EMPTY) < len(records)
        or (header is not None and grid.text(header, body.index))
    ]
    notes.append(
        "There is no header, so the columns are named by position."
        if header is None
        else f"The columns' names are on {grid.place(header)}."
    )
    whole = [columns[body.index] for body in used]
    names, second = name_columns(whole, header, int(records[0]), notes)
    note_skipped(columns, layout, second, notes)
    return dict(zip(names, used, strict=True))


def _need_times(stamps: Stamps) -> bool:
    """Beside dates that never repeat, a column called Time may well be something else."""
    return not (stamps.local % DAY).any() and not np.diff(np.sort(stamps.local)).all()


def _take_stamps(
    named: dict[str, Column], layout: Layout, options: ReadOptions, notes: list[str]
) -> tuple[Stamps, Column]:
    """Read the dates and times, and take their columns out of `named`."""
    found = layout.dates[0]
    name = next(name for name, column in named.items() if column.index == found.column.index)
    dates = named.pop(name)
    rivals = [
        quoted(each) for each, column in named.items() if 2 * column.count(DATE) > len(dates.rows)
    ]
    choice = f" To use {listing(rivals)} instead, set `date_column`." if rivals else ""
    notes.append(f"The dates are in column {quoted(name)}.{choice}")
    stamps = read_dates(found.style, dates, options, notes)
    clock = find_time_column(named)
    if clock is not None and _need_times(stamps):
        notes.append(f"The times of day are in column {quoted(clock)}.")
        stamps = add_times(stamps, named.pop(clock))
    return stamps, dates
