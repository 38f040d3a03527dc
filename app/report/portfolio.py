"""The report of a portfolio: its next VaR and who carries it, the verdicts, and correlations."""

from dataclasses import replace

import numpy as np

from app.phrases import counted, percent, row_noun, var_title
from app.report import evaluation, risk
from app.report.backtest import fits_table
from app.report.charts import history, portfolio
from app.report.charts.drawing import Palette
from app.report.charts.selection import Selection
from app.report.document import Cell, Document, Section, Table, Verdict, amount, p_value_cell
from app.report.leaderboard import how_to_read, leaderboard
from app.report.next_forecasts import next_table
from app.report.source import Setup
from app.report.wording import Titles, number, steps_ahead, window_fact
from app.schemas.common import RunSeries
from app.schemas.portfolio import PortfolioForecast, PortfolioHorizon, PortfolioResult

_MOST_NAMED, _MOST_LISTED, _MOST_DRAWN = 3, 15, 40
_NOTABLY_HIGHER = 1.2
_FOR_INFORMATION = "This loss does not decide."


def portfolio_document(result: PortfolioResult, setup: Setup, series: RunSeries | None) -> Document:
    unit = row_noun(series.dates if series else result.mean_correlations.dates)
    setup = setup.model_copy(update={"cumulative": True, "unit": unit})
    horizons = sorted(result.horizons, key=lambda each: each.horizon)
    shown = next((each for each in horizons if series and each.horizon == series.horizon), None)
    horizon = shown.horizon if shown else min((each.horizon for each in result.next), default=1)
    models = [model.name for model in result.models]
    forecasts = _best_first([each for each in result.next if each.horizon == horizon], shown)
    leading = next((each for each in forecasts if each.reason is None), None)
    titles = setup.titles
    palette = Palette(models, titles)

    dates = result.mean_correlations.dates
    verdicts = []
    if leading and leading.risk:
        verdicts.append(_headline(leading, forecasts, shown, setup, dates[-1] if dates else None))
    verdicts += [
        verdict.at_horizon(each.horizon, unit, each is shown)
        for each in horizons
        for verdict in (
            Verdict(each.evaluation.verdict, "Covariance", each.evaluation.decision),
            *(risk.risk_verdict(tested, titles, models) for tested in each.var_evaluations),
        )
    ]
    sections = [_contributions(leading, result, titles)] if leading else []
    facts = [
        ("Assets", f"{len(result.assets):,}"),
        (
            "Results in",
            "money" if result.position_unit == "money" else f"returns × {setup.scale:g}",
        ),
        window_fact(setup.window, unit),
        ("Refit every", counted(setup.refit_every, unit)),
    ]
    if shown and series:
        scored = shown.evaluation
        facts += evaluation.sample_facts(series, scored.observations, scored.dropped)
        sections.append(_leaderboard(shown, setup))
    sections.append(_correlations(result, shown, leading, palette))
    if shown and series:
        sections += [
            risk.risk_section(tested, setup, series, palette, models)
            for tested in shown.var_evaluations
        ]
        sections.append(_calibration(shown, series, palette))
    sections += [Section("Optimal forecasts", _optima(forecasts)), _fits(result)]
    ahead = _next(result, forecasts, setup)
    return Document(verdicts, facts, sections, [each.horizon for each in horizons], ahead)


def _best_first(
    forecasts: list[PortfolioForecast], shown: PortfolioHorizon | None
) -> list[PortfolioForecast]:
    """By the first VaR's decision, and where that has no say by the matrices' ranking."""
    if shown is None:
        return forecasts
    order = [each.name for each in shown.evaluation.scores[0].ranking]
    for decision in filter(None, (tested.decision for tested in shown.var_evaluations[:1])):
        order = [*filter(None, [decision.use]), *decision.contenders, *order]
    return sorted(forecasts, key=lambda each: (*order, each.name).index(each.name))


def _headline(
    forecast: PortfolioForecast,
    rivals: list[PortfolioForecast],
    shown: PortfolioHorizon | None,
    setup: Setup,
    date: str | None,
) -> Verdict:
    tail, after = forecast.risk[0], f" after {date}" if date else ""
    text = (
        f"By {setup.titles.of(forecast.name)}, the {var_title(tail.probability)}{after} is "
        f"{number(tail.value_at_risk)} and the ES is {number(tail.expected_shortfall)}."
    )
    if tail.expected_shortfall > 0 and len(tail.contributions) > 1:
        shares = ", ".join(
            f"{each.name} {each.expected_shortfall / tail.expected_shortfall:.0%}"
            for each in tail.contributions[:_MOST_NAMED]
        )
        text += f" The largest shares of the ES: {shares}."
    decision = shown.var_evaluations[0].decision if shown and shown.var_evaluations else None
    if decision is None:
        text += " It has not been backtested."
    elif decision.status == "check_input":
        text += " Check the input before acting on it."
    elif forecast.name in decision.ruled_out:
        text += " Treat it with care: this model's VaR is ruled out below."
    contenders = (each for each in rivals if decision and each.name in decision.contenders)
    others = [(each.risk[0].value_at_risk, each.name) for each in contenders if each.risk]
    highest, name = max(others, default=(0.0, ""))
    if highest > _NOTABLY_HIGHER * tail.value_at_risk > 0:
        title = setup.titles.of(name)
        text += f" By {title}, which is not ruled out, the VaR is {number(highest)}."
    text += f" {forecast.implausible} See the warnings." if forecast.implausible else ""
    return Verdict(text, steps_ahead(forecast.horizon, setup.unit, summed=True))


