"""The decision in plain words."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from app.errors import Notice
from app.phrases import in_words, percent
from app.schemas.decision import Decision
from app.services.scoring.decision import (
    Evidence,
    blocking_codes,
    decide,
    overturns,
    proxy_fault_codes,
)
from app.services.scoring.doubts import Recheck, of_data, suspect_forecasts

_MOST_BOUNDED = 3


class Conclusion(NamedTuple):
    decision: Decision
    verdict: str
    blocking: list[str]
    """The codes of the warnings for which the decision is withheld."""

    def with_findings(self, *sentences: str) -> Self:
        """Add what was found about the forecasts, unless the input is in doubt."""
        return self if self.blocking else self.with_scope(*sentences)

    def with_scope(self, *sentences: str) -> Self:
        """Add what holds whatever the input's faults, such as which series were pooled."""
        return self._replace(verdict=" ".join(filter(None, (self.verdict, *sentences))))


def conclude(
    evidence: Sequence[Evidence],
    level: float,
    warnings: Sequence[Notice] = (),
    rejected: Mapping[str, str] | None = None,
    corrected: Sequence[Evidence] = (),
    recheck: Recheck | None = None,
) -> Conclusion:
    """The decision, and its sentence.

    `evidence` has one entry for each deciding loss, and `warnings` are those that bear on it.
    `rejected` gives the fault of each VaR forecast that fails its backtests. `corrected` is the
    evidence without a fault of the proxy, and `recheck` is that without the suspect rows. Either
    doubt withholds the decision only if it changes it. A suspect forecast is set aside.
    """
    suspects = [name for name in suspect_forecasts(warnings) if name in evidence[0].ranks]
    trusted = [each.without(suspects) for each in evidence]
    decision = decide(trusted, rejected or ())
    doubts, scope = blocking_codes(of_data(warnings)), ""
    if doubts and recheck:
        rechecked = [each.without(suspects) for each in recheck.evidence]
        again = decide(rechecked, recheck.rejected or ())
        if _claims(again) == _claims(decision):
            scope = (
                f"Some rows are in doubt ({in_words(doubts)}), but the decision is the same "
                "without them and the forecasts that they affect. Those forecasts, which may "
                "include the next ones, remain in doubt."
            )
            doubts, decision, trusted, rejected = [], again, rechecked, recheck.rejected
    if corrected and overturns(
        [each.without(suspects) for each in corrected], [e.without(suspects) for e in evidence]
    ):
        doubts += proxy_fault_codes(warnings)

    of_forecasts = blocking_codes(each for each in warnings if each.subject)
    # Without two other forecasts to compare, nothing is left to decide.
    is_ranked = decision.status in ("clear_winner", "no_clear_winner", "depends_on_loss")
    can_set_aside = suspects and is_ranked and evidence[0].beaten_by is not None
    if doubts or (of_forecasts and not can_set_aside):
        blocking = list(dict.fromkeys(doubts + of_forecasts))
        verdict = f"{check_input(blocking)} Until then, no forecast is chosen or ruled out."
        if not doubts and rejected is not None and trusted[0].ranks and trusted[0].tested:
            verdict += _backtests_of_others(list(trusted[0].ranks), rejected)
        return Conclusion(decide(evidence, in_doubt=True), verdict, blocking)

    trusted = list({each.loss: each for each in trusted}.values())
    sentences = [_advice(decision, trusted, level, rejected)]
    if decision.status == "no_clear_winner":
        sentences += _regrets(decision, trusted[0]) + _erratic(decision, trusted[0])
    if decision.status != "clear_winner" or rejected:
        sentences += _ruled_out(decision, trusted, rejected or {})
    if suspects:
        sentences.insert(
            0,
            f"Check the input of {in_words(suspects)} ({in_words(of_forecasts)}), which could be "
            "the best once corrected. What follows holds among the other forecasts only.",
        )
        decision = _beside_suspects(decision, suspects)
    return Conclusion(decision, " ".join(sentences), []).with_scope(scope)


def _claims(decision: Decision) -> tuple[object, ...]:
    return decision.status, decision.use, set(decision.ruled_out)


def _beside_suspects(decision: Decision, suspects: list[str]) -> Decision:
    status = "no_clear_winner" if decision.status == "clear_winner" else decision.status
    contenders = decision.contenders + suspects
    return decision.model_copy(
        update={"status": status, "contenders": contenders, "set_aside": suspects}
    )


def _backtests_of_others(names: list[str], rejected: Mapping[str, str]) -> str:
    found = [
        f"{name} {f'fails its backtests ({rejected[name]})' if name in rejected else 'passes'}"
        for name in names
    ]
    return f" Of the VaR forecasts that are not in doubt, {in_words(found)}."


def check_input(codes: Sequence[str]) -> str:
    return f"Check the input before acting on this ({in_words(codes)})."


