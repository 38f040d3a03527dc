"""How a batch joins the history, cell by cell, and which of its cells amend that history."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from app.arrays import Ints, Mask, listed
from app.errors import ConflictError
from app.schemas.monitor import Conventions
from app.services.monitor.batch import Batch
from app.services.monitor.rows import Rows


class AmendedCell(NamedTuple):
    """A value that was changed, erased or sent late."""

    date: str
    series: str
    old: float | None
    new: float | None
    after_outcome: bool


@dataclass(frozen=True)
class Merged:
    """The history with a batch in it."""

    rows: Rows
    conventions: Conventions | None
    first_changed: int
    first_input_changed: int | None = None
    """The first row in which something that the models read is new, changed or removed."""
    amended: list[AmendedCell] = field(default_factory=list)
    only_erases: bool = False
    has_news: bool = False
    """Whether any value differs from the stored one."""


def merge(stored: Rows, batch: Batch, *, amend: bool) -> Merged:
    """A row that is null throughout is no row."""
    sent, places = batch.rows, batch.places
    changed = {}
    for name, new in sent.columns.items():
        old = stored.at(name, places)
        if (differs := (new != old) & ~(np.isnan(new) & np.isnan(old))).any():
            changed[name] = differs
    if not changed:
        return Merged(stored.copy(), _verified(stored, batch, changed), len(stored))
    amended = _amended_cells(stored, batch, changed, amend)
    touched = np.any(list(changed.values()), axis=0)
    rows = _joined(stored, sent, places, touched)
    inputs = [int(mask.argmax()) for name, mask in changed.items() if name not in batch.lags]
    return Merged(
        rows,
        _verified(rows, batch, changed),
        rows.position(sent.dates[touched.argmax()]),
        rows.position(sent.dates[min(inputs)]) if inputs else None,
        amended,
        all(np.isnan(sent.columns[name][mask]).all() for name, mask in changed.items()),
        has_news=True,
    )


def _amended_cells(
    stored: Rows, batch: Batch, changed: dict[str, Mask], amend: bool
) -> list[AmendedCell]:
    """Those that had a value, forecasts of a stored outcome, and new rows among the outcomes."""
    dates, places, found = batch.rows.dates, batch.places, batch.places >= 0
    if stored.position(dates[0]) == len(stored):
        return []
    outcomes = np.flatnonzero(stored.has_outcome(batch.conventions.series))
    following = places + 1
    for row in np.flatnonzero(~found).tolist():
        following[row] = stored.position(dates[row])
        if following[row] == len(stored):
            following[row:] = len(stored)
            break
    later_outcomes = len(outcomes) - np.searchsorted(outcomes, following)
    has_outcome = np.searchsorted(outcomes, places) < np.searchsorted(outcomes, places, "right")
    cells: list[tuple[int, AmendedCell]] = []
    for name, differs in changed.items():
        old, new, lag = stored.at(name, places), batch.rows.columns[name], batch.lags.get(name)
        seen = later_outcomes >= lag if lag else has_outcome & (lag is not None)
        rows = np.flatnonzero(differs & (~np.isnan(old) | seen | (~found & (later_outcomes > 0))))
        cells += [
            (row, AmendedCell(dates[row], name, was, now, bool(seen[row]) and now is not None))
            for row, was, now in zip(
                rows.tolist(), listed(old[rows]), listed(new[rows]), strict=True
            )
        ]
    cells.sort(key=lambda entry: entry[0])
    if cells and not amend:
        raise _conflict(*cells[0])
    return [cell for _, cell in cells]


def _conflict(row: int, cell: AmendedCell) -> ConflictError:
    if cell.old is not None:
        fault = f"is stored with {cell.series} = {cell.old!r}, and was sent with {cell.new!r}"
    elif cell.after_outcome:
        fault = f"lacks its {cell.series}, whose outcome is already stored and could have been seen"
    else:
        fault = "is before the monitor's last outcome, and is not stored"
    advice = "Nothing was stored. To correct the history, send it again with ?amend=true."
    return ConflictError("row_conflict", f"{cell.date} {fault}. {advice}", f"/dates/{row}")


def _verified(rows: Rows, batch: Batch, changed: dict[str, Mask]) -> Conventions:
    """A verification is of the values that its row then had, and ends when they change."""
    conventions = batch.conventions
    market, forecasts = conventions.verified_dates, conventions.verified_forecast_dates
    if not (market or forecasts or batch.verified):
        return conventions

    def kept(dates: list[str], of_forecasts: bool) -> list[str]:
        ended = set()
        for name in (name for name in changed if (name in batch.lags) == of_forecasts):
            for row in np.flatnonzero(changed[name]).tolist():
                # Warnings name the row on which a value was sent, or the one that it is for.
                place = rows.position(date := batch.rows.dates[row])
                ended |= {place, place + batch.lags.get(name, 0)} if rows.holds(date) else set()
        standing = {rows.position(date) for date in dates if rows.holds(date)} - ended
        standing |= {rows.position(date) for date in batch.verified if rows.holds(date)}
        return [rows.dates[row] for row in sorted(standing)]

    market, forecasts = kept(market, False), kept(market if forecasts is None else forecasts, True)
    own = None if forecasts == market else forecasts
    return conventions.model_copy(update={"verified_dates": market, "verified_forecast_dates": own})


def _joined(stored: Rows, batch: Rows, places: Ints, changed: Mask) -> Rows:
    blank = np.all([np.isnan(values) for values in batch.columns.values()], axis=0)
    added, replaced = np.flatnonzero(changed & (places < 0)), changed & (places >= 0)
    dates = stored.dates + [batch.dates[row] for row in added.tolist()]
    columns = {}
    for name in stored.columns | batch.columns:
        sent = batch.column(name)
        columns[name] = np.concatenate([stored.column(name), sent[added]])
        if name in batch.columns:
            columns[name][places[replaced]] = sent[replaced]
    removed = places[replaced & blank]
    is_late = len(added) and stored.dates and stored.position(dates[len(stored)]) < len(stored)
    if not (is_late or len(removed)):
        return Rows(dates, columns)
    kept = np.delete(np.arange(len(dates)), removed).tolist()
    order = sorted(kept, key=lambda row: datetime.fromisoformat(dates[row]))
    return Rows([dates[row] for row in order], {n: values[order] for n, values in columns.items()})
