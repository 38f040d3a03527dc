"""Signs that a text file's rows have slipped, merged or been cut short."""

import re
from itertools import pairwise, starmap

import numpy as np

from app.errors import InvalidInputError
from app.ingest.cells import DATE, HEAD_ROWS, NUMBER, TEXT, Column
from app.ingest.grid import Grid, split
from app.ingest.layout import Layout
from app.ingest.limits import MAX_CELL_BYTES
from app.ingest.vocabulary import DATE_LABEL, FIELD_LABEL
from app.ingest.wording import name_key, quoted
from app.phrases import counted


def with_row_names(columns: list[Column], notes: list[str]) -> Grid | None:
    """The grid with its header moved one to the right, if the rows' names have no heading.

    R's `write.table` writes that. An unquoted decimal comma also leaves a field more than the
    header has, so where the numbers could have been split the header must speak against it.
    """
    grid = columns[0].grid
    numeric = np.logical_or.reduce([column.kinds[:HEAD_ROWS] == NUMBER for column in columns])
    header = int(numeric.argmax()) - 1
    if header < 0 or not grid.separator or grid.fields[header] != len(columns) - 1:
        return None
    if (grid.fields[header + 1 :] != len(columns)).any() or grid.filled[header] < len(columns) - 1:
        return None
    names, first, *rest = (column.take(slice(header + 1, None)) for column in columns)
    label, rows = name_key(grid.text(header, 0)), len(names.rows)
    if names.count(DATE) == rows:
        shifted = not DATE_LABEL.fullmatch(label)
    else:
        quoted_names = grid.content[names.starts()[0] - 1] == ord('"')
        shifted = quoted_names and names.count(NUMBER, TEXT) == rows
    may_be_split = grid.separator == "," and any(starmap(_may_be_split, pairwise([first, *rest])))
    sure = first.count(DATE) == rows or FIELD_LABEL.fullmatch(label)
    if not shifted or (may_be_split and not sure):
        return None
    notes.append("The header has one name too few, so the first column holds the rows' names.")
    start = int(grid.starts[grid.first_cell[header]])
    start = 1 + max(grid.content.rfind(end, 0, start) for end in (b"\n", b"\r"))
    gap = b'""' + grid.separator.encode()
    return split(grid.content[:start] + gap + grid.content[start:], grid.separator)


def _may_be_split(left: Column, right: Column) -> bool:
    """Whether two columns could be 101,5 or 1,234.5 cut at the comma."""
    wholes, tails = (each.shapes(NUMBER).values() for each in (left, right))
    return (
        bool(wholes and tails)
        and all(re.fullmatch(r"[-+]?\d+", cell) for cell in wholes)
        and all(re.fullmatch(r"\d+|\d{3}\.\d*", cell) for cell in tails)
    )


def check_rows_well_formed(columns: list[Column], layout: Layout, notes: list[str]) -> None:
    grid = columns[0].grid
    _check_merged_rows(grid, layout)
    if not grid.content.endswith((b"\n", b"\r")):
        _check_last_line(columns, layout, notes)
    _check_field_counts(grid, layout)


def _check_field_counts(grid: Grid, layout: Layout) -> None:
    fields, filled = grid.fields[layout.records], grid.filled[layout.records]
    usual = int(np.bincount(fields).argmax())
    header = layout.header
    if header is None:
        wrong, expected = fields != usual, f"most lines have {usual}"
    else:
        named, room = grid.filled[header], grid.fields[header]
        # Where lines end in a separator, some may lack it; but a field more than the others have
        # means that the cells have moved.
        wrong = (fields < named) | (filled > room) | (fields > max(usual, named))
        expected = f"the header on {grid.place(header)} has {room}"
    if not wrong.any():
        return
    row = layout.records[wrong.argmax()]
    line = grid.line(row)
    if grid.fields[row] < (usual if header is None else grid.filled[header]):
        cause = "The line is incomplete. Complete or delete it."
    elif grid.separator == "," and re.search(r"\d,\d", line):
        cause = (
            "Most likely its numbers hold a decimal comma or a thousands comma without quotes, "
            "which splits them in two. Save the file with semicolons between the fields, or with "
            "the numbers in quotes."
        )
    else:
        cause = "Put quotes around cells that hold the separator, or name every column."
    raise InvalidInputError(
        "ragged_rows",
        f"{grid.place(row).capitalize()} has {counted(grid.fields[row], 'field')}, but {expected}: "
        f"it reads {quoted(line)}. {cause} If the layout was misjudged, set `header_row` or "
        "`separator`.",
    )


def _check_merged_rows(grid: Grid, layout: Layout) -> None:
    """Two stray quotes make one cell of all the records between them."""
    width = int(np.median(grid.fields[layout.records[:1000]]))
    if not grid.separator:
        return
    for row in np.flatnonzero(grid.last_lines > grid.lines).tolist():
        if row > layout.records[-1]:
            break
        for index in range(grid.filled[row]):
            cell = grid.raw(row, index, MAX_CELL_BYTES)
            separators = cell.count(grid.separator)
            if separators >= max(width - 1, 1) and re.search(r"\n[^\S\n]*[-+]?\d", cell):
                raise InvalidInputError(
                    "ragged_rows",
                    f"A quote opens on {grid.place(row)} and closes only on line "
                    f"{grid.last_lines[row]}, taking in the rows between. Remove the stray quote.",
                )


def _check_last_line(columns: list[Column], layout: Layout, notes: list[str]) -> None:
    """A download that broke off leaves a last line that starts like the one before."""
    grid = columns[0].grid
    last = len(grid) - 1
    records = layout.records
    if len(records) < 2 or records[-1] < last - 1:
        return
    before = records[-2] if records[-1] == last else records[-1]
    cut = InvalidInputError(
        "truncated_file",
        f"The file stops in the middle of {grid.place(last)}, at {quoted(grid.line(last))}. "
        "Download it again or delete that line. If the line is whole, end it with a line break.",
    )
    if records[-1] != last:
        stub, whole = (re.sub(r"\d", "9", grid.line(row)) for row in (last, before))
        if whole.startswith(stub.lstrip('"')) and "9" in stub:
            raise cut
        return
    if grid.fields[last] < grid.fields[records[:-1]].min():
        raise cut
    column = columns[grid.filled[last] - 1]
    cell = grid.text(last, column.index)
    others = list(column.take(records[:-1]).shapes(NUMBER).values())
    if column.kinds[last] != NUMBER or len(records) < 10 or not others:
        return
    if grid.fields[last] > grid.filled[last] or len(cell) >= min(map(len, others)):
        return
    wholes = [re.fullmatch(r"\D*([\d.,' ]+)[.,]\d+\D*", other) for other in others]
    if cell.isdigit() and all(whole and len(whole[1]) > len(cell) for whole in wholes):
        raise cut
    notes.append(
        f"The file ends without a line break, in {quoted(cell)}, which is shorter than every other "
        f"number of its column. Check that {grid.place(last)} was not cut short."
    )
