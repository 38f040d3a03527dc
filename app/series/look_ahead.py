"""Signs that a forecast has seen its own outcome.

A forecast is revised on news. An honest revision cannot follow the outcome of a row after the
origin, nor know the sign of its return, as an unlagged implied volatility does.
"""

import math
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints

_FEWEST_ROWS = 30
# More rows than these would sharpen no check.
_LATEST_ROWS = 1000
_LONGEST_LEAK = 66
_LONGEST_WINDOW = 300
# Partial correlations of a revision with an outcome, a loss and an outcome over its forecast.
_FOLLOWS_OUTCOME, _FOLLOWS_LOSS, _FOLLOWS_SURPRISE = 0.6, 0.4, 0.12
# Surprises in a sharp proxy hold less noise, so what an honest revision foresees counts for more.
_FOLLOWS_SHARP_SURPRISE = 0.16
_ROWS_AFTER = np.arange(1, 5)


class Outcomes:
    """What happened on each row, against which any number of forecasts can be checked."""

    def __init__(self, values: Floats, returns: Floats | None, squares: Floats | None) -> None:
        """`squares` are the values in the unit of a variance, if they measure one."""
        self._values, self._returns = values, returns
        self._sources, self._squares = [values], []
        self._ranks: dict[tuple[int, int], list[Floats]] = {}
        by_returns = False
        if squares is not None:
            by_returns = returns is not None and np.array_equal(returns**2, squares, equal_nan=True)
            limit = _FOLLOWS_SURPRISE if by_returns else _FOLLOWS_SHARP_SURPRISE
            self._squares.append((squares, limit))
        if returns is not None and not by_returns:
            self._sources.append(returns**2)
            self._squares.append((returns**2, _FOLLOWS_SURPRISE))

    def rows_seen_ahead(self, forecast: Floats, variance: Floats | None, horizon: int) -> int:
        """How many rows past its origin the forecast seems to have seen. Zero if it seems honest.

        `variance` is the forecast as one, in any unit.
        """
        known = np.flatnonzero(~np.isnan(forecast) & ~np.isnan(self._values))[-_LATEST_ROWS:]
        known = known[known >= horizon]
        if len(known) <= _FEWEST_ROWS:
            return 0
        aheads = np.array([1, *range(max(2, horizon - _LONGEST_LEAK + 1), horizon + 1)])
        rows = known[1:] - (horizon - aheads)[:, None]
        now, before = forecast[known[1:]], forecast[known[:-1]]
        sizes = np.abs(now) + np.abs(before)
        revisions, level = _ranks((now - before) / np.where(sizes > 0, sizes, 1.0)), _ranks(before)

        seen, ranked = np.zeros(len(aheads), dtype=bool), self._ranked(known, horizon)
        for news in ranked[: len(self._sources)]:
            # Whatever the last forecast and the last outcome explain is no surprise.
            seen |= _correlation(revisions, news[rows], level, news[rows - 1]) > _FOLLOWS_OUTCOME
        if self._returns is not None:
            seen |= _correlation(revisions, ranked[-1][rows]) > _FOLLOWS_LOSS
        if variance is not None:
            for (squares, limit), news in zip(self._squares, ranked, strict=False):
                window = _window(revisions, news, known[1:])
                surprises = _Surprises(squares, variance[known[1:]], known[1:])
                seen |= surprises.followed_by(revisions, aheads - horizon, horizon, window) > limit
        return int(aheads[seen].max(initial=0))

    def _ranked(self, known: Ints, horizon: int) -> list[Floats]:
        """Each source and then any losses, ranked over the rows that a check of `known` reads."""
        start, stop = max(0, int(known[0]) - horizon - _LONGEST_WINDOW), int(known[-1]) + 1
        if (start, stop) not in self._ranks:
            losses = [] if self._returns is None else [-self._returns]
            self._ranks[start, stop] = [
                np.concatenate([np.zeros(start), _ranks(values[start:stop])])
                for values in self._sources + losses
            ]
        return self._ranks[start, stop]


