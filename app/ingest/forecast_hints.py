"""Advice for tables that look like forecasts: the options that read them, and how to score them."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from app.arrays import Ints
from app.ingest.cells import DATE, NUMBER, Column
from app.ingest.instruments import Instruments, codes_of, combined, factorized, has_repeats
from app.ingest.options import ReadOptions
from app.ingest.table import Table
from app.ingest.vocabulary import HORIZON_LABEL, INSTRUMENT_LABEL, NAME_LABEL, ORIGIN_LABEL
from app.ingest.wording import listing, name_key, quoted

# arch writes h.1 or h.01. rugarch writes T+1, which R's data frames turn into T.1.
_STEP_COLUMN = re.compile(r"(?:.*[ _])?(?:h\.|t[+.])0*([1-9][0-9]*)")


def long_table_advice(
    named: Mapping[str, Column], instruments: Instruments | None, times: Ints, options: ReadOptions
) -> str:
    """The options that would make a table wide, going by its columns' names; or nothing."""
    repeats = has_repeats(times)
    keys = instruments.key_columns if instruments and repeats else []
    # Where the instruments leave no date twice, a column that is none of their keys names nothing.
    settled = not repeats or (
        instruments is not None and not has_repeats(combined(factorized(times), instruments.codes))
    )

    def labelled(label: re.Pattern[str], names: Iterable[str]) -> list[str]:
        bearers = [name for name in names if label.fullmatch(name_key(name))]
        return [name for name in bearers if 0 < codes_of(named[name]).max() < len(times) - 1]

    horizons = [
        name
        for name in labelled(HORIZON_LABEL, named)
        if all(re.fullmatch(r"\D*\d{1,3}\D*", cell) for cell in named[name].shapes(NUMBER).values())
    ]
    origins = [name for name in labelled(ORIGIN_LABEL, named) if named[name].count(DATE)]
    found = {
        "name_column": "|".join(labelled(NAME_LABEL, keys if settled else named)),
        "horizon_column": "".join(horizons[:1]),
        "origin_column": "" if horizons else "".join(origins[:1]),
    }
    if options.name_column and found["name_column"]:
        found["name_column"] = f"{options.name_column}|{found['name_column']}"
    if options.horizon_column or options.origin_column:
        del found["horizon_column"], found["origin_column"]
    if settings := [f"`{option}` to {quoted(key, 200)}" for option, key in found.items() if key]:
        return (
            f"The table looks like several forecasts of one outcome. Set {' and '.join(settings)} "
            "to give each forecast a column of its own."
        )
    unsure = [quoted(key) for key in keys if not INSTRUMENT_LABEL.fullmatch(name_key(key))]
    if options.name_column or not (unsure and settled):
        return ""
    return (
        f"If {' or '.join(unsure)} names forecasts or measures, and not instruments, give it as "
        "`name_column`."
    )


def library_notes(table: Table) -> list[str]:
    """How to score the frames that arch and rugarch write, which are wide already."""
    keys = {name_key(name): name for name in table.columns}
    matches = {name: _STEP_COLUMN.fullmatch(key) for key, name in keys.items()}
    steps = {name: int(match[1]) for name, match in matches.items() if match}
    notes = [_dating_of_steps(table, steps)] if steps else []
    if {"ds", "cutoff"} <= keys.keys():
        notes.append(
            "The table looks like a cross-validation whose `ds` and `cutoff` count rows. If `ds` "
            "is not always `cutoff` + 1, its rows mix horizons and cannot be scored as one series. "
            "Write both as dates, and each horizon gets its own columns."
        )
    if {"mu", "sigma", "realized"} <= keys.keys():
        notes.append(
            "The table looks like rugarch's rolling forecasts, which are on the dates that they "
            f"are for. {quoted(keys['realized'])} holds the returns. {quoted(keys['sigma'])} is a "
            'volatility, so score it with `"unit": "volatility"` and no `lag`.'
        )
    if levels := [quoted(name) for key, name in keys.items() if re.match(r"alpha[(.]\d", key)]:
        notes.append(
            f"{listing(levels)} look like rugarch's VaR forecasts, which are quantiles of the "
            'return and so negative. Test them with `"sign": "return"` and no `lag`.'
        )
    return notes


def _dating_of_steps(table: Table, steps: dict[str, int]) -> str:
    """Forecasts dated by their targets begin one row later for each further step."""
    name = max(steps, key=lambda each: steps[each])
    step = steps[name]
    starts = {int(np.isnan(table.columns[each]).argmin()) - steps[each] for each in steps}
    several = len(set(steps.values())) > 1
    opening = f"Columns such as {quoted(name)} look like forecasts for that many rows ahead"
    if several and len(starts) == 1:
        return (
            f'{opening}, on the dates that they are for, as with arch\'s `align="target"`. Score '
            f'{quoted(name)} with `"horizon": {step}` and no `lag`.'
        )
    return (
        f"{opening}, on the dates on which they were made, as arch and rugarch write by default. "
        f'Score {quoted(name)} with `"horizon": {step}` and `"lag": {step}`, since it would '
        'otherwise have seen its outcome. Leave out `lag` only if arch had `align="target"`.'
    )
