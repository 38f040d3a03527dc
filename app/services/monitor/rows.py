"""A monitor's history as columns, its stored form, and how a batch joins it."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple, Self

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import ConflictError, InvalidInputError

# An append rewrites the last block only. Part of the stored format.
BLOCK_ROWS = 512

_DAY_LENGTH = len("2024-01-31")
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


@dataclass(frozen=True)
class Merged:
    """The history with a batch in it."""

    rows: Rows
    first_changed: int
    first_input_changed: int | None
    """The first row in which something that the models read is new, changed or removed."""
    amended: list[str]
    """The dates of the stored rows that were changed or removed, and of those put among them."""


def dated_like(stored: Rows, dates: list[str]) -> list[str]:
    """The dates in the history's own form, so that one day cannot be stored under two names."""
    model = stored.dates[0] if stored.dates else dates[0]
    if len(model) == _DAY_LENGTH and (stored.dates or all(len(d) == _DAY_LENGTH for d in dates)):
        return [date[:_DAY_LENGTH] for date in dates]
    for row, date in enumerate(dates):
        if len(date) == _DAY_LENGTH or (_moment(date).tzinfo is None) != (
            _moment(model).tzinfo is None
        ):
            detail = f"{date} is not written like the monitor's other dates, such as {model}."
            raise InvalidInputError("invalid_date", detail, f"/dates/{row}")
    return dates


def merge(
    stored: Rows, batch: Rows, inputs: Sequence[str], ahead: Sequence[str], *, amend: bool
) -> Merged | None:
    """None if the batch changes nothing. A row that is null throughout is no row.

    `inputs` are the columns that models read. `ahead` are those known a row early: a last row that
    holds nothing else may be completed without amending.
    """
    start = stored.position(batch.dates[0])
    known = {_moment(date): row for row, date in enumerate(stored.dates[start:], start)}
    moments = [_moment(date) for date in batch.dates]
    places = np.array([known.get(moment, -1) for moment in moments])
    found = places >= 0

    def differs(name: str) -> Mask:
        sent, before = batch.columns[name], np.full(len(batch), np.nan)
        before[found] = stored.column(name)[places[found]]
        return np.asarray((sent != before) & ~(np.isnan(sent) & np.isnan(before)))

    by_column = {name: differs(name) for name in batch.columns}
    changed = np.any(list(by_column.values()), axis=0)
    if not changed.any():
        return None
    amending = changed & (np.arange(len(batch)) < _count_up_to_last(stored, moments))
    if ahead and stored.dates and _holds_only(stored, ahead):
        amending &= (places != len(stored) - 1) | np.any([by_column[n] for n in ahead], axis=0)
    if amending.any() and not amend:
        row = int(amending.argmax())
        name = next(name for name, mask in by_column.items() if mask[row])
        raise _conflict(stored, batch, row, int(places[row]), name)

    rows = _joined(stored, batch, places, changed)
    read = np.any([by_column[name] for name in inputs], axis=0)
    return Merged(
        rows,
        rows.position(batch.dates[changed.argmax()]),
        rows.position(batch.dates[read.argmax()]) if read.any() else None,
        [batch.dates[row] for row in np.flatnonzero(amending)],
    )


def _count_up_to_last(stored: Rows, moments: list[datetime]) -> int:
    if not stored.dates:
        return 0
    last = _moment(stored.dates[-1])
    return sum(moment <= last for moment in moments)


def _holds_only(stored: Rows, names: Sequence[str]) -> bool:
    return all(np.isnan(values[-1]) for name, values in stored.columns.items() if name not in names)


def _conflict(stored: Rows, batch: Rows, row: int, place: int, name: str) -> ConflictError:
    date = batch.dates[row]
    if place < 0:
        fault = f"{date} is before the monitor's last row, {stored.dates[-1]}, and is not stored"
    else:
        old, new = (
            "null" if np.isnan(value) else repr(float(value))
            for value in (stored.column(name)[place], batch.columns[name][row])
        )
        fault = f"{date} is stored with {name} = {old}, and was sent with {new}"
    advice = "Nothing was stored. To correct the history, send it again with ?amend=true."
    return ConflictError("row_conflict", f"{fault}. {advice}", f"/dates/{row}")


def _joined(stored: Rows, batch: Rows, places: Ints, changed: Mask) -> Rows:
    blank = np.all([np.isnan(values) for values in batch.columns.values()], axis=0)
    added, replaced = np.flatnonzero(changed & (places < 0)), changed & (places >= 0)
    dates = stored.dates + [batch.dates[row] for row in added.tolist()]
    columns = {}
    for name in stored.columns | batch.columns:
        sent = batch.column(name)
        columns[name] = np.concatenate([stored.column(name), sent[added]])
        if name in batch.columns:
            columns[name][places[replaced]] = sent[replaced]
    removed = places[replaced & blank]
    is_late = len(added) and stored.dates and stored.position(dates[len(stored)]) < len(stored)
    if not (is_late or len(removed)):
        return Rows(dates, columns)
    kept = np.delete(np.arange(len(dates)), removed).tolist()
    order = sorted(kept, key=lambda row: _moment(dates[row]))
    return Rows([dates[row] for row in order], {n: values[order] for n, values in columns.items()})