def quantile_seen_ahead(limit: Floats, returns: Floats, probability: float, horizon: int) -> int:
    """The same for a rolling quantile of losses, which seldom moves.

    It rises only when a large loss enters its window, and an honest one does so a row later.
    """
    changes = np.diff(limit, prepend=np.nan)
    rises = np.flatnonzero((changes > 0) & (limit > 0))
    rises = rises[rises >= horizon]
    chance = 0.05 + 2 * probability
    if chance > 0.3 or chance ** len(rises) > 5e-4 or np.sum(changes == 0) < 2 * len(rises):
        return 0
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        relative = -returns / limit
    if not np.isfinite(relative).any():
        return 0
    large = np.quantile(relative[np.isfinite(relative)], 1 - chance)
    for ahead in range(horizon, max(0, horizon - _LONGEST_LEAK), -1):
        if np.mean(-returns[rises - (horizon - ahead)] > large * limit[rises]) >= 0.9:
            return ahead
    return 0


def _ranks(values: Floats) -> Floats:
    """Ranks from -1/2 to 1/2, with ties averaged and a missing value in the middle."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    ordered, ranks = values[order], np.zeros(len(values))
    edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    if len(order):
        ranks[order] = np.repeat((edges[1:] + edges[:-1]) / (2 * len(order)) - 0.5, np.diff(edges))
    return ranks


def _window(revisions: Floats, news: Floats, rows: Ints) -> int:
    """The length of a rolling window: how far back lies the outcome whose leaving lowers it."""
    recent = rows > rows[-1] - 2 * len(rows)
    rows, revisions = rows[recent], revisions[recent]
    spread = np.zeros(rows[-1] - rows[0] + 1)
    spread[rows - rows[0]] = revisions
    start = rows[0] - _LONGEST_WINDOW
    earlier = np.concatenate([np.zeros(max(0, -start)), news[max(0, start) : rows[-1]]])
    return _LONGEST_WINDOW - int(np.correlate(earlier, spread).argmin())


@dataclass(frozen=True)
class _Surprises:
    """Outcomes over the forecast for each of `rows`.

    However well an honest forecast knows the variance, its revisions cannot single out one of them.
    """

    squares: Floats
    variance: Floats
    rows: Ints

    def followed_by(self, revisions: Floats, offsets: Ints, horizon: int, window: int) -> Floats:
        """For each offset from the row forecast, how closely revisions follow that surprise."""
        near = np.unique(offsets[:, None] + np.arange(-1, _ROWS_AFTER[-1] + 1))
        table = self._at(np.append(near, [-window, -horizon]))
        place = np.searchsorted(near, offsets)
        # A slow forecast's errors persist, and an honest revision foresees the later ones as well.
        singled_out = table[place] - table[place[:, None] + _ROWS_AFTER].mean(axis=1)
        return _correlation(revisions, singled_out, table[place - 1], table[-2], table[-1])

    def _at(self, offsets: Ints) -> Floats:
        """Squeezed into 0 to 1, so that no crash rules a correlation."""
        rows = self.rows + offsets[:, None]
        with np.errstate(all="ignore"):
            ratios = self.squares.take(rows, mode="clip") / np.abs(self.variance)
            usable = ratios[0][np.isfinite(ratios[0]) & (ratios[0] > 0)]
            typical = np.exp(np.log(usable).mean()) if len(usable) else 1.0
            shares = 1 / (1 + typical / ratios)
        return np.where(np.isnan(shares) | (rows < 0) | (rows >= len(self.squares)), 0.5, shares)


def _correlation(first: Floats, second: Floats, *controls: Floats) -> Floats:
    """The partial correlation for each row of `second`, three standard errors down."""
    table = np.empty((len(second), 2 + len(controls), len(first)))
    for place, values in enumerate((first, second, *controls)):
        table[:, place] = values
    table -= table.sum(axis=2, keepdims=True) / len(first)
    left = table @ table.transpose(0, 2, 1) / len(first)
    for _ in controls:
        pivot = left[:, -1:, -1:] + 1e-12
        left = left[:, :-1, :-1] - left[:, :-1, -1:] * left[:, -1:, :-1] / pivot
    spreads = np.maximum(left.diagonal(axis1=1, axis2=2), 1e-6)
    correlation = 0.9999 * left[:, 0, 1] / np.sqrt(spreads.prod(axis=1))
    return np.asarray(np.tanh(np.arctanh(correlation) - 3 / math.sqrt(len(first))))
