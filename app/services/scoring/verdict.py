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
) -> Conclusion:
    """The decision, and its sentence.

    `evidence` has one entry for each deciding loss, and `warnings` are those that bear on it.
    `rejected` gives the fault of each VaR forecast that fails its backtests. `corrected` is the
    evidence without a fault of the proxy, which withholds the decision only if it changes it.
    """
    blocking = blocking_codes(warnings)
    if corrected and overturns(corrected, evidence):
        blocking += proxy_fault_codes(warnings)
    decision = decide(evidence, rejected or (), in_doubt=bool(blocking))
    if blocking:
        verdict = f"{check_input(blocking)} Until then, no forecast is chosen or ruled out."
        return Conclusion(decision, verdict, blocking)
    evidence = list({each.loss: each for each in evidence}.values())
    sentences = [_advice(decision, evidence, level, rejected)]
    if decision.status != "clear_winner" or rejected:
        sentences += _ruled_out(decision, evidence, rejected or {})
    return Conclusion(decision, " ".join(sentences), [])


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
