"""Which rows are records, and which are titles, header and footer."""

import re
from dataclasses import dataclass

import numpy as np

from app.arrays import Ints, Mask
from app.errors import InvalidInputError
from app.ingest.cells import DATE, EMPTY, HEAD_ROWS, MISSING, NUMBER, TEXT, Column
from app.ingest.date_columns import DateColumn, find_date_columns
from app.ingest.grid import Grid
from app.ingest.header import find_header
from app.ingest.options import ReadOptions
from app.ingest.vocabulary import SUMMARY_LABEL
from app.ingest.wording import name_key, quoted

_MALFORMED_NUMBER = re.compile(r"\d[.,]\d|^[-+]?(inf(inity)?|∞)$", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """Where the table lies in a grid."""

    header: int | None
    records: Ints
    dates: list[DateColumn]
    """The columns of dates. The first dates the rows."""
    origins: DateColumn | None
    """The dates from which the rows were forecast, where the caller names them."""


def find_layout(columns: list[Column], options: ReadOptions) -> Layout:
    grid = columns[0].grid
    header = _given_header(grid, options.header_row)
    below = np.arange(len(grid)) > (-1 if header is None else header)
    live = _rows_with_kind(columns, NUMBER) & below
    origins = None
    if options.origin_column and name_key(options.origin_column) != "none":
        origins = find_date_columns(columns, live, options.origin_column, "origin_column")[0]
    rest = [each for each in columns if not origins or each is not origins.column]
    dates = find_date_columns(rest, live, options.date_column)
    dating = {each.index for found in dates for each in (found.column, *found.parts.values())}
    others = [each for each in rest if each.index not in dating]
    values = [each for each in others if _holds_values(each, live)]
    # A column that is half words is still the table's, if there is no other: its words are named.
    values = values or [each for each in others if (each.kinds[live] == NUMBER).any()]
    numeric = _rows_with_kind(values, NUMBER) & below if values else np.zeros(len(grid), bool)
    if dates:
        candidates = dates[0].dated & below
        certain = candidates & numeric
    else:
        candidates, certain = _undated_rows(values, numeric, below, options.header_row is None)
    if not certain.any():
        raise no_numbers(grid)
    first, last = _extent(grid, candidates, certain)
    if options.header_row is None:
        header = find_header(values, dates[0].column if dates else None, first)
    records = _records(columns, candidates, first, last, dates[0].column if dates else None)
    if dates:
        _check_edges(dates[0].column, numeric, header, first, last)
    elif first and sum(each.kinds[first - 1] == DATE for each in values) > max(len(values) / 2, 1):
        raise InvalidInputError(
            "dates_across",
            f"The dates run across {grid.place(first - 1)}. Transpose the table, so that each date "
            "has a row and each series a column.",
        )
    if origins and not origins.dated[records].all():
        raise _undated(origins.column, int(records[origins.dated[records].argmin()]))
    return Layout(header, records, dates, origins)


def no_numbers(grid: Grid) -> InvalidInputError:
    if not len(grid):
        return InvalidInputError("no_data", "The file is empty. Export it again.")
    row = min(1, len(grid) - 1)
    return InvalidInputError(
        "no_data",
        f"The file has no rows of numbers: {grid.place(row)} reads {quoted(grid.line(row))}. "
        "Send a table with a row for each date and a column for each series.",
    )


def _given_header(grid: Grid, line: int | None) -> int | None:
    if not line:
        return None
    (rows,) = np.nonzero(grid.lines == line)
    if not len(rows):
        raise InvalidInputError(
            "invalid_header_row",
            f"`header_row` is {line}, but that {grid.unit} is empty. Count from 1, empty "
            f"{grid.unit}s included.",
        )
    return int(rows[0])


def _rows_with_kind(columns: list[Column], kind: int) -> Mask:
    found = np.zeros(len(columns[0].rows), bool)
    for column in columns:
        found |= column.kinds == kind
    return found


def _holds_values(column: Column, live: Mask) -> bool:
    numbers = np.count_nonzero((column.kinds == NUMBER) & live)
    return bool(numbers > np.count_nonzero((column.kinds > NUMBER) & live))


def _undated_rows(
    values: list[Column], numeric: Mask, below: Mask, may_have_header: bool
) -> tuple[Mask, Mask]:
    """Without dates to go by: the rows that could be records, and those that surely are."""
    if not values:
        return numeric, numeric
    grid = values[0].grid
    numbers = np.sum([column.kinds == NUMBER for column in values], axis=0)
    words = np.sum([column.kinds > NUMBER for column in values], axis=0)
    gaps = _rows_with_kind(values, MISSING) if grid.separator else values[0].kinds <= MISSING
    candidates = below & (numeric | (gaps & (words == 0)))
    certain = below & (numbers > words)
    edges = np.r_[: min(HEAD_ROWS, len(grid)), max(len(grid) - HEAD_ROWS, 0) : len(grid)]
    for row in np.unique(edges):
        cells = grid.texts(row)
        label = name_key(next(filter(None, cells), ""))
        # Dashes all across, before any number, are a rule or a row of units.
        rule = not "".join(cells).strip("-") and any(cells) and not numeric[:row].any()
        numbered = may_have_header and _counts_columns(row, cells)
        if rule or numbered or SUMMARY_LABEL.fullmatch(label):
            candidates[row] = certain[row] = False
        elif row and len(values) == 1 and not candidates[row]:
            # A lone column's damaged first or last number is neither a title nor a footer.
            cell = grid.text(row, values[0].index)
            last_word = certain[row - 1] and cell.isalnum()
            candidates[row] = below[row] and bool(last_word or _MALFORMED_NUMBER.search(cell))
    if may_have_header and words[0]:
        candidates[0] = certain[0] = False
    return candidates, certain


def _counts_columns(row: int, cells: list[str]) -> bool:
    """Whether this is the header 0, 1, 2 that pandas gives to columns without names."""
    names = cells if cells[0] else cells[1:]
    return row == 0 and len(cells) > 1 and names == [str(each) for each in range(len(names))]


def _adjacent(grid: Grid, upper: int) -> bool:
    return bool(grid.lines[upper + 1] - grid.last_lines[upper] == 1)


def _extent(grid: Grid, candidates: Mask, certain: Mask) -> tuple[int, int]:
    """From the first sure record to the last, with the rows of missing values that adjoin them."""
    first = int(certain.argmax())
    last = len(certain) - 1 - int(certain[::-1].argmax())

    def joins(row: int, upper: int) -> bool:
        return bool(candidates[row]) and (grid.filled[row] > 1 or _adjacent(grid, upper))

    while first > 0 and joins(first - 1, first - 1):
        first -= 1
    while last + 1 < len(grid) and joins(last + 1, last):
        last += 1
    return first, last


def _records(
    columns: list[Column], candidates: Mask, first: int, last: int, dates: Column | None
) -> Ints:
    """The rows from first to last, without comments and repeats of the header."""
    grid = columns[0].grid
    kept = np.ones(last + 1 - first, bool)
    above = [grid.texts(row) for row in range(max(first - HEAD_ROWS, 0), first)]
    for row in (first + np.flatnonzero(~candidates[first : last + 1])).tolist():
        cells = grid.texts(row)
        comment = cells[0].startswith("#") and columns[0].kinds[row] == TEXT and cells[0].strip("#")
        void = dates and all(each.kinds[row] <= MISSING for each in columns[: len(cells)])
        if comment or void or cells in above:
            kept[row - first] = False
        elif dates:
            raise _undated(dates, row)
    return first + np.flatnonzero(kept)


def _check_edges(dates: Column, numeric: Mask, header: int | None, first: int, last: int) -> None:
    """Refuse a record with a damaged date at either end, where it would pass as title or footer."""
    grid = dates.grid
    top = first - 1 if header is None else header + 1
    rows = [row for row in range(max(top, 0), first) if _adjacent(grid, row)]
    if last + 1 < len(grid) and _adjacent(grid, last):
        rows.append(last + 1)
    for row in rows:
        label = name_key(grid.text(row, dates.index))
        worded = dates.kinds[row] == TEXT and not re.search(r"\d", label)
        # Totals often come without a label.
        total = row > last and dates.kinds[row] == EMPTY
        if numeric[row] and not (worded or total or SUMMARY_LABEL.fullmatch(label)):
            raise _undated(dates, row)


def _undated(dates: Column, row: int) -> InvalidInputError:
    grid = dates.grid
    cell = grid.text(row, dates.index)
    found = f"has {quoted(cell)} where its date belongs" if cell else "has no date"
    return InvalidInputError(
        "invalid_date",
        f"{grid.place(row).capitalize()} {found}: it reads {quoted(grid.line(row))}. Correct or "
        f"delete the {grid.unit}, or set `date_column` if another column dates the rows.",
    )
