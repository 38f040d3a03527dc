"""Grouping rows into the periods that a backtest forecasts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.arrays import Ints
from app.errors import InvalidInputError, Notice

# Holidays can close a market for a period's last weekdays. More than these missing is unfinished.
_MOST_CLOSED_DAYS = {"week": 1, "month": 2}
_A_MONDAY = np.datetime64("1970-01-05")


@dataclass(frozen=True)
class Calendar:
    """Period k is rows `edges[k]:edges[k + 1]`. The edges run on past the `periods` observed."""

    edges: Ints
    periods: int
    notices: list[Notice]

    @property
    def observed(self) -> Ints:
        return self.edges[: self.periods + 1]


def calendar(period: str, dates: list[str] | None, positions: Ints, ahead: int) -> Calendar:
    """The periods of the rows at `positions`, and `ahead` more whose lengths are estimated."""
    if period == "row":
        return Calendar(np.arange(len(positions) + ahead + 1), len(positions), [])
    if dates is None:
        detail = f"Rows are grouped into a {period} by their dates. Send `dates`."
        raise InvalidInputError("missing_data", detail, "/dates")
    days = np.array([dates[row][:10] for row in positions], dtype="datetime64[D]")
    numbers = _numbers(days, period)
    starts = np.flatnonzero(np.diff(numbers, prepend=numbers[0] - 1))
    edges, notices = np.append(starts, len(days)), []
    following = _first_days(numbers[-1:] + 1, period)
    if len(starts) > 1 and np.busday_count(days[-1] + 1, following[0]) > _MOST_CLOSED_DAYS[period]:
        edges = edges[:-1]
        detail = (
            f"The data end on {days[-1]}, part-way through a {period}. That {period} is left out, "
            "and `next` forecasts the whole of it from the one before."
        )
        notices.append(Notice("unfinished_period", detail))
    seen = numbers[edges[:-1]]
    rows_per_weekday = np.median(np.diff(edges) / _weekdays(seen, period))
    lengths = rows_per_weekday * _weekdays(seen[-1] + 1 + np.arange(ahead), period)
    future = edges[-1] + np.maximum(np.rint(lengths), 1).astype(np.int64).cumsum()
    return Calendar(np.append(edges, future), len(seen), notices)


def _numbers(days: NDArray[np.datetime64], period: str) -> Ints:
    if period == "month":
        return days.astype("datetime64[M]").astype(np.int64)
    return np.asarray((days - _A_MONDAY).astype(np.int64) // 7)


def _first_days(numbers: Ints, period: str) -> NDArray[np.datetime64]:
    if period == "month":
        return numbers.astype("datetime64[M]").astype("datetime64[D]")
    return np.asarray(_A_MONDAY + 7 * numbers)


def _weekdays(numbers: Ints, period: str) -> Ints:
    return np.busday_count(_first_days(numbers, period), _first_days(numbers + 1, period))
