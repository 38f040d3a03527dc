"""Which row names the columns, and the name that each one gets."""

import re
from collections import Counter

from app.ingest.cells import DATE, EMPTY, MISSING, NUMBER, TEXT, Column, kind_of
from app.ingest.grid import Grid
from app.ingest.vocabulary import (
    DATE_LABEL,
    FIELD_LABEL,
    INSTRUMENT_LABEL,
    METADATA_LABEL,
    STATISTIC_LABEL,
    SUMMARY_LABEL,
    UNIT,
)
from app.ingest.wording import as_name, listing, name_key, quoted

_MOST_TITLE_ROWS = 40


def find_header(values: list[Column], dates: Column | None, first_record: int) -> int | None:
    """The row above the records that best tells the columns of values apart.

    Rows that an empty line or a row of figures parts from the records count only if no nearer
    row will do.
    """
    grid = values[0].grid
    candidates: list[tuple[tuple[int, ...], int]] = []
    for row in range(first_record - 1, max(first_record - _MOST_TITLE_ROWS, 0) - 1, -1):
        if _holds_figures(values, row) and any(
            _names_all(values, score) for score, _ in candidates
        ):
            break
        if score := _header_score(values, dates, row):
            candidates.append((score, row))
        parted = row > 0 and grid.lines[row] - grid.last_lines[row - 1] > 1
        if parted and any(score[1] for score, _ in candidates):
            break
    return max(candidates)[1] if candidates else None


def _names_all(values: list[Column], score: tuple[int, ...]) -> bool:
    _, _, names, own_label, _ = score
    return bool(own_label) and names == len(values)


def _holds_figures(columns: list[Column], row: int) -> bool:
    """Whether a row is of summary figures, and not of names that happen to be numbers."""
    grid = columns[0].grid
    numbers = [each for each in columns if each.kinds[row] == NUMBER]
    words = [name_key(cell) for cell in grid.texts(row) if kind_of(cell) == TEXT]
    # Above a column of decimals, a word like Day is a caption, and no label for dates or tickers.
    captions = {name_key(grid.text(row, each.index)) for each in columns[1:] if _has_decimals(each)}
    labels = set(words) - captions
    if not numbers or any(DATE_LABEL.fullmatch(w) or INSTRUMENT_LABEL.fullmatch(w) for w in labels):
        return False
    if any(SUMMARY_LABEL.fullmatch(word) or STATISTIC_LABEL.fullmatch(word) for word in words):
        return True
    if all(grid.text(row, each.index).isdigit() for each in numbers):
        return False
    # Levels such as 0.01 and 0.05 head every column, and have no words above them.
    headed = row > 0 and all(each.kinds[row - 1] == TEXT for each in numbers)
    return headed or len(numbers) < len(columns) - 1 or len(words) > 1


def _has_decimals(column: Column) -> bool:
    cells = column.shapes(NUMBER).values()
    mostly = column.count(NUMBER) > column.count(DATE, TEXT)
    return mostly and any(re.search(r"[.,]\d", cell.removesuffix(".0")) for cell in cells)


def _header_score(values: list[Column], dates: Column | None, row: int) -> tuple[int, ...] | None:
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
        not METADATA_LABEL.fullmatch(label),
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
        for row in _neighbours(columns, header, first_record):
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


def _neighbours(columns: list[Column], header: int, first_record: int) -> list[int]:
    """The rows that could be a header's second, nearest first. Figures above it are not."""
    top = header
    while top > max(header - 2, 0) and not _holds_figures(columns, top - 1):
        top -= 1
    return sorted(range(top, first_record), key=lambda row: abs(row - header))[1:5]


def column_groups(
    columns: dict[str, Column], header: int, second: int | None, first_record: int
) -> dict[str, dict[str, str]]:
    """Under a row of fields and a row of tickers: each ticker's fields, and the columns of those.

    `columns` span the whole grid. One that has no ticker belongs to every group.
    """
    listed = list(columns.values())
    for other in [second] if second is not None else _neighbours(listed, header, first_record):
        upper, lower = sorted((header, other))
        rows = {
            upper: _merged_cell_names(listed, upper),
            lower: [_cell_name(each, lower) for each in listed],
        }
        evidence = {row: _tickers_evidence(listed[0].grid, row, rows[row]) for row in rows}
        ticker_row, field_row = sorted(rows, key=lambda row: evidence[row], reverse=True)
        pairs = list(zip(columns, rows[ticker_row], rows[field_row], strict=True))
        owned = [(ticker, field) for _, ticker, field in pairs if ticker and field]
        tickers = list(dict.fromkeys(ticker for ticker, _ in owned))
        plain = second is not None or evidence[ticker_row][0] or evidence[field_row][1] == -1
        if plain and len(tickers) > 1 and len(set(owned)) == len(owned):
            shared = {name: name for name, ticker, field in pairs if not (ticker and field)}
            groups = {ticker: dict(shared) for ticker in tickers}
            for name, ticker, field in pairs:
                if name not in shared:
                    groups[ticker][field] = name
            return groups
    return {}


def _tickers_evidence(grid: Grid, row: int, names: list[str]) -> tuple[bool, float, int, int]:
    """Its label says so; it has few words like Close; it has more names; it is the lower."""
    distinct = {name_key(name) for name in names if name}
    fields = sum(bool(FIELD_LABEL.fullmatch(name)) for name in distinct) / max(len(distinct), 1)
    labelled = INSTRUMENT_LABEL.fullmatch(name_key(grid.text(row, 0)).removesuffix("s"))
    return bool(labelled), -fields, len(distinct), row


def _cell_name(column: Column, row: int) -> str:
    return "" if column.kinds[row] in (EMPTY, MISSING) else _clean(column.grid, row, column.index)


def _merged_cell_names(columns: list[Column], row: int) -> list[str]:
    """A merged cell spans the columns up to the next one."""
    names = [""]
    for column in columns:
        names.append(_clean(column.grid, row, column.index) or names[-1])
    return names[1:]


def _clean(grid: Grid, row: int | None, index: int) -> str:
    if row is None:
        return ""
    text = grid.text(row, index)
    return as_name(text if index else text.removeprefix("# "))


def _repeated(names: list[str]) -> set[str]:
    return {key for key, count in Counter(map(name_key, names)).items() if key and count > 1}


def _joined(columns: list[Column], upper: int, lower: int) -> list[str]:
    pairs = zip(_merged_cell_names(columns, upper), columns, strict=True)
    return [as_name(f"{above} {_cell_name(column, lower)}") for above, column in pairs]
