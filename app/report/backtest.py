"""The report of a backtest: every horizon's verdict, and one horizon in detail."""

from app.phrases import counted, percent
from app.report import evaluation, risk
from app.report.charts.cast import Cast
from app.report.charts.outlook import by_horizon
from app.report.document import Cell, Document, Section, Table, Verdict, amount
from app.report.source import Setup
from app.report.wording import number, spaced
from app.schemas.backtest import BacktestResult, HorizonResult
from app.schemas.charts import Chart
from app.schemas.common import RunSeries


def backtest_document(result: BacktestResult, setup: Setup, series: RunSeries) -> Document:
    horizons = sorted(result.horizons, key=lambda each: each.horizon)
    shown = next(each for each in horizons if each.horizon == series.horizon)
    scored = shown.evaluation
    cast = Cast.of(evaluation.deciding_first(scored)[0])
    across = _across_horizons(horizons, cast) if len(horizons) > 1 else []
    sections = [
        evaluation.leaderboards(scored),
        evaluation.chart_section(scored, setup, series, cast, across),
        *(
            Section(
                risk.risk_title(tested),
                [risk.coverage(tested), *risk.risk_leaderboards(tested, folded=True)],
                [risk.breach_chart(tested, series, cast.palette)],
            )
            for tested in shown.var_evaluations
        ),
        Section("Next forecasts", [_next(result, shown, setup)]),
        evaluation.accuracy(scored),
        Section("Fits", [_fits(result)]),
    ]
    facts = [
        *evaluation.evaluation_facts(scored, setup, series),
        ("Window", f"{setup.window.kind}, {counted(setup.window.size, setup.period)}"),
        ("Refit every", counted(setup.refit_every, setup.period)),
    ]
    in_order = [shown, *(each for each in horizons if each is not shown)]
    verdicts = [verdict for each in in_order for verdict in _verdicts(each, setup)]
    return Document(verdicts, facts, sections, [each.horizon for each in horizons])


def _verdicts(result: HorizonResult, setup: Setup) -> list[Verdict]:
    ahead = f"{counted(result.horizon, setup.period)} ahead"
    return [
        Verdict(
            result.evaluation.verdict, f"{spaced(result.evaluation.target).capitalize()}, {ahead}"
        ),
        *(Verdict(t.verdict, f"{risk.risk_title(t)}, {ahead}") for t in result.var_evaluations),
    ]


def _across_horizons(horizons: list[HorizonResult], cast: Cast) -> list[Chart]:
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
            {name: [mean.get(name) for mean in means] for name in cast.names},
            title=f"Mean loss by horizon, {title}",
            quantity="Mean loss",
            caption=f"Out of sample, on the rows that each horizon could score.{cast.note}",
            palette=cast.palette,
            from_zero=False,
        )
    return charts


def _next(result: BacktestResult, shown: HorizonResult, setup: Setup) -> Table:
    columns = ["Model", spaced(shown.evaluation.target).capitalize()]
    for tested in shown.var_evaluations:
        columns += [risk.risk_title(tested), f"{percent(1 - tested.probability)} ES"]
    rows = [
        [
            Cell(ahead.name),
            amount(ahead.value, ahead.reason),
            *(
                amount(value, ahead.reason)
                for limit in ahead.risk
                for value in (limit.value_at_risk, limit.expected_shortfall)
            ),
        ]
        for ahead in result.next
        if ahead.horizon == shown.horizon
    ]
    title = f"{counted(shown.horizon, setup.period)} beyond the data"
    return Table(title, columns, rows, "These cannot be scored yet.")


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
