"""Grouping rows into the periods that a backtest forecasts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.arrays import Ints, Mask
from app.errors import InvalidInputError, Notice

Days = NDArray[np.datetime64]

# Holidays can close a five-day market for this many of a period's last days.
_MOST_CLOSED_DAYS = {"week": 1, "month": 2}
_MOST_HOLIDAYS = 2
_A_MONDAY = np.datetime64("1970-01-05")


@dataclass(frozen=True)
class Calendar:
    """Period k is rows `edges[k]:edges[k + 1]`. The edges run on past the periods observed."""

    edges: Ints
    mostly_missing: Mask
    """For each period observed, whether most of the rows sent for it lack a value."""
    notices: list[Notice]

    @property
    def periods(self) -> int:
        return len(self.mostly_missing)

    @property
    def observed(self) -> Ints:
        return self.edges[: self.periods + 1]


def calendar(period: str, dates: list[str] | None, positions: Ints, ahead: int) -> Calendar:
    """The periods of the rows at `positions`, and `ahead` more whose lengths are estimated."""
    if period == "row":
        return Calendar(np.arange(len(positions) + ahead + 1), np.zeros(len(positions), bool), [])
    if dates is None:
        detail = f"Rows are grouped into a {period} by their dates. Send `dates`."
        raise InvalidInputError("missing_data", detail, "/dates")
    days_sent = np.array([date[:10] for date in dates], dtype="datetime64[D]")
    days, trades = days_sent[positions], _trading_weekdays(days_sent[positions])
    numbers = _numbers(days, period)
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
    # Days on which the market never trades are not missing, whether or not they are listed.
    listed = np.sort(_numbers(days_sent[np.is_busday(days_sent, trades)], period))
    missing = np.searchsorted(listed, seen, "right") - np.searchsorted(listed, seen) - lengths
    if (gappy := missing > _MOST_HOLIDAYS).any():
        notices.append(_incomplete(period, _first_days(seen[gappy], period)))

    rows_per_day = np.median(lengths / _trading_days(seen, period, trades))
    future = rows_per_day * _trading_days(seen[-1] + 1 + np.arange(ahead), period, trades)
    later_edges = edges[-1] + np.maximum(np.rint(future), 1).astype(np.int64).cumsum()
    return Calendar(np.append(edges, later_edges), gappy & (missing > lengths), notices)


def _trading_weekdays(days: Days) -> list[int]:
    """From Monday, 1 for each day of the week on which there is usually a row."""
    counts = np.bincount((days - _A_MONDAY).astype(np.int64) % 7, minlength=7)
    return [int(4 * count > counts.max()) for count in counts]


def _stops_short(last_day: Days, period: str, trades: list[int]) -> bool:
    following = _first_days(_numbers(last_day, period) + 1, period)
    closed = _MOST_CLOSED_DAYS[period] if sum(trades) == 5 else 0
    return bool(np.busday_count(last_day + 1, following, trades)[0] > closed)


def _incomplete(period: str, first_days: Days) -> Notice:
    return Notice(
        "incomplete_periods",
        f"{period.capitalize()}s with more missing rows than holidays explain: {len(first_days)}, "
        f"the first from {first_days[0]}. Their sums are too low, and so are smoothers' forecasts "
        "made from them. Those that lack most of their rows are not scored.",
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
