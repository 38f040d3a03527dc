"""Who leads whom under one loss, after each row."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.inference.running_lead import LARGEST_LOSS, boundary, fewest_rows, lead_path
from app.inference.scaling import ROUNDING
from app.losses import Linlin, Loss, PiecewiseLinear, Robust
from app.losses.two_sided import TwoSidedLoss
from app.schemas.monitor import MonitorRequest
from app.schemas.monitor_state import RunningComparison, RunningPlacing
from app.schemas.standings import PairOutcome
from app.services.monitor.alignment import Aligned
from app.services.scoring.decision import Evidence
from app.services.scoring.sample import ScoredSample
from app.services.scoring.var_losses import quantile_losses

# Until the costly side of a lopsided loss has been seen, the bolder forecast seems to win daily.
_COSTLY_ROWS_DUE = 5


@dataclass(frozen=True)
class Progress:
    """How much of the history an append must go through."""

    first_new: int
    """The first stored row whose changes have not been reported."""
    replay: bool
    """Whether dates in the earlier state cannot be trusted, and are found again."""
    first_changed: int = 0
    """The first stored row with a new value, which may be a forecast on a row already reported."""

    def first_reported(self, rows: Ints) -> int:
        """Among these rows. The last is always looked at, since an amendment can change it."""
        return max(0, min(int(np.searchsorted(rows, self.first_new)), len(rows) - 1))

    def first_computed(self, rows: Ints) -> int:
        return 0 if self.replay else max(0, self.first_reported(rows) - 1)


WHOLE_HISTORY = Progress(0, replay=True)


def tested_from(loss: Loss, horizon: int, summed: int) -> int:
    """How many scored rows it takes before a lead can count."""
    rarer = 0.5
    if isinstance(loss, TwoSidedLoss):
        rarer = min(loss.under, loss.over) / (loss.under + loss.over)
    elif isinstance(loss, PiecewiseLinear):
        rarer = min(-loss.slopes[0], loss.slopes[-1]) / (loss.slopes[-1] - loss.slopes[0])
    # The extremes of overlapping sums come in runs.
    return max(fewest_rows(horizon), round(_COSTLY_ROWS_DUE * math.sqrt(summed) / rarer))


@dataclass(frozen=True)
class SequentialComparison:
    """Forecasts under one loss. Paths have an entry for each scored row from `start` on."""

    definition: MonitorRequest
    loss: Loss
    probability: float | None
    """Present when the forecasts are of VaR."""
    names: list[str]
    rows: Ints
    """The stored rows on which all that had joined were scored."""
    losses: Floats
    start: int
    joined: Ints
    """For each name, how many of `rows` came before it was added."""
    retired: Ints
    """The same for each retired forecast, which keeps its share of the level."""

    @classmethod
    def of_forecasts(
        cls,
        definition: MonitorRequest,
        loss: Loss,
        data: Aligned,
        sample: ScoredSample,
        progress: Progress,
    ) -> Self:
        entries = [data.entry(name, None, values) for name, values in data.forecasts.items()]
        sample = replace(sample, corrected=None, forecasts=_filled(sample.forecasts, entries))
        scored = sample.actual > 0 if loss.needs_positive_actual else ~np.isnan(sample.actual)
        for values in sample.forecasts:
            scored &= values > 0 if loss.needs_positive_forecast else ~np.isnan(values)
        own = sample.where(scored)
        left = [data.entry(name, None, values) for name, values in data.retired_forecasts.items()]
        joined, retired = np.searchsorted(own.rows, entries), np.searchsorted(own.rows, left)
        start, losses = (
            progress.first_computed(own.rows),
            _losses(loss, own, data.observations.dates),
        )
        return cls(definition, loss, None, own.names, own.rows, losses, start, joined, retired)

    @classmethod
    def of_var(
        cls, definition: MonitorRequest, data: Aligned, probability: float, progress: Progress
    ) -> Self:
        own = [each for each in data.var_forecasts if each.probability == probability]
        entry = {each.name: data.entry(each.name, probability, each.value_at_risk) for each in own}
        rivals = [each for each in own if each.name not in data.retired]
        names = [each.name for each in rivals]
        entries = [entry.pop(name) for name in names]
        losses = _filled(quantile_losses(data.returns, rivals), entries)
        rows = np.flatnonzero(~np.isnan(losses).any(axis=0))
        # The quantile loss is linlin, with the VaR as a forecast of the loss.
        loss = Linlin(kind="linlin", under=1 - probability, over=probability)
        joined, retired = np.searchsorted(rows, entries), np.searchsorted(rows, [*entry.values()])
        start, losses = progress.first_computed(rows), losses.take(rows, axis=1)
        return cls(definition, loss, probability, names, rows, losses, start, joined, retired)

    @property
    def title(self) -> str:
        return self.loss.title if self.probability is None else "quantile"

    @cached_property
    def tested_from(self) -> int:
        horizon, summed = self.definition.horizon, self.definition.summed
        return tested_from(self.loss, horizon, horizon if self.definition.overlapping else summed)

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(len(self.names)), 2))

    @cached_property
    def counts(self) -> Ints:
        return np.arange(self.start + 1, len(self.rows) + 1)

    @cached_property
    def _boundaries(self) -> dict[int, Floats]:
        """The level is shared among the pairs of forecasts that have joined and differed so far."""
        counts = self.counts
        is_distinct = counts > np.append(self.joined, self.retired)[:, None]
        for (_, second), path in zip(self.pairs, self.statistics, strict=True):
            is_distinct[second] &= ~np.isnan(path)
        distinct = is_distinct.sum(axis=0)
        level = self.definition.level / np.maximum(1, distinct * (distinct - 1) // 2)
        return {k: boundary(np.maximum(1, counts - k), level) for k in set(self.joined.tolist())}

    def skipped(self, first: int, second: int) -> int:
        """How many of `rows` came before both of a pair had joined."""
        return int(max(self.joined[first], self.joined[second]))

    def boundaries(self, first: int, second: int) -> Floats:
        """What a pair's statistic must pass, which is infinite while no lead counts."""
        skipped = self.skipped(first, second)
        return np.where(
            self.counts - skipped >= self.tested_from, self._boundaries[skipped], np.inf
        )

    def path(self, first: int, second: int) -> Floats:
        """A pair's statistic, which is zero until both have joined."""
        skipped, horizon = self.skipped(first, second), self.definition.horizon
        losses = self.losses[first, skipped:], self.losses[second, skipped:]
        path = lead_path(*losses, horizon, max(0, self.start - skipped), 1)
        return np.append(np.zeros(len(self.counts) - len(path)), path) if skipped else path

    @cached_property
    def statistics(self) -> list[Floats]:
        return [self.path(*pair) for pair in self.pairs]

    @cached_property
    def sides(self) -> list[Ints]:
        """For each pair, -1 while the first's lead is real, 1 while the second's is, else 0."""
        bounds = (self.boundaries(*pair) for pair in self.pairs)
        return [
            (path > bound).astype(np.int64) - (path < -bound)
            for path, bound in zip(self.statistics, bounds, strict=True)
        ]

    @cached_property
    def beaten(self) -> Mask:
        """For each name, whether some rival's lead over it is real."""
        beaten = np.zeros((len(self.names), len(self.counts)), dtype=bool)
        for (first, second), side in zip(self.pairs, self.sides, strict=True):
            beaten[first] |= side > 0
            beaten[second] |= side < 0
        return beaten

    @cached_property
    def ranking(self) -> list[RunningPlacing]:
        if not len(self.rows):
            return []
        losses, scored = self.losses, len(self.rows) - self.joined
        for own in sorted(np.flatnonzero(self.joined).tolist(), key=self.joined.__getitem__):
            # Means over different rows do not compare, so an addition starts level with the best.
            losses, before = losses.copy(), slice(self.joined[own])
            rivals = np.where(self.joined < self.joined[own], losses.mean(axis=1), np.inf)
            losses[own, before] = losses[rivals.argmin(), before]
        means, is_new = losses.mean(axis=1), (self.joined > 0) & (scored < self.tested_from)
        placings = []
        for own, (name, mean) in enumerate(zip(self.names, means, strict=True)):
            ahead = np.where(is_new == is_new[own], means < mean - ROUNDING * abs(mean), ~is_new)
            placings.append(
                RunningPlacing(
                    name=name,
                    rank=1 + int(ahead.sum()),
                    mean_loss=float(mean),
                    ruled_out=bool(self.beaten[own, -1]),
                    observations=int(scored[own]) if self.joined[own] else None,
                )
            )
        return sorted(placings, key=lambda placing: placing.rank)

    def evidence(self, row: int) -> Evidence:
        """What had been shown by this stored row. The ranks are today's."""
        count = int(np.searchsorted(self.rows, row, "right"))
        ranks = dict.fromkeys(self.names, 1) | {each.name: each.rank for each in self.ranking}
        if count < self.tested_from:
            return Evidence(self.title, ranks, tested=False)
        entry = max(0, count - 1 - self.start)
        beaten_by: dict[str, set[str]] = {}
        copies: dict[str, str] = {}
        for pair, path, side in zip(self.pairs, self.statistics, self.sides, strict=True):
            first, second = (self.names[each] for each in pair)
            if np.isnan(path[entry]):
                copies.setdefault(second, copies.get(first, first))
            elif side[entry]:
                winner, loser = (first, second) if side[entry] < 0 else (second, first)
                beaten_by.setdefault(loser, set()).add(winner)
        return Evidence(self.title, ranks, set(beaten_by), copies, beaten_by=beaten_by)

    def comparisons(
        self, dates: list[str], earlier: Sequence[RunningComparison]
    ) -> list[RunningComparison]:
        """`earlier` supplies the first crossings from before `start`."""
        crossed = {(pair.first, pair.second): pair.first_real_date for pair in earlier}
        found = []
        for pair, path, side in zip(self.pairs, self.statistics, self.sides, strict=True):
            first, second = (self.names[each] for each in pair)
            real = self.rows[self.start + np.flatnonzero(side)[:1]]
            date = crossed.get((first, second)) or (dates[real[0]] if len(real) else None)
            skipped = self.skipped(*pair)
            path = path if skipped < len(self.rows) else path[:0]
            outcome, reason = self._outcome(path, side, len(self.rows) - skipped)
            found.append(
                RunningComparison(
                    first=first,
                    second=second,
                    statistic=float(path[-1]) + 0.0 if np.isfinite(path[-1:]).any() else None,
                    boundary=float(self._boundaries[skipped][-1]) if len(path) else None,
                    outcome=outcome,
                    first_real_date=date,
                    reason=reason,
                )
            )
        return found

    def _outcome(self, path: Floats, side: Ints, scored: int) -> tuple[PairOutcome, str | None]:
        if len(path) and np.isnan(path[-1]):
            return "identical", "The two have had the same loss on every row."
        if scored < self.tested_from:
            return "no_difference", f"No lead counts before {self.tested_from:,} rows are scored."
        if np.isinf(path[-1]):
            return "constant_difference", "Their losses have differed by the same on every row."
        outcomes: list[PairOutcome] = ["first_better", "no_difference", "second_better"]
        return outcomes[side[-1] + 1], None


def _filled(series: Floats, entries: list[int]) -> Floats:
    """The earliest forecast stands in for an addition before its entry, to keep those rows."""
    if not any(entries):
        return series
    is_early = np.arange(series.shape[1]) < np.array(entries)[:, None]
    return np.where(is_early, series[np.argmin(entries)], series)


def _losses(loss: Loss, sample: ScoredSample, dates: list[str] | None) -> Floats:
    """A loss that overflows is capped: refusing it would shut out the day of a crash."""
    if isinstance(loss, Robust) and loss.b < -2 and sample.forecasts.size:
        # There a tiny proxy rounds the differences away, unless they are taken with care.
        dated = replace(sample, dates=dates and [dates[row] for row in sample.rows.tolist()])
        losses = dated.losses(loss, "/loss").own
    else:
        losses = np.empty_like(sample.forecasts)
        with np.errstate(all="ignore"):
            for position, values in enumerate(sample.forecasts):
                losses[position] = loss(sample.actual, values)
    return np.fmin(losses, LARGEST_LOSS, out=losses)
