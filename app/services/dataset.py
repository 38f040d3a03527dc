"""What a dataset holds, and the daily dataset of an intraday one."""

from itertools import accumulate, pairwise

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import InvalidInputError
from app.ingest import Reading, Stamps, Table
from app.ingest.table import DAY, SECOND, Group
from app.ingest.wording import listing, quoted
from app.phrases import counted
from app.schemas.dataset import DailyRequest, DatasetColumn, DatasetSummary
from app.series.intraday import Sessions
from app.services.inputs.columns import column

_MINUTE = 60 * SECOND


def summarize(reading: Reading) -> DatasetSummary:
    table, stamps = reading.table, reading.table.stamps
    members = (group.columns or table.columns for group in table.groups.values())
    return DatasetSummary(
        rows=table.rows,
        first_date=stamps.iso_at(int(stamps.instants.argmin())) if stamps else None,
        last_date=stamps.iso_at(int(stamps.instants.argmax())) if stamps else None,
        columns=[
            DatasetColumn(name=name, missing=int(np.isnan(values).sum()))
            for name, values in table.columns.items()
        ],
        groups=list(table.groups),
        group_columns=list(dict.fromkeys(name for each in members for name in each)),
        notes=reading.notes,
    )


def daily(table: Table, request: DailyRequest) -> Reading:
    """One row a session: its open, high, low and close, its returns and its realised measures."""
    if request.group is not None or not table.stacked:
        return _daily(table.group(request.group), request)
    readings = {}
    for name in table.groups:
        try:
            readings[name] = _daily(table.group(name), request)
        except InvalidInputError as error:
            detail = f"Group {quoted(name)}: {error.detail}"
            raise InvalidInputError(error.code, detail, error.pointer) from None
    return _stacked(readings)


def _stacked(readings: dict[str, Reading]) -> Reading:
    tables = [reading.table for reading in readings.values()]
    edges = pairwise(accumulate((table.rows for table in tables), initial=0))
    columns = {
        name: np.concatenate([t.columns[name] for t in tables]) for name in tables[0].columns
    }
    days = np.concatenate([table.stamps.local for table in tables if table.stamps])
    groups = {name: Group(*rows) for name, rows in zip(readings, edges, strict=True)}
    noted: dict[str, list[str]] = {}
    for name, reading in readings.items():
        for note in reading.notes:
            noted.setdefault(note, []).append(quoted(name))
    notes = [
        note if len(names) == len(readings) else f"{listing(names)}: {note}"
        for note, names in noted.items()
    ]
    return Reading(Table(columns, Stamps(days, daily=True), groups, stacked=True), notes)


def _daily(table: Table, request: DailyRequest) -> Reading:
    if table.stamps is None or table.stamps.daily:
        raise _not_intraday("The dataset has no more than one row a day")
    prices = column(table, request.prices, "/prices")
    days, elapsed, inside = _place_in_sessions(table.stamps, request)
    rows = np.flatnonzero(inside & ~np.isnan(prices))
    # When clocks go back at midnight, the date must not go back with them.
    days = np.maximum.accumulate(days[rows])
    firsts = np.flatnonzero(np.diff(days, prepend=days[:1] - 1))
    if len(firsts) == len(rows):
        raise _not_intraday(f"No session has two prices in column {quoted(request.prices)}")
    stamps = table.stamps.take(rows)
    origins = stamps.instants[firsts] - (elapsed[rows[firsts]] if request.session_start else 0)
    sessions = Sessions(
        _positive(prices[rows], stamps, "/prices"), stamps.instants, firsts, origins
    )
    _check_intervals(request.interval_minutes, sessions)

    highs, lows = _bar_extremes(table, request, rows, stamps)
    measures = {
        "high": np.fmax.reduceat(np.fmax(highs, sessions.prices), firsts),
        "low": np.fmin.reduceat(np.fmin(lows, sessions.prices), firsts),
        "open_to_close": sessions.open_to_close(),
        **{
            f"rv_{minutes}": sessions.realized_variance(minutes * _MINUTE)
            for minutes in request.interval_minutes
        },
        **{
            f"rq_{minutes}": sessions.realized_quarticity(minutes * _MINUTE)
            for minutes in request.interval_minutes
        },
    }
    for values in measures.values():
        values[sessions.lengths == 1] = np.nan
    dates = Stamps(days[firsts] * DAY, daily=True)
    columns = {"open": sessions.opens, "close": sessions.closes, **measures}
    columns["overnight"] = sessions.overnight()
    left_out = {"outside the session": ~inside, "without a price": inside & np.isnan(prices)}
    return Reading(Table(columns, dates), _notes(request, sessions, dates, left_out))


