"""Grouping rows into the periods that a backtest forecasts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.arrays import Ints
from app.errors import InvalidInputError, Notice
from app.phrases import counted

Days = NDArray[np.datetime64]

# Holidays can close a five-day market for this many of a period's last days.
_MOST_CLOSED_DAYS = {"week": 1, "month": 2}
_MOST_HOLIDAYS = 2
_A_MONDAY = np.datetime64("1970-01-05")


@dataclass(frozen=True)
class Calendar:
    """Period k is rows `edges[k]:edges[k + 1]`. The edges run on past the periods observed."""

    positions: Ints
    """Where each of those rows stands in the input."""
    edges: Ints
    periods: int
    """How many were observed."""
    stubs: Ints
    """The last input row of each period that was left out for lacking most of its rows."""
    notices: list[Notice]

    @property
    def observed(self) -> Ints:
        return self.edges[: self.periods + 1]


def calendar(period: str, dates: list[str] | None, positions: Ints, ahead: int) -> Calendar:
    """The periods of the rows at `positions`, and `ahead` more whose lengths are estimated."""
    if period == "row":
        edges = np.arange(len(positions) + ahead + 1)
        return Calendar(positions, edges, len(positions), positions[:0], [])
    if dates is None:
        detail = f"Rows are grouped into a {period} by their dates. Send `dates`."
        raise InvalidInputError("missing_data", detail, "/dates")
    days = np.array([date[:10] for date in dates], dtype="datetime64[D]")[positions]
    trades, numbers = _trading_weekdays(days), _numbers(days, period)
    edges = np.append(np.flatnonzero(np.diff(numbers, prepend=numbers[0] - 1)), len(days))
    notices = []
    if len(edges) > 2 and _stops_short(days[-1:], period, trades):
        edges = edges[:-1]
        detail = (
            f"The data end on {days[-1]}, part-way through a {period}. That {period} is left out, "
            "and `next` forecasts the whole of it from the one before."
        )
        notices.append(Notice("unfinished_period", detail))

    seen, lengths = numbers[edges[:-1]], np.diff(edges)
    open_days = _trading_days(np.append(seen, seen[-1] + 1 + np.arange(ahead)), period, trades)
    expected = np.median(lengths / open_days[: len(seen)]) * open_days
    # Judged by the dates, so that it makes no difference whether a missing row is listed as null.
    usual, future = np.split(expected, [len(seen)])
    missing = np.rint(usual) - lengths
    # Data may begin on any day, and the first period only ever lies in a window.
    missing[0] = 0
    stub = missing > np.maximum(lengths, _MOST_HOLIDAYS)
    if (gappy := missing > np.maximum(usual / 5, _MOST_HOLIDAYS)).any():
        notices.append(_incomplete(period, _first_days(seen[gappy], period), int(stub.sum())))

    kept = positions[: edges[-1]][np.repeat(~stub, lengths)]
    lengths = np.concatenate([[0], lengths[~stub], np.maximum(np.rint(future), 1).astype(np.int64)])
    stubs = positions[edges[1:][stub] - 1]
    return Calendar(kept, lengths.cumsum(), int(np.sum(~stub)), stubs, notices)


def _trading_weekdays(days: Days) -> list[int]:
    """From Monday, 1 for each day of the week on which there is usually a row."""
    counts = np.bincount((days - _A_MONDAY).astype(np.int64) % 7, minlength=7)
    return [int(4 * count > counts.max()) for count in counts]


def _stops_short(last_day: Days, period: str, trades: list[int]) -> bool:
    following = _first_days(_numbers(last_day, period) + 1, period)
    closed = _MOST_CLOSED_DAYS[period] if sum(trades) == 5 else 0
    return bool(np.busday_count(last_day + 1, following, trades)[0] > closed)


def _incomplete(period: str, first_days: Days, stubs: int) -> Notice:
    return Notice(
        "incomplete_periods",
        f"More rows are missing than holidays explain in {counted(len(first_days), period)}, "
        f"starting with the {period} from {first_days[0]}. The sum over such a {period} is too "
        f"low, and so is a moving average of those sums. A {period} that lacks most of its rows "
        f"is neither modelled nor scored, which leaves out {counted(stubs, period)}.",
    )


def _numbers(days: Days, period: str) -> Ints:
    if period == "month":
        return days.astype("datetime64[M]").astype(np.int64)
    return np.asarray((days - _A_MONDAY).astype(np.int64) // 7)


def _first_days(numbers: Ints, period: str) -> Days:
    if period == "month":
        return numbers.astype("datetime64[M]").astype("datetime64[D]")
    return np.asarray(_A_MONDAY + 7 * numbers)


def _trading_days(numbers: Ints, period: str, trades: list[int]) -> Ints:
    return np.busday_count(_first_days(numbers, period), _first_days(numbers + 1, period), trades)
