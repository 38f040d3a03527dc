"""A monitor's history as columns, and its stored form."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple, Self

import numpy as np

from app.arrays import Floats, Ints, Mask

# An append rewrites the last block only. Part of the stored format.
BLOCK_ROWS = 512

_moment = datetime.fromisoformat


class RowBlock(NamedTuple):
    """Consecutive rows, as they are stored."""

    dates: str
    """One on each line."""
    values: bytes
    """Little-endian doubles, one column after another. NaN is a missing value."""

    @property
    def size(self) -> int:
        return len(self.dates) + len(self.values)


@dataclass(frozen=True)
class Rows:
    """Dated rows, oldest first. The columns are what was sent and what the models issued."""

    dates: list[str] = field(default_factory=list)
    columns: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, names: Sequence[str], blocks: Sequence[RowBlock]) -> Self:
        dates = "\n".join(block.dates for block in blocks).split("\n") if blocks else []
        parts = [np.frombuffer(block.values, "<f8").reshape(len(names), -1) for block in blocks]
        table = np.concatenate([np.empty((len(names), 0)), *parts], axis=1)
        return cls(dates, dict(zip(names, table, strict=True)))

    def blocks(self, first: int) -> list[RowBlock]:
        """The stored form, from block `first` on."""
        spans = [slice(at, at + BLOCK_ROWS) for at in range(0, len(self), BLOCK_ROWS)[first:]]
        return [
            RowBlock(
                "\n".join(self.dates[span]),
                np.array([values[span] for values in self.columns.values()], "<f8").tobytes(),
            )
            for span in spans
        ]

    def __len__(self) -> int:
        return len(self.dates)

    def column(self, name: str) -> Floats:
        """One that was never stored is missing throughout."""
        return self.columns[name] if name in self.columns else np.full(len(self), np.nan)

    def position(self, date: str) -> int:
        """The first row that is not before this date."""
        return bisect_left(self.dates, _moment(date), key=_moment)

    def holds(self, date: str) -> bool:
        row = self.position(date)
        return row < len(self) and _moment(self.dates[row]) == _moment(date)

    def first_after(self, date: str) -> int:
        return self.position(date) + self.holds(date)

    def places(self, dates: Sequence[str]) -> Ints:
        """The row of each of these rising dates, written as they are stored, or -1 for none."""
        start = self.position(dates[0])
        known = {date: row for row, date in enumerate(self.dates[start:], start)}
        return np.array([known.get(date, -1) for date in dates])

    def at(self, name: str, places: Ints) -> Floats:
        values, found = np.full(len(places), np.nan), places >= 0
        values[found] = self.column(name)[places[found]]
        return values

    def has_outcome(self, series: Sequence[str]) -> Mask:
        """The rows with a value in any of these data fields. An opening price is no outcome."""
        known = np.zeros(len(self), dtype=bool)
        for name in set(series) - {"open"}:
            known |= ~np.isnan(self.column(name))
        return known

    def last_outcome(self, series: Sequence[str]) -> int:
        """The last row that has an outcome, or -1."""
        known = self.has_outcome(series)
        return len(self) - 1 - int(known[::-1].argmax()) if known.any() else -1

    def copy(self) -> Self:
        return type(self)(self.dates, {name: own.copy() for name, own in self.columns.items()})
