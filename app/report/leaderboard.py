"""A ranking under one loss, with the confidence set marked."""

from collections.abc import Collection

from app.phrases import counted, in_words, percent
from app.report.charts.comparisons import Pairs, both_ways
from app.report.document import Cell, Table, amount, missing
from app.report.wording import digits_to_tell_apart, number, p_clause
from app.schemas.decision import Decision
from app.schemas.standings import Standing, Standings

_OUT_ELSEWHERE = "Not beaten under this loss, but ruled out under another or by its backtests."


def leaderboard(
    score: Standings,
    level: float,
    remark: str = "",
    folded: bool = False,
    unit: str = "row",
    ruled_out: Collection[str] = (),
) -> Table:
    """`ruled_out` is the decision's list, which also weighs other losses and backtests."""
    title = f"Under {score.title}"
    note = f"Lower is better, over {counted(score.observations, unit)}. {remark}".strip()
    digits = digits_to_tell_apart([standing.mean_loss for standing in score.ranking])
    if len(score.ranking) == 1:
        (only,) = score.ranking
        row = [Cell(only.name), amount(only.mean_loss)]
        return Table(title, ["Forecast", "Mean loss"], [row], note, folded=folded)

    benchmark, pairs = score.spa.benchmark, both_ways(score.comparisons)
    rows = [
        [
            Cell(str(standing.rank)),
            Cell(standing.name),
            _membership(standing, score, standing.name in ruled_out),
            Cell(number(standing.mean_loss, digits)),
            _against(standing.name, benchmark, pairs),
        ]
        for standing in score.ranking
    ]
    if score.spa.p_value is not None:
        note += f" Hansen's one-sided SPA test of the benchmark has {p_clause(score.spa.p_value)}."
    if score.spa.reason:
        note += f" The SPA test has no statistic. {score.spa.reason}"
    columns = ["#", "Forecast", f"{percent(1 - level)} set", "Mean loss", "Against the benchmark"]
    if bounded := next((s.regret for s in score.ranking if s.regret), None):
        columns.append("Regret")
        rows = [[*row, _regret(s)] for row, s in zip(rows, score.ranking, strict=True)]
        note += f" Regret is the most by which a forecast could trail the best, {bounded.scale}."
    marked = [s.in_confidence_set and s.confidence_set_p_value is not None for s in score.ranking]
    if any(marked):
        title += f": {sum(marked)} of {len(marked)} in the set"
    return Table(title, columns, rows, note, words=(0, 1, 2, 4), marked=marked, folded=folded)


def how_to_read(level: float) -> str:
    return (
        f"The {percent(1 - level)} confidence set holds every forecast that could be the best: "
        "one is out when some rival is shown to beat it. Against the benchmark, p is from a "
        "Diebold-Mariano test with Holm's adjustment."
    )


def set_aside_note(decision: Decision | None) -> list[str]:
    if decision is None or not decision.set_aside:
        return []
    return [
        f"The tables and charts show {in_words(decision.set_aside)} as scored, though a warning "
        "puts that input in doubt. The verdict counts none of those wins or defeats."
    ]


def _regret(standing: Standing) -> Cell:
    return Cell(standing.regret.size) if standing.regret else missing("It could not be tested.")


def _membership(standing: Standing, score: Standings, is_ruled_out: bool) -> Cell:
    if standing.confidence_set_p_value is None:
        return missing(score.bootstrap.reason)
    evidence = p_clause(standing.confidence_set_p_value)
    if standing.in_confidence_set and is_ruled_out:
        return Cell("in", reason=_OUT_ELSEWHERE, detail=evidence)
    if standing.in_confidence_set:
        return Cell("✓\xa0in", "good", detail=evidence)
    return Cell("out", "quiet", detail=_beaten_by(standing, score) + evidence)


def _beaten_by(standing: Standing, score: Standings) -> str:
    """The best rival that is shown to beat it, which need not be the benchmark."""
    winners = {
        pair.second if pair.first == standing.name else pair.first
        for pair in score.comparisons
        if (pair.first, pair.outcome) == (standing.name, "second_better")
        or (pair.second, pair.outcome) == (standing.name, "first_better")
    }
    return next((f"beaten by #{s.rank}, " for s in score.ranking if s.name in winners), "")


def _against(name: str, benchmark: str, pairs: Pairs) -> Cell:
    if name == benchmark:
        return Cell("the benchmark", "quiet")
    _, pair = pairs[name, benchmark]
    side = "better" if (pair.mean_difference < 0) == (pair.first == name) else "worse"
    if pair.outcome == "identical":
        return Cell("identical", reason=pair.reason)
    if pair.outcome == "constant_difference":
        return Cell(f"{side} by a constant", reason=pair.reason)
    if pair.holm_p_value is None:
        return missing(pair.reason)
    finding = "no clear difference" if pair.outcome == "no_difference" else side
    return Cell(finding, reason=pair.reason, detail=p_clause(pair.holm_p_value))
