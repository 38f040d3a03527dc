"""A long table of forecasts made wide, with one row a date."""

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.ingest.forecast_keys import Labels, check_width
from app.ingest.instruments import factorized
from app.ingest.table import Stamps
from app.ingest.vocabulary import INSTRUMENT_LABEL, OUTCOME_LABEL
from app.ingest.wording import as_name, listing, name_key, quoted

# Copies of one number may differ in their last digits after a trip through text.
_SAME_WITHIN = 1e-10


def widen(
    columns: dict[str, Floats], stamps: Stamps, stacks: Ints, labels: Labels, notes: list[str]
) -> tuple[dict[str, Floats], Ints]:
    """The wide columns, and for each of their rows one row of the long table that went into it.

    No two rows may share their instrument, their time and their label.
    """
    times = factorized(stamps.instants, ascending=True)
    rows = factorized(stacks * (times.max() + 1) + times, ascending=True) if stacks.any() else times
    sources = np.empty(rows.max() + 1, np.int64)
    sources[rows] = np.arange(len(rows))
    single = {
        name: shared
        for name, values in columns.items()
        if (shared := _shared_values(name, values, rows, stamps, notes)) is not None
    }
    filled: dict[str, Mask] = {
        name: np.bincount(labels.codes[~np.isnan(values)], minlength=len(labels.names)) > 0
        for name, values in columns.items()
        if name not in single
    }
    check_width(len(single) + sum(int(each.sum()) for each in filled.values()), len(sources))
    wide, taken = dict(single), set(map(name_key, single))
    for name, present in filled.items():
        places, known = present.cumsum() - 1, present[labels.codes]
        block = np.full((int(present.sum()), len(sources)), np.nan)
        block[places[labels.codes[known]], rows[known]] = columns[name][known]
        for label, values in zip(np.flatnonzero(present), block, strict=True):
            wide[_unused(f"{name} {labels.names[label]}", taken)] = values
    made = listing(quoted(name) for name in wide if name not in single) or "no new column"
    same = f" These have one value a date, and stay single: {listing(map(quoted, single))}."
    notes.append(f"The table was made wide, which gave {made}.{same if single else ''}")
    if (longest := max(labels.horizons)) and filled:
        lag = (
            f"If the dates are those on which the forecasts were made, set `lag` to {longest} too."
        )
        notes.append(
            f"A suffix such as h{longest} is the horizon in rows. Score one horizon at a time, "
            f'with `"horizon": {longest}` and '
            f'`"forecasts": [{{"name": "*", "values": "* h{longest}"}}]`. '
            + ("Each forecast is on the date that it is for." if labels.from_origins else lag)
        )
    return wide, sources


def _shared_values(
    name: str, values: Floats, rows: Ints, stamps: Stamps, notes: list[str]
) -> Floats | None:
    """A column's one value for each wide row, if it does not depend on the label.

    Where no date has two values to compare, only its name tells an outcome from a forecast.
    """
    (known,) = np.nonzero(~np.isnan(values))
    shared = np.full(rows.max() + 1, np.nan)
    shared[rows[known]] = values[known]
    differs = np.abs(shared[rows] - values) > _SAME_WITHIN * np.abs(values)
    is_outcome = OUTCOME_LABEL.fullmatch(name_key(name))
    is_id = INSTRUMENT_LABEL.fullmatch(name_key(name))
    if not differs.any():
        compared = len(known) > np.count_nonzero(~np.isnan(shared))
        return shared if compared or is_outcome or is_id or not len(known) else None
    if is_outcome:
        notes.append(
            f"Column {quoted(name)} is named like an outcome, but differs between the rows of "
            f"{stamps.iso_at(int(differs.argmax()))}, so it was split too. Forecasts can be "
            "compared only against one outcome."
        )
    return None


def _unused(name: str, taken: set[str]) -> str:
    unused = name = as_name(name)
    copy = 1
    while name_key(unused) in taken:
        copy += 1
        unused = f"{name} ({copy})"
    taken.add(name_key(unused))
    return unused
