"""From each forecast's losses to a ranking and its tests."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import special

from app.arrays import Floats
from app.errors import InvalidInputError, Notice
from app.inference.confidence_set import confidence_set_p_values
from app.inference.resampling import Resamples, block_length
from app.inference.superior_ability import Spa, superior_ability, superior_ability_of_pairs
from app.inference.ties import Ties, find_ties
from app.schemas.decision import Regret
from app.schemas.evaluation import ScoringOptions
from app.schemas.standings import (
    Bootstrap,
    Comparison,
    ConfidenceSetOptions,
    DmOptions,
    Placing,
    Standing,
    Standings,
    SuperiorAbility,
)
from app.schemas.var_evaluation import VarEvaluationRequest
from app.services.scoring.pairs import MOST_FOR_ALL_PAIRS, Losses, Pairs

# In a sample of fewer horizons than this, luck looks certain.
_FEWEST_HORIZONS = 10


@dataclass(frozen=True)
class ComparisonSetup:
    """Which forecasts are compared, and by what tests. Losses have one row for each name."""

    names: list[str]
    benchmark: str
    horizon: int
    level: float
    dm: DmOptions
    resamples: int
    seed: int
    confidence_set: ConfidenceSetOptions = field(default_factory=ConfidenceSetOptions)
    _drawn: dict[int, Resamples] = field(default_factory=dict)

    @classmethod
    def of(
        cls, options: ScoringOptions | VarEvaluationRequest, names: list[str], horizon: int
    ) -> Self:
        return cls(
            names,
            benchmark_among(names, options.benchmark),
            horizon,
            options.level,
            options.dm,
            options.resamples,
            options.seed,
            options.confidence_set,
        )

    def among(self, names: list[str]) -> Self:
        """For a loss that cannot score every forecast."""
        return replace(self, names=names, benchmark=benchmark_among(names, self.benchmark))

    def standings(self, losses: Losses, title: str, robust: bool) -> Standings:
        rows = losses.own.shape[1]
        ties = find_ties(losses.own)
        pairs = self._pairs(losses, ties)
        bootstrap = self._bootstrap(rows)
        p_values: dict[str, float] = {self.benchmark: 1.0} if len(self.names) == 1 else {}
        regrets: dict[str, Regret | None] = {}
        spa = SuperiorAbility(
            benchmark=self.benchmark, statistic=None, p_value=None, reason=bootstrap.reason
        )
        if bootstrap.reason is None:
            in_order, found = self._set_and_spa(losses.own, ties, pairs)
            p_values = dict(zip(self.names, in_order.tolist(), strict=True))
            bounds = _regrets(title, pairs.regrets(self.level), losses)
            regrets = dict(zip(self.names, bounds, strict=True))
            spa = SuperiorAbility(
                benchmark=self.benchmark,
                statistic=found.statistic,
                p_value=found.consistent,
                lower_p_value=found.lower,
                upper_p_value=found.upper,
                reason=found.reason,
            )
        ranking = [
            Standing(
                **dict(placing),
                in_confidence_set=p_values.get(placing.name, 1.0) >= self.level,
                confidence_set_p_value=p_values.get(placing.name),
                regret=regrets.get(placing.name),
            )
            for placing in self.ranking(losses, ties)
        ]
        return Standings(
            title=title,
            robust=robust,
            observations=rows,
            ranking=ranking,
            comparisons=self._comparisons(pairs, rows),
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

    def comparisons(self, losses: Losses, ties: Ties) -> list[Comparison]:
        return self._comparisons(self._pairs(losses, ties), losses.own.shape[1])

    def notices(self, scores: Sequence[Standings]) -> list[Notice]:
        """What weakens the tests in these scores."""
        notices = []
        rows = min(score.observations for score in scores)
        if len(self.names) > 1 and rows < (wanted := ample_rows(self.horizon)):
            detail = (
                f"Only {rows} rows were scored. At horizon {self.horizon}, below about {wanted} "
                "rows the tests have little power and are only approximate. Score a longer period "
                "before acting."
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
        ruled_out = {s.name for score in scores for s in score.ranking if not s.in_confidence_set}
        fragile = (self._fragile_lead(score, ruled_out) for score in scores)
        return notices + list(filter(None, fragile))[:1]

    def _fragile_lead(self, score: Standings, ruled_out: set[str]) -> Notice | None:
        """Where only the allowance for extreme rows keeps the leader from beating a contender."""
        leader = score.ranking[0].name
        # Holm's next step would divide the level among the pairs that are still open.
        undecided = [pair for pair in score.comparisons if pair.outcome == "no_difference"]
        for pair in undecided:
            names = {pair.first, pair.second}
            if not pair.tail_allowance or leader not in names or names & ruled_out:
                continue
            plain = 2 * special.stdtr(pair.degrees_of_freedom, -abs(pair.statistic or 0))
            if plain * len(undecided) < self.level and score.bootstrap.reason is None:
                (rival,) = names - {leader}
                return Notice(
                    "lead_rests_on_few_rows",
                    f"Under {score.title}, the lead of '{leader}' over '{rival}' rests on how few "
                    f"extreme rows the sample holds. Those rows favour '{rival}', and a few more "
                    "would undo the lead, so it is not called real. Score a longer period, or use "
                    "a loss that weighs extremes less.",
                )
        return None

    @property
    def _bootstrapped(self) -> bool:
        return self.confidence_set.method == "bootstrap"

    def _pairs(self, losses: Losses, ties: Ties) -> Pairs:
        rows = losses.own.shape[1]
        if self.dm.lags is not None and self.dm.lags >= rows:
            raise InvalidInputError(
                "too_many_lags",
                f"There are {self.dm.lags} lags but only {rows} scored rows. Use fewer lags.",
                "/dm/lags",
            )
        benchmark = self.names.index(self.benchmark)
        return Pairs.of(losses, ties, self.dm, self.horizon, benchmark)

    def _comparisons(self, pairs: Pairs, rows: int) -> list[Comparison]:
        # Beside a bootstrapped set, each pair stands alone.
        return pairs.comparisons(
            self.names,
            self.names.index(self.benchmark),
            self.level,
            chained=not self._bootstrapped,
            enough_rows=self._bootstrapped or rows >= _FEWEST_HORIZONS * self.horizon,
        )

    def _bootstrap(self, rows: int) -> Bootstrap:
        reason = None
        if len(self.names) == 1:
            reason = "There is only one forecast."
        elif rows < (needed := _FEWEST_HORIZONS * self.horizon):
            reason = f"The tests need {needed} rows at this horizon, and there are {rows}."
        return Bootstrap(
            resamples=0 if reason else self.resamples,
            block_length=block_length(rows, self.horizon) if self._bootstrapped else 0,
            reason=reason,
        )

    def _set_and_spa(self, losses: Floats, ties: Ties, pairs: Pairs) -> tuple[Floats, Spa]:
        benchmark, rows = self.names.index(self.benchmark), losses.shape[1]
        if not self._bootstrapped:
            return pairs.confidence_set_p_values(), superior_ability_of_pairs(
                losses[np.unique(ties.identical)],
                int(pairs.originals[benchmark]),
                pairs.tests,
                pairs.parallel,
                self.resamples,
                self.seed,
            )
        if rows not in self._drawn:
            length = block_length(rows, self.horizon)
            self._drawn[rows] = Resamples.draw(rows, length, self.resamples, self.seed)
        drawn = self._drawn[rows]
        in_set = confidence_set_p_values(losses, ties, drawn)
        return in_set, superior_ability(losses, benchmark, ties, drawn)


def _regrets(title: str, bounds: Floats, losses: Losses) -> list[Regret | None]:
    with np.errstate(all="ignore"):
        if title == "qlike":
            # A volatility that is k times the truth costs x - ln x - 1, where x = 1/k².
            each = bounds / losses.assets
            ratios = -special.lambertw(-np.exp(-1 - each)).real
            shares = np.where(each > 1e-12, ratios**-0.5 - 1, np.sqrt(each / 2))
        else:
            lowest = losses.own.mean(axis=1).min() + losses.shared
            shares = bounds / (lowest if losses.own.min() >= 0 else np.nan)
    return [
        Regret(loss=title, upper=bound, relative=share if math.isfinite(share) else None)
        if math.isfinite(bound)
        else None
        for bound, share in zip(bounds.tolist(), shares.tolist(), strict=True)
    ]


def benchmark_among(names: list[str], wanted: str | None) -> str:
    """The one asked for if it is here, or else the last."""
    return wanted if wanted in names else names[-1]


def ample_rows(horizon: int) -> int:
    """How many rows the tests need before they can be taken at face value."""
    return max(100, 20 * horizon)


def comparison_seconds(rows: int, forecasts: int) -> float:
    pairs = forecasts * (forecasts - 1) // 2
    listed = 3 * forecasts if forecasts > MOST_FOR_ALL_PAIRS else pairs
    return listed * (5e-5 + 2e-8 * rows) + pairs * (2e-6 + 1e-9 * rows)


def standings_seconds(rows: int, forecasts: int, resamples: int) -> float:
    """A rough time for one loss, by the slower of the two methods."""
    blocks = resamples * float(np.sqrt(rows))
    per_block = 2e-8 if rows < 100_000 else 6e-8  # Long series fall out of the cache.
    pairs = comparison_seconds(rows, forecasts) + forecasts**2 * resamples * 1e-8
    return 1e-7 * blocks + forecasts * (per_block * blocks + 2e-7 * rows) + pairs
