"""From the evidence under each loss to one decision. Every kind of run decides here."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from app.codes import WARNINGS, Severity
from app.errors import Notice
from app.losses import AnyLoss, Loss
from app.schemas.data import Target
from app.schemas.decision import Decision, DecisionStatus, Regret
from app.schemas.evaluation import Score, default_losses
from app.schemas.standings import Comparison, Standings


@dataclass(frozen=True)
class Evidence:
    """What the tests show under one loss."""

    loss: str
    ranks: Mapping[str, int]
    """Every forecast's place. 1 is best."""
    beaten: Collection[str] = ()
    """Those shown to be worse than some rival."""
    copies: Mapping[str, str] = field(default_factory=dict)
    """For a forecast whose losses are an earlier one's, that one."""
    tested: bool = True
    """False when there are too few rows to show anything."""
    beaten_by: Mapping[str, Collection[str]] | None = None
    """For each beaten forecast, the rivals that beat it. `without` needs this."""
    regrets: Mapping[str, Regret] = field(default_factory=dict)

    @classmethod
    def of(cls, score: Standings) -> Self:
        winners: dict[str | None, set[str]] = {}
        copies: dict[str, str] = {}
        for pair in score.comparisons:
            winners.setdefault(loser(pair), set()).update({pair.first, pair.second} - {loser(pair)})
            if pair.outcome == "identical":
                copies.setdefault(pair.second, copies.get(pair.first, pair.first))
        # By default the set is made from the pairs. A bootstrapped set needs them to agree.
        outside = (standing.name for standing in score.ranking if not standing.in_confidence_set)
        beaten_by = {name: winners[name] for name in outside if name in winners}
        return cls(
            score.title,
            {standing.name: standing.rank for standing in score.ranking},
            set(beaten_by),
            copies,
            tested=score.bootstrap.reason is None,
            beaten_by=beaten_by,
            regrets={each.name: each.regret for each in score.ranking if each.regret},
        )

    def without(self, suspects: Collection[str]) -> Self:
        """What is shown of the other forecasts. Their regret is unknown: a suspect may be best."""
        if not suspects:
            return self
        ranks = {name: rank for name, rank in self.ranks.items() if name not in suspects}
        winners = self.beaten_by or {}
        beaten = {name for name in ranks if not ranks.keys().isdisjoint(winners.get(name, ()))}
        return replace(self, ranks=ranks, beaten=beaten, regrets={})

    def unbeaten(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if not self.tested or name not in self.beaten]

    def distinct(self, names: Iterable[str]) -> int:
        """How many forecasts these are, when copies count as one."""
        return len({self.copies.get(name, name) for name in names})


def loser(pair: Comparison) -> str | None:
    """The forecast, if either, that a comparison shows to be the worse."""
    if pair.outcome in ("no_difference", "identical"):
        return None
    return pair.second if pair.mean_difference < 0 else pair.first


def deciding_scores(scores: Iterable[Score], target: Target) -> list[Score]:
    """A variance is seen through a noisy proxy, so only robust losses decide there."""
    return [score for score in scores if score.robust or target != "variance"]


def var_evidence(scores: Sequence[Standings]) -> list[Evidence]:
    """The first score ranks all. One that leaves a forecast out cannot say which is best of all."""
    return [Evidence.of(score) for score in scores if len(score.ranking) == len(scores[0].ranking)]


def reference_losses(
    losses: Sequence[Loss], target: Target, positive: bool = True
) -> list[AnyLoss]:
    """Robust losses for the decision to rest on, where a variance is scored under none.

    `positive` says that every forecast is above zero.
    """
    if target != "variance" or any(loss.robust for loss in losses):
        return []
    return [loss for loss in default_losses(target) if positive or not loss.needs_positive_forecast]


def bearing_on(warnings: Iterable[Notice], horizon: int, probability: float | None) -> list[Notice]:
    """The warnings that concern one horizon's point forecasts, or its VaR at one probability."""
    return [
        each
        for each in warnings
        if not each.subject
        or each.subject.horizon is None
        or (each.subject.horizon, each.subject.probability) == (horizon, probability)
    ]


def blocking_codes(warnings: Iterable[Notice]) -> list[str]:
    """The codes of those that put the input itself in doubt, and with it any ranking."""
    return _codes(warnings, Severity.BLOCKING)


def proxy_fault_codes(warnings: Iterable[Notice]) -> list[str]:
    return _codes(warnings, Severity.PROXY_FAULT)


def _codes(warnings: Iterable[Notice], severity: Severity) -> list[str]:
    raised = {warning.code for warning in warnings}
    return [code for code, own in WARNINGS.items() if code in raised and own.severity is severity]


def can_block(code: str) -> bool:
    # A stored warning may have a code that is no longer raised.
    return code in WARNINGS and WARNINGS[code].severity in (Severity.BLOCKING, Severity.PROXY_FAULT)


def marked(warnings: Iterable[Notice], blocking: Collection[str]) -> list[Notice]:
    """The warnings, of which those with these codes have withheld a decision."""
    return [replace(w, blocks_decision=True) if w.code in blocking else w for w in warnings]


def decide(
    evidence: Sequence[Evidence], rejected: Collection[str] = (), in_doubt: bool = False
) -> Decision:
    """Weigh the deciding losses, which rank the same forecasts, and any failed backtests.

    A forecast that is beaten under one loss is ruled out, as long as that leaves a choice.
    """
    # Names settle exact ties, so that the order of the request cannot.
    names = sorted(evidence[0].ranks, key=lambda name: ([e.ranks[name] for e in evidence], name))
    passing = [name for name in names if name not in rejected]

    def decision(status: DecisionStatus, contenders: list[str]) -> Decision:
        ruled_out = [name for name in names if name not in contenders]
        return Decision(status=status, use=None, contenders=contenders, ruled_out=ruled_out)

    if in_doubt:
        return decision("check_input", names)
    if not passing:
        return decision("all_rejected", [])
    if len(names) == 1 or not any(each.tested for each in evidence):
        return decision("untested", passing)

    sets = [each.unbeaten(names) for each in evidence]
    never_beaten = [name for name in names if all(name in kept for kept in sets)]
    in_all = [name for name in passing if name in never_beaten]
    in_any = [name for name in passing if any(name in kept for kept in sets)]
    if not in_all:
        return decision("depends_on_loss", in_any or passing)

    use, is_alone = in_all[0], all(each.distinct(in_all) == 1 for each in evidence)
    # A rejected rival still has to be beaten: of two equals, one often fails a backtest by luck.
    if is_alone and in_all in sets and in_all != names:
        found, by_backtests = decision("clear_winner", in_all), False
    else:
        is_last = is_alone and in_all in [each.unbeaten(passing) for each in evidence]
        # If it alone is never beaten, yet under each loss some rival could be better, they stay.
        found = decision("no_clear_winner", in_any if is_alone and not is_last else in_all)
        by_backtests = use != never_beaten[0] or (is_last and in_all != names)
    basis = "backtests" if by_backtests else "loss"
    return found.model_copy(
        update={"use": use, "basis": basis, "regret": evidence[0].regrets.get(use)}
    )


def overturns(corrected: Sequence[Evidence], original: Sequence[Evidence]) -> bool:
    """Whether a correction of the data changes the choice, by more than a coin's toss."""
    after, before = decide(corrected), decide(original)
    if after.use == before.use:
        return False
    firm = {"clear_winner", "depends_on_loss"} & {after.status, before.status}
    return bool(firm) or after.use in before.ruled_out or before.use in after.ruled_out
