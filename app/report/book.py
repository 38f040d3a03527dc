"""The report of a book: the pooled verdicts, and the series on which they fit worst."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from urllib.parse import quote

from app.phrases import in_words, var_title
from app.report.charts.comparisons import heat_map
from app.report.charts.series_map import series_map
from app.report.document import (
    ZONE_TONES,
    Cell,
    Document,
    Section,
    Table,
    Verdict,
    amount,
    p_value_cell,
)
from app.report.evaluation import deciding_first
from app.report.leaderboard import how_to_read, leaderboard
from app.report.next_forecasts import next_cell, next_table, risk_cells
from app.report.source import Setup
from app.report.wording import Titles, spaced, steps_ahead, window_fact
from app.schemas.book import (
    BookHorizon,
    BookResult,
    BookRiskBacktest,
    BookSeriesResult,
    PooledVarEvaluation,
)
from app.schemas.common import RunSeries

_OPEN_ROWS, _OPEN_DESKS = 8, 20
_TONES = {
    **dict.fromkeys(("fails", "red_zone", "early_breaches"), "bad"),
    "check_input": "caution",
    "ruled_out": "quiet",
    "passes": "safe",
}
_MOST_NEXT_ROWS = 8
_IN_POOL_UNITS = "Each series is in units of its own size, and each of its rows counts once."

Link = Callable[[str], Cell]


def series_path(book_id: str, part: str, name: str) -> str:
    # A client would resolve a segment of dots, even escaped. The routes drop a final tab.
    segment = f"{name}\t" if name in (".", "..") else name
    return f"/v1/books/{book_id}/{part}/{quote(segment, safe='')}"


def book_document(book_id: str, result: BookResult, setup: Setup, series: RunSeries) -> Document:
    horizons = sorted(result.horizons, key=lambda each: each.horizon)
    shown = next(each for each in horizons if each.horizon == series.horizon)
    pooled = shown.pooled

    def link(name: str) -> Cell:
        return Cell(name, link=f"{series_path(book_id, 'reports', name)}?horizon={shown.horizon}")

    ahead = _next(result, shown, setup, link)
    *leading, last = _point_sections(shown, setup, link) if pooled.scores else [Section("")]
    sections = [
        Section("Desks", _folded_tail(_desk_table(result, shown, link), _OPEN_DESKS)),
        *leading,
        *(_risk_section(tested, setup, link, bool(leading)) for tested in shown.var_evaluations),
        Section("Next forecasts, for every series", [ahead] if ahead else [], folded=True),
        last,
    ]
    left_out = f", and {len(pooled.left_out):,} left out" if pooled.left_out else ""
    facts = [
        ("Series", f"{pooled.series:,}{left_out}"),
        *([("Target", spaced(pooled.target))] if pooled.scores else []),
        (f"{setup.unit.capitalize()}s used", f"{len(series.rows):,}"),
        *([("Dates", f"{series.dates[0]} to {series.dates[-1]}")] if series.dates else []),
        ("Benchmark", setup.titles.of(pooled.benchmark)),
    ]
    if result.models:
        facts.append(window_fact(setup.window, setup.unit))
        fits, failed = (sum(getattr(m, n) for m in result.models) for n in ("fits", "failed_fits"))
        facts.append(("Fits", f"{fits:,}" + (f", of which {failed:,} failed" if failed else "")))
    verdicts = [
        verdict.at_horizon(each.horizon, setup.unit, each is shown)
        for each in horizons
        for verdict in _verdicts(each)
    ]
    return Document(verdicts, facts, sections, [each.horizon for each in horizons], _head(ahead))


def _point_sections(shown: BookHorizon, setup: Setup, link: Link) -> list[Section]:
    pooled = shown.pooled
    scores = deciding_first(pooled)
    ranked = [standing.name for standing in scores[0].ranking]
    chosen, compared = pooled.decision.use or ranked[0], len(ranked) > 1
    worst_first = sorted(shown.series, key=lambda own: _severity(own, chosen, shown), reverse=True)
    in_pool = [own for own in worst_first if own.pooled]
    first, *others = (leaderboard(s, pooled.level, _IN_POOL_UNITS, unit=setup.unit) for s in scores)
    loss, titles = scores[0].title, setup.titles
    return [
        Section("Pooled leaderboard", [first], notes=[how_to_read(pooled.level)] * compared),
        Section(
            "Series, the worst first",
            _folded_tail(_series_table(worst_first, chosen, loss, shown, link, titles)),
            [series_map(in_pool, ranked, loss, titles)] * compared,
        ),
        Section(
            "Under the other losses, and pair by pair",
            [*others, *[_tallies(shown, chosen)] * compared],
            [heat_map(score, pooled.level, titles) for score in scores[:2] if compared],
            folded=True,
        ),
    ]


def _verdicts(result: BookHorizon) -> list[Verdict]:
    pooled = result.pooled
    point = Verdict(pooled.verdict, spaced(pooled.target).capitalize(), pooled.decision)
    return [
        *([point] if pooled.scores else []),
        *(Verdict(v.verdict, var_title(v.probability), v.decision) for v in result.var_evaluations),
    ]


def _advised(tested: PooledVarEvaluation) -> BookRiskBacktest:
    """The forecaster to use, or else the one that fails on the fewest series."""
    return min(tested.forecasts, key=lambda t: (t.name != tested.decision.use, len(t.failing)))


def _failed_vars(own: BookSeriesResult, shown: BookHorizon) -> list[str]:
    return [
        var_title(tested.probability)
        for tested in shown.var_evaluations
        if any(each.series == own.name for each in _advised(tested).failing)
    ]


def _excess(own: BookSeriesResult, name: str) -> float | None:
    return next((each.excess_loss for each in own.losses if each.name == name), None)


def _severity(own: BookSeriesResult, chosen: str, shown: BookHorizon) -> tuple[float, ...]:
    beaten = own.decision is not None and chosen in own.decision.ruled_out
    return not own.pooled, beaten, len(_failed_vars(own, shown)), _excess(own, chosen) or 0


def _series_table(
    series: Sequence[BookSeriesResult],
    chosen: str,
    loss: str,
    shown: BookHorizon,
    link: Link,
    titles: Titles,
) -> Table:
    title = titles.of(chosen)
    causes = {each.series: each.code for each in shown.pooled.left_out}

    def finding(own: BookSeriesResult) -> Cell:
        if own.error or not own.pooled or own.decision is None:
            reason = own.error.detail if own.error else None
            return Cell("left out", "bad", reason, detail=spaced(causes[own.name]))
        if shown.pooled.decision.status == "check_input":
            return Cell("check input", "caution")
        if chosen in own.decision.ruled_out:
            return Cell(f"{title} is ruled out", "bad")
        if own.decision.status == "clear_winner":
            return Cell(f"{title} wins", "safe")
        return Cell(spaced(own.decision.status), "quiet")

    def row(own: BookSeriesResult) -> list[Cell]:
        excess = _excess(own, chosen)
        cells = [
            link(own.name) if own.observations else Cell(own.name),
            finding(own),
            Cell(own.losses[0].name if own.losses else ""),
            Cell("") if excess is None else amount(excess, digits=2),
            Cell(f"{own.observations:,}"),
        ]
        return cells + [Cell(", ".join(_failed_vars(own, shown)), "bad")] * len(var_column)

    advised = {titles.of(t.name): None for t in map(_advised, shown.var_evaluations) if t.failing}
    var_column = [f"VaRs of {', '.join(advised)} that fail"] if advised else []
    columns = ["Series", "Finding", "Lowest loss", f"{title} is behind by", "Scored", *var_column]
    note = (
        f"Under {loss}. Findings allow for the number of series, by Benjamini and Hochberg's rule, "
        "so a series' own report may claim more."
    )
    return Table(f"Where {title} does worst", columns, list(map(row, series)), note, (0, 1, 2, 5))


def _desk_table(result: BookResult, shown: BookHorizon, link: Link) -> Table:
    """The caller's own VaR forecasts on every series, and the advised model's where it is red."""
    models = {model.name for model in result.models}
    advised = {(tested.decision.use, tested.probability) for tested in shown.var_evaluations}
    found = [
        (own.name, risk)
        for own in shown.series
        for risk in own.risk
        if risk.name not in models
        or ((risk.name, risk.probability) in advised and risk.standing in ("fails", "red_zone"))
    ]
    found.sort(key=lambda each: (each[1].zone != "red", list(_TONES).index(each[1].standing)))
    rows = [
        [
            replace(link(series), detail="" if risk.pooled else "left out of the pool"),
            Cell(risk.name, detail=var_title(risk.probability)),
            Cell(spaced(risk.standing), _TONES[risk.standing]),
            Cell(risk.zone, ZONE_TONES[risk.zone]) if risk.zone else Cell(""),
            Cell(f"{risk.breaches:,}", detail=f"{risk.expected_breaches:,.1f} due"),
            Cell(f"{risk.frtb.exceptions} of {risk.frtb.observations}" if risk.frtb else ""),
        ]
        for series, risk in found
    ]
    # A series that could not be tested is the one most easily forgotten.
    untested = [own for own in shown.series if own.error and not own.observations]
    rows[:0] = [
        [Cell(own.name), Cell(""), Cell("not tested", "bad", own.error.detail), *[Cell("")] * 3]
        for own in untested
        if rows and own.error
    ]
    columns = ["Series", "Forecast", "Standing", "Zone", "Breaches", "FRTB exceptions"]
    note = "The zone is of the latest 250 rows, and the breaches of all that were scored."
    return Table("VaR by series, the worst first", columns, rows, note, words=(0, 1, 2, 3))


def _folded_tail(table: Table, shown: int = _OPEN_ROWS) -> list[Table]:
    head, tail = table.rows[:shown], table.rows[shown:]
    rest = replace(table, title=f"The other {len(tail):,}", rows=tail, note="", folded=True)
    return [replace(table, rows=head), *[rest] * bool(tail)] if head else []


def _risk_section(tested: PooledVarEvaluation, setup: Setup, link: Link, folded: bool) -> Section:
    rows = [
        [
            Cell(test.name),
            Cell(f"{test.breaches:,}"),
            Cell(f"{test.expected_breaches:,.0f}"),
            p_value_cell(test.coverage.p_value, test.coverage.reason, tested.level / 2),
            Cell(f"{len(test.failing):,}", "bad" if test.failing else ""),
            Cell(f"{len(test.yellow):,}"),
            Cell(f"{len(test.red):,}", "bad", detail=in_words(test.red)) if test.red else Cell("0"),
        ]
        for test in tested.forecasts
    ]
    columns = ["Forecast", "Breaches", "Expected", "Coverage p", "Series failing", "Yellow", "Red"]
    note = (
        "Coverage tests the share of series in breach on each date. Yellow and red count the "
        "series in those Basel zones."
    )
    failures = [
        [
            link(each.series),
            Cell(test.name),
            Cell(", ".join(map(spaced, each.faults))),
            Cell(f"{each.breaches:,}"),
            Cell(f"{each.expected_breaches:,.1f}"),
            p_value_cell(each.adjusted_p_value, None, tested.level),
        ]
        for test in sorted(tested.forecasts, key=lambda test: test is not _advised(tested))
        for each in test.failing
    ]
    heads = ["Series", "Forecast", "Faults", "Breaches", "Expected", "Adjusted p"]
    tables = [
        Table("Breaches across the book", columns, rows, note),
        *_folded_tail(Table("Where the VaR forecasts fail", heads, failures, words=(0, 1, 2))),
        *(leaderboard(s, tested.level, _IN_POOL_UNITS, True, setup.unit) for s in tested.scores),
    ]
    return Section(var_title(tested.probability), tables, folded=folded)


def _tallies(shown: BookHorizon, chosen: str) -> Table:
    rows = [
        [
            *map(Cell, (tally.loss, tally.name, tally.rival)),
            *(
                Cell(f"{count:,}")
                for count in (tally.wins, tally.significant, tally.after_adjustment)
            ),
        ]
        for tally in shown.pooled.tallies
        if chosen in (tally.name, tally.rival)
    ]
    columns = ["Loss", "Forecast", "Rival", "Wins", "Significant", "After adjustment"]
    note = "Series move together, so a count of wins is no test."
    return Table("Series won", columns, rows, note, words=(0, 1, 2))


def _next(result: BookResult, shown: BookHorizon, setup: Setup, link: Link) -> Table | None:
    """By the model that each verdict advises, or else by the best that has a next figure."""
    ahead = {(f.series, f.name): f for f in result.next if f.horizon == shown.horizon}
    models, pooled = {model.name for model in result.models}, shown.pooled
    ranked = [n for n in (pooled.decision.use, *pooled.decision.contenders) if n and n in models]
    ranked += [name for name in pooled.decision.ruled_out if name in models]
    if not ranked:
        return None
    target = spaced(pooled.target).capitalize()
    # Every series' models forecast the book's own probabilities, but not those of a few desks.
    sent = [{risk.probability for risk in each.risk} for each in ahead.values()]
    tails = [v for v in shown.var_evaluations if all(v.probability in own for own in sent)]
    probabilities = [tested.probability for tested in tails]
    best = (_advised(tested).name for tested in tails)
    sources = [ranked[0], *(name if name in models else ranked[0] for name in best)]
    latest = max((each.last_date or "" for each in ahead.values()), default="")[:10]

    rows = []
    left_out = {each.series for v in (pooled, *shown.var_evaluations) for each in v.left_out}
    for name in (own.name for own in shown.series):
        if any((name, source) not in ahead for source in sources):
            continue
        point = ahead[name, sources[0]]
        last = (point.last_date or "")[:10]
        remarks = [f"after {last}"] * (last != latest) + ["left out"] * (name in left_out)
        row = [replace(link(name), detail=", ".join(remarks))]
        row.append(next_cell(point, point.value))
        for probability, source in zip(probabilities, sources[1:], strict=True):
            row += risk_cells(ahead[name, source], probability)
        rows.append(row)
    advised = [each.decision.use for each in (pooled, *tails)]
    figures = [target, *map(var_title, probabilities)]
    note = "; ".join(
        f"{figure} by {setup.titles.of(source)}"
        + ("" if source == use else ", which the verdict does not advise")
        for figure, source, use in zip(figures, sources, advised, strict=True)
    )
    title = steps_ahead(shown.horizon, setup.unit, setup.cumulative)
    note += ". Each is in its series' own units."
    return next_table(title, ["Series", target], probabilities, rows, note)


def _head(table: Table | None) -> Table | None:
    if table is None or len(table.rows) <= _MOST_NEXT_ROWS:
        return table
    note = f"{table.note} All {len(table.rows):,} are at the foot of the page."
    return replace(table, rows=table.rows[:_MOST_NEXT_ROWS], note=note)
