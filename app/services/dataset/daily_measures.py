"""The daily dataset of an intraday one."""

import re
from itertools import accumulate, pairwise

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import InvalidInputError
from app.ingest import Reading, Stamps, Table
from app.ingest.table import DAY, Group
from app.ingest.wording import listing, name_key, quoted
from app.phrases import counted
from app.schemas.dataset import DailyRequest
from app.series.alignment import overnight_returns
from app.series.intraday import Sessions
from app.services.dataset.trading_hours import MINUTE, TradingHours
from app.services.inputs.columns import column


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
    name = request.prices or request.returns or ""
    pointer = "/prices" if request.prices else "/returns"
    if table.stamps is None or table.stamps.daily:
        raise _not_intraday("The dataset has no more than one row a day", pointer)
    values = column(table, name, pointer)
    hours = TradingHours.of(table.stamps, request)
    rows, days = hours.session_rows(~np.isnan(values))
    firsts = np.flatnonzero(np.diff(days, prepend=days[:1] - 1))
    if len(firsts) == len(rows):
        raise _not_intraday(f"No session has two {pointer[1:]} in column {quoted(name)}", pointer)
    stamps = hours.stamps.take(rows)
    if request.prices:
        log_prices = np.log(_positive(values[rows], stamps, pointer))
        opens = _bar_column(table, request.open, rows[firsts], stamps.take(firsts), "/open")
        log_opens = np.log(opens)
    else:
        log_prices = values[rows].cumsum()
        log_opens = np.append(0.0, log_prices)[firsts]
    sessions = Sessions(log_prices, stamps.instants, firsts, stamps.instants[firsts])
    _check_intervals(request.interval_minutes, sessions)
    bar_length = round(sessions.typical_spacing())
    starts, ends = hours.bar_times(rows, bar_length)
    origins = hours.session_starts(rows[firsts]) if request.session_start else starts[firsts]
    sessions = Sessions(log_prices, ends, firsts, origins).opening_at(log_opens, starts[firsts])

    measures = {"open_to_close": sessions.open_to_close()}
    for prefix, measure in (
        ("rv", sessions.realized_variance),
        ("rq", sessions.realized_quarticity),
    ):
        measures |= {f"{prefix}_{m}": measure(m * MINUTE) for m in request.interval_minutes}
    columns = measures
    if request.prices:
        opens = np.where(np.isnan(opens), values[rows[firsts]], opens)
        closes = values[rows[np.append(firsts[1:], len(rows)) - 1]]
        highs, lows = _bar_extremes(table, request, values[rows], rows, stamps)
        measures = {
            "high": np.fmax(np.fmax.reduceat(highs, firsts), opens),
            "low": np.fmin(np.fmin.reduceat(lows, firsts), opens),
            **measures,
        }
        overnight = overnight_returns(opens, closes)
        columns = {"open": opens, "close": closes, **measures, "overnight": overnight}
    for each in measures.values():
        each[sessions.lengths == 1] = np.nan
    columns |= {f"bv_{m}": sessions.bipower_variation(m * MINUTE) for m in request.interval_minutes}
    dates = Stamps(days[firsts] * DAY, daily=True)
    left_out = {
        "outside the session": ~hours.inside,
        f"without a {pointer[1:-1]}": hours.inside & np.isnan(values),
    }
    notes = [_source_note(table, request), *hours.notes(bar_length)]
    return Reading(Table(columns, dates), notes + _notes(request, sessions, dates, left_out))


def _not_intraday(fault: str, pointer: str) -> InvalidInputError:
    return InvalidInputError(
        "not_intraday",
        f"{fault}. Daily measures need intraday prices or returns, each with its date and time.",
        pointer,
    )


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


def _bar_column(table: Table, name: str | None, rows: Ints, stamps: Stamps, pointer: str) -> Floats:
    """The bars' opens, highs or lows, which are NaN if the request names none."""
    if name is None:
        return np.full(len(rows), np.nan)
    return _positive(column(table, name, pointer)[rows], stamps, pointer)


def _bar_extremes(
    table: Table, request: DailyRequest, closes: Floats, rows: Ints, stamps: Stamps
) -> tuple[Floats, Floats]:
    highs = _bar_column(table, request.high or request.prices, rows, stamps, "/high")
    lows = _bar_column(table, request.low or request.prices, rows, stamps, "/low")
    if (crossed := highs < lows).any():
        raise InvalidInputError(
            "high_below_low",
            f"The high at {stamps.iso_at(int(crossed.argmax()))} is below the low. Check that "
            "`high` and `low` are not swapped.",
            "/high",
        )
    return np.fmax(highs, closes), np.fmin(lows, closes)


def _check_intervals(intervals: list[int], sessions: Sessions) -> None:
    spacing = sessions.typical_spacing() / MINUTE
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


def _source_note(table: Table, request: DailyRequest) -> str:
    if request.prices is None:
        return (
            f"Made from column {quoted(request.returns or '')}, taken as log returns. The measures "
            "keep its unit. If a day's first return spans the night, leave it out with "
            "`session_start`."
        )
    note = (
        f"Made from column {quoted(request.prices)}. Returns are log returns in decimals, and "
        "only `overnight` spans two sessions."
    )
    opens = [name for name in table.columns if re.search(r"(\b|_)open(\b|_)", name_key(name))]
    if opens and request.open is None and request.prices not in opens:
        note += (
            f" If the rows are bars, set `open` to {quoted(opens[0])}: without it, the move within "
            "each session's first bar is left out."
        )
    return note


def _notes(
    request: DailyRequest, sessions: Sessions, dates: Stamps, left_out: dict[str, Mask]
) -> list[str]:
    notes = []
    for minutes in request.interval_minutes:
        intervals = counted(sessions.typical_intervals(minutes * MINUTE), "interval")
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
