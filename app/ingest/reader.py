"""The steps of reading a file, in order."""

from dataclasses import dataclass, replace

import numpy as np

from app.errors import InvalidInputError
from app.ingest import limits
from app.ingest.archives import is_archive, unpack
from app.ingest.cells import DATE, EMPTY, NUMBER, Column, classify
from app.ingest.date_columns import add_times, find_time_column, read_dates
from app.ingest.date_parts import add_clock_parts, find_clock_parts, read_date_parts
from app.ingest.decoding import decode
from app.ingest.grid import Grid
from app.ingest.header import column_groups, name_columns
from app.ingest.instruments import find_instruments, row_groups, spans_are_disjoint
from app.ingest.layout import Layout, find_layout, no_numbers
from app.ingest.malformed_rows import check_rows_well_formed, with_row_names
from app.ingest.number_columns import read_numbers
from app.ingest.options import ReadOptions
from app.ingest.parquet import is_parquet, read_parquet
from app.ingest.selection import (
    check_no_hidden_dates,
    columns_of_dated_table,
    mark_missing,
    note_skipped,
    value_columns,
)
from app.ingest.separators import split_text
from app.ingest.table import DAY, Group, Stamps, Table
from app.ingest.time_order import in_time_order
from app.ingest.wording import listing, name_key, quoted
from app.ingest.workbook import is_workbook, read_sheets


@dataclass(frozen=True)
class Reading:
    """A table, and what was decided and skipped on the way to it."""

    table: Table
    notes: list[str]


def read_file(
    content: bytes, options: ReadOptions | None = None, max_unpacked_bytes: int = limits.MAX_BYTES
) -> Reading:
    """Read text, a workbook or Parquet. What is ambiguous or broken is refused, never guessed."""
    options = options or ReadOptions()
    notes: list[str] = []
    if is_archive(content):
        most = min(max_unpacked_bytes, limits.MAX_UNPACKED_BYTES)
        content = unpack(content, options.member, most, notes)
        if is_archive(content):
            detail = "The file is an archive inside an archive. Unpack it once, and send that."
            raise InvalidInputError("unsupported_file", detail)
    else:
        _refuse_options(options, "a file that is no archive", "member")
    if is_workbook(content):
        _refuse_options(options, "a workbook", "separator", "encoding")
        columns = _choose_sheet(read_sheets(content, options.sheet), options, notes)
    elif is_parquet(content):
        _refuse_options(
            options, "Parquet", "separator", "encoding", "sheet", "header_row", "decimal"
        )
        options = options.model_copy(update={"header_row": 1, "decimal": "point"})
        columns = _filled_columns(read_parquet(content, notes), options)
    else:
        _refuse_options(options, "a text file", "sheet")
        grid = split_text(decode(content, options.encoding, notes), options, notes)
        columns = _filled_columns(grid, options)
        if mended := with_row_names(columns, notes):
            columns = _classify(mended, options)
    return Reading(_read_table(columns, options, notes), notes)


def warm_up() -> None:
    """Compile the kernels, so that the first upload does not wait for them."""
    read_file(b"date,ticker,close\n2024-01-02 09:30,A,1.5\n2024-01-03 09:30,A,2.5\n")


def _filled_columns(grid: Grid, options: ReadOptions) -> list[Column]:
    if columns := _classify(grid, options):
        return columns
    raise no_numbers(grid)


def _refuse_options(options: ReadOptions, file: str, *names: str) -> None:
    for name in names:
        if getattr(options, name) != ReadOptions.model_fields[name].default:
            raise InvalidInputError(
                "option_has_no_effect", f"`{name}` does not apply to {file}. Leave it out."
            )


def _classify(grid: Grid, options: ReadOptions) -> list[Column]:
    limits.check_size(rows=len(grid), columns=int(grid.filled.max(initial=0)))
    return classify(grid, frozenset(map(name_key, options.missing_words)))


def _choose_sheet(sheets: dict[str, Grid], options: ReadOptions, notes: list[str]) -> list[Column]:
    """The one sheet that holds a table. Sheets of notes, with a number or two, do not count."""
    classified = {name: _classify(grid, options) for name, grid in sheets.items() if len(grid)}
    if not classified:
        raise InvalidInputError("no_data", "The workbook is empty. Export it again.")
    lengths = {
        name: max(column.count(NUMBER) for column in columns)
        for name, columns in classified.items()
    }
    dated = {
        name
        for name, columns in classified.items()
        if any(each.count(DATE) > 2 for each in columns)
    }
    longest = max(lengths, key=lambda name: lengths[name])
    rivals = [
        name
        for name, length in lengths.items()
        if name == longest or (length > 1 and (name in dated or 4 * length > lengths[longest]))
    ]
    if len(rivals) > 1:
        raise InvalidInputError(
            "ambiguous_sheet",
            f"Several sheets hold a table. Set `sheet` to one of "
            f"{listing(map(quoted, rivals), 50)}.",
        )
    others = [quoted(name) for name in classified if name != longest]
    skipped = f" and skipped {listing(others)}" if others else ""
    notes.append(
        f"Read sheet {quoted(longest)}{skipped}. Numbers count as stored, not as shown: "
        "a cell that shows 5% holds 0.05."
    )
    return classified[longest]


