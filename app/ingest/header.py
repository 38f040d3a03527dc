"""Which row names the columns, and the name that each one gets."""

import re
from collections import Counter

from app.ingest.cells import EMPTY, MISSING, NUMBER, TEXT, Column
from app.ingest.grid import Grid
from app.ingest.vocabulary import ASIDE_LABEL, DATE_LABEL, UNIT
from app.ingest.wording import as_name, listing, name_key, quoted

_REACH = 40


def find_header(values: list[Column], dates: Column | None, first_record: int) -> int | None:
    """The row above the records that best tells the columns of values apart.

    Rows that an empty line parts from the records count only if no nearer row will do.
    """
    grid = values[0].grid
    candidates: list[tuple[tuple[int, ...], int]] = []
    for row in range(first_record - 1, max(first_record - _REACH, 0) - 1, -1):
        if merit := _merit(values, dates, row):
            candidates.append((merit, row))
        parted = row > 0 and grid.lines[row] - grid.last_lines[row - 1] > 1
        if parted and any(merit[1] for merit, _ in candidates):
            break
    return max(candidates)[1] if candidates else None


def _merit(values: list[Column], dates: Column | None, row: int) -> tuple[int, ...] | None:
    grid = values[0].grid
    label = name_key(grid.text(row, dates.index)) if dates else ""
    cells = [(each.kinds[row], name_key(grid.text(row, each.index))) for each in values]
    numbers = [cell for kind, cell in cells if kind == NUMBER]
    dated = bool(DATE_LABEL.fullmatch(label))
    # Beside a label for the dates, even NA is a name. A rule of dashes never is.
    wordy = (TEXT, MISSING) if dated else (TEXT,)
    words = [cell for kind, cell in cells if kind in wordy and cell.strip("-=_:")]
    # Names may be numbers, such as horizons or Tokyo tickers, but then the row must not pass for
    # a record whose date is damaged.
    whole = all(number.isdigit() for number in numbers)
    numbered = bool(numbers) and (dated or (whole and not re.search(r"\d", label)))
    if not words and not numbered:
        return None
    names = [word for word in words if not UNIT.fullmatch(word)] + (numbers if dated else [])
    return (
        dated and 2 * (len(words) + len(numbers)) >= len(values),
        len(set(names)),
        len(names),
        not ASIDE_LABEL.fullmatch(label),
        not grid.text(row, 0).startswith("#"),
    )


def name_columns(
    columns: list[Column], header: int | None, first_record: int, notes: list[str]
) -> tuple[list[str], int | None]:
    """A distinct name for each column, and the second row of the header if one was needed."""
    grid = columns[0].grid
    names = [_clean(grid, header, column.index) for column in columns]
    second = None
    if header is not None and _repeated(names):
        nearby = sorted(range(max(header - 2, 0), first_record), key=lambda row: abs(row - header))
        for row in nearby[1:5]:
            joined = _joined(columns, *sorted((row, header)))
            if not _repeated(joined):
                notes.append(
                    f"Names on {grid.place(header)} repeat, so {grid.place(row)} was added."
                )
                names, second = joined, row
                break
    names = [name or f"column_{each.index + 1}" for name, each in zip(names, columns, strict=True)]
    # Every bearer of a repeated name is renamed, so that asking for it cannot pick one by chance.
    while repeated := _repeated(names):
        notes.append(
            "Columns that share a name were told apart by position: "
            f"{listing(map(quoted, sorted(repeated)))}."
        )
        names = [
            f"{name} (column {column.index + 1})" if name_key(name) in repeated else name
            for name, column in zip(names, columns, strict=True)
        ]
    return names, second


def _clean(grid: Grid, row: int | None, index: int) -> str:
    if row is None:
        return ""
    text = grid.text(row, index)
    return as_name(text if index else text.removeprefix("# "))


def _repeated(names: list[str]) -> set[str]:
    return {key for key, count in Counter(map(name_key, names)).items() if key and count > 1}


def _joined(columns: list[Column], upper: int, lower: int) -> list[str]:
    """Names of two rows. A merged cell above spans the columns up to the next one."""
    grid = columns[0].grid
    names, group = [], ""
    for column in columns:
        group = _clean(grid, upper, column.index) or group
        own = "" if column.kinds[lower] in (EMPTY, MISSING) else _clean(grid, lower, column.index)
        name = own if DATE_LABEL.fullmatch(name_key(own)) and not group else f"{group} {own}"
        names.append(as_name(name))
    return names
