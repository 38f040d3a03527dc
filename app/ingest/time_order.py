"""Rows put in order of time, each date or time once."""

import zoneinfo

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError
from app.ingest.cells import Column
from app.ingest.options import ReadOptions
from app.ingest.table import DAY, SECOND, Stamps
from app.ingest.wording import listing, quoted
from app.phrases import counted


def in_time_order(
    numbers: dict[str, Floats],
    stamps: Stamps,
    dates: Column,
    stacks: Ints,
    options: ReadOptions,
    advice: str,
    notes: list[str],
) -> tuple[dict[str, Floats], Stamps, Ints | slice]:
    """The rows, oldest first within each series, and which rows of the file those are.

    `dates` is the column that the stamps were read from, and `stacks` each row's series.
    `advice` is what the table's columns suggest doing about dates that repeat.
    """
    if options.time_zone is not None:
        stamps = _in_zone(stamps, dates, stacks, options.time_zone)
        notes.append(f"Times are those of {options.time_zone}.")
    if not (stamps.local % DAY).any():
        stamps = _as_days(stamps, notes)
    kept: Ints | slice = slice(None)
    if stacks.any() or not (np.diff(stamps.instants) > 0).all():
        order = _chronological(stamps.instants, stacks, dates, notes)
        repeats = np.flatnonzero(
            (np.diff(stamps.instants[order]) == 0) & (np.diff(stacks[order]) == 0)
        )
        if options.duplicates == "sum":
            firsts = np.delete(np.arange(len(order)), repeats + 1)
            kept = order[firsts]
            return _sums(numbers, order, firsts, notes), stamps.take(kept), kept
        if options.duplicates is None:
            _check_repeats_agree(numbers, stamps, dates, order[repeats], order[repeats + 1], advice)
        kept = _without_duplicates(order, repeats, dates, options, notes)
        numbers = {name: values[kept] for name, values in numbers.items()}
        stamps = stamps.take(kept)
    return numbers, stamps, kept


