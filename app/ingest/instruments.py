"""Which instrument each row of a long table is of."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.arrays import Ints, Mask
from app.errors import InvalidInputError
from app.ingest import limits
from app.ingest.cells import DATE, EMPTY, MISSING, NUMBER, TEXT, Column
from app.ingest.options import ReadOptions
from app.ingest.table import Group, Stamps
from app.ingest.vocabulary import INSTRUMENT_LABEL, KEY_LABEL
from app.ingest.wording import as_name, listing, name_key, quoted
from app.phrases import counted

_MOST_KEYS = 3
# A column with no telling name must settle this share of the clashes of dates, and leave this
# share of the rows outside its largest group. Less is a few corrections, not other instruments.
_SETTLED, _MINORITY = 0.9, 0.1


@dataclass(frozen=True)
class Instruments:
    """The instruments of a long table, in order of first appearance."""

    key_columns: list[str]
    names: list[str]
    codes: Ints
    """Each row's place in `names`."""


def find_instruments(
    columns: Mapping[str, Column], times: Ints | None, options: ReadOptions
) -> Instruments | None:
    """The columns that tell apart rows with equal `times`, or that are headed like a ticker."""
    wanted = options.group_column
    if options.duplicates == "sum":
        # Rows of one date are then parts of a total, whatever else tells them apart.
        if wanted is None or name_key(wanted) == "none":
            return None
        return _instruments(columns, [requested_column(columns, wanted, "group_column")], times)
    keys = [name for name in columns if INSTRUMENT_LABEL.fullmatch(name_key(name))]
    keys = [name for name in keys if _holds_names(columns[name])][:1]
    repeats = times is not None and has_repeats(times)
    if wanted is not None and name_key(wanted) == "none":
        if keys and repeats and codes_of(columns[keys[0]]).any():
            raise InvalidInputError(
                "several_instruments",
                f"Column {quoted(keys[0])} names several instruments, which cannot be read as one "
                "series. Leave out `group_column`.",
            )
        return None
    if wanted is not None:
        keys = [requested_column(columns, wanted, "group_column")]
    elif keys and not repeats:
        key = columns[keys[0]]
        codes, counts = codes_of(key), times is not None and key.count(NUMBER) == len(key.rows)
        # A row's own name, a quantity, or a remark on a few rows is no ticker.
        if 2 * (codes.max() + 1) > len(codes) or counts or _blank(key).any():
            return None
    if times is not None and repeats:
        keys += _further_keys(columns, keys, factorized(times))
    return _instruments(columns, keys, times) if keys else None


def spans_are_disjoint(instruments: Instruments, stamps: Stamps | None) -> bool:
    """Whether each ends before the next begins, as a renamed share or a rolled future does."""
    if stamps is None:
        return len(instruments.names) == 1
    import pandas as pd

    spans = pd.Series(stamps.instants).groupby(instruments.codes).agg(["min", "max"])
    firsts, lasts = spans.sort_values("min").to_numpy().T
    return bool((firsts[1:] > lasts[:-1]).all())


def row_groups(instruments: Instruments, codes: Ints, notes: list[str]) -> dict[str, Group]:
    """Each instrument's rows, once `codes` has them together."""
    edges = np.append(np.flatnonzero(np.diff(codes, prepend=-1)), len(codes)).tolist()
    groups = {
        instruments.names[codes[start]]: Group(start, stop) for start, stop in pairwise(edges)
    }
    notes.append(
        f"The rows are of {counted(len(groups), 'instrument')}, named in "
        f"{listing(map(quoted, instruments.key_columns))}: {listing(map(quoted, groups))}."
    )
    rows = {name: group.stop - group.start for name, group in groups.items()}
    if rare := [quoted(name) for name, count in rows.items() if count < 3 < len(codes) / len(rows)]:
        notes.append(f"These have only a row or two, and may be misspelt: {listing(rare)}.")
    return groups


def has_repeats(instants: Ints) -> bool:
    return not (np.diff(instants) > 0).all() and not np.diff(np.sort(instants)).all()


def factorized(values: NDArray[Any], ascending: bool = False) -> Ints:
    """Each value's place among the distinct ones, by default in order of first appearance."""
    import pandas as pd

    return np.asarray(pd.factorize(values, sort=ascending)[0], np.int64)


def codes_of(column: Column) -> Ints:
    return factorized(column.hashes())


def combined(one: Ints, other: Ints) -> Ints:
    return factorized(one * (other.max() + 1) + other)


