"""From each forecast's losses to a ranking and its tests."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from app.arrays import Floats
from app.errors import InvalidInputError, Notice
from app.inference import diebold_mariano as dm
from app.inference.confidence_set import confidence_set_p_values
from app.inference.resampling import Resamples, block_length
from app.inference.superior_ability import superior_ability
from app.inference.ties import Ties, find_ties
from app.schemas.standings import (
    Bootstrap,
    Comparison,
    DmOptions,
    PairOutcome,
    Placing,
    Standing,
    Standings,
    SuperiorAbility,
)

_MOST_FOR_ALL_PAIRS = 20
# In a sample of fewer horizons than this, resamples differ too little and luck looks certain.
_FEWEST_HORIZONS = 10


@dataclass(frozen=True)
class Losses:
    """Each forecast's loss on each row, less any part that all of them share."""

    own: Floats
    shared: float = 0.0
    """The mean of that part."""


@dataclass(frozen=True)
class Contest:
    """Who competes and by what rules. Every matrix of losses has one row for each name."""

    names: list[str]
    benchmark: str
    horizon: int
    level: float
    dm: DmOptions
    resamples: int
    seed: int
    _drawn: dict[int, Resamples] = field(default_factory=dict)

    def standings(self, losses: Losses, title: str, robust: bool) -> Standings:
        rows = losses.own.shape[1]
        ties = find_ties(losses.own)
        bootstrap = self._bootstrap(rows)
        p_values: dict[str, float] = {self.benchmark: 1.0} if len(self.names) == 1 else {}
        spa = SuperiorAbility(
            benchmark=self.benchmark, statistic=None, p_value=None, reason=bootstrap.reason
        )
        if bootstrap.reason is None:
            if rows not in self._drawn:
                length = bootstrap.block_length
                self._drawn[rows] = Resamples.draw(rows, length, self.resamples, self.seed)
            in_order = confidence_set_p_values(losses.own, ties, self._drawn[rows]).tolist()
            p_values = dict(zip(self.names, in_order, strict=True))
            spa = self._spa(losses.own, ties, self._drawn[rows])
        ranking = [
            Standing(
                **dict(placing),
                in_confidence_set=p_values.get(placing.name, 1.0) >= self.level,
                confidence_set_p_value=p_values.get(placing.name),
            )
            for placing in self.ranking(losses, ties)
        ]
        return Standings(
            title=title,
            robust=robust,
            observations=rows,
            ranking=ranking,
            comparisons=self.comparisons(losses.own, ties),
            spa=spa,
            bootstrap=bootstrap,
        )

    def ranking(self, losses: Losses, ties: Ties) -> list[Placing]:
        means = losses.own.mean(axis=1)
        levels = means[ties.level]
        return [
            Placing(
                name=self.names[i],
                rank=1 + int(np.sum(levels < levels[i])),
                mean_loss=float(means[i]) + losses.shared,
            )
            for i in np.argsort(levels, kind="stable")
        ]

    def comparisons(self, losses: Floats, ties: Ties) -> list[Comparison]:
        rows = losses.shape[1]
        if self.dm.lags is not None and self.dm.lags >= rows:
            raise InvalidInputError(
                "too_many_lags",
                f"There are {self.dm.lags} lags but only {rows} scored rows. Use fewer lags.",
                "/dm/lags",
            )
        pairs = list(combinations(range(len(self.names)), 2))
        if len(self.names) > _MOST_FOR_ALL_PAIRS:
            benchmark = self.names.index(self.benchmark)
            pairs = [pair for pair in pairs if benchmark in pair]

        estimator = dm.choose_estimator(self.dm.variance, self.horizon)
        lags = dm.choose_lags(estimator, rows, self.horizon, self.dm.lags)
        untested = dm.DieboldMariano(estimator, lags, reason="The loss difference never varies.")
        tests, gaps = {}, {}
        for i, j in pairs:
            differences = losses[i] - losses[j]
            gaps[i, j] = float(differences.mean())
            tests[i, j] = untested
            if ties.parallel[i] != ties.parallel[j]:
                tests[i, j] = dm.diebold_mariano(
                    differences, self.horizon, self.dm.variance, self.dm.lags, self.dm.small_sample
                )
        raw = {pair: test.p_value for pair, test in tests.items() if test.p_value is not None}
        adjusted = dict(zip(raw, dm.holm(np.array(list(raw.values()))).tolist(), strict=True))

        def outcome(i: int, j: int) -> PairOutcome:
            if ties.identical[i] == ties.identical[j]:
                return "identical"
            if ties.parallel[i] == ties.parallel[j]:
                return "constant_difference"
            if adjusted.get((i, j), 1.0) >= self.level:
                return "no_difference"
            return "first_better" if gaps[i, j] < 0 else "second_better"

        return [
            Comparison(
                first=self.names[i],
                second=self.names[j],
                mean_difference=gaps[i, j],
                statistic=test.statistic,
                p_value=test.p_value,
                holm_p_value=adjusted.get((i, j)),
                variance=test.estimator,
                lags=test.lags,
                degrees_of_freedom=test.degrees_of_freedom,
                outcome=outcome(i, j),
                reason=test.reason,
            )
            for (i, j), test in tests.items()
        ]

    def notices(self, scores: Sequence[Standings]) -> list[Notice]:
        """What weakens the tests in these scores."""
        notices = []
        rows = min(score.observations for score in scores)
        if len(self.names) > 1 and rows < (wanted := ample_rows(self.horizon)):
            detail = (
                f"Only {rows} rows were scored. At horizon {self.horizon}, below about {wanted} "
                "rows the tests have little power, and the confidence set and SPA reject too "
                "readily. Score a longer period before acting."
            )
            notices.append(Notice("few_observations", detail))
        replaced = [
            f"{pair.first} and {pair.second} under {score.title}"
            for score in scores
            for pair in score.comparisons
            if self.dm.variance == "rectangular" and pair.variance != "rectangular"
        ]
        if replaced:
            others = f" and for {len(replaced) - 1} more pairs" if len(replaced) > 1 else ""
            detail = (
                f"The rectangular variance was not positive for {replaced[0]}{others}, so "
                "newey_west was used. Each comparison names its estimator in `variance`."
            )
            notices.append(Notice("variance_not_positive", detail))
        return notices

    def _bootstrap(self, rows: int) -> Bootstrap:
        reason = None
        if len(self.names) == 1:
            reason = "There is only one forecast."
        elif rows < (needed := _FEWEST_HORIZONS * self.horizon):
            reason = f"The bootstrap needs {needed} rows at this horizon, and there are {rows}."
        return Bootstrap(
            resamples=0 if reason else self.resamples,
            block_length=block_length(rows, self.horizon),
            reason=reason,
        )

    def _spa(self, losses: Floats, ties: Ties, resamples: Resamples) -> SuperiorAbility:
        spa = superior_ability(losses, self.names.index(self.benchmark), ties, resamples)
        return SuperiorAbility(
            benchmark=self.benchmark,
            statistic=spa.statistic,
            p_value=spa.consistent,
            lower_p_value=spa.lower,
            upper_p_value=spa.upper,
            reason=spa.reason,
        )


def ample_rows(horizon: int) -> int:
    """How many rows the tests need before they can be taken at face value."""
    return max(100, 20 * horizon)


def comparison_seconds(rows: int, forecasts: int) -> float:
    pairs = forecasts - 1 if forecasts > _MOST_FOR_ALL_PAIRS else forecasts * (forecasts - 1) // 2
    return pairs * (1e-4 + 3e-8 * rows)


def standings_seconds(rows: int, forecasts: int, resamples: int) -> float:
    """A rough time for one loss."""
    blocks = resamples * float(np.sqrt(rows))
    per_block = 2e-8 if rows < 100_000 else 6e-8  # Long series fall out of the cache.
    pairs = comparison_seconds(rows, forecasts) + forecasts**2 * resamples * 1e-8
    return 1e-7 * blocks + forecasts * (per_block * blocks + 2e-7 * rows) + pairs
