"""Dates and times whose parts have a column each: year, month, day, hour, minute, second."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.ingest.cells import NUMBER, TEXT, Column
from app.ingest.number_columns import plain_numbers
from app.ingest.table import DAY, SECOND, Stamps
from app.ingest.vocabulary import INSTRUMENT_LABEL, PART_LABELS, month_number
from app.ingest.wording import name_key
from app.ingest.written_dates import (
    FIRST_YEAR,
    LAST_YEAR,
    NO_DAY,
    calendar_days,
    check_centuries,
    invalid_date,
    with_century,
)

_QUARTER = re.compile(r"q\d|\dq", re.IGNORECASE)
_COMBINATIONS = (("year", "month", "day"), ("year", "month"), ("year", "quarter"), ("year",))
_CLOCK_PARTS = {"hour": (3600, 24), "minute": (60, 59), "second": (1, 60.999_999)}


def _labelled(columns: Iterable[Column], *parts: str) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for column in columns:
        for label in map(name_key, column.labels()):
            part = next((each for each in parts if PART_LABELS[each].fullmatch(label)), None)
            if part:
                found.setdefault(part, column)
                break
    return found


def _values(part: str, column: Column) -> Floats:
    """A part's number on each row, and NaN where the cell holds none."""
    values = plain_numbers(column)
    if part == "month":
        names = [month_number(cell.removesuffix(".")) or np.nan for cell in column.examples]
        return np.where(column.kinds == NUMBER, values, column.spread(np.array(names, float)))
    if part == "quarter":
        (rows,) = np.nonzero(column.where(_QUARTER.fullmatch) & (column.kinds == TEXT))
        values[rows] = [int(column.cite(row)[1].strip("qQ")) for row in rows.tolist()]
    return values


def _is_valid(part: str, values: Floats) -> Mask:
    whole: Mask = values == np.floor(values)
    if part == "year":
        return whole & (
            (values >= FIRST_YEAR) & (values <= LAST_YEAR) | (values >= 0) & (values < 100)
        )
    return whole & (values >= 1) & (values <= {"quarter": 4, "month": 12, "day": 31}[part])


def find_date_parts(columns: list[Column], live: Mask, named: Column | None) -> dict[str, Column]:
    """The columns that together date the rows, the year first. `named` is the caller's choice."""
    parts = _labelled(columns, "year", "quarter", "month", "day")
    if named is not None and all(named is not column for column in parts.values()):
        parts = {"year": named}
    values = {part: _values(part, column) for part, column in parts.items()}
    valid = [part for part in parts if 2 * _is_valid(part, values[part][live]).sum() > live.sum()]
    used = next((list(each) for each in _COMBINATIONS if set(each) <= set(valid)), [])
    if not used or (named is not None and all(parts[part] is not named for part in used)):
        return {}
    if used == ["year"] and np.nanmedian(values["year"][live]) < FIRST_YEAR:
        return {}
    if named is None and "day" not in used:
        # Daily rows may carry their month or year, which then do not date them.
        steps = np.diff((12 * values["year"] + values[used[-1]])[live])
        labels = [name_key(label) for column in columns for label in column.labels()[:3]]
        if 2 * (steps == 0).sum() > len(steps) and not any(map(INSTRUMENT_LABEL.fullmatch, labels)):
            return {}
        if used == ["year"] and (steps < 0).sum() <= (steps > 0).sum():
            return {}
    return {part: parts[part] for part in used}


def dated_rows(parts: Mapping[str, Column]) -> Mask:
    return _is_valid("year", _values("year", parts["year"]))


def read_date_parts(parts: Mapping[str, Column], notes: list[str]) -> Stamps:
    """A month, quarter or year is its first day."""
    numbers: dict[str, Ints] = {}
    for part, column in parts.items():
        values = _values(part, column)
        if not (valid := _is_valid(part, values)).all():
            raise invalid_date(column, ~valid, f"is not a {part}")
        numbers[part] = values.astype(np.int64)
    first, year = np.ones(1, np.int64), numbers["year"]
    month = numbers.get("month", 3 * numbers.get("quarter", first) - 2)
    short = year < 100
    days = calendar_days(
        np.where(short, with_century(year), year), month, numbers.get("day", first)
    )
    if (days == NO_DAY).any():
        raise invalid_date(
            parts.get("day", parts["year"]), days == NO_DAY, "is not in the calendar"
        )
    if short.any():
        check_centuries(parts["year"], days, notes)
    return Stamps(days * DAY)


def find_clock_parts(columns: Mapping[str, Column]) -> dict[str, str]:
    """The names of the columns of the hour, and of the minute and second where they follow."""
    names = {}
    for part in _CLOCK_PARTS:
        bearers = (name for name in columns if PART_LABELS[part].fullmatch(name_key(name)))
        name = next(bearers, None)
        if name is None or 2 * columns[name].count(NUMBER) <= len(columns[name].rows):
            break
        names[part] = name
    return names


def add_clock_parts(stamps: Stamps, parts: Mapping[str, Column]) -> Stamps:
    local = stamps.local
    for part, column in parts.items():
        values, (seconds, highest) = plain_numbers(column), _CLOCK_PARTS[part]
        if not (valid := (values >= 0) & (values <= highest)).all():
            raise invalid_date(column, ~valid, f"is no {part} of the clock")
        local = local + np.rint(values * seconds * SECOND).astype(np.int64)
    return Stamps(local, stamps.offsets)