def as_days_if_daily(stamps: Stamps, stacks: Ints, notes: list[str]) -> Stamps:
    """Plain dates, where no series has two rows on one day. The rows must be in order."""
    if not stamps.daily and ((np.diff(stamps.local // DAY) > 0) | (np.diff(stacks) > 0)).all():
        return _as_days(stamps, notes)
    return stamps


def _as_days(stamps: Stamps, notes: list[str]) -> Stamps:
    times = stamps.local % DAY
    if times.any() or stamps.offsets is not None:
        notes.append(
            "There is one row a day, so each keeps its local date, without time of day or offset."
        )
    return Stamps(stamps.local - times, daily=True)


def _zone(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        raise InvalidInputError(
            "unknown_time_zone",
            f"{quoted(name)} is no known time zone. Set `time_zone` to a name such as "
            "America/New_York, Europe/London or UTC.",
        ) from error


def converted_to(stamps: Stamps, zone: str) -> Stamps:
    """The same instants on the clock of another zone."""
    import pandas as pd

    utc = pd.DatetimeIndex(stamps.instants.view("datetime64[us]"), tz="UTC")
    local = utc.tz_convert(_zone(zone)).tz_localize(None).asi8
    return Stamps(local, (local - stamps.instants) // SECOND)


def _in_zone(stamps: Stamps, dates: Column, stacks: Ints, name: str) -> Stamps:
    import pandas as pd

    zone = _zone(name)
    if stamps.offsets is not None:
        return converted_to(stamps, name)
    if not (stamps.local % DAY).any():
        return stamps
    # The hour that comes twice in autumn is summer time until the clock is seen to go back.
    first, last = stamps.local[stacks == stacks[0]][[0, -1]]
    forward = slice(None, None, 1 if first <= last else -1)
    clock = pd.Series(stamps.local[forward])
    days = [stacks[forward], clock // DAY]
    latest = clock.groupby(days).cummax().groupby(days).shift()
    summer = ~(clock <= latest).to_numpy()[forward]
    naive = pd.DatetimeIndex(stamps.local.view("datetime64[us]"))
    placed = naive.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if placed.hasnans:
        place, _ = dates.cite(int(placed.isna().argmax()))
        raise InvalidInputError(
            "invalid_date",
            f"The time on {place} does not exist in {name}, whose clocks went forward then. "
            "Set `time_zone` to the zone that the file's times are in.",
        )
    return Stamps(stamps.local, (stamps.local - placed.asi8) // SECOND)


def _chronological(instants: Ints, stacks: Ints, dates: Column, notes: list[str]) -> Ints:
    """The rows by instrument and time. Those that share both stay in the file's order."""
    rows = np.argsort(stacks, kind="stable")
    steps = np.where(np.diff(stacks[rows]) == 0, np.diff(instants[rows]), 0)
    backward = steps < 0
    if not backward.any():
        return rows
    if (steps <= 0).all():
        notes.append("The rows ran newest first and were reversed.")
    else:
        against = backward if 2 * backward.sum() <= len(steps) else steps > 0
        place, cell = dates.cite(int(rows[against.argmax() + 1]))
        notes.append(
            f"The rows were out of order, first at {quoted(cell)} on {place}, and were sorted."
        )
    return np.lexsort((instants, stacks))


def _sums(
    numbers: dict[str, Floats], order: Ints, firsts: Ints, notes: list[str]
) -> dict[str, Floats]:
    """The total of the rows from each of `firsts` to the next. It is missing if they all are."""
    sums, incomplete = {}, []
    for name, values in numbers.items():
        known = np.add.reduceat(~np.isnan(values[order]), firsts, dtype=np.int64)
        sums[name] = np.where(known, np.add.reduceat(np.nan_to_num(values[order]), firsts), np.nan)
        if np.isinf(sums[name]).any():
            detail = f"A total in column {quoted(name)} is too large for a number. Correct it."
            raise InvalidInputError("not_a_number", detail)
        if short := np.count_nonzero((known > 0) & (known < np.diff(firsts, append=len(order)))):
            incomplete.append(f"{short:,} in {quoted(name)}")
    notes.append(
        f"Added up {counted(len(order), 'row')} into {counted(len(firsts), 'total')}, in every "
        "column of numbers. To keep desks or instruments apart, set `group_column`."
    )
    if incomplete:
        notes.append(f"Some totals leave out a missing value: {listing(incomplete)}.")
    return sums


def _without_duplicates(
    order: Ints, repeats: Ints, dates: Column, options: ReadOptions, notes: list[str]
) -> Ints:
    if not len(repeats):
        return order
    dropped = repeats if options.duplicates == "last" else repeats + 1
    place, _ = dates.cite(int(order[dropped].min()))
    why = (
        f"keeping the {options.duplicates} of each date or time"
        if options.duplicates
        else "as exact repeats"
    )
    notes.append(
        f"Dropped {counted(len(repeats), 'row')}, {why}, starting with {place}. If such rows are "
        "parts of a total, set `duplicates` to `sum`."
    )
    return np.delete(order, dropped)


def _check_repeats_agree(
    numbers: dict[str, Floats],
    stamps: Stamps,
    dates: Column,
    earlier: Ints,
    later: Ints,
    advice: str,
) -> None:
    advice = advice or (
        "Delete one, or set `duplicates` to `first` or `last`, or to `sum` if they are parts of a "
        "total. If the file stacks several instruments, set `group_column` to the column that "
        "names them instead, and for several forecasts set `name_column`."
    )
    if not stamps.daily and stamps.offsets is None:
        advice += " If the clocks went back then, set `time_zone`."
    for name, values in numbers.items():
        differs = ~np.isclose(values[earlier], values[later], rtol=0, atol=0, equal_nan=True)
        if differs.any():
            one, other = int(earlier[differs.argmax()]), int(later[differs.argmax()])
            raise InvalidInputError(
                "duplicate_dates",
                f"{dates.cite(one)[0].capitalize()} and {dates.cite(other)[0]} are both dated "
                f"{stamps.iso_at(one)} but differ in column {quoted(name)}. {advice}",
            )
