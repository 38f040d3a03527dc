"""Matching the rows of another dataset to a request's rows, by date."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import InvalidInputError, Notice
from app.ingest.table import DAY, SECOND, Stamps, Table
from app.phrases import counted
from app.series.alignment import check_dates, on_rows, shifted

_HOUR = 3600 * SECOND
# Time zones lie up to 14 hours from UTC, in steps of half an hour. The smallest shift is first.
_ZONE_SHIFTS = [sign * halves * _HOUR // 2 for halves in range(1, 29) for sign in (1, -1)]
_MOST_DATES_TRIED = 2000
_FEWEST_SHIFTED = 3


def stamps_of(dates: list[str]) -> Stamps:
    """A request's own `dates`, as a dataset holds them."""
    check_dates(dates)
    moments = [datetime.fromisoformat(text) for text in dates]
    epoch, tick = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
    local = np.array([(moment.replace(tzinfo=UTC) - epoch) // tick for moment in moments])
    offsets = [
        int(gap.total_seconds()) for each in moments if (gap := each.utcoffset()) is not None
    ]
    return Stamps(local, np.array(offsets) if offsets else None, max(map(len, dates)) == 10)


def _positions(wanted: Ints, available: Ints) -> Ints:
    """Where each wanted time is among the available ones, or -1."""
    # A wall clock runs backwards once a year.
    order = np.argsort(available, kind="stable")
    nearest = order[np.minimum(np.searchsorted(available, wanted, sorter=order), len(order) - 1)]
    return np.where(available[nearest] == wanted, nearest, -1)


def _has_one_row_a_day(stamps: Stamps) -> bool:
    return bool((np.diff(stamps.local // DAY) > 0).all())


@dataclass(frozen=True)
class Join:
    """A dated table, or one group of it, beside the rows of a request."""

    rows: Stamps
    table: Table
    own: Stamps
    """The table's dates."""
    pointer: str
    """The first series of the request that is taken from the table."""

    @cached_property
    def _times(self) -> tuple[Ints, Ints, list[int]]:
        """The request's times and the table's as they are compared, and the shifts to suspect."""
        rows, own = self.rows, self.own
        is_daily = _has_one_row_a_day(rows) and _has_one_row_a_day(own)
        if (rows.daily or own.daily) and not is_daily:
            raise InvalidInputError(
                "cannot_join",
                f"Of the request and the dataset of {self.pointer}, one has a row for each day and "
                "the other has several. Make a daily dataset of the intraday one with /daily.",
                self.pointer,
            )
        days = rows.local // DAY * DAY, own.local // DAY * DAY
        # One timestamp on each side does not show that the rows are days.
        is_daily &= rows.daily or own.daily or max(map(len, days)) > 1
        if rows.offsets is None or own.offsets is None:
            return (*days, [DAY, -DAY]) if is_daily else (rows.local, own.local, _ZONE_SHIFTS)
        # The same instants, written in two zones, can fall on different days.
        if is_daily and 2 * np.isin(rows.instants, own.instants).sum() <= np.isin(*days).sum():
            return *days, [DAY, -DAY]
        return rows.instants, own.instants, _ZONE_SHIFTS

    @cached_property
    def positions(self) -> Ints:
        """The table's row for each of the request's, or -1."""
        return _positions(*self._times[:2])

    @cached_property
    def _has_values(self) -> Mask:
        return np.asarray(~np.all([np.isnan(each) for each in self.table.columns.values()], 0))

    def on_rows(self, values: Floats) -> Floats:
        """A column of the table on the request's rows."""
        return np.where(self.positions >= 0, values[self.positions], np.nan)

    def lagged(self, values: Floats, lag: int, has_outcome: Mask) -> Floats:
        """A column of the table, moved `lag` of the table's own rows later.

        A row that is empty throughout does not count, unless the request has an outcome that day.
        """
        counts = self._has_values.copy()
        counts[self.positions[has_outcome & (self.positions >= 0)]] = True
        return on_rows(lambda own: shifted(own, lag), values, np.flatnonzero(counts))

    def check_any_match(self) -> None:
        if (self.positions < 0).all():
            rows, own = (f"{each.iso_at(0)} to {each.iso_at(-1)}" for each in (self.rows, self.own))
            raise InvalidInputError(
                "cannot_join",
                f"The dataset of {self.pointer} has none of the request's dates. It runs from "
                f"{own}, and the request from {rows}. {self._shift() or 'Check both files.'}",
                self.pointer,
            )

    def warnings(self, dates: list[str]) -> Iterator[Notice]:
        absent, unused = np.flatnonzero(self.positions < 0), self._has_values.copy()
        unused[self.positions[self.positions >= 0]] = False
        sentences = [
            f"The dataset of {self.pointer} has {len(dates) - len(absent):,} of the request's "
            f"{counted(len(dates), 'date')}."
        ]
        if len(absent):
            sentences.append(
                f"Its series are null on the other {len(absent):,}, the first {dates[absent[0]]}."
            )
        if unused.any():
            sentences.append(
                f"The request has no row for {int(unused.sum()):,} of that dataset's dates, the "
                f"first {self.own.iso_at(int(unused.argmax()))}."
            )
        if len(sentences) > 1:
            yield Notice("unmatched_dates", " ".join(sentences)).at(absent, dates)
        if len(absent) and (shift := self._shift()):
            yield Notice("dates_look_shifted", f"The dataset of {self.pointer} is joined. {shift}")

    def _shift(self) -> str | None:
        """A sentence on the shift that would match most of the dates that are now unmatched."""
        wanted, available, shifts = self._times
        # Rows beyond the table's ends are unmatched whatever the shift.
        wanted = wanted[(wanted >= available.min() - DAY) & (wanted <= available.max() + DAY)]
        wanted, available = wanted[-_MOST_DATES_TRIED:], np.sort(available)

        def unmatched(shift: int) -> int:
            nearest = np.minimum(np.searchsorted(available, wanted + shift), len(available) - 1)
            return int(np.sum(available[nearest] != wanted + shift))

        best, now = min(shifts, key=unmatched), unmatched(0)
        # Sessions of unequal length, or a file that ends sooner, leave a few rows at one end.
        if now - unmatched(best) < max(_FEWEST_SHIFTED, now / 2, len(wanted) / 20):
            return None
        size = "a day" if abs(best) == DAY else f"{abs(best) / _HOUR:g} h"
        return (
            f"Its dates look {size} {'later' if best > 0 else 'earlier'} than the request's: of "
            f"{counted(len(wanted), 'date')} that it spans, {now:,} have no match, and "
            f"{unmatched(best):,} would have none after that shift. If the two are in different "
            "time zones, upload both with the market's `time_zone`. Otherwise correct the dates."
        )
