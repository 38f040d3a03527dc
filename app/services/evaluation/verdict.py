"""The decision in plain words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.errors import Notice
from app.phrases import percent
from app.schemas.decision import Decision
from app.schemas.standings import Comparison, Standings
from app.services.evaluation.decision import Evidence, decide, grave_codes
from app.services.evaluation.standings import ample_rows

_MOST_NAMED = 4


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
        verdict = f"Check the input before acting on this ({in_words(doubts)})."
        return Conclusion(decision, verdict)
    evidence = list({each.loss: each for each in evidence}.values())
    faults = {name: (rejected or {}).get(name) for name in decision.ruled_out}
    sentences = [_advice(decision, evidence, level, backtested=rejected is not None)]
    if decision.status != "clear_winner" or any(faults.values()):
        sentences += _ruled_out(faults)
    return Conclusion(decision, " ".join(sentences))


def _advice(decision: Decision, evidence: list[Evidence], level: float, backtested: bool) -> str:
    at_level = f"at the {percent(level)} level"
    if decision.status == "all_rejected":
        return f"No forecast passes the backtests {at_level}."
    if decision.status == "untested":
        return _untested(decision, at_level, backtested)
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
        return f"{use}: of those that pass the backtests, no other could be the best, {at_level}."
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


def _ruled_out(faults: Mapping[str, str | None]) -> list[str]:
    by_fault: dict[str | None, list[str]] = {}
    for name, fault in faults.items():
        by_fault.setdefault(fault, []).append(name)
    unexplained = "" if list(by_fault) == [None] else " (a higher loss)"
    groups = [
        in_words(names) + (f" ({fault})" if fault else unexplained)
        for fault, names in by_fault.items()
    ]
    return [f"Ruled out: {'; '.join(groups)}."] if groups else []


@dataclass(frozen=True)
class _Lead:
    """Who is first under one loss, and which rivals it has not been shown to beat."""

    loss: str
    leader: str
    copies: list[str]
    unbeaten: list[str]
    tied: list[str]
    tested: bool

    @property
    def real(self) -> bool:
        return self.tested and not self.unbeaten

    @property
    def who(self) -> str:
        if self.tied:
            return f"{self.leader} (level with {in_words(self.tied)})"
        if self.copies:
            return f"{self.leader} (identical to {in_words(self.copies)})"
        return self.leader


def in_words(names: Sequence[str], conjunction: str = "and") -> str:
    """Names as prose: "a, b and c"."""
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {conjunction} {names[-1]}"


def beats(name: str, pair: Comparison) -> bool:
    """Whether the comparison, in which `name` takes part, shows it to be the better."""
    ahead = (pair.mean_difference < 0) == (pair.first == name)
    return ahead and pair.outcome not in ("no_difference", "identical")


def caution(doubts: Sequence[Notice]) -> str:
    """What a verdict opens with when the input looks wrong."""
    codes = grave_codes(doubts)
    return f"Check the input before acting on this ({in_words(codes)}). " if codes else ""


def judge(deciding: Sequence[Standings], level: float, horizon: int, losses: str = "losses") -> str:
    """Name the leader and say whether its lead is real.

    It is real when the leader is alone in the confidence set and wins every Holm-adjusted test
    that it takes part in.
    """
    ranking = deciding[0].ranking
    if len(ranking) == 1:
        return f"Only {ranking[0].name} was scored, so there is nothing to rank it against."
    leads = list({score.title: _lead(score) for score in deciding}.values())
    under = in_words([lead.loss for lead in leads])
    if all(len(lead.copies) == len(ranking) - 1 for lead in leads):
        names = in_words([standing.name for standing in ranking])
        return f"{names} have identical losses under {under}, so there is nothing to choose."
    agreed = len({lead.leader for lead in leads}) == 1
    words = _agreement(leads, level) if agreed else _disagreement(leads, losses)
    rows = min(score.observations for score in deciding)
    if rows < ample_rows(horizon) and any(lead.real for lead in leads):
        words += f" With only {rows} rows, treat that as provisional."
    return words


def _agreement(leads: list[_Lead], level: float) -> str:
    opening = f"{leads[0].who} leads under {in_words([lead.loss for lead in leads])}"
    real = [lead.loss for lead in leads if lead.real]
    doubtful = [lead for lead in leads if not lead.real]
    if not doubtful:
        return (
            f"{opening}, and the lead is real: it wins its Holm-adjusted tests at the "
            f"{percent(level)} level, and no rival is left in the {percent(1 - level)} "
            "confidence set."
        )
    if not any(lead.tested for lead in leads):
        return f"{opening}, but there are too few rows to test the lead."
    rivals = list(dict.fromkeys(name for lead in doubtful for name in lead.unbeaten))
    unproven = f"it has not been shown to beat {in_words(rivals or ['its rivals'])}"
    if real:
        return (
            f"{opening}. At the {percent(level)} level the lead is real under {in_words(real)}, "
            f"but under {in_words([lead.loss for lead in doubtful])} {unproven}."
        )
    return f"{opening}, but the lead may be luck: at the {percent(level)} level {unproven}."


def _lead(score: Standings) -> _Lead:
    leader, *rivals = score.ranking
    pairs = {
        pair.second if pair.first == leader.name else pair.first: pair
        for pair in score.comparisons
        if leader.name in (pair.first, pair.second)
    }
    copies = [name for name, pair in pairs.items() if pair.outcome == "identical"]
    rivals = [rival for rival in rivals if rival.name not in copies]
    unbeaten = [
        rival.name
        for rival in rivals
        if rival.in_confidence_set
        or (rival.name in pairs and not beats(leader.name, pairs[rival.name]))
    ]
    tied = [rival.name for rival in rivals if rival.rank == 1]
    return _Lead(score.title, leader.name, copies, unbeaten, tied, score.bootstrap.reason is None)


def _disagreement(leads: list[_Lead], losses: str) -> str:
    by_leader: dict[str, list[str]] = {}
    for lead in leads:
        strength = "a real lead" if lead.real else "possibly luck"
        by_leader.setdefault(lead.who, []).append(f"{lead.loss} ({strength})")
    claims = [f"{who} leads under {', '.join(under)}" for who, under in by_leader.items()]
    proven = {lead.leader for lead in leads if lead.real}
    if len(proven) == 1:
        advice = f"The evidence favours {proven.pop()}."
    elif proven:
        advice = "Choose by the loss that matches your costs."
    else:
        advice = "The data do not settle which is best."
    return f"The {losses} disagree: {'; '.join(claims)}. {advice}"