def _blank(column: Column) -> Mask:
    """NA and NAN are tickers, so only these two spellings count."""
    return column.where(lambda cell: cell in ("", "null"))


def _holds_names(column: Column) -> bool:
    """Words, expiries, or whole numbers as in a database's key."""
    if 2 * column.count(TEXT, DATE) > len(column.rows) - column.count(EMPTY):
        return True
    numbers = [cell.removesuffix(".0") for cell in column.shapes(NUMBER).values()]
    return column.count(NUMBER, TEXT, MISSING) > 0 and not any(
        "." in cell or "," in cell or "-" in cell for cell in numbers
    )


def requested_column(columns: Mapping[str, Column], wanted: str, option: str) -> str:
    for name, column in columns.items():
        if name_key(wanted) in (name_key(name), f"column_{column.index + 1}"):
            return name
    raise InvalidInputError(
        "unknown_group_column" if option == "group_column" else "unknown_key_column",
        f"`{option}` {quoted(wanted)} is not a column of the file, or serves as something else "
        f"already. Beside the dates, its columns are {listing(map(quoted, columns), 50)}.",
    )


def _further_keys(columns: Mapping[str, Column], keys: list[str], times: Ints) -> list[str]:
    """The columns, such as an exchange or a numeric id, that settle the clashes `keys` leave."""
    slots = reduce(combined, (codes_of(columns[key]) for key in keys), times)
    if slots.max() + 1 == len(slots):
        return []
    # Exact repeats are no clash, so each distinct row counts once.
    distinct = int(reduce(combined, map(codes_of, columns.values()), slots).max())
    clashes = distinct - int(slots.max())
    most_at_once = int(np.bincount(slots).max())
    candidates = {}
    for name, column in columns.items():
        if name not in keys and _holds_names(column) and 2 * column.count(EMPTY) < len(slots):
            codes = codes_of(column)
            sizes = np.bincount(codes)
            few = len(sizes) <= min(3 * most_at_once, len(codes) / 2)
            varied = sizes.max() <= (1 - _MINORITY) * len(codes)
            if KEY_LABEL.fullmatch(name_key(name)):
                few, varied = 2 * len(sizes) <= max(len(codes), 4), len(sizes) > 1
            if few and varied:
                candidates[name] = codes
    found: list[str] = []
    while clashes and candidates and len(keys + found) < min(_MOST_KEYS, len(columns) - 1):
        tried = {name: combined(slots, codes) for name, codes in candidates.items()}
        best = max(tried, key=lambda name: (tried[name].max(), -candidates[name].max()))
        found.append(best)
        slots = tried[best]
        del candidates[best]
        if distinct - slots.max() <= (1 - _SETTLED) * clashes:
            return found
    return []


def _instruments(columns: Mapping[str, Column], keys: list[str], times: Ints | None) -> Instruments:
    for key in keys:
        if (blank := _blank(columns[key])).any():
            raise InvalidInputError(
                "missing_group",
                f"On {columns[key].cite(int(blank.argmax()))[0]}, column {quoted(key)} names no "
                "instrument. Fill it in on every row, or set `group_column` to another column.",
            )
    codes = reduce(combined, (codes_of(columns[key]) for key in keys))
    if codes.max() >= limits.MAX_GROUPS:
        raise limits.too_large(f"{limits.MAX_GROUPS:,} instruments")
    firsts = np.unique(codes, return_index=True)[1].tolist()
    written = [as_name(" ".join(columns[key].cite(row)[1] for key in keys)) for row in firsts]
    names = np.array([name or "?" for name in written], object)
    names, codes = merged_names(names, codes, names)
    loose = np.array(list(map(normalised, names)), object)
    if times is not None and len(set(loose)) < len(names):
        # BRKa and BRKA are two instruments if they share a date, and else one written two ways.
        times, (fewer, joined) = factorized(times), merged_names(names, codes, loose)
        if combined(times, joined).max() == combined(times, codes).max():
            names, codes = fewer, joined
    return Instruments(keys, names.tolist(), codes)


def merged_names(names: NDArray[Any], codes: Ints, keys: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """Names of one key become their commonest spelling."""
    merged, commonest = factorized(keys), np.argsort(-np.bincount(codes), kind="stable")
    return names[commonest[np.unique(merged[commonest], return_index=True)[1]]], merged[codes]


def normalised(name: str) -> str:
    return name_key(unicodedata.normalize("NFKC", name)).rstrip(".")
