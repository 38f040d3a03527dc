"""Warnings about market data that look wrong. The numbers are never changed."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import Notice
from app.inference.overlap import apparent_overlap
from app.phrases import capitalised, counted
from app.series import SessionProxy, faults
from app.series.alignment import day_numbers, log_returns
from app.series.mistakes import looks_like_prices
from app.services.inputs.checks.rows import CONTEXT_ROWS, likewise
from app.services.inputs.checks.units import proxy_mismatch
from app.services.inputs.observations import Observations

# A volatile stock's typical move in a month.
_LARGEST_USUAL_MOVE = 0.06
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class MarketRows:
    """The rows that have a return, or else a proxy: all, or those needed to judge the latest."""

    def __init__(self, data: Observations, since: int, returns_span: int | None) -> None:
        self.data, self.since, self.returns_span = data, since, returns_span
        self._start = max(0, since - CONTEXT_ROWS)
        series = data.proxy if data.returns is None else data.returns
        self.rows = self.present(series)
        self.moves = series[self.rows]
        self.has_session_proxy = data.returns is not None and isinstance(
            data.proxy_definition, SessionProxy
        )
        self.simple_unit = data.scale if data.return_type == "simple" else None
        self.are_sent_returns = data.prices is None and data.returns is not None

    def present(self, values: Floats) -> Ints:
        return self._start + np.flatnonzero(~np.isnan(values[self._start :]))

    @cached_property
    def days(self) -> Ints | None:
        if self.data.dates is None:
            return None
        return day_numbers(self.data.dates[self._start :])[self.rows - self._start]

    def is_news(self, first: int, last: int) -> bool:
        return last >= self.since and first not in self.data.verified_rows


def market_warnings(market: MarketRows) -> list[Notice]:
    if not len(market.rows):
        return []
    if market.are_sent_returns and looks_like_prices(market.moves):
        detail = (
            "`returns` are almost all positive and stay near their last value, as prices do. "
            "Send them as `prices`; or, if they are gross returns, subtract 1."
        )
        # The other checks would only find the same fault in disguise.
        return [Notice("looks_like_prices", detail), *proxy_unit(market)]
    return [notice for check in CHECKS for notice in check(market)]


def spanned_prices(market: MarketRows) -> Iterator[Notice]:
    if (data := market.data).prices is None:
        return
    quoted = market.present(data.prices)
    spanning = quoted[1:][np.diff(quoted) > 1]
    if market.days is not None:
        spanning = np.union1d(spanning, market.rows[faults.lost_days(market.days)])
    spanning = spanning[[market.is_news(row, row) for row in spanning.tolist()]]
    if len(spanning):
        detail = (
            f"A price is missing from the span of {counted(len(spanning), 'return')}, first in "
            f"{data.named(spanning[0])}. That is right if the market was closed. If it traded, "
            "such a return holds several rows' variance: send `returns` with null there instead."
        )
        yield data.placed(Notice("return_spans_gap", detail), spanning)


def proxy_unit(market: MarketRows) -> Iterator[Notice]:
    data = market.data
    if mismatch := proxy_mismatch(data, market.rows):
        yield Notice("unit_mismatch", f"The {data.proxy_definition.kind} proxy {mismatch}")


def percent_returns(market: MarketRows) -> Iterator[Notice]:
    """Percent returns are refused for compounding once one is below -1. Calm ones never are."""
    if not (market.are_sent_returns and market.simple_unit):
        return
    sent = market.moves / market.simple_unit
    typical = float(np.median(np.abs(sent)))
    if len(sent) >= 20 and sent.min() >= -1 and typical > _LARGEST_USUAL_MOVE:
        yield Notice(
            "looks_like_percent",
            f"Read as decimals, half of the simple `returns` move by over {typical:.0%} in a "
            "row. If they are in percent, every figure over several rows is compounded "
            "wrongly: send decimals, and set `scale` to 100.",
        )


def jumps(market: MarketRows) -> Iterator[Notice]:
    data = market.data
    if data.returns is None:
        yield from _spikes(market)
        return
    rows, changes, are_log_decimals = _log_changes(market)
    found = [
        jump
        for jump in faults.jumps(changes, are_log_decimals)
        if market.is_news(rows[jump.row], rows[jump.undone_at or jump.row])
    ]
    for explained in (True, False):
        if own := [jump for jump in found if jump.is_explained == explained]:
            firsts = rows[[jump.row for jump in own]]
            detail = _at_rows(data, firsts, _explain(data, own[0], rows, changes[own[0].row]))
            notice = Notice("suspect_price" if explained else "extreme_return", detail)
            yield data.placed(notice, np.union1d(firsts, rows[[j.undone_at or j.row for j in own]]))
    if not found and market.has_session_proxy:
        yield from _spikes(market)


def idle_rows(market: MarketRows) -> Iterator[Notice]:
    """Each unchanged row is put down to one cause: a filled weekend, a stale run or a zero."""
    data, rows, idle = market.data, market.rows, faults.unchanged(market.moves)
    if idle.sum() >= 4:
        weekdays = (np.arange(len(rows)) if market.days is None else market.days) % 7
        filled = faults.filled_weekdays(idle, weekdays)
        closed = idle & np.isin(weekdays, filled)
        if closed[rows >= market.since].any():
            yield _filled_weekends(data, rows[closed], filled)
        rows, stale = rows[~closed], faults.stale_rows(idle[~closed])
        noun = "return" if data.prices is None else "price"
        yield from _stale_runs(
            market, rows, stale, data.proxy_definition.kind if data.returns is None else noun
        )
        if data.returns is not None:
            yield from _many_zeros(market, rows[~stale], data.returns[rows[~stale]] == 0)
    if market.has_session_proxy:
        rows = market.rows[~idle & ~np.isnan(data.proxy[market.rows])]
        stale = faults.stale_rows(faults.unchanged(data.proxy[rows]))
        yield from _stale_runs(market, rows, stale, data.proxy_definition.kind)


def date_gaps(market: MarketRows) -> Iterator[Notice]:
    data, rows, days = market.data, market.rows, market.days
    if days is None:
        return
    after = faults.date_gaps(days)
    if len(after := after[rows[after] >= market.since]):
        first = after[0]
        effect = (
            "Models take the rows on either side for neighbours: fill in the missing rows."
            if data.prices is None
            else "The return across it is taken for one row's: fill in the missing prices, "
            "or send `returns` with null there."
        )
        detail = (
            f"The dates skip {days[first] - days[first - 1]} days, from "
            f"{data.named(rows[first - 1])} to {data.named(rows[first])}."
            f"{likewise(rows[after], data)} {effect} That is no fault if the market was closed."
        )
        yield data.placed(Notice("date_gap", detail), rows[after])


def overlap(market: MarketRows) -> Iterator[Notice]:
    """Returns that seem to span more rows than the request says, where VaR rests on them."""
    if market.returns_span is None or market.since or not market.are_sent_returns:
        return
    if (spanned := apparent_overlap(market.data.actual("return"))) > market.returns_span:
        yield Notice(
            "overlapping_returns",
            f"Each row of `returns` seems to be a sum over {spanned} rows, which it shares with "
            "its neighbours, so models misread them and even a correct VaR would be rejected. "
            "Send one-row returns; or test the VaR in a VaR evaluation with `overlapping: true` "
            f"and `horizon: {spanned}`, and without `cumulative`.",
        )


CHECKS = (spanned_prices, proxy_unit, percent_returns, jumps, idle_rows, date_gaps, overlap)


def _spikes(market: MarketRows) -> Iterator[Notice]:
    data, rows = market.data, market.present(market.data.proxy)
    found = faults.spikes(data.proxy[rows])
    if found := [spike for spike in found if market.is_news(rows[spike.row], rows[spike.row])]:
        fault = (
            f"has a {data.proxy_definition.kind} of {found[0].deviations ** 2:,.0f} times that "
            "of the rows around it. Most likely a bad tick went into it: correct it, or make "
            "it null."
        )
        rows = rows[[spike.row for spike in found]]
        yield data.placed(Notice("suspect_price", _at_rows(data, rows, fault)), rows)


def _at_rows(data: Observations, rows: Ints, fault: str) -> str:
    return (
        f"{capitalised(data.named(rows[0]))} {fault}{likewise(rows, data)} If the data are right, "
        "list the row in `verified_rows`."
    )


def _log_changes(market: MarketRows) -> tuple[Ints, Floats, bool]:
    """Rows, their returns, and whether those are known to be log returns in decimals."""
    if (prices := market.data.prices) is not None:
        quoted = market.present(prices)
        return quoted[1:], log_returns(prices[quoted])[1:], True
    # Only in logs does a bad tick's second return undo its first.
    if market.simple_unit and market.moves.min() > -market.simple_unit:
        return market.rows, np.log1p(market.moves / market.simple_unit), False
    return market.rows, market.moves, False


def _explain(data: Observations, jump: faults.Jump, rows: Ints, change: float) -> str:
    size = f"moves by {jump.deviations:,.0f} local standard deviations"
    if data.prices is not None:
        size = f"has {np.exp(min(change, 700)):.4g} times the price before it"
    if jump.undone_at is not None:
        return (
            f"{size}, and {data.named(rows[jump.undone_at])} takes that back. Most likely it is "
            "a bad tick: correct the price, or make it null."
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


def _filled_weekends(data: Observations, rows: Ints, weekdays: Ints) -> Notice:
    days = "the same days of every seven"
    if data.dates:
        days = " and ".join(f"{_WEEKDAYS[day]}s" for day in weekdays.tolist())
    detail = (
        f"Nothing changes on {days}, which make up {counted(len(rows), 'row')}, starting with "
        f"{data.named(rows[0])}. Most likely weekends were filled with the last value, which "
        "understates the variance and fattens the tails. Remove those rows, or make them null in "
        "every series."
    )
    return data.placed(Notice("stale_prices", detail), rows)


def _stale_runs(market: MarketRows, rows: Ints, stale: Mask, what: str) -> Iterator[Notice]:
    data = market.data
    found = (rows[start:stop] for start, stop in zip(*faults.runs(stale), strict=True))
    if news := [run for run in found if market.is_news(run[0], run[-1])]:
        detail = (
            f"The {what} does not change in {data.named(news[0][0], news[0][-1])}."
            f"{likewise(np.array([run[0] for run in news]), data)} Most likely a feed stopped or "
            "a gap was filled, which makes variance and VaR forecasts too low. Send the real "
            "values, or null. If the data are right, list the run's first row in `verified_rows`."
        )
        yield data.placed(Notice("stale_prices", detail), np.concatenate(news))


def _many_zeros(market: MarketRows, rows: Ints, zeros: Mask) -> Iterator[Notice]:
    heavy = faults.zero_heavy_rows(zeros)
    if len(heavy) and rows[heavy[-1]] >= market.since:
        detail = (
            f"{len(heavy) / (heavy[-1] - heavy[0] + 1):.0%} of the returns are zero in "
            f"{market.data.named(rows[heavy[0]], rows[heavy[-1]])}. Fitted tails and "
            "variances are then unreliable, most of all with t errors. If nothing traded on "
            "those rows, make them null; if prices are coarse, use weekly returns."
        )
        yield market.data.placed(Notice("many_zero_returns", detail), rows[heavy])
