"""Which columns hold the table's values, and which of their cells are missing."""

import itertools
import re

import numpy as np

from app.arrays import Floats, Mask
from app.errors import InvalidInputError
from app.ingest.cells import DATE, EMPTY, MISSING, NUMBER, TEXT, TIME, Column
from app.ingest.layout import Layout
from app.ingest.number_columns import plain_numbers
from app.ingest.number_forms import number_form
from app.ingest.options import ReadOptions
from app.ingest.vocabulary import DATE_LABEL, RELATED_DATE_LABEL
from app.ingest.wording import listing, name_key, quoted
from app.phrases import counted

_SENTINELS = (-99.99, -999.0, -9999.0)
_DATE_LIKE = re.compile(
    r"\d[-/.]\w+[-/.]\d|^\d+/\d+$|^\d{4}[- ]?[qw]\d|^[^\W\d]{3}-\d\d$", re.IGNORECASE
)


def columns_of_dated_table(
    columns: list[Column], layout: Layout, options: ReadOptions, notes: list[str]
) -> list[Column]:
    """The columns that the dates apply to, where tables stand side by side with their own dates."""
    if len(layout.dates) < 2 or options.one_table:
        return columns
    dates, *others = (found.column for found in layout.dates)
    grid = dates.grid
    numeric = [each.index for each in columns if each.count(NUMBER) > each.count(DATE, TEXT)]
    rivals = {}
    for other in others:
        low, high = sorted((dates.index, other.index))
        heads_a_table = any(low < index < high for index in numeric) and max(numeric) > high
        if heads_a_table and _are_own_dates(dates, other, layout):
            for row in layout.records:
                if grid.raw(row, other.index) not in ("", grid.raw(row, dates.index)):
                    rivals[other.index] = row
                    break
    if not rivals:
        return columns
    if options.date_column is None:
        index, row = next(iter(rivals.items()))
        raise InvalidInputError(
            "ambiguous_date_column",
            f"Tables seem to stand side by side, each with its own dates: {grid.place(row)} "
            f"has {quoted(grid.text(row, dates.index))} and {quoted(grid.text(row, index))}. If "
            "the columns are all of one table, set `one_table` to true. Otherwise upload the file "
            f"once for each table, with `date_column` set to column_{dates.index + 1} or "
            f"column_{index + 1}, and let a request join the datasets by date.",
        )
    start = dates.index if min(rivals) < dates.index else 0
    end = min((index for index in rivals if index > dates.index), default=columns[-1].index + 1)
    notes.append(
        f"Only columns {start + 1} to {end} were read, since the others have their own dates. "
        "If they are all of one table, set `one_table` to true."
    )
    return [column for column in columns if start <= column.index < end]


