"""Counts, shares, names and rows as messages and reports write them."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from statistics import median_low

_MOST_NAMED = 4
_DATES_READ = 100
_DAYS_APART = {"day": range(1, 2), "week": range(6, 9), "month": range(27, 34)}


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def var_title(probability: float) -> str:
    """A VaR by its confidence level: a tail probability of 0.01 is the `99% VaR`."""
    return f"{percent(1 - probability)} VaR"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the other letters as they are."""
    return text[:1].upper() + text[1:]


def in_words(names: Sequence[str], conjunction: str = "and", most: int = _MOST_NAMED) -> str:
    """Names as prose: "a, b and c"."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {conjunction} {names[-1]}"


def named_row(row: int, dates: Sequence[str] | Mapping[int, str] | None) -> str:
    return f"row {row} ({dates[row]})" if dates else f"row {row}"


def named_rows(first: int, last: int, dates: Sequence[str] | Mapping[int, str] | None) -> str:
    if first == last:
        return named_row(first, dates)
    return f"rows {first} to {last}" + (f" ({dates[first]} to {dates[last]})" if dates else "")


def row_noun(dates: Sequence[str] | None) -> str:
    """What one row is called: `day`, `week` or `month` where ISO dates show it, else `row`."""
    days = [date.fromisoformat(text[:10]).toordinal() for text in (dates or [])[-_DATES_READ:]]
    gaps = [later - earlier for earlier, later in pairwise(days)]
    if not gaps or min(gaps) == 0:
        return "row"
    usual = median_low(gaps)
    return next((noun for noun, spacing in _DAYS_APART.items() if usual in spacing), "row")