def _advice(
    decision: Decision, evidence: list[Evidence], level: float, rejected: Mapping[str, str] | None
) -> str:
    at_level = f"at the {percent(level)} level"
    if decision.status == "all_rejected":
        return f"No forecast passes the backtests {at_level}."
    if decision.status == "untested":
        return _untested(decision, at_level, backtested=rejected is not None)
    if decision.status == "depends_on_loss":
        return _by_loss(decision, evidence, at_level)
    others = [name for name in decision.contenders if name != decision.use]
    if decision.status == "clear_winner":
        use = f"Use {decision.use}" + (f" (identical to {in_words(others)})" if others else "")
        everyone = decision.contenders + decision.ruled_out
        won = [each.loss for each in evidence if each.unbeaten(everyone) == decision.contenders]
        return f"{use}: the lead is real under {in_words(won)}, {at_level}."
    if all(each.distinct(decision.contenders) == 1 for each in evidence):
        if decision.basis == "backtests":
            alone = "it alone passes the backtests"
            if any(name not in (rejected or ()) for name in decision.ruled_out):
                alone = "every rival is beaten or fails its backtests"
            return (
                f"No clear winner {at_level}. Use {decision.use}: {alone}, but its loss is not "
                "shown to be the lowest."
            )
        return f"{in_words(decision.contenders)} have identical losses: there is nothing to choose."
    return (
        f"No clear winner {at_level}. Use {decision.use}, though {in_words(others)} could be as "
        "good."
    )


def _regrets(decision: Decision, evidence: Evidence) -> list[str]:
    """How much worse than the best the chosen forecast could be, and the next few contenders."""
    if (regret := decision.regret) is None or evidence.distinct(evidence.ranks) == 1:
        return []
    if regret.upper == 0:
        return [f"By a one-sided test under {regret.loss}, none is better than {decision.use}."]
    size = regret.size
    if regret.relative is None:
        cost = f"{size} worse under {regret.loss} than the best of these"
    elif regret.loss == "qlike":
        cost = f"as costly as an error of {size} in volatility, against the best of these"
    else:
        cost = f"{size} worse than the best of these in mean {regret.loss} loss"
    others = [
        f"{bound.size} for {name}"
        for name in decision.contenders
        if name != decision.use
        and (bound := evidence.regrets.get(name))
        and (bound.relative is None) == (regret.relative is None)
    ]
    sentences = [f"At worst, {decision.use} is {cost}."]
    if others:
        sentences.append(f"That bound is {in_words(others[:_MOST_BOUNDED])}.")
    return sentences


def _erratic(decision: Decision, evidence: Evidence) -> list[str]:
    """The contenders whose mean loss is higher than that of a forecast that is beaten."""
    ranks = evidence.ranks
    beaten = [name for name in decision.ruled_out if not evidence.unbeaten([name])]
    best = min(beaten, key=ranks.__getitem__, default=None)
    kept = evidence.unbeaten(decision.contenders)
    if not (names := [name for name in kept if best and ranks[name] > ranks[best]]):
        return []
    stay = "stays in only because its" if len(names) == 1 else "stay in only because their"
    return [
        f"{in_words(names)} {stay} losses are erratic: {best} did better on average, and is beaten."
    ]


def _untested(decision: Decision, at_level: str, backtested: bool) -> str:
    names = in_words(decision.contenders)
    passed = f"The backtests do not reject {names} {at_level}. " if backtested else ""
    if len(decision.contenders) + len(decision.ruled_out) > 1:
        return f"{passed}There are too few rows to test which forecast is best."
    return passed.strip() or f"Only {names} was scored, so there is nothing to rank it against."


def _by_loss(decision: Decision, evidence: list[Evidence], at_level: str) -> str:
    losses: dict[str, list[str]] = {}
    for each in evidence:
        kept = each.unbeaten(decision.contenders)
        if not kept:
            return (
                f"No forecast does well on both counts {at_level}: the backtests pass "
                f"{in_words(decision.contenders)}, but a rejected forecast wins under {each.loss}."
            )
        losses.setdefault(in_words(kept, "or"), []).append(each.loss)
    choices = "; ".join(f"{names} under {in_words(under)}" for names, under in losses.items())
    return f"The best forecast depends on the loss, {at_level}: {choices}."


def _ruled_out(
    decision: Decision, evidence: list[Evidence], rejected: Mapping[str, str]
) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for name in decision.ruled_out:
        defeats = (f"beaten under {each.loss}" for each in evidence if not each.unbeaten([name]))
        by_reason.setdefault(rejected.get(name) or next(defeats), []).append(name)
    groups = [f"{in_words(names)} ({reason})" for reason, names in by_reason.items()]
    return [f"Ruled out: {'; '.join(groups)}."] if groups else []
