"""The report of an evaluation, whose sections a backtest shares."""

from collections.abc import Sequence

from app.phrases import counted, row_noun
from app.report.charts import comparisons, history
from app.report.charts.selection import Selection
from app.report.document import Cell, Document, Section, Table, Verdict, amount, p_value_cell
from app.report.leaderboard import how_to_read, leaderboard, set_aside_note
from app.report.source import Setup
from app.report.wording import Titles, spaced
from app.schemas.book import PooledEvaluation
from app.schemas.charts import Chart
from app.schemas.common import RunSeries
from app.schemas.evaluation import Diagnostics, EvaluationResult, Score

# Losses that get charts and an open table. Every loss has a table.
MOST_LOSSES = 4
_NOT_ROBUST = "A noisy proxy can fool this loss, so the verdict sets it aside."
_ADDED = "Added for the verdict to rest on, since none of your losses is robust."


def evaluation_document(result: EvaluationResult, setup: Setup, series: RunSeries) -> Document:
    selection = Selection.of(deciding_first(result)[0], setup.titles)
    sections = [*comparison_sections(result, setup, series, selection), accuracy(result, setup)]
    verdict = Verdict(result.verdict, decision=result.decision)
    return Document([verdict], evaluation_facts(result, setup, series), sections)


def deciding_first(result: EvaluationResult | PooledEvaluation) -> list[Score]:
    """Every score, with those that the verdict rests on first."""
    scores = result.reference_scores + result.scores
    return sorted(scores, key=lambda score: result.target == "variance" and not score.robust)


def sample_facts(series: RunSeries, observations: int, dropped: int) -> list[tuple[str, str]]:
    rows = f"{observations:,}" + (f", and {dropped:,} dropped" if dropped else "")
    dates = [("Dates", f"{series.dates[0]} to {series.dates[-1]}")] if series.dates else []
    return [(f"{row_noun(series.dates).capitalize()}s used", rows), *dates]


def horizon_fact(horizon: int, setup: Setup) -> tuple[str, str]:
    summed = ", summed" if setup.cumulative and horizon > 1 else ""
    return "Horizon", counted(horizon, setup.unit) + summed


def evaluation_facts(
    result: EvaluationResult, setup: Setup, series: RunSeries
) -> list[tuple[str, str]]:
    proxy = _proxy(result, setup)
    return [
        ("Target", spaced(result.target) + (f", by the {proxy}" if proxy else "")),
        horizon_fact(result.horizon, setup),
        *sample_facts(series, result.observations, result.dropped),
        ("Benchmark", setup.titles.of(result.benchmark)),
        *([("Returns scaled by", f"{setup.scale:g}")] if setup.scale != 1 else []),
    ]


def _proxy(result: EvaluationResult, setup: Setup) -> str | None:
    is_observed = result.target in ("return", "absolute_return")
    return None if is_observed or setup.proxy is None else spaced(setup.proxy.kind)


def leaderboards(result: EvaluationResult, unit: str) -> list[Table]:
    """One for each loss, the first deciding one first."""

    def remark(score: Score) -> str:
        remarks = [
            score.asymmetry,
            result.target == "variance" and not score.robust and _NOT_ROBUST,
            any(score is added for added in result.reference_scores) and _ADDED,
        ]
        return " ".join(text for text in remarks if text)

    ruled_out = result.decision.ruled_out if result.decision else []
    return [
        leaderboard(score, result.level, remark(score), place > MOST_LOSSES, unit, ruled_out)
        for place, score in enumerate(deciding_first(result))
    ]


def comparison_sections(
    result: EvaluationResult,
    setup: Setup,
    series: RunSeries,
    selection: Selection,
    more: Sequence[Chart] = (),
) -> list[Section]:
    """The first leaderboard with the charts that explain it, and then the rest, folded."""
    proxy = _proxy(result, setup)
    forecasts = history.against_actual(
        series,
        selection,
        title=f"Forecasts against the {'proxy' if proxy else 'actual'}",
        actual="proxy" if proxy else "actual",
        quantity=spaced(result.target).capitalize(),
        caption=f"Grey is what happened{f', as measured by the {proxy}' if proxy else ''}.",
    )
    first, *others = leaderboards(result, setup.unit)
    compared = len(result.diagnostics) > 1
    paths, rest, notes = _comparison_charts(result, series, selection) if compared else ([], [], [])
    rest = [*paths[1:], *rest, history.error_distributions(series, selection), *more]
    reading = [how_to_read(result.level), *set_aside_note(result.decision)] if compared else []
    gaps = comparisons.intervals(deciding_first(result)[0], result.level, setup.titles)
    return [
        Section("Leaderboard", [first], [forecasts, *gaps, *paths[:1]], reading),
        Section("Under the other losses", others, folded=True),
        Section("Tests and errors, in charts", charts=rest, notes=notes, folded=True),
    ]


