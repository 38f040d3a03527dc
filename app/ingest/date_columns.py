"""Which column dates the rows, and what its cells mean."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import InvalidInputError
from app.ingest.cells import DATE, EMPTY, MISSING, NUMBER, TIME, Column, is_digits
from app.ingest.date_parts import dated_rows, find_date_parts
from app.ingest.grid import NUMBER_MARK
from app.ingest.number_columns import plain_numbers
from app.ingest.options import DayNumbers, ReadOptions
from app.ingest.table import DAY, SECOND, Stamps
from app.ingest.vocabulary import COUNTED_TIME_LABEL, DATE_LABEL, TIME_LABEL
from app.ingest.wording import listing, name_key, quoted
from app.ingest.written_dates import (
    Parts,
    are_real_dates,
    invalid_date,
    read_clock,
    read_written_dates,
)

Style = Literal["written", "serial", "unix", "parts"]

_SERIAL_OF_1970 = 25_569
_NUMBER_OF_1970: dict[DayNumbers, int] = {"spreadsheet": _SERIAL_OF_1970, "stata": 3653, "unix": 0}
_COUNTED_AS = {
    "spreadsheet": "a spreadsheet's serial numbers",
    "stata": "day numbers as Stata and SAS count them",
    "unix": "day numbers as Unix and R count them",
}
_SERIAL_RANGE = (10_000, 73_050)  # 1927 to 2099
_WIDEST_SERIAL_RANGE = (61, 109_574)  # 1900 to 2199
_UNIX_RANGE = (1e8, 4.1e9)  # 1973 to 2099
_LARGEST_COUNT = 1e19
_SAMPLE_ROWS = 5000
_UNIX_UNITS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}


@dataclass(frozen=True)
class DateColumn:
    """A column that could date the rows."""

    column: Column
    style: Style
    dated: Mask
    """The rows in which it holds a date."""
    parts: dict[str, Column] = field(default_factory=dict)
    """The year, month and so on, where each has a column. `column` is then the year."""


def find_date_columns(
    columns: list[Column], live: Mask, wanted: str | None, option: str = "date_column"
) -> list[DateColumn]:
    """The candidates, best first. `live` marks the rows that hold a number."""
    if wanted is not None and name_key(wanted) == "none":
        return []
    written = [DateColumn(each, "written", each.kinds == DATE) for each in columns]
    written = [each for each in written if _mostly(each.dated, each.column, live)]
    if wanted is not None:
        chosen = _requested_column(columns, wanted, option, written, live)
        return [chosen, *(each for each in written if each.column is not chosen.column)]
    complete = [each for each in written if 2 * (each.dated & live).sum() > live.sum()]
    # A constant, such as an expiry, gives way to a column whose dates move.
    complete.sort(key=lambda each: _is_constant(each.column, each.dated & live))
    if complete and not _is_constant(complete[0].column, complete[0].dated & live):
        return [complete[0], *(each for each in written if each is not complete[0])]
    filled = [column for column in columns if ((column.kinds != EMPTY) & live).any()]
    numeric = []
    for column in filled if len(filled) > 1 else []:
        names = [name_key(label) for label in column.labels()]
        labelled = any(map(DATE_LABEL.fullmatch, names))
        # Beside a constant date, a column called Time holds times of day.
        if complete and any(map(TIME_LABEL.fullmatch, names)):
            continue
        found = _packed_dates(column, live, labelled, column is filled[0])
        unnamed_clock = not names and column is filled[0] and _are_unix_times(column.take(live))
        if labelled or unnamed_clock or (column is filled[0] and _are_weekdays(column.take(live))):
            found = found or _numeric_dates(column, live)
        if found:
            numeric.append(found)
    if not numeric and len(filled) > 1:
        by_values = (_dates_by_values(each, live, each is filled[0]) for each in filled)
        found = next(filter(None, by_values), None) or _in_parts(filled, live)
        numeric = [found] if found else []
    return numeric + complete or [each for each in written if _dates_a_shorter_table(each, filled)]


def _dates_a_shorter_table(found: DateColumn, columns: list[Column]) -> bool:
    """Whether dates head a table of their own, beside longer columns that have none.

    They then fill one run of rows from the top, and the numbers next to them end where they do.
    """
    rows = np.flatnonzero(found.dated)
    if len(rows) < 3 or rows[-1] - rows[0] >= len(rows) or _is_constant(found.column, found.dated):
        return False
    ending = (each.kinds == NUMBER for each in columns if each.index > found.column.index)
    return any(
        2 * numbers[rows].sum() > len(rows) and not numbers[rows[-1] + 1 :][:2].any()
        for numbers in ending
    )


def _in_parts(columns: list[Column], live: Mask, named: Column | None = None) -> DateColumn | None:
    parts = find_date_parts(columns, live, named)
    return DateColumn(parts["year"], "parts", dated_rows(parts), parts) if parts else None


def _dates_by_values(column: Column, live: Mask, leftmost: bool) -> DateColumn | None:
    """Months and Unix times under any name. Volumes and ids lack a calendar's regular steps."""
    sample = column.take(np.flatnonzero(live)[:_SAMPLE_ROWS])
    values = plain_numbers(sample.take(sample.kinds == NUMBER))
    if len(values) < 2 or not _SERIAL_RANGE[0] <= values.min() <= values.max() < _LARGEST_COUNT:
        return None
    hinted = any(COUNTED_TIME_LABEL.fullmatch(name_key(label)) for label in column.labels())
    if months := _packed_dates(column, live, labelled=True):
        steps = np.abs(np.diff(np.unique(values // 100 * 12 + values % 100)))
        regular = len(steps) > 1 and np.median(steps) in (1, 3, 6, 12)
        return months if hinted or regular else None
    seconds = values / _unix_units(values)
    steps = np.diff(np.unique(seconds))
    regular = len(steps) > 1 and np.mean(steps % 60 == 0) >= 0.9
    # Ticks come at any moment, but few other things count in thirteen digits and never turn back.
    fine = 2 * len(steps) >= len(values) >= 10 and values.min() >= 1e11
    ticks = fine and (leftmost or np.ptp(seconds) < 366 * 86_400)
    if not (hinted or regular or ticks):
        return None
    found = _numeric_dates(column, live, insist=regular and (hinted or len(steps) >= 10))
    serial = hinted and values.min() >= _SERIAL_OF_1970
    return found if found and (serial or found.style == "unix") else None


def _mostly(chosen: Mask, column: Column, live: Mask) -> bool:
    return bool(2 * (chosen & live).sum() > ((column.kinds > MISSING) & live).sum())


def _is_constant(column: Column, rows: Mask) -> bool:
    found = np.flatnonzero(rows)
    # An even stride could meet the same date of each instrument, so the first rows count too.
    sample = np.append(found[:10], found[:: 1 + len(found) // 50])
    return len({column.grid.raw(row, column.index) for row in sample.tolist()}) == 1


def _requested_column(
    columns: list[Column], wanted: str, option: str, written: list[DateColumn], live: Mask
) -> DateColumn:
    key = name_key(wanted)
    matches = [
        each
        for each in columns
        if key in (*map(name_key, each.labels()), f"column_{each.index + 1}")
    ]
    for column in matches:
        found = next((each for each in written if each.column is column), None)
        found = found or _packed_dates(column, live, labelled=True)
        found = found or _in_parts(columns, live, column)
        if found := found or _numeric_dates(column, live, insist=True):
            return found
    dates = listing(
        quoted(next(reversed(each.column.labels()), f"column_{each.column.index + 1}"))
        for each in written
    )
    fault = "holds no dates in a known form" if matches else "is not a column of the file"
    advice = f"Dates are in {dates}" if dates else "Write dates as 2024-01-31"
    raise InvalidInputError(
        "unknown_date_column", f"`{option}` {quoted(wanted)} {fault}. {advice}."
    )


def _packed_dates(
    column: Column, live: Mask, labelled: bool, leftmost: bool = False
) -> DateColumn | None:
    """Dates like 20240131 and 202401. Few other numbers pass for a day, but many for a month."""
    days = column.where(lambda cell: is_digits(cell.removesuffix(".0"), 8, 12, 14))
    if _mostly(days, column, live) and (labelled or leftmost or days.sum() > 2):
        return (
            DateColumn(column, "written", days) if _valid_date_share(column, days) > 0.5 else None
        )
    months = column.where(lambda cell: is_digits(cell.removesuffix(".0"), 6))
    above = int(months.argmax()) - 1
    unnamed = above < 0 or column.kinds[above] == EMPTY
    expected = labelled or (leftmost and unnamed)
    if expected and _mostly(months, column, live) and _valid_date_share(column, months) == 1:
        return DateColumn(column, "written", months)
    return None


def _valid_date_share(column: Column, rows: Mask) -> float:
    return float(are_real_dates(column.take(rows)).mean())


def _numeric_dates(column: Column, live: Mask, insist: bool = False) -> DateColumn | None:
    """Unix times and serial dates, which unlike prices of their size move steadily one way."""
    if not _mostly(column.kinds == NUMBER, column, live):
        return None
    values = plain_numbers(column)
    if _count_of_weekdays(values[live]) not in (None, "spreadsheet"):
        return DateColumn(column, "serial", ~np.isnan(values))
    values = values.clip(0, _LARGEST_COUNT)
    styles: dict[Style, tuple[Floats, tuple[float, float]]] = {
        "unix": (values / _unix_units(values), _UNIX_RANGE),
        "serial": (values, _WIDEST_SERIAL_RANGE if insist else _SERIAL_RANGE),
    }
    for style, (scaled, (low, high)) in styles.items():
        inside = (scaled >= low) & (scaled <= high)
        steps = np.diff(scaled[inside])
        steady = max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps)
        if _mostly(inside, column, live) and (steady or insist):
            return DateColumn(column, style, inside)
    return None


def _count_of_weekdays(values: Floats) -> DayNumbers | None:
    """The count of days under which whole numbers are past dates on every weekday and no other.

    The counts start on different days of the week, so at most one fits.
    """
    days = np.unique(values[~np.isnan(values)])
    if len(days) < 10 or (days % 1).any() or days[0] < -_SERIAL_OF_1970:
        return None
    latest = np.datetime64("today", "D").astype(np.int64) + 366
    for count, shift in _NUMBER_OF_1970.items():
        # 1970 began on a Thursday.
        if days[-1] - shift <= latest and set(np.unique((days - shift + 3) % 7)) == set(range(5)):
            return count
    return None


def _are_unix_times(column: Column) -> bool:
    cells = column.shapes(NUMBER).values()
    return column.count(NUMBER) >= 10 and all(is_digits(cell, 10, 13, 16) for cell in cells)


def _are_weekdays(column: Column) -> bool:
    """Whether whole numbers move as serial dates of trading days do, pausing for weekends."""
    cells = column.shapes(NUMBER).values()
    if column.count(NUMBER) < 10 or not all(is_digits(cell, 5) for cell in cells):
        return False
    serials = plain_numbers(column.take(column.kinds == NUMBER))
    weekdays = (serials % 7 >= 2).all() or _count_of_weekdays(serials)
    return bool(weekdays and np.median(np.abs(np.diff(serials))) == 1)


def _unix_units(values: Floats) -> Floats:
    """How many of each value's units make a second. Feeds do change their unit midway."""
    sizes = np.array(list(_UNIX_UNITS.values()))
    return sizes[np.searchsorted(sizes[:-1] * _UNIX_RANGE[1], values)]


def read_dates(style: Style, column: Column, options: ReadOptions, notes: list[str]) -> Stamps:
    if style == "written":
        return read_written_dates(column, options, notes)
    values = plain_numbers(column)
    if style == "serial":
        known = options.day_numbers or _count_of_weekdays(values)
        count = known or "spreadsheet"
        shift = _NUMBER_OF_1970[count]
        notes.append(f"The dates are {_COUNTED_AS[count]}, with {shift} as 1970-01-01.")
        if not known and values.max() < _SERIAL_OF_1970 + 3653:
            notes.append(
                "That puts every row before 1980. If Stata or SAS wrote the numbers, set "
                "`day_numbers` to `stata`, and for R set it to `unix`."
            )
        seconds = np.rint((values - shift) * 86_400).astype(np.int64)
        return Stamps(seconds * SECOND)
    sizes = _unix_units(values)
    units = " and ".join(unit for unit, size in _UNIX_UNITS.items() if (sizes == size).any())
    notes.append(f"The dates are Unix times in {units}, which are in UTC.")
    microseconds = np.rint(values * (SECOND / sizes)).astype(np.int64)
    return Stamps(microseconds, np.zeros(len(values), np.int64))


def find_time_column(columns: dict[str, Column]) -> str | None:
    """The column that holds the time of day where the dates have none."""
    for name, column in columns.items():
        if 2 * column.count(TIME) > len(column.rows):
            return name
    for name, column in columns.items():
        if TIME_LABEL.fullmatch(name_key(name)) and column.count(NUMBER) == len(column.rows):
            return name
    return None


def add_times(stamps: Stamps, column: Column) -> Stamps:
    if not column.count(TIME):
        return Stamps(stamps.local + _numeric_times(column), stamps.offsets)
    # A workbook holds midnight as the number 0.
    strays = (column.kinds != TIME) & ~column.where(lambda cell: cell == NUMBER_MARK + "0")
    if strays.any():
        raise invalid_date(column, strays, "is not a time of day")
    times, offsets = read_clock(Parts(column))
    return Stamps(stamps.local + times, offsets)


def _numeric_times(column: Column) -> Ints:
    """Times written as 930, as 93000, or as a fraction of the day."""
    values = plain_numbers(column)
    invalid = (values < 0) | (values > 240_000)
    if values.max() < 1 and not invalid.any():
        return np.rint(values * DAY / SECOND).astype(np.int64) * SECOND
    has_seconds = values.max() > 2400 or column.where(lambda cell: is_digits(cell, 6)).any()
    packed = values.clip(0, 240_000).astype(np.int64) * (1 if has_seconds else 100)
    hours, minutes, seconds = packed // 10_000, packed // 100 % 100, packed % 100
    invalid |= (values != np.floor(values)) | (minutes > 59) | (seconds > 59)
    if invalid.any():
        raise invalid_date(column, invalid, "is not a time of day")
    return ((hours * 60 + minutes) * 60 + seconds) * SECOND