def _read_table(columns: list[Column], options: ReadOptions, notes: list[str]) -> Table:
    grid = columns[0].grid
    layout = find_layout(columns, options)
    if not grid.from_sheet:
        check_rows_well_formed(columns, layout, notes)
    named, second = _named_columns(columns, layout, options, notes)
    stamps, dates = _take_stamps(named, layout, options, notes) if layout.dates else (None, None)
    instruments = find_instruments(named, stamps, options)
    stacks = np.zeros(len(layout.records), np.int64)
    if instruments and (options.group_column or not spans_are_disjoint(instruments, stamps)):
        stacks = instruments.codes
        named = {name: each for name, each in named.items() if name not in instruments.key_columns}
    if stamps is None:
        _refuse_options(options, "a file without dates", "time_zone", "duplicates")
        if options.date_column is None:
            check_no_hidden_dates(named)
        notes.append("The rows have no dates. They were taken as they stand, oldest first.")
    values = value_columns(named, layout.header, notes)
    if not any(column.count(NUMBER) for column in values.values()):
        raise no_numbers(grid)
    numbers = read_numbers(values, options, notes)
    mark_missing(values, numbers, options, notes)
    if stamps and dates:
        table, kept = in_time_order(numbers, stamps, dates, stacks, options, notes)
    else:
        kept = np.argsort(stacks, kind="stable")
        table = Table({name: each[kept] for name, each in numbers.items()}, None)
    if instruments:
        groups = row_groups(instruments, instruments.codes[kept], notes)
        if len(groups) > 1 and not stacks.any():
            notes.append("Each ends before the next begins: without a `group` they are one series.")
        return replace(table, groups=groups, stacked=bool(stacks.any()))
    if layout.header is None:
        return table
    whole = {name: columns[column.index] for name, column in values.items()}
    fields = column_groups(whole, layout.header, second, int(layout.records[0]))
    if fields:
        notes.append(f"The header names these instruments: {listing(map(quoted, fields))}.")
    return replace(table, groups={name: Group(0, table.rows, own) for name, own in fields.items()})


def _named_columns(
    columns: list[Column], layout: Layout, options: ReadOptions, notes: list[str]
) -> tuple[dict[str, Column], int | None]:
    """The records of each column that has a name or holds anything, and any second header row."""
    grid = columns[0].grid
    header, records = layout.header, layout.records
    unbroken = records[-1] - records[0] + 1 == len(records)
    rows = slice(records[0], records[-1] + 1) if unbroken else records
    bodies = [column.take(rows) for column in columns]
    used = [
        body
        for body in columns_of_dated_table(bodies, layout, options.date_column is not None, notes)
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
    return dict(zip(names, used, strict=True)), second


def _need_times(stamps: Stamps) -> bool:
    """Beside dates that never repeat, a column called Time may well be something else."""
    return not (stamps.local % DAY).any() and not np.diff(np.sort(stamps.local)).all()


def _take_stamps(
    named: dict[str, Column], layout: Layout, options: ReadOptions, notes: list[str]
) -> tuple[Stamps, Column]:
    """Read the dates and times, and take their columns out of `named`."""
    found = layout.dates[0]
    name_at = {column.index: name for name, column in named.items()}
    name = name_at[found.column.index]
    dates = named[name]
    if found.parts:
        names = {part: name_at[column.index] for part, column in found.parts.items()}
        notes.append(f"The dates are made from {listing(map(quoted, names.values()))}.")
        stamps = read_date_parts({part: named.pop(each) for part, each in names.items()}, notes)
    else:
        del named[name]
        rivals = [quoted(each) for each in named if 2 * named[each].count(DATE) > len(dates.rows)]
        choice = f" To use {listing(rivals)} instead, set `date_column`." if rivals else ""
        notes.append(f"The dates are in column {quoted(name)}.{choice}")
        stamps = read_dates(found.style, dates, options, notes)
    clock, names = find_time_column(named), find_clock_parts(named)
    if clock is not None and _need_times(stamps):
        notes.append(f"The times of day are in column {quoted(clock)}.")
        stamps = add_times(stamps, named.pop(clock))
    elif names and (_need_times(stamps) or (len(names) > 1 and not (stamps.local % DAY).any())):
        notes.append(f"The times of day are made from {listing(map(quoted, names.values()))}.")
        stamps = add_clock_parts(stamps, {part: named.pop(each) for part, each in names.items()})
    return stamps, dates
