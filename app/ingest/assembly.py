"""The steps from a file's classified columns to its table, in order."""

from dataclasses import replace

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError
from app.ingest.cells import DATE, EMPTY, NUMBER, Column, is_digits
from app.ingest.date_columns import add_times, find_time_column, read_dates
from app.ingest.date_parts import add_clock_parts, find_clock_parts, read_date_parts
from app.ingest.forecast_hints import long_table_advice
from app.ingest.forecast_keys import ForecastKeys, Labels, is_cross_validation, take_forecast_keys
from app.ingest.header import column_groups, name_columns
from app.ingest.instruments import find_instruments, row_groups, spans_are_disjoint
from app.ingest.layout import Layout, find_layout, no_numbers
from app.ingest.malformed_rows import check_rows_well_formed
from app.ingest.number_columns import read_numbers
from app.ingest.options import ReadOptions
from app.ingest.selection import (
    check_no_hidden_dates,
    columns_of_dated_table,
    mark_missing,
    note_skipped,
    value_columns,
)
from app.ingest.table import DAY, Group, Stamps, Table
from app.ingest.time_order import as_days_if_daily, in_time_order
from app.ingest.vocabulary import ORIGIN_LABEL, ROW_NUMBER_LABEL
from app.ingest.widening import widen
from app.ingest.wording import listing, name_key, quoted


def read_table(columns: list[Column], options: ReadOptions, notes: list[str]) -> Table:
    grid = columns[0].grid
    if is_cross_validation(columns, options):
        options = options.model_copy(update={"date_column": "ds", "origin_column": "cutoff"})
        notes.append(
            "The table is a cross-validation as statsforecast writes it, so `origin_column` was "
            "taken to be 'cutoff'. Set it to `none` to read the rows without their horizons."
        )
    layout = find_layout(columns, options)
    if not grid.from_sheet:
        check_rows_well_formed(columns, layout, notes)
    named, second = _named_columns(columns, layout, options, notes)
    # Beside other dates, those that date the rows may well be the forecasts' origins.
    indexes = [found.column.index for found in layout.dates]
    dating = {name: c for name, c in named.items() if indexes[1:] and c.index == indexes[0]}
    stamps, dates = _take_stamps(named, layout, options, notes) if layout.dates else (None, None)
    keys = _take_keys(named, layout, stamps, dates, options)
    times = None if stamps is None else keys.slots(stamps) if keys else stamps.instants
    instruments = find_instruments(named, times, options)
    advice = ""
    if times is not None and options.duplicates != "sum":
        advice = long_table_advice(named | dating, instruments, times, options)
    stacks = np.zeros(len(layout.records), np.int64)
    if instruments:
        apart = options.group_column or not spans_are_disjoint(instruments, stamps)
        stacks = instruments.codes if apart else stacks
        if apart or keys:
            named = {name: c for name, c in named.items() if name not in instruments.key_columns}
    if keys:
        _drop_row_numbers(named, notes)
    labels = keys.labels(stamps, stacks) if keys and stamps else None
    if stamps is None:
        options.refuse("a file without dates", "time_zone", "duplicates", "day_numbers")
        if options.date_column is None:
            check_no_hidden_dates(named)
        order = "reversed" if options.newest_first else "taken as they stand, oldest first"
        notes.append(f"The rows have no dates. They were {order}.")
    else:
        options.refuse("a file with dates", "newest_first")
    values = value_columns(named, layout.header, notes)
    if not any(column.count(NUMBER) for column in values.values()):
        raise no_numbers(grid)
    numbers = read_numbers(values, options, notes)
    mark_missing(values, numbers, options, notes)
    if stamps and dates:
        table, kept = _dated_table(numbers, stamps, dates, stacks, labels, options, advice, notes)
    else:
        kept = np.lexsort((np.arange(len(stacks)) * (-1 if options.newest_first else 1), stacks))
        table = Table({name: each[kept] for name, each in numbers.items()}, None)
    if advice:
        notes.append(advice)
    if instruments:
        groups = row_groups(instruments, instruments.codes[kept], notes)
        if len(groups) > 1 and not stacks.any():
            notes.append("Each ends before the next begins: without a `group` they are one series.")
        return replace(table, groups=groups, stacked=bool(stacks.any()))
    if layout.header is None or labels:
        return table
    whole = {name: columns[column.index] for name, column in values.items()}
    fields = column_groups(whole, layout.header, second, int(layout.records[0]))
    if fields:
        notes.append(f"The header names these instruments: {listing(map(quoted, fields))}.")
    return replace(table, groups={name: Group(0, table.rows, own) for name, own in fields.items()})