def _not_intraday(fault: str) -> InvalidInputError:
    return InvalidInputError(
        "not_intraday",
        f"{fault}. Daily measures need intraday prices, each with its date and time.",
        "/prices",
    )


def _time_of_day(text: str) -> int:
    return (60 * int(text[:2]) + int(text[3:])) * _MINUTE


def _place_in_sessions(stamps: Stamps, request: DailyRequest) -> tuple[Ints, Ints, Mask]:
    """Each row's trading day, its time since that day's start, and whether it is in the session."""
    start = _time_of_day(request.session_start or "00:00")
    end = _time_of_day(request.session_end) if request.session_end else DAY
    if end <= start:
        start -= DAY
    days, elapsed = np.divmod(stamps.local - start, DAY)
    return days, elapsed, elapsed <= end - start


def _positive(prices: Floats, stamps: Stamps, pointer: str) -> Floats:
    if (faulty := prices <= 0).any():
        row = int(faulty.argmax())
        raise InvalidInputError(
            "non_positive_price",
            f"The price at {stamps.iso_at(row)} is {prices[row]:g}, which has no logarithm. "
            "Correct the file, or upload it again with that number as `missing`.",
            pointer,
        )
    return prices


def _bar_extremes(
    table: Table, request: DailyRequest, rows: Ints, stamps: Stamps
) -> tuple[Floats, Floats]:
    highs, lows = (
        _positive(column(table, name or request.prices, pointer)[rows], stamps, pointer)
        for name, pointer in ((request.high, "/high"), (request.low, "/low"))
    )
    if (crossed := highs < lows).any():
        raise InvalidInputError(
            "high_below_low",
            f"The high at {stamps.iso_at(int(crossed.argmax()))} is below the low. Check that "
            "`high` and `low` are not swapped.",
            "/high",
        )
    return highs, lows


def _check_intervals(intervals: list[int], sessions: Sessions) -> None:
    spacing = sessions.typical_spacing() / _MINUTE
    for index, minutes in enumerate(intervals):
        pointer = f"/interval_minutes/{index}"
        if minutes in intervals[:index]:
            raise InvalidInputError(
                "duplicate_interval", f"The interval {minutes} is given twice. Remove one.", pointer
            )
        # A tenth allows for the jitter of recorded times.
        if spacing > 1.1 * minutes:
            raise InvalidInputError(
                "interval_too_short",
                f"Prices are typically {spacing:.4g} minutes apart, so they hold no "
                f"{minutes}-minute returns. Set `interval_minutes` to at least that.",
                pointer,
            )


def _notes(
    request: DailyRequest, sessions: Sessions, dates: Stamps, left_out: dict[str, Mask]
) -> list[str]:
    notes = [
        f"Made from column {quoted(request.prices)}. Returns are log returns in decimals, and "
        "only `overnight` spans two sessions."
    ]
    for minutes in request.interval_minutes:
        intervals = counted(sessions.typical_intervals(minutes * _MINUTE), "interval")
        notes.append(f"rv_{minutes} sums {intervals} on a typical day.")
    notes += [
        f"Left out {counted(int(rows.sum()), 'row')} {why}."
        for why, rows in left_out.items()
        if rows.any()
    ]
    lone = sessions.lengths == 1
    short = ~lone & (2 * sessions.spans < np.median(sessions.spans))
    for found, what in (
        (lone, "with a single price, and so no range, return or variance"),
        (short, "under half the usual length"),
    ):
        if found.any():
            first = dates.iso_at(int(found.argmax()))
            notes.append(f"Sessions {what}: {found.sum():,}, the first on {first}.")
    return notes
