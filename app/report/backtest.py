"""The report of a backtest: every horizon's verdict, and one horizon in detail."""

import math
from collections.abc import Sequence
from dataclasses import replace

from app.phrases import counted
from app.report import evaluation, risk
from app.report.charts.outlook import by_horizon
from app.report.charts.selection import Selection
from app.report.document import Cell, Document, Section, Table, Verdict
from app.report.next_forecasts import next_cell, next_table, risk_cells
from app.report.source import Setup
from app.report.wording import Titles, number, spaced, steps_ahead, window_fact
from app.schemas.backtest import BacktestResult, HorizonResult, ModelRecord, NextForecast
from app.schemas.charts import Chart
from app.schemas.common import RunSeries
from app.schemas.portfolio import CovarianceFit


def backtest_document(result: BacktestResult, setup: Setup, series: RunSeries) -> Document:
    horizons = sorted(result.horizons, key=lambda each: each.horizon)
    shown = next(each for each in horizons if each.horizon == series.horizon)
    scored = shown.evaluation
    models = [model.name for model in result.models]
    ranked = scored.scores and evaluation.deciding_first(scored)
    selection = Selection.of((ranked or shown.var_evaluations[0].scores)[0], setup.titles)
    sections = var_sections = [
        risk.risk_section(tested, setup, series, selection.palette, models)
        for tested in shown.var_evaluations
    ]
    if ranked:
        with_points = [each for each in horizons if each.evaluation.scores]
        across = _across_horizons(with_points, selection) if len(with_points) > 1 else []
        sections = [
            *(section for section in var_sections if not section.folded),
            *evaluation.comparison_sections(scored, setup, series, selection, across),
            *(section for section in var_sections if section.folded),
            evaluation.accuracy(scored, setup),
        ]
        facts = evaluation.evaluation_facts(scored, setup, series)
    else:
        facts = [evaluation.horizon_fact(shown.horizon, setup)]
        facts += evaluation.sample_facts(series, len(series.rows), 0)
    if models:
        sections.append(Section("Fits", [fits_table(result.models)], folded=True))
        facts.append(window_fact(setup.window, setup.unit))
        facts.append(("Refit every", counted(setup.refit_every, setup.unit)))
    ahead = _next(result, shown, setup) if models else None
    verdicts = [
        _cautioned(verdict, result.next).at_horizon(each.horizon, setup.unit, each is shown)
        for each in horizons
        for verdict in _verdicts(each, models, setup.titles)
    ]
    return Document(verdicts, facts, sections, [each.horizon for each in horizons], ahead)


def _verdicts(result: HorizonResult, models: list[str], titles: Titles) -> list[Verdict]:
    scored = result.evaluation
    point = Verdict(scored.verdict, spaced(scored.target).capitalize(), scored.decision)
    return [
        *([point] if scored.scores else []),
        *(risk.risk_verdict(tested, titles, models) for tested in result.var_evaluations),
    ]


def _cautioned(verdict: Verdict, forecasts: list[NextForecast]) -> Verdict:
    """A model can have the best record, and still be wrong today."""
    use = verdict.decision and verdict.decision.use
    if not any(each.name == use and each.implausible for each in forecasts):
        return verdict
    return replace(verdict, text=f"{verdict.text} Do not act on the latest forecast of {use}.")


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
        point = next_cell(ahead, ahead.value, ahead.standard_error)
        figures = [[point], *(risk_cells(ahead, each) for each in probabilities)]
        row = [Cell(ahead.name)]
        for cells, use in zip(figures, advised, strict=True):
            is_advised = use == ahead.name and not ahead.implausible
            row += [replace(cell, tone="good") for cell in cells] if is_advised else cells
        rows.append(row)
    bold = any(cell.tone == "good" for row in rows for cell in row)
    note = "Bold figures are those to use. " if bold else ""
    note += " ".join(
        f"{name} is your own forecast, so its next value is not here."
        for name in dict.fromkeys(advised)
        if name and all(ahead.name != name for ahead in forecasts)
    )
    title = steps_ahead(shown.horizon, setup.unit, setup.cumulative)
    columns = ["Model", spaced(scored.target).capitalize()]
    return next_table(title, columns, probabilities, rows, note)


def fits_table(models: Sequence[ModelRecord | CovarianceFit]) -> Table:
    rows = [
        [
            Cell(model.name),
            Cell(f"{model.fits:,}"),
            Cell(f"{model.failed_fits:,}", "caution" if model.failed_fits else ""),
            Cell(", ".join(f"{p.name}={number(p.value)}" for p in model.parameters) or "none"),
        ]
        for model in models
    ]
    columns = ["Model", "Fits", "Failed", "Latest parameters"]
    note = "A fit that fails falls back to the last good parameters."
    return Table("Refits through history", columns, rows, note, words=(0, 3))
