"""Rows put in order of time, each date or time once."""

import zoneinfo

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import InvalidInputError
from app.ingest.cells import Column
from app.ingest.options import ReadOptions
from app.ingest.table import DAY, SECOND, Stamps, Table
from app.ingest.wording import quoted
from app.phrases import counted


def in_time_order(
    numbers: dict[str, Floats],
    stamps: Stamps,
    dates: Column,
    stacks: Ints,
    options: ReadOptions,
    notes: list[str],
) -> tuple[Table, Ints | slice]:
    """The table, oldest row first within each instrument, and which rows of the file those are.

    `dates` is the column that the stamps were read from, and `stacks` each row's instrument.
    """
    if options.time_zone is not None:
        stamps = _in_zone(stamps, dates, stacks, options.time_zone)
        notes.append(f"Times are those of {options.time_zone}.")
    if not (stamps.local % DAY).any():
        stamps = _as_days(stamps, notes)
    kept: Ints | slice = slice(None)
    if stacks.any() or not (np.diff(stamps.instants) > 0).all():
        order = _chronological(stamps.instants, stacks, dates, notes)
        kept = _without_duplicates(order, numbers, stamps, stacks, dates, options, notes)
        numbers = {name: values[kept] for name, values in numbers.items()}
        stamps = stamps.take(kept)
    if (
        not stamps.daily
        and ((np.diff(stamps.local // DAY) > 0) | (np.diff(stacks[kept]) > 0)).all()
    ):
        stamps = _as_days(stamps, notes)
    return Table(numbers, stamps), kept


def _as_days(stamps: Stamps, notes: list[str]) -> Stamps:
    times = stamps.local % DAY
    if times.any() or stamps.offsets is not None:
        notes.append(
            "There is one row a day, so each keeps its local date, without time of day or offset."
        )
    return Stamps(stamps.local - times, daily=True)


def _in_zone(stamps: Stamps, dates: Column, stacks: Ints, name: str) -> Stamps:
    try:
        zone = zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        raise InvalidInputError(
            "unknown_time_zone",
            f"{quoted(name)} is no known time zone. Set `time_zone` to a name such as "
            "America/New_York, Europe/London or UTC.",
        ) from error
    import pandas as pd

    if stamps.offsets is not None:
        utc = pd.DatetimeIndex(stamps.instants.view("datetime64[us]"), tz="UTC")
        local = utc.tz_convert(zone).tz_localize(None).asi8
        return Stamps(local, (local - stamps.instants) // SECOND)
    if not (stamps.local % DAY).any():
        return stamps
    # The hour that comes twice in autumn is summer time until the clock is seen to go back.
    first, last = stamps.local[stacks == 0][[0, -1]]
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


def _without_duplicates(
    order: Ints,
    numbers: dict[str, Floats],
    stamps: Stamps,
    stacks: Ints,
    dates: Column,
    options: ReadOptions,
    notes: list[str],
) -> Ints:
    (repeats,) = np.nonzero((np.diff(stamps.instants[order]) == 0) & (np.diff(stacks[order]) == 0))
    if not len(repeats):
        return order
    earlier, later = order[repeats], order[repeats + 1]
    if options.duplicates is None:
        for name, values in numbers.items():
            differs = _differ(values[earlier], values[later])
            if differs.any():
                pair = differs.argmax()
                raise _duplicate_dates(name, stamps, dates, int(earlier[pair]), int(later[pair]))
    keep_last = options.duplicates == "last"
    place, _ = dates.cite(int((earlier if keep_last else later).min()))
    why = (
        f"keeping the {options.duplicates} of each date or time"
        if options.duplicates
        else "as exact repeats"
    )
    notes.append(f"Dropped {counted(len(repeats), 'row')}, {why}, starting with {place}.")
    return np.delete(order, repeats if keep_last else repeats + 1)


def _differ(one: Floats, other: Floats) -> Mask:
    differs: Mask = (one != other) & ~(np.isnan(one) & np.isnan(other))
    return differs


def _duplicate_dates(
    name: str, stamps: Stamps, dates: Column, one: int, other: int
) -> InvalidInputError:
    clock_change = (
        " If the clocks went back then, set `time_zone`."
        if not stamps.daily and stamps.offsets is None
        else ""
    )
    return InvalidInputError(
        "duplicate_dates",
        f"{dates.cite(one)[0].capitalize()} and {dates.cite(other)[0]} are both dated "
        f"{stamps.iso_at(one)} but differ in column {quoted(name)}. Delete one, or set "
        "`duplicates` to `first` or `last`. If the file stacks several instruments, set "
        f"`group_column` to the column that names them instead.{clock_change}",
    )