def _dated_table(
    numbers: dict[str, Floats],
    stamps: Stamps,
    dates: Column,
    stacks: Ints,
    labels: Labels | None,
    options: ReadOptions,
    advice: str,
    notes: list[str],
) -> tuple[Table, Ints | slice]:
    """One row for each instrument and time, and a row of the file that each came from."""
    series = stacks * len(labels.names) + labels.codes if labels else stacks
    numbers, stamps, kept = in_time_order(numbers, stamps, dates, series, options, advice, notes)
    # One horizon of hourly forecasts may have a single row a day, though the table has many.
    if not (labels and any(labels.horizons)):
        stamps = as_days_if_daily(stamps, series[kept], notes)
    if labels:
        labels = replace(labels, codes=labels.codes[kept])
        numbers, sources = widen(numbers, stamps, stacks[kept], labels, notes)
        kept = np.arange(len(stacks))[kept][sources]
        stamps = as_days_if_daily(stamps.take(sources), stacks[kept], notes)
    return Table(numbers, stamps), kept


def _take_keys(
    named: dict[str, Column],
    layout: Layout,
    stamps: Stamps | None,
    dates: Column | None,
    options: ReadOptions,
) -> ForecastKeys | None:
    """Read the names, horizons and origins of forecasts, and take their columns out of `named`."""
    if stamps is None or dates is None:
        if options.name_column or options.horizon_column or layout.origins:
            raise InvalidInputError(
                "option_has_no_effect",
                "`name_column`, `horizon_column` and `origin_column` need a column with the date "
                "that each forecast is for, and none was found. Name it in `date_column`. If the "
                "only dates are those on which the forecasts were made, leave out `origin_column` "
                "and set each forecast's `lag` to its horizon when you score it.",
            )
        return None
    origins = None
    if found := layout.origins:
        name = next(name for name, each in named.items() if each.index == found.column.index)
        origins = read_dates(found.style, named.pop(name), options, [])
    return take_forecast_keys(named, dates, origins, options)


def _drop_row_numbers(named: dict[str, Column], notes: list[str]) -> None:
    """Made wide, the row numbers that pandas and R write would pass for a forecast."""
    for name in [name for name in named if ROW_NUMBER_LABEL.fullmatch(name_key(name))]:
        cells = named[name].shapes(NUMBER).values()
        if cells and all(is_digits(cell, *range(1, 10)) for cell in cells):
            del named[name]
            notes.append(f"Left out column {quoted(name)}, which numbers the rows.")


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
        for body in columns_of_dated_table(bodies, layout, options, notes)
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
    if found.style != "serial":
        options.refuse("dates that are not numbers of days", "day_numbers")
    name_at = {column.index: name for name, column in named.items()}
    name = name_at[found.column.index]
    dates = named[name]
    if found.parts:
        names = {part: name_at[column.index] for part, column in found.parts.items()}
        notes.append(f"The dates are made from {listing(map(quoted, names.values()))}.")
        stamps = read_date_parts({part: named.pop(each) for part, each in names.items()}, notes)
    else:
        del named[name]
        others = [each for each in named if not ORIGIN_LABEL.fullmatch(name_key(each))]
        rivals = [quoted(each) for each in others if 2 * named[each].count(DATE) > len(dates.rows)]
        choice = f" To use {listing(rivals)} instead, set `date_column`." if rivals else ""
        if rivals and ORIGIN_LABEL.fullmatch(name_key(name)):
            choice += f" If forecasts were made on them, set `origin_column` to {quoted(name)}."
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