def _next(
    result: PortfolioResult, forecasts: list[PortfolioForecast], setup: Setup
) -> Table | None:
    """Every horizon, with the models in the order of `forecasts`."""
    order = [each.name for each in forecasts]
    probabilities = next(([r.probability for r in n.risk] for n in result.next if n.risk), [])
    rows = []
    for each in sorted(result.next, key=lambda each: (each.horizon, order.index(each.name))):
        figures = [None if each.variance is None else each.variance**0.5]
        figures += [f for tail in each.risk for f in (tail.value_at_risk, tail.expected_shortfall)]
        figures += [None] * (1 + 2 * len(probabilities) - len(figures))
        name = Cell(each.name, reason=each.implausible, detail=counted(each.horizon, setup.unit))
        rows.append([name, *(amount(figure, each.reason) for figure in figures)])
    return next_table("From the last close", ["Model", "Volatility"], probabilities, rows, "")


def _contributions(forecast: PortfolioForecast, result: PortfolioResult, titles: Titles) -> Section:
    tables = []
    for place, tail in enumerate(forecast.risk):
        largest = sorted(tail.contributions, key=lambda each: -abs(each.expected_shortfall))
        rows = [
            [
                Cell(each.name),
                amount(each.position),
                amount(each.value_at_risk, "The worst scenarios add up to a gain."),
                amount(each.expected_shortfall),
                Cell(f"{each.expected_shortfall / (tail.expected_shortfall or np.inf):.1%}"),
            ]
            for each in largest[:_MOST_LISTED]
        ]
        note = "The parts of all positions add up to the total, and a hedge's is negative."
        if len(largest) > _MOST_LISTED:
            note += f" These are the largest {_MOST_LISTED} of {len(largest):,}."
        tail_name = percent(1 - tail.probability)
        columns = ["Asset", result.position_unit.capitalize(), "VaR", "ES", "Share of ES"]
        title = f"Contributions to the {tail_name} VaR and ES, by {titles.of(forecast.name)}"
        tables.append(Table(title, columns, rows, note, folded=place > 0))
    return Section("Who carries the risk", tables)


def _leaderboard(shown: PortfolioHorizon, setup: Setup) -> Section:
    scored = shown.evaluation
    tables = [
        leaderboard(
            score, scored.level, remark, bool(remark), setup.unit, scored.decision.ruled_out
        )
        for scores, remark in ((scored.scores, ""), (scored.other_scores, _FOR_INFORMATION))
        for score in scores
    ]
    reading = [how_to_read(scored.level)] if len(shown.calibration) > 1 else []
    return Section("Which covariance forecast is best", tables, notes=reading)


def _correlations(
    result: PortfolioResult,
    shown: PortfolioHorizon | None,
    leading: PortfolioForecast | None,
    palette: Palette,
) -> Section:
    if len(result.assets) < 2 or not result.models:
        return Section("Correlations")
    ranked = [each.name for each in shown.evaluation.scores[0].ranking] if shown else []
    model = min(result.models, key=lambda each: (*ranked, each.name).index(each.name))
    drawn, note = list(range(len(result.assets))), ""
    if len(drawn) > _MOST_DRAWN:
        parts = leading.risk[0].contributions if leading and leading.risk else []
        sizes = {each.name: abs(each.expected_shortfall) for each in parts}
        drawn = sorted(sorted(drawn, key=lambda i: -sizes.get(result.assets[i], 0))[:_MOST_DRAWN])
        note = f"Drawn are {_MOST_DRAWN} of {len(result.assets):,} assets, those of most risk."
    names, matrix = [result.assets[i] for i in drawn], model.correlation()[np.ix_(drawn, drawn)]
    charts = [portfolio.correlation_matrix(palette.titles.of(model.name), names, matrix, note)]
    if len(result.mean_correlations.rows) > 1:
        charts.insert(0, portfolio.mean_correlations(result.mean_correlations, palette))
    return Section("Correlations", charts=charts)


def _calibration(shown: PortfolioHorizon, series: RunSeries, palette: Palette) -> Section:
    reason = "The forecast is singular on some dates, or nothing was held."
    rows = []
    for each in shown.calibration:
        ratios = each.mahalanobis, each.diagonal, each.bias, each.minimum_variance_bias
        test = p_value_cell(each.test.p_value, each.test.reason, shown.evaluation.level)
        rows.append([Cell(each.name), *(amount(ratio, reason) for ratio in ratios), test])
    table = Table(
        "Ratios of outcome to forecast",
        ["Forecast", "Mahalanobis", "Diagonal", "Bias", "Minimum-variance bias", "Calibration p"],
        rows,
        "Above 1, risk is understated: over the whole matrix, in the variances alone, for your "
        "portfolio, and for the portfolio that the forecast calls safest. A star says that the "
        "forecast of your portfolio's variance is biased.",
    )
    variances = history.against_actual(
        series,
        Selection.of(shown.evaluation.scores[0], palette.titles, palette),
        title="The portfolio's variance",
        actual="proxy",
        quantity="Variance",
        caption="Grey is what happened, as measured by the portfolio's squared returns.",
    )
    return Section("Calibration", [table], [variances], folded=True)


def _optima(forecasts: list[PortfolioForecast]) -> list[Table]:
    if not (forecasts := [each for each in forecasts if each.optimal]):
        return []
    rows = [[Cell(f.name), *(amount(o.value, o.reason) for o in f.optimal)] for f in forecasts]
    columns = ["Model", *(each.title for each in forecasts[0].optimal)]
    return [Table("The forecast of the portfolio's return that costs least", columns, rows)]


def _fits(result: PortfolioResult) -> Section:
    table = replace(fits_table(result.models), note="Each fit is of one asset's variance.")
    return Section("Fits", [table] if result.models else [], folded=True)
