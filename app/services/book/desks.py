"""How each VaR forecast held on each series. The verdict, the CSV and the page all read this."""

from collections.abc import Callable, Collection, Mapping

from scipy import special

from app.errors import Subject
from app.phrases import in_words
from app.schemas.book import PooledVarEvaluation, SeriesRisk, VarStanding
from app.services.book.series_losses import SeriesSummary
from app.services.scoring.decision import var_evidence

_MOST_NAMED = 20
_FINDINGS: dict[str, Callable[[SeriesRisk], bool]] = {
    "fails on": lambda risk: risk.standing == "fails",
    "is in the red zone on": lambda risk: risk.zone == "red",
    "is breached far too often in the models' first window on": (
        lambda risk: risk.standing == "early_breaches"
    ),
}


def pooled_standings(tested: PooledVarEvaluation) -> Callable[[str, str], VarStanding]:
    """From a pooled series and a forecast's name, what the book's result says of the two."""
    decision = tested.decision
    failing = {(each.series, test.name) for test in tested.forecasts for each in test.failing}
    ruled_out = set(decision.ruled_out) - _failing_only_where_named(tested)
    red = {(series, test.name) for test in tested.forecasts for series in test.red}

    def standing(series: str, name: str) -> VarStanding:
        if decision.status == "check_input" or name in (decision.set_aside or ()):
            return "check_input"
        if (series, name) in failing:
            return "fails"
        if (series, name) in red:
            return "red_zone"
        return "ruled_out" if name in ruled_out else "passes"

    return standing


def _failing_only_where_named(tested: PooledVarEvaluation) -> set[str]:
    """The unbeaten VaR forecasts that fail on some series, and hold on the others taken together.

    Breaches come on the same days, so a Poisson count errs on the side of finding fault.
    """
    beaten = {name for evidence in var_evidence(tested.scores) for name in evidence.beaten}
    found = set()
    for test in (each for each in tested.forecasts if 0 < len(each.failing) < tested.series):
        breaches = test.breaches - sum(each.breaches for each in test.failing)
        expected = test.expected_breaches - sum(each.expected_breaches for each in test.failing)
        tails = special.pdtr(breaches, expected), special.gammainc(breaches, expected)
        if test.name not in beaten and 2 * min(tails) >= tested.level:
            found.add(test.name)
    return found


def series_risks(
    tested: PooledVarEvaluation, summaries: list[SeriesSummary]
) -> dict[str, list[SeriesRisk]]:
    """For every series that has VaR forecasts at this horizon and probability, pooled or not."""
    in_pool, left_out = pooled_standings(tested), {each.series for each in tested.left_out}
    risks: dict[str, list[SeriesRisk]] = {}
    for summary in summaries:
        if (own := summary.at(tested.horizon, tested.probability)) is None:
            continue
        pooled = summary.name not in left_out
        early = {each.subject for each in summary.warnings if each.code == "early_breaches"}
        for name, held in own.breaches.items():
            standing: VarStanding = "red_zone" if held.zone == "red" else "passes"
            if own.doubts(name):
                standing = "check_input"
            elif pooled:
                standing = in_pool(summary.name, name)
            elif held.faults:
                standing = "fails"
            is_early = Subject(name, tested.horizon, tested.probability) in early
            if is_early and standing in ("passes", "ruled_out"):
                standing = "early_breaches"
            risk = SeriesRisk(
                name=name,
                probability=tested.probability,
                pooled=pooled,
                standing=standing,
                breaches=held.count,
                expected_breaches=held.expected,
                zone=None if own.doubts(name) else held.zone,
                frtb=held.frtb,
                attribution=held.attribution,
            )
            risks.setdefault(summary.name, []).append(risk)
    return risks


def with_desks_named(
    tested: PooledVarEvaluation, risks: Mapping[str, list[SeriesRisk]], models: Collection[str]
) -> PooledVarEvaluation:
    """The verdict names where the caller's own VaR forecasts fail, and the leading contenders."""
    by_name: dict[str, dict[str, SeriesRisk]] = {}
    for series, own in risks.items():
        for risk in own:
            if risk.name not in models or risk.name in tested.decision.contenders[:3]:
                by_name.setdefault(risk.name, {})[series] = risk
    found = {
        f"{name} {finding}": [series for series, risk in own.items() if holds(risk)]
        for name, own in by_name.items()
        for finding, holds in _FINDINGS.items()
    }
    for name in (name for name in tested.decision.ruled_out if name in by_name):
        passing = [series for series, risk in by_name[name].items() if risk.standing == "passes"]
        found[f"{name} passes on"] = passing
    for zone in ("red", "amber"):
        within = [series for series, own in risks.items() if own[0].attribution == zone]
        found[f"P&L attribution is {zone} on"] = within
    sentences = [f"{lead} {in_words(on, most=_MOST_NAMED)}." for lead, on in found.items() if on]
    return tested.model_copy(update={"verdict": " ".join([tested.verdict, *sentences])})
