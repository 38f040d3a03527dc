"""Signs of dirty market data. Every series here has no missing value.

The thresholds were chosen on half of the Dow's stocks: benchmarks/data_warnings.py counts.
"""

import math
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, Mask

_FEWEST_ROWS = 20
_NEIGHBOURS = np.r_[-25:0, 2:27]
_MOST_CANDIDATES = 20_000
_MOST_LONE_JUMPS = 5

# In local standard deviations. October 1987 was 14 on the day, and an earnings surprise can be 20.
_TICK, _SPLIT, _OUTLIER = 8.0, 8.0, 25.0
# As log returns: a 3-for-2 split less a bad day, and a move that no intraday series makes.
_SMALLEST_SPLIT, _SMALLEST_OUTLIER = 0.33, 0.15

_SHORTEST_STALE_RUN = 4
_ZERO_WINDOW, _MOST_ZEROS = 250, 0.12


@dataclass(frozen=True)
class Jump:
    """A move too large for its surroundings."""

    row: int
    deviations: float
    undone_at: int | None = None
    """The row that takes it back."""
    split: float | None = None
    """The ratio of the split that it matches, above 1."""

    @property
    def is_explained(self) -> bool:
        """Whether it has the shape of a known fault. Otherwise it may well be a real shock."""
        return self.undone_at is not None or self.split is not None


def jumps(returns: Floats, are_log_decimals: bool) -> list[Jump]:
    """Bad ticks, splits and lone outliers, in order.

    A real crash raises the volatility around it and is not undone overnight, so it is none.
    """
    rows, spread = _large_moves(returns)
    moves = returns[rows]
    sizes, deviations = np.abs(moves), np.abs(moves) / spread
    following = np.append(returns, 0.0)[rows + 1]
    undone = (np.abs(following) > _TICK * spread) & _cancel(moves, following)
    ticks = undone & (deviations > _TICK)
    if are_log_decimals:
        # Oil lost exactly a third on one wild day of 1991, so a 3-for-2 split must stand out more.
        needed = np.where(sizes < 0.55, 1.5 * _SPLIT, _SPLIT)
        splits = np.where(deviations > needed, _split_ratios(sizes, spread), np.nan)
        lone = ~np.isnan(splits) | ((deviations > _OUTLIER) & (sizes > _SMALLEST_OUTLIER))
    else:
        # The unit is a guess, so the move must stand out more.
        unit = np.where(spread < 0.1, 1.0, 100.0)
        could_split = (deviations > 2 * _SPLIT) & (spread > 0.003 * unit) & (spread < 0.06 * unit)
        splits = np.where(could_split, _split_ratios(sizes / unit, spread / unit), np.nan)
        rare = _is_rare(sizes, deviations > 2 * _SPLIT)
        lone = rare & (~np.isnan(splits) | (deviations > _OUTLIER))

    found: list[Jump] = []
    for at in np.flatnonzero(ticks | lone).tolist():
        row, last = int(rows[at]), found[-1] if found else None
        if last and last.undone_at == row:
            continue
        if last and last.undone_at is None and _cancel(returns[last.row], returns[row]):
            found[-1] = Jump(last.row, last.deviations, undone_at=row)
        elif ticks[at]:
            found.append(Jump(row, float(deviations[at]), undone_at=row + 1))
        else:
            split = None if np.isnan(splits[at]) else float(splits[at])
            found.append(Jump(row, float(deviations[at]), split=split))
    return found


def spikes(variances: Floats) -> list[Jump]:
    """Rows on which a realised or range measure is absurdly far above its neighbours."""
    volatilities = np.sqrt(variances)
    rows, spread = _large_moves(volatilities)
    deviations = volatilities[rows] / spread
    lone = (deviations > _OUTLIER) & _is_rare(volatilities[rows], deviations > 2 * _SPLIT)
    return [
        Jump(*each) for each in zip(rows[lone].tolist(), deviations[lone].tolist(), strict=True)
    ]


