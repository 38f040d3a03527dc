"""What separates the fields of a text file."""

import re
from collections import Counter

import numpy as np

from app.errors import InvalidInputError
from app.ingest.cells import EMPTY, TEXT, kind_of
from app.ingest.grid import Grid, split
from app.ingest.options import ReadOptions
from app.ingest.wording import quoted

# In order of preference where two read a file equally well.
SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "none": "", "space": " "}

_SAMPLE_BYTES = 262_144
_DECLARATION = re.compile(rb'"?sep=([\t -~])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_CELLS = 1500
_DIGITS_ALIKE = str.maketrans("023456789", "111111111")


def split_text(text: bytes, options: ReadOptions, notes: list[str]) -> Grid:
    declared = _DECLARATION.match(text)
    if declared:
        text = text[declared.end() :]
    if options.separator:
        separator = SEPARATORS[options.separator]
    elif declared:
        separator = declared[1].decode()
    else:
        separator = _detect(text[:_SAMPLE_BYTES], options)
    names = {each: f"{name}s" for name, each in SEPARATORS.items()}
    source = ", as the first line declares" if declared and not options.separator else ""
    notes.append(
        f"Fields are separated by {names.get(separator, quoted(separator))}{source}."
        if separator
        else "The file has a single column."
    )
    return split(text, separator)


def _detect(sample: bytes, options: ReadOptions) -> str:
    """The separator under which most of the text becomes numbers and dates."""
    if len(sample) == _SAMPLE_BYTES:
        sample = sample[: max(sample.rfind(b"\n"), sample.rfind(b"\r"))]
        sample = sample.decode(errors="ignore").encode()
    grids = {each: split(sample, each) for each in SEPARATORS.values() if each.encode() in sample}
    step = 1 + max(int(grid.filled.sum()) for grid in grids.values()) // _SAMPLE_CELLS
    scores = {each: _length_of_values(grid, step) for each, grid in grids.items()}
    # Spaces also fall inside dates, numbers and titles, so they must win clearly.
    if " " in scores:
        headed = any(_has_header(grid) for each, grid in grids.items() if each.strip(" "))
        scores[" "] *= 0.8 * (_splits_values(grids[" "]) and not headed)
    # A mark that only a title holds splits nothing, and so ties with no separator at all.
    best = max(scores, key=lambda each: (scores[each], each == "" or _splits_values(grids[each])))
    if best == "," and scores[""] >= 0.9 * scores[","]:
        return _comma_or_none(grids[","], options)
    return best


def _length_of_values(grid: Grid, step: int) -> float:
    """The length of the cells that hold values, on every `step`-th line."""
    rows = [row for row, line in enumerate(grid.lines.tolist()) if (line - 1) % step == 0]
    cells = (cell for row in rows or range(min(len(grid), 2)) for cell in grid.texts(row)[:1000])
    shapes = Counter(cell.translate(_DIGITS_ALIKE) for cell in cells)
    return sum(
        count * (len(shape) + 1)
        for shape, count in shapes.items()
        if kind_of(shape) not in (EMPTY, TEXT)
    )


def _splits_values(grid: Grid) -> bool:
    return bool(2 * (grid.fields[1:] > 1).sum() > len(grid) - 1 or (grid.fields > 1).all())


def _has_header(grid: Grid) -> bool:
    """Whether the first line is words, split into as many fields as most lines are."""
    return bool(
        len(grid) > 1
        and grid.fields[0] == np.median(grid.fields) > 1
        and not re.search(r"\d", grid.line(0))
    )


def _comma_or_none(grid: Grid, options: ReadOptions) -> str:
    """Lines like 12,5 are one number or two. The header tells, where there is one."""
    header = None
    for row in range(len(grid)):
        if all(kind_of(cell) != TEXT for cell in grid.texts(row)):
            break
        header = row
    if header is not None:
        return "," if grid.fields[header] > 1 else ""
    if options.decimal in (",", "comma"):
        return ""
    if grid.filled.max(initial=0) <= 1:
        return ","
    row = int((grid.filled > 1).argmax())
    raise InvalidInputError(
        "ambiguous_separator",
        f"On {grid.place(row)}, {quoted(grid.line(row))} could be one number or several, and no "
        "header tells which. Set `separator` to `none` for one column or `comma` for several.",
    )
