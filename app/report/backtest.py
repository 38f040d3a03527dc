"""The report of a backtest: every horizon's verdict, and one horizon in detail."""

import math
from dataclasses import replace

from app.phrases import counted
from app.report import evaluation, risk
from app.report.charts.outlook import by_horizon
from app.report.charts.selection import Selection
from app.report.document import Cell, Document, Section, Table, Verdict, amount
from app.report.next_forecasts import next_table, risk_cells
from app.report.source import Setup
from app.report.wording import number, spaced, steps_ahead, window_fact
from app.schemas.backtest import BacktestResult, HorizonResult
from app.schemas.charts import Chart
from app.schemas.common import RunSeries


def backtest_document(result: BacktestResult, setup: Setup, series: RunSeries) -> Document:
    horizons = sorted(result.horizons, key=lambda each: each.horizon)
    shown = next(each for each in horizons if each.horizon == series.horizon)
    scored = shown.evaluation
    selection = Selection.of(evaluation.deciding_first(scored)[0])
    across = _across_horizons(horizons, selection) if len(horizons) > 1 else []
    ahead = _next(result, shown, setup)
    models = [model.name for model in result.models]
    var_sections = [
        risk.risk_section(tested, setup, series, selection.palette, models)
        for tested in shown.var_evaluations
    ]
    sections = [
        *(section for section in var_sections if not section.folded),
        *evaluation.comparison_sections(scored, setup, series, selection, across),
        *(section for section in var_sections if section.folded),
        evaluation.accuracy(scored),
        Section("Fits", [_fits(result)], folded=True),
    ]
    facts = [
        *evaluation.evaluation_facts(scored, setup, series),
        window_fact(setup.window, setup.unit),
        ("Refit every", counted(setup.refit_every, setup.unit)),
    ]
    verdicts = [
        verdict.at_horizon(each.horizon, setup.unit, each is shown)
        for each in horizons
        for verdict in _verdicts(each, models)
    ]
    return Document(verdicts, facts, sections, [each.horizon for each in horizons], ahead)


def _verdicts(result: HorizonResult, models: list[str]) -> list[Verdict]:
    scored = result.evaluation
    return [
        Verdict(scored.verdict, spaced(scored.target).capitalize(), scored.decision),
        *(risk.risk_verdict(tested, models) for tested in result.var_evaluations),
    ]


def _across_horizons(horizons: list[HorizonResult], selection: Selection) -> list[Chart]:
    by_title = [
        {score.title: score for score in evaluation.deciding_first(each.evaluation)}
        for each in horizons
    ]
    titles = [title for title in by_title[0] if all(title in scores for scores in by_title)]
    charts = []
    for title in titles[: evaluation.MOST_LOSSES]:
        means = [{s.name: s.mean_loss for s in scores[title].ranking} for scores in by_title]
        charts += by_horizon(
            "expected_loss_by_horizon",
            [each.horizon for each in horizons],
            {name: [mean.get(name) for mean in means] for name in selection.names},
            title=f"Mean loss by horizon, {title}",
            quantity="Mean loss",
            caption=f"Out of sample, on all that each horizon could score.{selection.note}",
            palette=selection.palette,
            from_zero=False,
        )
    return charts


def _next(result: BacktestResult, shown: HorizonResult, setup: Setup) -> Table | None:
    """In the leaderboard's order, with each figure that a decision advises marked."""
    scored = shown.evaluation
    probabilities = [tested.probability for tested in shown.var_evaluations]
    decisions = [scored.decision, *(tested.decision for tested in shown.var_evaluations)]
    advised = [decision.use if decision else None for decision in decisions]
    places = {s.name: place for place, s in enumerate(evaluation.deciding_first(scored)[0].ranking)}
    forecasts = [ahead for ahead in result.next if ahead.horizon == shown.horizon]
    forecasts.sort(key=lambda ahead: (ahead.name not in advised, places.get(ahead.name, math.inf)))

    rows = []
    for ahead in forecasts:
        point = amount(ahead.value, ahead.reason)
        figures = [[point], *(risk_cells(ahead, each) for each in probabilities)]
        row = [Cell(ahead.name)]
        for cells, use in zip(figures, advised, strict=True):
            row += [replace(cell, tone="good") for cell in cells] if use == ahead.name else cells
        rows.append(row)
    note = "Bold figures are those to use. " if any(a.name in advised for a in forecasts) else ""
    note += " ".join(
        f"{name} is your own forecast, so its next value is not here."
        for name in dict.fromkeys(advised)
        if name and all(ahead.name != name for ahead in forecasts)
    )
    title = steps_ahead(shown.horizon, setup.unit, setup.cumulative)
    columns = ["Model", spaced(scored.target).capitalize()]
    return next_table(title, columns, probabilities, rows, note)


def _fits(result: BacktestResult) -> Table:
    rows = [
        [
            Cell(model.name),
            Cell(f"{model.fits:,}"),
            Cell(f"{model.failed_fits:,}", "caution" if model.failed_fits else ""),
            Cell(", ".join(f"{p.name}={number(p.value)}" for p in model.parameters) or "none"),
        ]
        for model in result.models
    ]
    columns = ["Model", "Fits", "Failed", "Latest parameters"]
    note = "A fit that fails falls back to the last good parameters."
    return Table("Refits through history", columns, rows, note, words=(0, 3))
