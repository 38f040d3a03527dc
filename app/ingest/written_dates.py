"""A column of dates or times written as text in, stamps out."""

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.arrays import Ints, Mask
from app.errors import InvalidInputError
from app.ingest.cells import DATE, NUMBER, TIME, Codes, Column
from app.ingest.date_forms import DateForm, date_form
from app.ingest.grid import Bytes, Positions
from app.ingest.options import ReadOptions
from app.ingest.table import DAY, SECOND, Stamps
from app.ingest.wording import quoted
from app.kernels.jit import kernel

FIRST_YEAR, LAST_YEAR = 1680, 2260
_MONTH_STARTS = (
    np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="datetime64[M]")
    .astype("datetime64[D]")
    .astype(np.int64)
)
NO_DAY = -(10**6)
_YEARS_AHEAD = 5
_ZERO = ord("0")

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"


class Parts:
    """The years, months, hours and so on of a column, row by row."""

    def __init__(self, column: Column) -> None:
        self.column = column
        found = {
            shape: date_form(cell) for shape, cell in column.shapes(DATE, TIME, NUMBER).items()
        }
        self.forms = {shape: form for shape, form in found.items() if form}
        names = sorted({part for form in self.forms.values() for part in form.spans})
        spans = np.zeros((len(column.examples), len(names), 2), np.int64)
        for shape, form in self.forms.items():
            spans[shape] = [form.spans.get(part, (0, 0)) for part in names]
        # numpy asks for huge pages and numba does not, so the large array is made here.
        values = np.empty((len(names), len(column.rows)), np.int64)
        _read_integers(column.grid.data, column.starts(), column.codes, spans, values)
        self._values: dict[str, Ints] = dict(zip(names, values, strict=True))

    def fact(self, of: Callable[[DateForm], int]) -> NDArray[Any]:
        """A fact about each row's form; a single value where all rows agree."""
        facts = np.zeros(len(self.column.examples), np.int64)
        facts[list(self.forms)] = [of(form) for form in self.forms.values()]
        distinct = np.unique(facts[list(self.forms)])
        return distinct if len(distinct) == 1 else self.column.spread(facts)

    def has(self, part: str) -> Mask:
        return self.fact(lambda form: part in form.spans).astype(bool)

    def __getitem__(self, part: str) -> Ints:
        """A part's value, and 0 where a row lacks it."""
        return self._values.get(part, np.zeros(1, np.int64))


def read_written_dates(column: Column, options: ReadOptions, notes: list[str]) -> Stamps:
    parts = Parts(column)
    times, offsets = read_clock(parts)
    readings = _readings(parts, options)
    possible = {order: days for order, days in readings.items() if days.min() > NO_DAY}
    if not possible:
        raise _impossible(column, readings, options)
    order = _choose(parts, possible, notes)
    days = possible[order]
    if (parts.fact(lambda form: form.width("year")) == 2).any():
        check_centuries(column, days, notes)
    return Stamps(days * DAY + times, offsets)


def are_real_dates(column: Column) -> Mask:
    """Which cells like 20240131 name a day of the calendar."""
    (days,) = _readings(Parts(column), ReadOptions()).values()
    return days > NO_DAY


def read_clock(parts: Parts) -> tuple[Ints, Ints | None]:
    """Microseconds since midnight, and offsets from UTC where they are written."""
    hour, minute, second = parts["hour"], parts["minute"], parts["second"]
    seconds = (hour * 60 + minute) * 60 + second
    invalid = (seconds > 86_400) | (minute > 59) | (second > 60)
    halves = parts.fact(lambda form: {"": 0, "a": 1, "p": 2}[form.half])
    if halves.any():
        invalid = invalid | ((halves > 0) & (hour > 12))
        seconds = np.where(halves > 0, seconds % 43_200 + (halves - 1) * 43_200, seconds)
    fractions = parts["fraction"] * parts.fact(lambda form: 10 ** (6 - form.width("fraction")))
    zoned = parts.fact(lambda form: form.zone_hours is not None)
    offsets = None
    if zoned.any():
        written = (parts["zone_hour"] * 60 + parts["zone_minute"]) * 60
        offsets = parts.fact(lambda form: form.zone_hours or 0) * 3600
        offsets = offsets + parts.fact(lambda form: form.zone_sign) * written
        offsets = np.broadcast_to(offsets, len(parts.column.rows))
        invalid = invalid | (np.abs(offsets) > 18 * 3600)
        bare = (zoned == 0) & parts.has("hour")
        if bare.any():
            raise invalid_date(parts.column, bare, "lacks the time zone that other rows give")
    if invalid.any():
        raise invalid_date(parts.column, invalid, "has an impossible time of day")
    return seconds * SECOND + fractions, offsets


def invalid_date(column: Column, rows: Mask, fault: str) -> InvalidInputError:
    place, cell = column.cite(int(rows.argmax()))
    return InvalidInputError(
        "invalid_date", f"On {place}, {quoted(cell)} {fault}. Correct the cell."
    )