def _large_moves(values: Floats) -> tuple[Ints, Floats]:
    """The rows worth a closer look, and the standard deviation around each.

    That comes from a high quantile of the neighbours that moved, so that neither a second fault
    nor a stale stretch distorts it.
    """
    moved = np.flatnonzero(values)
    sizes = np.abs(values[moved])
    if len(sizes) < _FEWEST_ROWS:
        return moved[:0], sizes[:0]
    sampled = sizes[:: 1 + len(sizes) // 1000]
    large = np.flatnonzero(sizes > 6 * np.partition(sampled, len(sampled) // 2)[len(sampled) // 2])
    large = np.sort(large[np.argsort(sizes[large])[-_MOST_CANDIDATES:]])
    around = large[:, None] + _NEIGHBOURS
    inside = (around >= 0) & (around < len(sizes))
    ordered = np.sort(np.where(inside, sizes.take(around, mode="clip"), np.inf), axis=1)
    upper = ordered[np.arange(len(large)), inside.sum(axis=1) * 4 // 5]
    return moved[large], np.maximum(upper / 1.28, 1e-100 * sizes[large])


def _cancel(first: Floats, second: Floats) -> Mask:
    return np.abs(first + second) < 0.25 * np.abs(first)


def _split_ratios(sizes: Floats, spread: Floats) -> Floats:
    """The round ratio within a day's move of each jump; else its own if above 2; else NaN."""
    factors = np.exp(np.minimum(sizes, 50.0))
    step = np.where(factors < 1.75, 0.5, 10.0 ** np.floor(np.log10(factors)))
    ratios = step * np.rint(factors / step)
    matches = (np.abs(np.log(ratios) - sizes) < 4 * spread) & (sizes > _SMALLEST_SPLIT)
    return np.where(matches, ratios, np.where(factors > 2, np.round(factors, 1), np.nan))


def _is_rare(sizes: Floats, jumped: Mask) -> Mask:
    """Where jumps are a habit, as overnight in intraday rows, a fault must dwarf them."""
    habit = np.sort(sizes[jumped])[:-_MOST_LONE_JUMPS]
    return np.asarray(sizes > 3 * habit.max(initial=0.0))


def unchanged(values: Floats) -> Mask:
    """Rows that are zero or repeat the row before, as filled rows do."""
    return np.asarray((values == 0) | (np.diff(values, prepend=np.nan) == 0))


def runs(flags: Mask) -> tuple[Ints, Ints]:
    """Where each run of true rows starts and stops."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def stale_rows(idle: Mask) -> Mask:
    """The runs of unchanged rows that are too long for how often this series stands still."""
    if np.sum(~idle) <= _FEWEST_ROWS:
        return np.zeros_like(idle)
    starts, stops = runs(idle)
    chance = min((len(starts) + 1) / (len(idle) - idle.sum() + 2), 0.99)
    longest_by_chance = math.log(1e-3 / len(idle)) / math.log(chance)
    lengths, stale = stops - starts, idle.copy()
    stale[idle] = np.repeat(lengths >= max(_SHORTEST_STALE_RUN, longest_by_chance), lengths)
    return stale


def filled_weekdays(idle: Mask, weekdays: Ints) -> Ints:
    """The days of the week, 0 to 6, on which nearly every row is unchanged while others move."""
    rows, still = np.bincount(weekdays, minlength=7), np.bincount(weekdays, idle, minlength=7)
    filled = (rows >= 3) & (still >= 0.9 * rows)
    chance = (still[~filled].sum() + 1) / (rows[~filled].sum() + 2)
    is_pattern = chance < 0.7 and chance ** still[filled].sum() < 1e-6
    return np.flatnonzero(filled & is_pattern & (filled.sum() <= 3))


def zero_heavy_rows(zeros: Mask) -> Ints:
    """The zeros that lie in a year of rows with far more of them than a liquid market has."""
    rows, window = np.flatnonzero(zeros), min(len(zeros), _ZERO_WINDOW)
    many = max(8, math.ceil(_MOST_ZEROS * window))
    if len(rows) < many:
        return rows[:0]
    dense = np.flatnonzero(rows[many - 1 :] - rows[: len(rows) - many + 1] < window)
    return rows[dense[0] : dense[-1] + many] if len(dense) else rows[:0]


def lost_days(days: Ints) -> Ints:
    """The daily rows that follow skipped trading days, where holidays cannot explain so many.

    Exchanges close on up to about 20 weekdays a year, which come in runs. The allowance is 12 days
    and 6% of the rows, within any 250 rows.
    """
    steps = np.diff(days)
    if len(steps) < _FEWEST_ROWS or 2 * np.sum(steps == 1) < len(steps):
        return steps[:0]
    # Counted by the week, since dates in another time zone move between weekdays with the seasons.
    per_week = max(5, np.median(np.bincount((days - days.min()) // 7)))
    ends = np.arange(1, len(days))
    rows = np.minimum(ends, 250)
    lost = (days[ends] - days[ends - rows]) * per_week / 7 - rows
    excessive = np.flatnonzero(lost > 12 + 0.06 * rows)
    by_weekday = np.bincount(days % 7, minlength=7)
    traded = np.cumsum(3 * by_weekday >= by_weekday.max())
    skips = np.flatnonzero(np.diff(days // 7 * traded[-1] + traded[days % 7]) > 1)
    return skips[np.searchsorted(excessive, skips) < np.searchsorted(excessive, skips + 250)] + 1


def date_gaps(days: Ints) -> Ints:
    """The rows that follow a longer break than weekends and holidays explain.

    For daily rows that is a whole trading week, and for longer rows a single one.
    """
    steps = np.diff(days)
    between_days = steps[steps > 0]
    if len(between_days) < 10:
        return steps[:0]
    place = len(between_days) * 7 // 8
    usual = np.partition(between_days, place)[place]
    return np.flatnonzero(steps > max(usual + 4, 1.7 * usual)) + 1
