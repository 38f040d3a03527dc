"""Text split into rows and cells, without copying it.

pandas pads a short row in silence and forgets line numbers, and the csv module is too slow for
a million rows, so the splitting is a kernel of our own.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from app.ingest import limits
from app.kernels.jit import kernel

Bytes: TypeAlias = NDArray[np.uint8]
Positions: TypeAlias = NDArray[np.int32]

# Put before a workbook's true numbers, whose point is never a thousands mark.
NUMBER_MARK = "\x02"

# No value or name is longer, so the rest of a cell need never be decoded or searched.
_READ_BYTES = 2048

_TAB, _LINE_FEED, _RETURN, _SPACE, _QUOTE = b'\t\n\r "'


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything. Cells come without their quotes and surrounding spaces."""

    content: bytes
    separator: str
    from_sheet: bool
    starts: Positions
    ends: Positions
    first_cell: Positions
    """Where each row begins in `starts` and `ends`."""
    filled: Positions
    """Each row's count of fields up to the last one that is not empty."""
    fields: Positions
    lines: Positions
    """The line on which each row begins, counted from 1."""
    last_lines: Positions

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def data(self) -> Bytes:
        return np.frombuffer(self.content, np.uint8)

    @property
    def unit(self) -> str:
        return "row" if self.from_sheet else "line"

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def raw(self, row: int, column: int, most_bytes: int = _READ_BYTES) -> str:
        if column >= self.filled[row]:
            return ""
        cell = self.first_cell[row] + column
        start = int(self.starts[cell])
        return self.content[start : min(self.ends[cell], start + most_bytes)].decode(
            errors="ignore"
        )

    def text(self, row: int, column: int) -> str:
        return self.raw(row, column).removeprefix(NUMBER_MARK).replace('""', '"')

    def texts(self, row: int) -> list[str]:
        return [self.text(row, column) for column in range(self.filled[row])]

    def line(self, row: int) -> str:
        """A row as a note or a refusal shows it."""
        return (self.separator or " ").join(self.texts(row))


def split(content: bytes, separator: str, from_sheet: bool = False) -> Grid:
    """Split UTF-8 text. A space as separator means any run of blanks, and "" means none."""
    limits.check_size(size=len(content))
    # Room for the worst case costs nothing until it is written to.
    starts, ends = np.empty((2, min(len(content), limits.MAX_CELLS) + 1), np.int32)
    rows = np.empty((5, min(len(content), limits.MAX_ROWS) + 1), np.int32)
    data = np.frombuffer(content, np.uint8)
    count, cells = _split(data, ord(separator) if separator else -1, starts, ends, rows)
    limits.check_size(rows=count, cells=cells)
    grid = Grid(content, separator, from_sheet, starts, ends, *rows[:, :count])
    if len(content) > limits.MAX_CELL_BYTES:
        too_long = ends[:cells] - starts[:cells] > limits.MAX_CELL_BYTES
        if too_long.any():
            row = int(np.searchsorted(grid.first_cell, too_long.argmax(), "right")) - 1
            raise limits.cell_too_long(f"on {grid.place(row)}")
    return grid


@kernel
def _is_blank(byte: int, separator: int) -> bool:
    return byte == _SPACE or (byte == _TAB and separator != _TAB)


@kernel
def _closing_quote(data: Bytes, opening: int, separator: int) -> int:
    """Where a quoted field ends, or -1 for a stray quote, which must not swallow later rows."""
    at = opening + 1
    while at < len(data):
        if data[at] != _QUOTE:
            at += 1
        elif at + 1 < len(data) and data[at + 1] == _QUOTE:
            at += 2
        else:
            for byte in data[at + 1 :]:
                if byte in (separator, _LINE_FEED, _RETURN):
                    break
                if not _is_blank(byte, separator):
                    return -1
            return at
    return -1


@kernel
def _split(
    data: Bytes, separator: int, starts: Positions, ends: Positions, rows: Positions
) -> tuple[int, int]:
    """Fill the arrays and count the rows and cells. Stops when either array is full."""
    stops = np.zeros(256, np.bool_)
    stops[_LINE_FEED] = stops[_RETURN] = True
    stops[_TAB] = separator == _SPACE
    if separator >= 0:
        stops[separator] = True
    size = len(data)
    at = count = cells = 0
    line = 1
    while at < size and count < rows.shape[1]:
        first_line = line
        fields = filled = 0
        while True:
            while at < size and _is_blank(data[at], separator):
                at += 1
            start = at
            end = _closing_quote(data, at, separator) if at < size and data[at] == _QUOTE else -1
            quoted = end >= 0
            if quoted:
                start += 1
                for byte in data[start:end]:
                    line += byte == _LINE_FEED
                while start < end and data[start] <= _SPACE and data[start] >= _TAB:
                    start += 1
                at = end
            # An unsigned index spares numba its test for a negative one on every byte.
            while at < size and not stops[data[np.uint64(at)]]:
                at += 1
            if not quoted:
                end = at
            while end > start and data[end - 1] <= _SPACE and data[end - 1] >= _TAB:
                end -= 1
            if cells + fields == len(starts):
                return count, len(starts)
            starts[cells + fields] = start
            ends[cells + fields] = end
            fields += 1
            # In a single column, a pair of quotes is how a missing value is written.
            if end > start or (quoted and separator < 0):
                filled = fields
            if at == size or data[at] == _LINE_FEED or data[at] == _RETURN:
                break
            at += 1
        if filled:
            rows[0, count] = cells
            rows[1, count] = filled
            rows[2, count] = filled if separator == _SPACE else fields
            rows[3, count] = first_line
            rows[4, count] = line
            count += 1
            cells += filled
        at += 2 if at + 1 < size and data[at] == _RETURN and data[at + 1] == _LINE_FEED else 1
        line += 1
    return count, cells