def _readings(parts: Parts, options: ReadOptions) -> dict[str, Ints]:
    """The days under each order that the caller's options leave open."""
    short = parts.fact(lambda form: form.width("year") == 2).astype(bool)
    written_year = parts["year"]
    year = (
        np.where(short, with_century(written_year), written_year) if short.any() else written_year
    )
    month = parts["month"] + parts.fact(lambda form: form.named_month)
    if (quarterly := parts.has("quarter")).any():
        month = np.where(quarterly, 3 * parts["quarter"] - 2, month)
    open_order = parts.has("left")
    day = parts["day"] + ~(parts.has("day") | open_order)
    if not open_order.any():
        return {"": calendar_days(year, month, day)}
    left, middle = parts["left"], parts["middle"]
    readings = {}
    if not (options.year_first and short.all()):
        if options.day_first is not False:
            readings[DAY_FIRST] = calendar_days(year, month + middle, day + left)
        if options.day_first is not True:
            readings[MONTH_FIRST] = calendar_days(year, month + left, day + middle)
    padded = (parts.fact(lambda form: form.width("left")) == 2).all()
    if not readings or (short.all() and padded and options.day_first is None):
        readings[YEAR_FIRST] = calendar_days(with_century(left), middle, written_year)
    return readings


def _latest_year() -> int:
    return datetime.date.today().year + _YEARS_AHEAD


def with_century(years: Ints) -> Ints:
    return _latest_year() - (_latest_year() - years) % 100


def calendar_days(year: Ints, month: Ints, day: Ints) -> Ints:
    """Days from 1970, or `NO_DAY` where the calendar has no such day."""
    year, month, day = (
        np.ascontiguousarray(each) for each in np.broadcast_arrays(year, month, day)
    )
    return _calendar(year, month, day, _MONTH_STARTS)


def _impossible(
    column: Column, readings: dict[str, Ints], options: ReadOptions
) -> InvalidInputError:
    faults = {order: days == NO_DAY for order, days in readings.items()}
    never = np.logical_and.reduce(list(faults.values()))
    if never.any():
        given = options.day_first is not None or options.year_first
        order = f" when read {next(iter(faults))}" if given and "" not in faults else ""
        return invalid_date(column, never, f"is not a day of the calendar{order}")
    one, other = (column.cite(int(faults[order].argmax())) for order in (MONTH_FIRST, DAY_FIRST))
    return InvalidInputError(
        "mixed_date_orders",
        f"{quoted(one[1])} on {one[0]} cannot have its month first, and {quoted(other[1])} on "
        f"{other[0]} cannot have its day first. Write all dates one way, best as 2024-01-31.",
    )


def _is_ordered(days: Ints) -> bool:
    steps = np.diff(days)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_yearly(days: Ints) -> bool:
    steps = np.abs(np.diff(days))
    return bool(steps.any() and np.median(steps[steps > 0]) > 360)


def _choose(parts: Parts, possible: dict[str, Ints], notes: list[str]) -> str:
    """The one order of day, month and year that the whole column allows."""
    if "" in possible:
        return ""
    open_order = parts.has("left")
    example = parts.column.cite(int(open_order.argmax()))
    ordered = [order for order, days in possible.items() if _is_ordered(days)]
    if not ordered and not open_order.all():
        raise InvalidInputError(
            "mixed_date_orders",
            f"Some dates are written like {quoted(example[1])} on {example[0]}, others are not, "
            "and together they are out of order. A spreadsheet may have swapped the days and "
            "months of some. Write all dates one way, best as 2024-01-31.",
        )
    orders = ordered or list(possible)
    # Days of one month, like 15/01/24 and 16/01/24, would also pass as one row a year.
    if len(orders) > 1 and YEAR_FIRST in orders and _is_yearly(possible[YEAR_FIRST]):
        orders.remove(YEAR_FIRST)
    first, *others = orders
    for other in others:
        differs = possible[first] != possible[other]
        if differs.any():
            row = int(differs.argmax())
            place, cell = parts.column.cite(row)
            one, two = (np.datetime64(int(possible[each][row]), "D") for each in (first, other))
            or_year = ", or `year_first` to true" if YEAR_FIRST in orders else ""
            raise InvalidInputError(
                "ambiguous_date_order",
                f"Every date reads two ways: {quoted(cell)} on {place} could be {one} or {two}. "
                f"Set `day_first` to true or false{or_year}.",
            )
    reason = ", the reading that puts the rows in order" if len(possible) > len(orders) else ""
    notes.append(f"Dates like {quoted(example[1])} were read {first}{reason}.")
    return first


def check_centuries(column: Column, days: Ints, notes: list[str]) -> None:
    span = f"{_latest_year() - 99} to {_latest_year()}"
    leaps = np.abs(np.diff(days, prepend=days[0])) > 90 * 365
    if leaps.any():
        raise invalid_date(column, leaps, f"needs a four-digit year, since two cover only {span}")
    notes.append(f"Two-digit years were read as {span}.")


@kernel
def _read_integers(data: Bytes, starts: Positions, codes: Codes, spans: Ints, values: Ints) -> None:
    for row in range(len(codes)):
        for part in range(spans.shape[1]):
            value = 0
            for offset in range(spans[codes[row], part, 0], spans[codes[row], part, 1]):
                value = 10 * value + data[np.uint64(starts[row] + offset)] - _ZERO
            values[part, row] = value


@kernel
def _calendar(year: Ints, month: Ints, day: Ints, month_starts: Ints) -> Ints:
    days = np.full(len(year), NO_DAY)
    for row in range(len(year)):
        if FIRST_YEAR <= year[row] <= LAST_YEAR and 1 <= month[row] <= 12:
            index = 12 * (year[row] - FIRST_YEAR) + month[row] - 1
            if 1 <= day[row] <= month_starts[index + 1] - month_starts[index]:
                days[row] = month_starts[index] + day[row] - 1
    return days
