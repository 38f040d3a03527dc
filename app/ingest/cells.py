"""What each cell of a column is.

Cells that differ only in their digits have one shape. A million cells come in a few dozen
shapes, so each shape is judged once, with care, and its kind spread over the column.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from app.arrays import Ints, Mask
from app.ingest.date_forms import date_form
from app.ingest.grid import NUMBER_MARK, Bytes, Grid, Positions
from app.ingest.number_forms import number_form
from app.ingest.vocabulary import MISSING_WORD
from app.ingest.wording import name_key
from app.kernels.jit import kernel

Codes: TypeAlias = NDArray[np.int16]
Kinds: TypeAlias = NDArray[np.int8]

EMPTY, MISSING, NUMBER, DATE, TIME, TEXT = range(6)

HEAD_ROWS = 100

# A column with more shapes than this is prose, and its further cells are not looked at.
_MAX_SHAPES = 8192
_SLOTS = 4 * _MAX_SHAPES
_LONGEST_VALUE = 400
_ZERO, _NINE = b"09"
# A shape's hash is the sum of a random key for each byte at each place. All digits share theirs.
_KEYS = np.random.default_rng(0).integers(2**64, size=(_LONGEST_VALUE + 1, 256), dtype=np.uint64)
_KEYS[:, _ZERO:_NINE] = _KEYS[:, [_NINE]]


def kind_of(cell: str, missing: frozenset[str] = frozenset()) -> int:
    if not cell:
        return EMPTY
    if len(cell.encode()) > _LONGEST_VALUE:
        return TEXT
    if number_form(cell):
        return NUMBER
    word = name_key(cell)
    if word in missing or MISSING_WORD.fullmatch(word):
        return MISSING
    if form := date_form(cell):
        return DATE if "year" in form.spans else TIME
    return TEXT


@dataclass(frozen=True)
class Column:
    """Some rows of one column, each with its shape."""

    grid: Grid
    index: int
    rows: Ints
    codes: Codes
    """Each row's shape."""
    examples: list[str]
    """One cell of each shape."""
    shape_kinds: Kinds

    def take(self, rows: Ints | Mask | slice) -> "Column":
        return Column(
            self.grid,
            self.index,
            self.rows[rows],
            self.codes[rows],
            self.examples,
            self.shape_kinds,
        )

    @cached_property
    def kinds(self) -> Kinds:
        return self.spread(self.shape_kinds)

    @cached_property
    def counts(self) -> Ints:
        """How many of these rows have each shape."""
        return _tally(self.codes, len(self.examples))

    def count(self, *kinds: int) -> int:
        return int(self.counts[np.isin(self.shape_kinds, kinds)].sum())

    def shapes(self, *kinds: int) -> dict[int, str]:
        """An example of each shape of these kinds that the rows have."""
        present = np.flatnonzero((self.counts > 0) & np.isin(self.shape_kinds, kinds))
        return {int(shape): self.examples[shape] for shape in present}

    def spread(self, by_shape: NDArray[Any]) -> NDArray[Any]:
        return by_shape.take(self.codes)

    def where(self, test: Callable[[str], object]) -> Mask:
        """The rows whose shape passes a test that does not depend on digits."""
        return self.spread(np.array([bool(test(example)) for example in self.examples]))

    def starts(self) -> Positions:
        """Where each cell begins in the text. Meaningless for an empty cell."""
        return _cell_starts(self.grid.starts, self.grid.first_cell, self.rows, self.index)

    def hashes(self) -> NDArray[np.uint64]:
        """A number for each row, which is the same where the cells' text is."""
        grid = self.grid
        return _hashes(
            grid.data, grid.starts, grid.ends, grid.first_cell, grid.filled, self.rows, self.index
        )

    def labels(self) -> list[str]:
        """The words near the top of a column, one of which is its name if it has any."""
        rows = np.flatnonzero(self.kinds[:HEAD_ROWS] == TEXT).tolist()
        return [self.cite(row)[1] for row in rows]

    def cite(self, position: int) -> tuple[str, str]:
        """The place and the text of one of these rows."""
        row = self.rows[position]
        return self.grid.place(row), self.grid.text(row, self.index)

    def cite_first(self, shapes: list[int]) -> tuple[str, str]:
        return self.cite(int(np.isin(self.codes, shapes).argmax()))