def _comparison_charts(
    result: EvaluationResult, series: RunSeries, selection: Selection
) -> tuple[list[Chart], list[Chart], list[str]]:
    """Cumulative loss differences, the other charts of rivals, and a note on any absent."""
    scores, notes = deciding_first(result), []
    if len(scores) > MOST_LOSSES:
        scores = scores[:MOST_LOSSES]
        notes.append(f"The first {MOST_LOSSES} losses are charted.")
    kept = {stability.title: stability for stability in result.stability}
    paths = [history.cumulative_difference(series, s, kept.get(s.title), selection) for s in scores]
    charts = [comparisons.heat_map(score, result.level, selection.titles) for score in scores]
    charts += [
        comparisons.sensitivity_curves(family, result.benchmark, selection)
        for family in result.sensitivity
    ]
    charts += [comparisons.murphy_diagram(diagram, selection) for diagram in result.murphy]
    made = {"sensitivity": result.sensitivity, "murphy": result.murphy, "stability": all(paths)}
    if absent := [analysis for analysis, is_made in made.items() if not is_made]:
        notes.append(f"For more charts, add to the request's `analyses`: {', '.join(absent)}.")
    return [path for path in paths if path], charts, notes


def accuracy(result: EvaluationResult, setup: Setup) -> Section:
    order = {s.name: place for place, s in enumerate(deciding_first(result)[0].ranking)}
    diagnostics = sorted(result.diagnostics, key=lambda each: order[each.name])
    errors = [
        [
            Cell(each.name),
            amount(each.rmse),
            amount(each.mae),
            amount(each.theil_u, each.reason),
            amount(each.errors.mean),
            amount(each.errors.skewness, each.errors.reason),
            amount(each.errors.excess_kurtosis, each.errors.reason),
        ]
        for each in diagnostics
    ]
    regressions = [_bias(each, result.level) for each in diagnostics]
    tables = [
        Table(
            "Errors",
            ["Forecast", "RMSE", "MAE", "Theil-U", "Mean", "Skewness", "Excess kurtosis"],
            errors,
            "An error is actual − forecast. A Theil-U below 1 beats a random walk.",
        ),
        Table(
            "Bias",
            ["Forecast", "Calibration p", "Intercept", "Slope", "R²"],
            regressions,
            "Mincer and Zarnowitz's regression of the actual on the forecast, ± standard errors. "
            "An unbiased forecast has an intercept of 0 and a slope of 1. The p-value is from the "
            "calibration test, which holds its size on noisy data; a star means bias.",
        ),
    ]
    return Section("Accuracy and bias", tables + _stability(result, setup.titles), folded=True)


def _bias(diagnostics: Diagnostics, level: float) -> list[Cell]:
    fit, test = diagnostics.mincer_zarnowitz, diagnostics.calibration
    return [
        Cell(diagnostics.name),
        p_value_cell(test.p_value, test.reason, level),
        amount(fit.intercept, fit.reason, fit.intercept_standard_error),
        amount(fit.slope, fit.reason, fit.slope_standard_error),
        amount(fit.r_squared, fit.reason),
    ]


def _stability(result: EvaluationResult, titles: Titles) -> list[Table]:
    if not result.stability or len(result.diagnostics) == 1:
        return []
    rows = []
    for paths in zip(*(stability.paths for stability in result.stability), strict=True):
        tests = (path.giacomini_white for path in paths)
        cells = (p_value_cell(test.p_value, test.reason, result.level) for test in tests)
        rows.append([Cell(paths[0].name), *cells])
    note = (
        "Giacomini and White's p-value under each loss. A star says that the loss difference "
        f"from {titles.of(result.benchmark)} is not zero, or can be foreseen from its past."
    )
    columns = ["Forecast", *(stability.title for stability in result.stability)]
    return [Table("Stability", columns, rows, note)]
