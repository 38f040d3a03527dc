"""Warnings about market data that look wrong. The numbers are never changed."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import Notice
from app.phrases import capitalised, counted, named_row, named_rows
from app.series import Proxy, SessionProxy, faults
from app.series.alignment import day_numbers, log_returns
from app.series.mistakes import level_gap, looks_like_prices

# New rows are judged against this many before them.
_CONTEXT_ROWS = 1000
_MOST_LISTED = 5
# A volatile stock's typical move in a month.
_LARGEST_USUAL_MOVE = 0.06
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_IF_RIGHT = "If the data are right, list the row in `verified_rows`."


def others(rows: Ints, dates: list[str] | None) -> str:
    """A sentence on the faults after the first, given the row of each."""
    if len(rows) < 2:
        return ""
    listed = ", ".join(named_row(row, dates) for row in rows[1:][-_MOST_LISTED:].tolist())
    more = len(rows) - 1 - _MOST_LISTED
    return f" Likewise {listed}{f' and {more:,} earlier' if more > 0 else ''}."


@dataclass(frozen=True)
class Inspection:
    """A look at the rows from `since` on. Series have the input's length, with NaN for missing."""

    returns: Floats | None
    prices: Floats | None
    proxy: Floats
    proxy_definition: Proxy
    dates: list[str] | None
    simple_unit: float | None
    """What a return of 100% is written as, if the returns are simple."""
    verified: Collection[int]
    since: int

    def notices(self) -> list[Notice]:
        """Faults that touch those rows, and faults of the series as a whole."""
        if not len(self._rows):
            return []
        if self.prices is None and self.returns is not None and looks_like_prices(self._moves):
            detail = (
                "`returns` are almost all positive and stay near their last value, as prices do. "
                "Send them as `prices`; or, if they are gross returns, subtract 1."
            )
            return [Notice("looks_like_prices", detail), *self._proxy_unit()]
        return [
            *self._spanned_prices(),
            *self._proxy_unit(),
            *self._simple_unit(),
            *self._jumps(),
            *self._idle_rows(),
            *self._date_gaps(),
        ]

    @property
    def _start(self) -> int:
        return max(0, self.since - _CONTEXT_ROWS)

    def _present(self, values: Floats) -> Ints:
        return self._start + np.flatnonzero(~np.isnan(values[self._start :]))

    @cached_property
    def _rows(self) -> Ints:
        return self._present(self.proxy if self.returns is None else self.returns)

    @cached_property
    def _moves(self) -> Floats:
        """The returns on `_rows`, or without any the proxy."""
        return (self.proxy if self.returns is None else self.returns)[self._rows]

    @cached_property
    def _days(self) -> Ints | None:
        if self.dates is None:
            return None
        return day_numbers(self.dates[self._start :])[self._rows - self._start]

    def _proxy_unit(self) -> Iterator[Notice]:
        if self.returns is None or not isinstance(self.proxy_definition, SessionProxy):
            return
        if (gap := level_gap(self._moves**2, self.proxy[self._rows])) is not None:
            yield Notice(
                "unit_mismatch",
                f"The {self.proxy_definition.kind} proxy averages {gap:.3g} times the squared "
                "returns, so the two are in different units. Realised variance must be of one "
                "row, in the square of the returns' unit; the range, like `prices`, gives "
                "decimals before `scale`.",
            )

    def _simple_unit(self) -> Iterator[Notice]:
        """Percent returns are refused for compounding once one is below -1. Calm ones never are."""
        if self.prices is not None or self.returns is None or not self.simple_unit:
            return
        sent = self._moves / self.simple_unit
        typical = float(np.median(np.abs(sent)))
        if len(sent) >= 20 and sent.min() >= -1 and typical > _LARGEST_USUAL_MOVE:
            yield Notice(
                "looks_like_percent",
                f"Read as decimals, half of the simple `returns` move by over {typical:.0%} in a "
                "row. If they are in percent, every figure over several rows is compounded "
                "wrongly: send decimals, and set `scale` to 100.",
            )

    def _spanned_prices(self) -> Iterator[Notice]:
        if self.prices is None:
            return
        quoted = self._present(self.prices)
        spanning = quoted[1:][(np.diff(quoted) > 1) & (quoted[1:] >= self.since)]
        if len(spanning):
            yield Notice(
                "return_spans_gap",
                f"Returns that span a missing price: {len(spanning)}, the first in "
                f"{named_row(spanning[0], self.dates)}. That is right if the market was closed. "
                "If it traded, such a return holds several rows' variance: send `returns` with "
                "null there instead.",
            )

    def _is_news(self, first: int, last: int) -> bool:
        return last >= self.since and first not in self.verified

    def _jumps(self) -> Iterator[Notice]:
        if self.returns is None:
            yield from self._spikes()
            return
        rows, changes, are_log_decimals = self._log_changes()
        found = [
            jump
            for jump in faults.jumps(changes, are_log_decimals)
            if self._is_news(rows[jump.row], rows[jump.undone_at or jump.row])
        ]
        for code, explained in (("suspect_price", True), ("extreme_return", False)):
            if own := [jump for jump in found if jump.is_explained == explained]:
                detail = self._explain(own[0], rows, changes[own[0].row])
                yield self._at_rows(code, rows[[jump.row for jump in own]], detail)
        if not found and isinstance(self.proxy_definition, SessionProxy):
            yield from self._spikes()

    def _spikes(self) -> Iterator[Notice]:
        rows = self._present(self.proxy)
        found = faults.spikes(self.proxy[rows])
        if found := [spike for spike in found if self._is_news(rows[spike.row], rows[spike.row])]:
            detail = (
                f"has a {self.proxy_definition.kind} of {found[0].deviations ** 2:,.0f} times that "
                "of the rows around it. Most likely a bad tick went into it: correct it, or make "
                "it null."
            )
            yield self._at_rows("suspect_price", rows[[spike.row for spike in found]], detail)

    def _at_rows(self, code: str, rows: Ints, detail: str) -> Notice:
        subject = capitalised(named_row(rows[0], self.dates))
        return Notice(code, f"{subject} {detail}{others(rows, self.dates)} {_IF_RIGHT}")

    def _log_changes(self) -> tuple[Ints, Floats, bool]:
        """Rows, their returns, and whether those are known to be log returns in decimals."""
        if self.prices is not None:
            quoted = self._present(self.prices)
            return quoted[1:], log_returns(self.prices[quoted])[1:], True
        # Only in logs does a bad tick's second return undo its first.
        if self.simple_unit and self._moves.min() > -self.simple_unit:
            return self._rows, np.log1p(self._moves / self.simple_unit), False
        return self._rows, self._moves, False

    def _explain(self, jump: faults.Jump, rows: Ints, change: float) -> str:
        size = f"moves by {jump.deviations:,.0f} local standard deviations"
        if self.prices is not None:
            size = f"has {np.exp(min(change, 700)):.4g} times the price before it"
        if jump.undone_at is not None:
            return (
                f"{size}, and {named_row(rows[jump.undone_at], self.dates)} takes that back. Most "
                "likely it is a bad tick: correct the price, or make it null."
            )
        if jump.split is not None:
            ratio = f"{jump.split:g}-for-1" if change < 0 else f"1-for-{jump.split:g}"
            return (
                f"{size}. Most likely it is a {ratio} split, a change of unit or a bad tick: send "
                "prices that are adjusted for splits, or correct this one."
            )
        return (
            f"{size}, with calm rows around it. Unless it was a real shock, it is a split, a bad "
            "tick or a value in another unit: correct it, or make it null."
        )

    def _idle_rows(self) -> Iterator[Notice]:
        """Each unchanged row is put down to one cause: a filled weekend, a stale run or a zero."""
        rows, idle = self._rows, faults.unchanged(self._moves)
        if idle.sum() >= 4:
            weekdays = (np.arange(len(rows)) if self._days is None else self._days) % 7
            filled = faults.filled_weekdays(idle, weekdays)
            closed = idle & np.isin(weekdays, filled)
            if closed[rows >= self.since].any():
                yield self._filled_notice(rows[closed], filled)
            rows, stale = rows[~closed], faults.stale_rows(idle[~closed])
            yield from self._stale_runs(rows, stale, self._noun)
            if self.returns is not None:
                yield from self._many_zeros(rows[~stale], self.returns[rows[~stale]] == 0)
        if self.returns is not None and isinstance(self.proxy_definition, SessionProxy):
            rows = self._rows[~idle & ~np.isnan(self.proxy[self._rows])]
            stale = faults.stale_rows(faults.unchanged(self.proxy[rows]))
            yield from self._stale_runs(rows, stale, self.proxy_definition.kind)

    @property
    def _noun(self) -> str:
        if self.returns is None:
            return self.proxy_definition.kind
        return "return" if self.prices is None else "price"

    def _filled_notice(self, rows: Ints, weekdays: Ints) -> Notice:
        days = "the same days of every seven"
        if self.dates:
            days = " and ".join(f"{_WEEKDAYS[day]}s" for day in weekdays.tolist())
        return Notice(
            "stale_prices",
            f"Nothing changes on {days}: {counted(len(rows), 'row')}, the first "
            f"{named_row(rows[0], self.dates)}. Most likely weekends were filled with the last "
            "value, which understates the variance and fattens the tails. Remove those rows, or "
            "make them null in every series.",
        )

    def _stale_runs(self, rows: Ints, stale: Mask, what: str) -> Iterator[Notice]:
        starts, stops = faults.runs(stale)
        spans = zip(rows[starts].tolist(), rows[stops - 1].tolist(), strict=True)
        news = [span for span in spans if self._is_news(*span)]
        if news:
            yield Notice(
                "stale_prices",
                f"The {what} does not change in {named_rows(*news[0], self.dates)}."
                f"{others(np.array(news)[:, 0], self.dates)} Most likely a feed stopped or a gap "
                "was filled, which makes forecasts and limits too low. Send the real values, or "
                "null. If the data are right, list the run's first row in `verified_rows`.",
            )

    def _many_zeros(self, rows: Ints, zeros: Mask) -> Iterator[Notice]:
        heavy = faults.zero_heavy_rows(zeros)
        if len(heavy) and rows[heavy[-1]] >= self.since:
            yield Notice(
                "many_zero_returns",
                f"{len(heavy) / (heavy[-1] - heavy[0] + 1):.0%} of the returns are zero in "
                f"{named_rows(rows[heavy[0]], rows[heavy[-1]], self.dates)}. Fitted tails and "
                "variances are then unreliable, most of all with t errors. If nothing traded on "
                "those rows, make them null; if prices are coarse, use weekly returns.",
            )

    def _date_gaps(self) -> Iterator[Notice]:
        if self._days is None:
            return
        after = faults.date_gaps(self._days)
        after = after[self._rows[after] >= self.since]
        if len(after):
            first, rows = after[0], self._rows
            effect = (
                "Models take the rows on either side for neighbours: fill in the missing rows."
                if self.prices is None
                else "The return across it is taken for one row's: fill in the missing prices, "
                "or send `returns` with null there."
            )
            yield Notice(
                "date_gap",
                f"The dates skip {self._days[first] - self._days[first - 1]} days, from "
                f"{named_row(rows[first - 1], self.dates)} to {named_row(rows[first], self.dates)}."
                f"{others(rows[after], self.dates)} {effect} That is no fault if the market was "
                "closed.",
            )
