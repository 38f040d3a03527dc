"""Every pair's test under one loss, and who beats whom once they are all allowed for."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
from scipy import special

from app.arrays import Floats, Ints, Mask
from app.inference import diebold_mariano as dm
from app.inference.adaptive_cosine import adaptive_cosine
from app.inference.rare_breaches import BreachCounts
from app.inference.ties import Ties
from app.schemas.standings import Comparison, DifferenceInterval, DmOptions, PairOutcome

MOST_FOR_ALL_PAIRS = 20
# Losses that differ by less than this share of their usual spread are one forecast, rounded twice.
_ROUNDED_SHARE = 5e-4
_ROWS_FOR_SPREAD = 64
# A constant gap is no proof if a lack of breaches, with more than this chance, would explain it.
_NO_CHANCE = 1e-3
_LEAST_HALVED_DEGREES = 1.5


@dataclass(frozen=True)
class Losses:
    """Each forecast's loss on each row, less any part that all of them share."""

    own: Floats
    shared: float = 0.0
    """The mean of that part."""
    persistence: Floats | None = None
    """Of the forecasts behind the losses, from `app.inference.persistence`."""
    steep: bool = False
    """Whether the loss grows faster than the errors do."""
    breaches: BreachCounts | None = None
    """Present when the forecasts are quantiles."""
    level_noise: Floats | None = None
    """Each row's effect on each mean loss through the level of a rescaled proxy. It sums to 0."""
    assets: float = 1.0
    """How many assets each loss adds up, on average, where it is the loss of a matrix."""


