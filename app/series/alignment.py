"""Putting values on the rows that they describe. NaN is a missing value."""

import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import pairwise, starmap

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError


def shifted(values: Floats, lag: int) -> Floats:
    """Row t holds `values[t - lag]`."""
    moved = np.full_like(values, np.nan)
    if lag < len(values):
        moved[lag:] = values[: len(values) - lag]
    return moved


def lagged(values: Floats, lag: int, outcomes: Ints) -> Floats:
    """Each row gets the last value that was sent while its latest `lag` outcomes were unknown.

    `outcomes` are the rows that have one. A value sent on another row, such as a holiday, replaces
    the one before it, and that row gets a value too: it may be a day whose outcome is missing.
    """
    if len(outcomes) == len(values):
        return shifted(values, lag)
    rows = np.union1d(outcomes, np.flatnonzero(~np.isnan(values)))
    # Rows before the first outcome are history, and no holidays.
    outcomes = np.union1d(outcomes, rows[rows < outcomes.min(initial=len(values))])
    first_unknown = np.searchsorted(outcomes, rows) - lag + 1
    due = first_unknown >= 0
    before = rows[due] if lag == 1 else outcomes[first_unknown[due]]
    sources = np.searchsorted(rows, before) - 1
    moved = np.full_like(values, np.nan)
    moved[rows[due]] = np.where(sources >= 0, values[rows[sources]], np.nan)
    return moved


def log_returns(prices: Floats) -> Floats:
    """Each price's log change from the last price before it, so a return spans a gap."""
    quoted = np.flatnonzero(~np.isnan(prices))
    returns = np.full_like(prices, np.nan)
    returns[quoted[1:]] = np.diff(np.log(prices[quoted]))
    return returns


def overnight_returns(opens: Floats, closes: Floats) -> Floats:
    """Each open's log change from the last close before it."""
    return np.asarray(log_returns(closes) - (np.log(closes) - np.log(opens)))


def on_rows(transform: Callable[[Floats], Floats], values: Floats, rows: Ints) -> Floats:
    """A transform along time that sees `rows` only, as if the others had not been sent."""
    if len(rows) == len(values):
        return transform(values)
    result = np.full_like(values, np.nan)
    result[rows] = transform(values[rows])
    return result


def day_numbers(dates: Sequence[str]) -> Ints:
    """Each date's day, counted so that the remainder by 7 is 0 on a Monday."""
    days = map(datetime.toordinal, map(datetime.fromisoformat, dates))
    return np.fromiter(days, np.int64, len(dates)) - 1


def check_dates(dates: Sequence[str]) -> None:
    """Refuse dates that do not exist, repeat or run backwards."""
    with suppress(ValueError, TypeError):
        if all(starmap(operator.lt, pairwise(map(datetime.fromisoformat, dates)))):
            return
    previous: datetime | None = None
    for row, text in enumerate(dates):
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            raise InvalidInputError(
                "invalid_date",
                f"{text} in row {row} is not a date. Write it as 2024-01-31 or 2024-01-31T16:00.",
                f"/dates/{row}",
            ) from None
        if previous is not None and (moment.tzinfo is None) != (previous.tzinfo is None):
            raise InvalidInputError(
                "invalid_date",
                f"Only one of rows {row - 1} and {row} has a UTC offset, so they cannot be put "
                "in order. Give an offset with every date or with none.",
                f"/dates/{row}",
            )
        if previous is not None and moment == previous:
            raise InvalidInputError(
                "duplicate_date",
                f"Rows {row - 1} and {row} are both dated {text}. Remove one from every series.",
                f"/dates/{row}",
            )
        if previous is not None and moment < previous:
            raise InvalidInputError(
                "dates_not_sorted",
                f"Row {row} ({text}) is earlier than row {row - 1} ({dates[row - 1]}). "
                "Sort every series oldest first.",
                f"/dates/{row}",
            )
        previous = moment
