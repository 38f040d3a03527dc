"""The decision in plain words."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from app.phrases import in_words, percent
from app.schemas.decision import Decision
from app.services.scoring.decision import Evidence, decide


class Conclusion(NamedTuple):
    decision: Decision
    verdict: str


def conclude(
    evidence: Sequence[Evidence],
    level: float,
    doubts: Sequence[str] = (),
    rejected: Mapping[str, str] | None = None,
) -> Conclusion:
    """The decision, and its sentence.

    `evidence` has one entry for each deciding loss. `doubts` are the codes of grave warnings.
    `rejected` gives the fault of each VaR forecast that fails its backtests.
    """
    decision = decide(evidence, rejected or (), in_doubt=bool(doubts))
    if decision.status == "check_input":
        check = f"Check the input before acting on this ({in_words(doubts)})."
        return Conclusion(decision, f"{check} Until then, no forecast is chosen or ruled out.")
    evidence = list({each.loss: each for each in evidence}.values())
    sentences = [_advice(decision, evidence, level, rejected)]
    if decision.status != "clear_winner" or rejected:
        sentences += _ruled_out(decision, evidence, rejected or {})
    return Conclusion(decision, " ".join(sentences))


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
        if won := [
            each.loss for each in evidence if each.unbeaten(everyone) == decision.contenders
        ]:
            return f"{use}: the lead is real under {in_words(won)}, {at_level}."
        if len(rejected or ()) == len(decision.ruled_out):
            return f"{use}: it alone passes the backtests, {at_level}."
        return f"{use}: every rival is beaten or fails its backtests, {at_level}."
    if all(each.distinct(decision.contenders) == 1 for each in evidence):
        return f"{in_words(decision.contenders)} have identical losses: there is nothing to choose."
    return (
        f"No clear winner {at_level}. Use {decision.use}, though {in_words(others)} could be as "
        "good."
    )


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
