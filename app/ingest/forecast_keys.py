"""Whose forecast each row of a long table holds, and for which horizon."""

import re
from dataclasses import dataclass
from functools import reduce

import numpy as np

from app.arrays import Ints
from app.errors import InvalidInputError, TooLargeError
from app.ingest import limits
from app.ingest.cells import DATE, Column, is_digits
from app.ingest.instruments import (
    codes_of,
    combined,
    factorized,
    merged_names,
    normalised,
    requested_column,
)
from app.ingest.options import ReadOptions
from app.ingest.table import DAY, Stamps
from app.ingest.wording import as_name, name_key, quoted

_HORIZON = re.compile(r"(?:[ht][ .+_=]?)?0*([1-9][0-9]{0,5})(?:\.0+)?(?: ?d(?:ays?)?)?")


@dataclass(frozen=True)
class Labels:
    """What the columns of the wide table are called after, such as `garch` or `garch h3`."""

    names: list[str]
    horizons: list[int]
    """The horizon of each of `names`, or 0 where the table gives none."""
    codes: Ints
    """Each row's place in `names`."""
    from_origins: bool = False
    """Whether the table has origins too, so that its dates are surely the forecasts' targets."""


@dataclass(frozen=True)
class ForecastKeys:
    """What tells apart the forecasts for one date and instrument, row by row."""

    names: list[str]
    name_codes: Ints
    horizons: Ints | None
    origins: Stamps | None
    dates: Column

    def slots(self, stamps: Stamps) -> Ints:
        """A number for each row, which only another instrument's row should share."""
        keys = (stamps.instants, self.horizons, self.origins.instants if self.origins else None)
        return reduce(combined, (factorized(k) for k in keys if k is not None), self.name_codes)

    def labels(self, stamps: Stamps, stacks: Ints) -> Labels:
        """Names in order of first appearance, each with its horizons in ascending order."""
        horizons = self.horizons
        if horizons is None and self.origins is not None:
            horizons = _steps_ahead(self.origins, stamps, stacks, self.dates)
        if horizons is None:
            return Labels(self.names, [0] * len(self.names), self.name_codes)
        span = int(horizons.max()) + 1
        pairs, codes = np.unique(self.name_codes * span + horizons, return_inverse=True)
        check_width(len(pairs))
        owners, steps = (each.tolist() for each in np.divmod(pairs, span))
        names = [f"{self.names[each]} h{step}" for each, step in zip(owners, steps, strict=True)]
        return Labels([name.strip() for name in names], steps, codes, self.origins is not None)


def is_cross_validation(columns: list[Column], options: ReadOptions) -> bool:
    """Whether the table has Nixtla's columns, and some series several dates for one cutoff."""
    headed = {name_key(label): each for each in columns for label in each.labels()[:3]}
    chosen = options.origin_column or name_key(options.date_column or "ds") != "ds"
    if chosen or not {"ds", "cutoff"} <= headed.keys():
        return False
    cutoff = headed["cutoff"]
    dated = (cutoff.kinds == DATE) | cutoff.where(lambda cell: is_digits(cell, 5, 8))
    if 2 * dated.sum() < len(dated):
        return False
    series = headed.get("unique_id", cutoff)
    windows = combined(codes_of(cutoff.take(dated)), codes_of(series.take(dated)))
    return bool(combined(windows, codes_of(headed["ds"].take(dated))).max() > windows.max())


def take_forecast_keys(
    named: dict[str, Column], dates: Column, origins: Stamps | None, options: ReadOptions
) -> ForecastKeys | None:
    """Read the columns of names and horizons, and take them out of `named`."""
    if not (options.name_column or options.horizon_column or origins):
        return None
    names, codes, horizons = [""], np.zeros(len(dates.rows), np.int64), None
    if wanted := options.name_column:
        parts = [wanted] if wanted in named else wanted.split("|")
        names, codes = _names([named.pop(requested_column(named, p, "name_column")) for p in parts])
    if wanted := options.horizon_column:
        horizons = _horizons(named.pop(requested_column(named, wanted, "horizon_column")))
    return ForecastKeys(names, codes, horizons, origins, dates)


def check_width(columns: int, rows: int = 1) -> None:
    if columns > limits.MAX_COLUMNS or rows * columns > limits.MAX_CELLS:
        size = f"{columns:,} columns" + (f" of {rows:,} rows" if rows > 1 else " or more")
        raise TooLargeError(
            "file_too_large",
            f"Made wide, the table would have {size}. The limits are {limits.MAX_COLUMNS:,} "
            f"columns and {limits.MAX_CELLS:,} cells. Check that `name_column`, `horizon_column` "
            "and `origin_column` name the right columns, or send fewer forecasts at a time. "
            "Instruments belong in `group_column`.",
        )


def _distinct(columns: list[Column]) -> tuple[list[str], Ints]:
    """The distinct texts that the columns hold together, and each row's place among them."""
    codes = reduce(combined, map(codes_of, columns))
    check_width(int(codes.max()) + 1)
    # Codes count up in order of first appearance.
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1)).tolist()
    cells = ([column.cite(row)[1] for column in columns] for row in firsts)
    return [as_name(" ".join(cell for cell in row if cell != "null")) for row in cells], codes


def _names(columns: list[Column]) -> tuple[list[str], Ints]:
    texts, codes = _distinct(columns)
    if "" in texts:
        place, _ = columns[0].cite(int((codes == texts.index("")).argmax()))
        raise InvalidInputError(
            "missing_name",
            f"On {place}, `name_column` names no forecast. Fill it in on every row, or set the "
            "option to another column.",
        )
    # Requests name columns in any case, so two spellings must be one name.
    keys = np.array(list(map(normalised, texts)), object)
    names, codes = merged_names(np.array(texts, object), codes, keys)
    return names.tolist(), codes


def _horizons(column: Column) -> Ints:
    texts, codes = _distinct([column])
    steps = np.array([int(m[1]) if (m := _HORIZON.fullmatch(name_key(t))) else 0 for t in texts])
    if not steps.all():
        place, cell = column.cite(int(steps[codes].argmin()))
        raise InvalidInputError(
            "invalid_row_horizon",
            f"On {place}, {quoted(cell)} is no horizon. `horizon_column` must hold the number of "
            "rows ahead, counted from 1, such as 5 or h5.",
        )
    return steps[codes]


def _steps_ahead(origins: Stamps, targets: Stamps, stacks: Ints, dates: Column) -> Ints:
    """How many of an instrument's dates, origins included, lie after each origin up to its target.

    Counting the file's own dates, and not days, passes over weekends and holidays.
    """
    times = np.concatenate([origins.instants, targets.instants])
    distinct = np.unique(targets.local)
    if np.diff(distinct // DAY).all():
        times = np.concatenate([origins.local, targets.local]) // DAY
    ranks = factorized(times, ascending=True)
    places = factorized(np.tile(stacks, 2) * (ranks.max() + 1) + ranks, ascending=True)
    steps = places[len(stacks) :] - places[: len(stacks)]
    if steps.min() < 1:
        place, cell = dates.cite(int((steps < 1).argmax()))
        raise InvalidInputError(
            "invalid_row_horizon",
            f"On {place}, the origin is not before the date {quoted(cell)}. `origin_column` must "
            "hold the last date that each forecast had seen, and `date_column` the date that it "
            "is for.",
        )
    return steps
