"""A dataset in memory, and the form in which it is stored."""

import json
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from app.arrays import Floats, Ints
from app.errors import ConflictError, InvalidInputError
from app.ingest.wording import listing, name_key, quoted

SECOND = 1_000_000
DAY = 86_400 * SECOND
# Only a stacked table takes version 2, so that an earlier release refuses it and reads the rest.
FORMAT_VERSION = 2


@dataclass(frozen=True)
class Stamps:
    """When each row was observed."""

    local: Ints
    """Microseconds from 1970 on the wall clock."""
    offsets: Ints | None = None
    """Seconds by which the wall clock was ahead of UTC, where the file says."""
    daily: bool = False
    """Whether these are plain dates."""

    @property
    def instants(self) -> Ints:
        """Times that keep their order when the clocks change."""
        return self.local if self.offsets is None else self.local - self.offsets * SECOND

    def take(self, rows: Ints | slice) -> "Stamps":
        offsets = None if self.offsets is None else self.offsets[rows]
        return Stamps(self.local[rows], offsets, self.daily)

    @cached_property
    def _precision(self) -> Literal["D", "s", "us"]:
        return "D" if self.daily else "us" if (self.local % SECOND).any() else "s"

    def iso(self, rows: Ints | slice = slice(None)) -> list[str]:
        """ISO 8601 dates, or timestamps with the offsets that they came with."""
        times = self.local[rows].view("datetime64[us]")
        texts: list[str] = np.datetime_as_string(times, unit=self._precision).tolist()
        if self.offsets is None:
            return texts
        offsets = self.offsets[rows].tolist()
        zones = {offset: _zone(offset) for offset in set(offsets)}
        return [text + zones[offset] for text, offset in zip(texts, offsets, strict=True)]

    def iso_at(self, row: int) -> str:
        return self.iso(np.array([row]))[0]


def _zone(offset: int) -> str:
    hours, minutes = divmod(abs(offset) // 60, 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


@dataclass(frozen=True)
class Group:
    """The part of a table that is of one instrument."""

    start: int
    stop: int
    columns: dict[str, str] | None = None
    """Its own name for each of its columns, where it has only some of the table's."""


@dataclass(frozen=True)
class Table:
    """Named columns of numbers, oldest row first, with NaN for a missing value."""

    columns: dict[str, Floats]
    stamps: Stamps | None
    groups: dict[str, Group] = field(default_factory=dict)
    stacked: bool = False
    """Whether the groups' rows follow each other, so that a column is not one series."""

    @property
    def rows(self) -> int:
        return len(next(iter(self.columns.values())))

    def group(self, name: str | None) -> "Table":
        """One instrument's rows and columns; without a name, all, unless that would join some."""
        if name is None and not self.stacked:
            return self
        group = self.groups[self.group_name(name)]
        rows = slice(group.start, group.stop)
        names = group.columns or {each: each for each in self.columns}
        columns = {own: self.columns[each][rows] for own, each in names.items()}
        return Table(columns, self.stamps and self.stamps.take(rows))

    def group_name(self, name: str | None) -> str:
        """A group's name as the table spells it. Case counts only where it tells two apart."""
        if name in self.groups:
            return name
        matches = [each for each in self.groups if name and name_key(each) == name_key(name)]
        if len(matches) == 1:
            return matches[0]
        names = listing((quoted(each, 200) for each in self.groups), 50)
        if name is None:
            detail = f"The dataset holds several instruments. Set `group` to one of {names}."
            raise InvalidInputError("group_required", detail, "/group")
        advice = f"Its groups are {names}" if names else "It has columns only"
        detail = f"The dataset has no group {quoted(name)}. {advice}."
        raise InvalidInputError("unknown_group", detail, "/group")

    def to_bytes(self) -> bytes:
        """One line of JSON, then each array in turn as little-endian 8-byte numbers.

        Stored datasets outlive releases. A new layout takes a new version, and `from_bytes`
        keeps reading the old ones.
        """
        stamps = self.stamps
        arrays: list[NDArray[Any]] = [np.asarray(each, "<f8") for each in self.columns.values()]
        dates = None
        if stamps is not None:
            dates = {"daily": stamps.daily, "offsets": stamps.offsets is not None}
            clocks = (stamps.local, stamps.offsets)
            arrays += [np.asarray(clock, "<i8") for clock in clocks if clock is not None]
        head: dict[str, Any] = {
            "version": FORMAT_VERSION if self.stacked else 1,
            "rows": self.rows,
            "columns": list(self.columns),
            "dates": dates,
        }
        if self.groups:
            head["groups"] = {name: asdict(group) for name, group in self.groups.items()}
            head["stacked"] = self.stacked
        return b"".join([json.dumps(head).encode(), b"\n", *(each.tobytes() for each in arrays)])

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Table":
        start = stored.index(b"\n") + 1
        head = json.loads(stored[:start])
        if head["version"] > FORMAT_VERSION:
            raise ConflictError(
                "dataset_from_later_release",
                "A later release stored this dataset. Upgrade the service, or upload it again.",
            )

        def array(position: int, stored_type: str) -> NDArray[Any]:
            offset = start + position * head["rows"] * 8
            return np.frombuffer(stored, stored_type, head["rows"], offset).copy()

        columns = {name: array(position, "<f8") for position, name in enumerate(head["columns"])}
        stamps = None
        if dates := head["dates"]:
            offsets = array(len(columns) + 1, "<i8") if dates["offsets"] else None
            stamps = Stamps(array(len(columns), "<i8"), offsets, dates["daily"])
        groups = {name: Group(**group) for name, group in head.get("groups", {}).items()}
        return cls(columns, stamps, groups, head.get("stacked", False))