@dataclass(frozen=True)
class Pairs:
    """The tests of the distinct forecasts, so that a copy changes no one's p-value."""

    tests: dm.PairTests
    originals: Ints
    """For each forecast, its place among the distinct ones."""
    parallel: Mask
    """The pairs whose losses are a constant apart."""
    rounded: Mask
    """The pairs that differ by no more than rounding in a file would. Their p-value is 1."""
    estimators: dict[tuple[int, int], dm.DieboldMariano]
    """How a pair was tested, where that is not by `usual`."""
    usual: dm.DieboldMariano

    @classmethod
    def of(
        cls,
        scored: Losses,
        ties: Ties,
        options: DmOptions,
        horizon: int,
        benchmark: int,
    ) -> Self:
        distinct, originals = np.unique(ties.identical, return_inverse=True)
        losses, persistence, rows = scored.own[distinct], scored.persistence, scored.own.shape[1]
        parallel = ties.parallel[distinct][:, None] == ties.parallel[distinct]
        made, rounded, least = {}, np.zeros_like(parallel), np.zeros(parallel.shape)
        if options == DmOptions():
            among = None if persistence is None else persistence[np.ix_(distinct, distinct)]
            noisy = losses if scored.level_noise is None else losses + scored.level_noise[distinct]
            tests = adaptive_cosine(noisy, horizon, among, scored.steep)
            if scored.breaches is not None:
                least = scored.breaches.least_p_values(horizon)[np.ix_(distinct, distinct)]
                least = np.where(tests.gaps < 0, least, least.T)
                _raise_p_values(tests, least)
            rounded = _rounded_copies(losses, tests)
            _raise_p_values(tests, rounded.astype(float))
            usual = dm.DieboldMariano("cosine", None, reason=dm.no_variance_reason(rows, horizon))
        else:
            estimator = dm.choose_estimator(options.variance, horizon)
            usual = dm.DieboldMariano(
                estimator, dm.choose_lags(estimator, rows, horizon, options.lags)
            )
            focus = {int(losses.mean(axis=1).argmin()), int(originals[benchmark])}
            made = {
                (i, j): dm.diebold_mariano(
                    losses[i] - losses[j], horizon, estimator, options.lags, options.small_sample
                )
                for i, j in combinations(range(len(losses)), 2)
                if not parallel[i, j] and (len(losses) <= MOST_FOR_ALL_PAIRS or focus & {i, j})
            }
            tests = dm.PairTests.of(losses, made)
        tests.statistics[parallel] = tests.p_values[parallel] = tests.errors[parallel] = np.nan
        return cls(tests, originals, parallel & (least < _NO_CHANCE), rounded, made, usual)

    @cached_property
    def adjusted(self) -> Floats:
        """Holm's p-values, or NaN where there is no test."""
        tested = np.triu(~np.isnan(self.tests.p_values))
        adjusted = np.full_like(self.tests.p_values, np.nan)
        adjusted[tested] = adjusted.T[tested] = dm.holm(self.tests.p_values[tested])
        return adjusted

    @cached_property
    def defeats(self) -> Floats:
        """The level above which each row's forecast is shown to be worse than each column's."""
        levels = np.where(self.parallel, 0.0, np.nan_to_num(self.adjusted, nan=1.0))
        return np.where(self.tests.gaps > 0, levels, 1.0)

    def confidence_set_p_values(self) -> Floats:
        """A forecast stays in the set until some rival is shown to beat it."""
        return np.asarray(self.defeats.min(axis=1)[self.originals])

    def regrets(self, level: float) -> Floats:
        """For each forecast, how far its expected loss can lie above the best's, or NaN.

        This is Hsu's multiple comparison with the best. All the bounds hold if the best forecast's
        own one-sided bounds do, so the level is divided among its rivals and not among all pairs.
        A single rival gets half of it too, since skewed losses strain a one-sided bound. Under the
        default test the bound has half the degrees of freedom: a forecast leads by luck when its
        persistent errors have stayed small, and then its losses also vary too little.
        """
        tests = self.tests
        if not self.estimators:
            halved = np.maximum(tests.degrees / 2, np.minimum(tests.degrees, _LEAST_HALVED_DEGREES))
            tests = replace(tests, degrees=halved)
        upper = -tests.lower_bounds(level / max(2, len(self.parallel) - 1)).T
        upper = np.where(self.parallel, self.tests.gaps, upper)
        np.fill_diagonal(upper, 0)
        could_be_best = self.defeats.min(axis=1) >= level
        return np.asarray(upper[:, could_be_best].max(axis=1, initial=0)[self.originals])

    def comparisons(
        self, names: list[str], benchmark: int, level: float, *, chained: bool, enough_rows: bool
    ) -> list[Comparison]:
        """With `chained`, a forecast also beats whatever its victims beat."""
        direct = self.defeats < level
        beaten = _closure(direct) if chained else direct
        lower = self.tests.lower_bounds(level / 2)

        def compare(first: int, second: int) -> Comparison:
            i, j = int(self.originals[first]), int(self.originals[second])
            made = self.estimators.get((min(i, j), max(i, j)), self.usual)
            gap, p_value = float(self.tests.gaps[i, j]), _number(self.tests.p_values[i, j])
            outcome: PairOutcome = "no_difference"
            reason = made.reason if p_value is None else None
            if self.parallel[i, j]:
                outcome = "identical" if i == j else "constant_difference"
                reason = "The loss difference never varies."
            elif self.rounded[i, j] and not (beaten[i, j] or beaten[j, i]):
                reason = "The losses differ by no more than rounding would."
            elif not enough_rows:
                reason = reason or "There are too few rows for this horizon to rely on the test."
            elif beaten[i, j] or beaten[j, i]:
                outcome = "first_better" if gap < 0 else "second_better"
                if not (direct[i, j] or direct[j, i]):
                    reason = "The better of the two beats a forecast that beats the other."
            return Comparison(
                first=names[first],
                second=names[second],
                mean_difference=gap,
                interval=None
                if p_value is None
                else DifferenceInterval(lower=float(lower[i, j]), upper=-float(lower[j, i])),
                capped_difference=None
                if p_value is None
                else _number(self.tests.capped_gaps[i, j]),
                statistic=_number(self.tests.statistics[i, j]),
                tail_allowance=0.0 if p_value is None else float(self.tests.allowances[i, j]),
                p_value=p_value,
                holm_p_value=_number(self.adjusted[i, j]),
                variance=made.estimator,
                lags=made.lags,
                degrees_of_freedom=None
                if p_value is None
                else int(self.tests.degrees[i, j]) or None,
                outcome=outcome,
                reason=reason,
            )

        return [compare(*pair) for pair in self._listed(benchmark)]

    def _listed(self, benchmark: int) -> list[tuple[int, int]]:
        """All pairs of a few forecasts. Of many, those that the set and the decision rest on."""
        count = len(self.originals)
        if count <= MOST_FOR_ALL_PAIRS:
            return list(combinations(range(count), 2))
        firsts = np.unique(self.originals, return_index=True)[1].tolist()
        leader = firsts[(self.tests.gaps < 0).sum(axis=1).argmax()]
        pairs = set()
        for forecast, original in enumerate(self.originals):
            rivals = {benchmark, leader, firsts[original]}
            if self.defeats[original].min() < 1:
                rivals.add(firsts[self.defeats[original].argmin()])
            pairs |= {(min(forecast, r), max(forecast, r)) for r in rivals if r != forecast}
        return sorted(pairs)


def _raise_p_values(tests: dm.PairTests, least: Floats) -> None:
    """Widen the tail allowance until no p-value is below its floor."""
    raised = tests.p_values < least
    tests.p_values[raised] = least[raised]
    left = -special.stdtrit(tests.degrees[raised], least[raised] / 2)
    tests.allowances[raised] = np.maximum(np.abs(tests.statistics[raised]) - left, 0)
    margins = tests.gaps[raised] - left * tests.errors[raised]
    tests.margins[raised] = np.where(tests.gaps[raised] > 0, margins, tests.margins[raised])


def _rounded_copies(losses: Floats, tests: dm.PairTests) -> Mask:
    rows = losses.shape[1]
    sampled = losses[:, :: max(1, rows // _ROWS_FOR_SPREAD)]
    ordered = np.sort(sampled, axis=1)
    spreads = ordered[:, 3 * sampled.shape[1] // 4] - ordered[:, sampled.shape[1] // 4]
    errors = np.maximum(tests.errors, tests.errors.T)
    sizes = np.hypot(tests.gaps, errors * math.sqrt(rows))
    return np.asarray(sizes < _ROUNDED_SHARE * np.minimum.outer(spreads, spreads))


def _closure(relation: Mask) -> Mask:
    """Warshall's transitive closure."""
    closed = relation.copy()
    for middle in range(len(closed)):
        closed |= closed[:, middle, None] & closed[middle]
    return closed


def _number(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
