"""The standings in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.errors import Notice
from app.phrases import percent
from app.schemas.standings import Comparison, Standings
from app.services.evaluation.standings import ample_rows

# Warnings that put the input itself in doubt, and with it any ranking.
_GRAVE = ("looks_like_prices", "unit_mismatch", "look_ahead", "var_sign", "many_failed_fits")
_MOST_NAMED = 4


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


def in_words(names: Sequence[str]) -> str:
    """Names as prose: "a, b and c"."""
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def beats(name: str, pair: Comparison) -> bool:
    """Whether the comparison, in which `name` takes part, shows it to be the better."""
    ahead = (pair.mean_difference < 0) == (pair.first == name)
    return ahead and pair.outcome not in ("no_difference", "identical")


def caution(doubts: Sequence[Notice]) -> str:
    """What a verdict opens with when the input looks wrong."""
    codes = [code for code in _GRAVE if any(doubt.code == code for doubt in doubts)]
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


def set_aside(scores: Sequence[Standings]) -> str:
    """What the losses that a noisy proxy can fool would have said."""
    if not scores or len(scores[0].ranking) == 1:
        return ""
    by_leader: dict[str, list[str]] = {}
    for score in scores:
        by_leader.setdefault(score.ranking[0].name, []).append(score.title)
    leads = [f"{name} comes first under {in_words(under)}" for name, under in by_leader.items()]
    return f" Set aside, since a noisy proxy can fool such losses: {'; '.join(leads)}."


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