def classify(grid: Grid, missing: frozenset[str] = frozenset()) -> list[Column]:
    """Every column of the grid, over all its rows."""
    rows = np.arange(len(grid))
    data = grid.data
    known: dict[str, int] = {}
    columns = []
    for index in range(grid.filled.max(initial=0)):
        codes, firsts = _shapes(
            data, grid.starts, grid.ends, grid.first_cell, grid.filled, index, _KEYS
        )
        examples = [grid.raw(row, index) for row in firsts]
        for example in set(examples) - known.keys():
            known[example] = kind_of(example, missing)
        kinds = np.array([known[example] for example in examples], np.int8)
        kinds[_MAX_SHAPES:] = TEXT
        columns.append(Column(grid, index, rows, codes, examples, kinds))
    return columns


def is_digits(cell: str, *lengths: int) -> bool:
    digits = cell.removeprefix(NUMBER_MARK)
    return len(digits) in lengths and digits.isascii() and digits.isdigit()


# numpy would first widen these narrow indices into a copy, which takes longer than the work.
@kernel
def _tally(codes: Codes, shapes: int) -> Ints:
    counts = np.zeros(shapes, np.int64)
    for code in codes:
        counts[code] += 1
    return counts


@kernel
def _cell_starts(starts: Positions, first_cell: Positions, rows: Ints, column: int) -> Positions:
    found = np.empty(len(rows), np.int32)
    for i in range(len(rows)):
        found[i] = starts[min(first_cell[rows[i]] + column, len(starts) - 1)]
    return found


@kernel
def _hashes(
    data: Bytes,
    starts: Positions,
    ends: Positions,
    first_cell: Positions,
    filled: Positions,
    rows: Ints,
    column: int,
) -> NDArray[np.uint64]:
    """FNV-1a, in 64 bits."""
    found = np.full(len(rows), np.uint64(0xCBF29CE484222325))
    for i in range(len(rows)):
        if column < filled[rows[i]]:
            cell = first_cell[rows[i]] + column
            for at in range(starts[cell], ends[cell]):
                found[i] = (found[i] ^ np.uint64(data[np.uint64(at)])) * np.uint64(0x100000001B3)
    return found


@kernel
def _shapes(
    data: Bytes,
    starts: Positions,
    ends: Positions,
    first_cell: Positions,
    filled: Positions,
    column: int,
    keys: NDArray[np.uint64],
) -> tuple[Codes, Positions]:
    """Each row's shape, and the first row of each shape.

    A leading zero is part of the shape: 0,123 cannot be a hundred and twenty-three.
    """
    slots = np.full(_SLOTS, -1, np.int16)
    hashes = np.empty(_MAX_SHAPES, np.uint64)
    lengths = np.empty(_MAX_SHAPES, np.int32)
    firsts = np.empty(_MAX_SHAPES + 1, np.int32)
    codes = np.empty(len(filled), np.int16)
    count = 0
    for row in range(len(filled)):
        start = length = 0
        if column < filled[row]:
            start = starts[first_cell[row] + column]
            length = min(ends[first_cell[row] + column] - start, len(keys))
        digest = np.uint64(0)
        for at in range(start, start + length):
            if _ZERO <= data[np.uint64(at)] <= _NINE:
                digest = np.uint64(data[np.uint64(at)] == _ZERO)
                break
        for offset in range(length):
            digest += keys[np.uint64(offset), data[np.uint64(start + offset)]]
        slot = np.int64(digest % np.uint64(_SLOTS))
        while slots[slot] >= 0 and (
            hashes[slots[slot]] != digest or lengths[slots[slot]] != length
        ):
            slot = (slot + 1) % _SLOTS
        if slots[slot] < 0 and count < _MAX_SHAPES:
            slots[slot] = count
            hashes[count], lengths[count], firsts[count] = digest, length, row
            count += 1
        elif slots[slot] < 0 and count == _MAX_SHAPES:
            firsts[count] = row
            count += 1
        codes[row] = slots[slot] if slots[slot] >= 0 else _MAX_SHAPES
    return codes, firsts[:count]