def _are_own_dates(dates: Column, other: Column, layout: Layout) -> bool:
    """An expiry repeats, a dividend's date is isolated, and an origin says so in its name."""
    grid, own = other.grid, other.take(layout.records)
    if layout.header is not None and own.count(DATE) == len(own.rows):
        one, two = (name_key(grid.text(layout.header, each.index)) for each in (dates, other))
        if one != two and any(map(RELATED_DATE_LABEL.fullmatch, (one, two))):
            return False
    cells = [grid.text(row, other.index) for row in own.rows[:: 1 + len(own.rows) // 2000]]
    filled = [cell for cell in cells if cell]
    runs = sum(bool(one and two) for one, two in itertools.pairwise(cells))
    # The sample may step over the repeats of a week's date, so all rows are counted too.
    distinct = 2 * len(np.unique(own.hashes())) > own.count(DATE)
    return distinct and len(set(filled)) == len(filled) and 2 * runs >= len(filled)


def check_no_hidden_dates(columns: dict[str, Column]) -> None:
    """Dates in an unknown form must not pass as text, for then the rows' order goes unchecked."""
    for position, (name, column) in enumerate(columns.items()):
        labelled = DATE_LABEL.fullmatch(name_key(name))
        shapes = [
            shape
            for shape, cell in column.shapes(TEXT, DATE).items()
            if (re.search(r"\d", cell) if labelled else position == 0 and _DATE_LIKE.search(cell))
        ]
        if labelled and name_key(name) != "data" and not _is_counter(column):
            shapes += column.shapes(NUMBER)
        if 2 * column.counts[shapes].sum() > column.count(NUMBER, DATE, TIME, TEXT):
            place, cell = column.cite_first(shapes)
            raise InvalidInputError(
                "unreadable_dates",
                f"Column {quoted(name)} seems to hold dates, like {quoted(cell)} on {place}, but "
                "not on every row in a known form. Write them as 2024-01-31, or set "
                "`date_column` to `none` to read the rows without dates. Then, if the first row is "
                "the latest, also set `newest_first` to true.",
            )


def _is_counter(column: Column) -> bool:
    """Whether the numbers rise from row to row, as periods or years do when oldest first."""
    values = plain_numbers(column)
    return not (np.diff(values[np.isfinite(values)]) <= 0).any()


def value_columns(
    columns: dict[str, Column], header: int | None, notes: list[str]
) -> dict[str, Column]:
    """The columns of numbers. A word in one is refused; a column of words is left out."""
    kept, wordy = {}, {}
    for name, column in columns.items():
        numbers, words = column.count(NUMBER), column.count(DATE, TIME, TEXT)
        named = header is None or column.grid.text(header, column.index)
        if not words:
            kept[name] = column
        elif numbers >= words and (named or 2 * numbers > len(column.rows)):
            raise _not_a_number(name, column)
        else:
            wordy[name] = column
    if not any(column.count(NUMBER) for column in kept.values()):
        for name, column in wordy.items():
            if column.count(NUMBER):
                raise _not_a_number(name, column)
    if wordy:
        examples = (
            f"{quoted(name)} ({quoted(column.cite(int((column.kinds > NUMBER).argmax()))[1], 30)})"
            for name, column in wordy.items()
        )
        notes.append(f"Left out columns that do not hold numbers: {listing(examples)}.")
    return kept


def _not_a_number(name: str, column: Column) -> InvalidInputError:
    place, cell = column.cite(int((column.kinds > NUMBER).argmax()))
    count = column.count(DATE, TIME, TEXT)
    more = f" The column has {count:,} such cells." if count > 1 else ""
    return InvalidInputError(
        "not_a_number",
        f"On {place}, {quoted(cell)} in column {quoted(name)} is not a number.{more} Correct it, "
        "or give it as `missing` if it stands for a missing value.",
    )


def mark_missing(
    columns: dict[str, Column], numbers: dict[str, Floats], options: ReadOptions, notes: list[str]
) -> None:
    """Blank the numbers that the caller says are missing, and note every spelling of a gap."""
    declared = [word for word in options.missing_words if number_form(word)]
    gaps: dict[str, list[tuple[int, int]]] = {}
    grid = next(iter(columns.values())).grid
    empty = "empty or error cells" if grid.from_sheet else "empty cells"
    for name, column in columns.items():
        spellings = {
            quoted(cell) if cell else empty: column.codes == shape
            for shape, cell in column.shapes(EMPTY, MISSING).items()
        }
        for word in declared:
            spellings[quoted(word)] = _equal_to(word, column, numbers[name])
            numbers[name][spellings[quoted(word)]] = np.nan
        for spelling, rows in spellings.items():
            if rows.any():
                gaps.setdefault(spelling, []).append((column.rows[rows.argmax()], rows.sum()))
        lowest = np.fmin.reduce(numbers[name])
        if lowest in _SENTINELS:
            notes.append(
                f"Column {quoted(name)} holds {lowest:g}, which was kept as a number. If it stands "
                "for a missing value, give it as `missing`."
            )
    if gaps:
        found = (
            f"{spelling} ({sum(count for _, count in places):,}, "
            f"first on {grid.place(min(places)[0])})"
            for spelling, places in gaps.items()
        )
        notes.append(f"Read as missing: {listing(found)}.")


def _equal_to(word: str, column: Column, values: Floats) -> Mask:
    """The mark in 9,999 is taken for a decimal mark, but a cell that is written so counts too."""
    shape = re.sub(r"\d", "9", word)
    written_so = column.where(lambda cell: re.sub(r"\d", "9", cell) == shape)
    try:
        decimal, grouped = float(word.replace(",", ".")), float(re.sub(r"[.,]", "", word))
    except ValueError:
        raise InvalidInputError(
            "invalid_missing_value",
            f"Write {quoted(word)} in `missing` as a plain number, like -99.99.",
        ) from None
    rows: Mask = (values == decimal) | (written_so & (values == grouped))
    return rows


def note_skipped(
    columns: list[Column], layout: Layout, second: int | None, notes: list[str]
) -> None:
    grid = columns[0].grid
    records = layout.records
    unused = np.ones(len(grid), bool)
    unused[records] = False
    unused[[row for row in (layout.header, second) if row is not None]] = False
    skipped = np.flatnonzero(unused)
    for where, rows in (
        ("above", skipped[skipped < records[0]]),
        ("within", skipped[(skipped > records[0]) & (skipped < records[-1])]),
        ("below", skipped[skipped > records[-1]]),
    ):
        if len(rows):
            shown = ", ".join(
                f"{grid.place(row)} ({quoted(grid.line(row), 40)})" for row in rows[:3]
            )
            more = ", …" if len(rows) > 3 else "."
            notes.append(f"Skipped {counted(len(rows), grid.unit)} {where} the data: {shown}{more}")
    span = slice(records[0], records[-1] + 1)
    blank = int((grid.lines[span][1:] - grid.last_lines[span][:-1] - 1).sum())
    if blank:
        notes.append(f"Skipped {counted(blank, f'empty {grid.unit}')} within the data.")
