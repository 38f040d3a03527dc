"""The report of a forecast."""

import math
from dataclasses import replace

from app.phrases import percent, var_title
from app.report.charts import history, outlook
from app.report.charts.drawing import MOST_LINES, Palette
from app.report.charts.selection import Selection
from app.report.document import Cell, Document, Section, Table, Verdict, abridged, amount
from app.report.fit_diagnostics import diagnostics_sections
from app.report.source import Setup
from app.report.wording import number, spaced, steps_ahead
from app.schemas.charts import Chart
from app.schemas.common import RunSeries
from app.schemas.forecast import EstimationInterval, FittedModel, ForecastResult, ForecastStep

_MOST_IN_A_SENTENCE = 3
_MOST_OPEN_CHARTS = 3
_SIMULATION_ERROR = "A figure after ± is the simulation's standard error."


def forecast_document(result: ForecastResult, setup: Setup, series: RunSeries) -> Document:
    model, steps = result.model, result.steps
    facts = [
        ("Model", setup.titles.of(model.name)),
        ("Target", spaced(result.target)),
        ("Horizon", f"{len(steps)}{', summed' if result.cumulative else ''}"),
    ]
    if model.observations:
        dropped = f", and {model.dropped:,} dropped" if model.dropped else ""
        facts.append((f"{setup.unit.capitalize()}s fitted", f"{model.observations:,}{dropped}"))
    if result.return_type == "simple":
        facts.append(("Returns", "simple, so they compound"))
    if setup.scale != 1:
        facts.append(("Returns scaled by", f"{setup.scale:g}"))
    if drawn := result.uncertainty:
        kept = drawn.draws - drawn.failed_draws
        facts.append(("Intervals", f"{percent(drawn.level)}, from {kept:,} bootstrap refits"))
    if series.dates:
        facts.append(("Last date", series.dates[-1]))
    losses, probabilities = range(len(steps[0].optimal)), range(len(steps[0].risk))
    tables = [
        *(_optimal(result, position) for position in losses),
        *(_risk(result, position) for position in probabilities),
        _moments(steps, setup.unit),
    ]
    tables = [replace(table, note=table.note + _interval_note(result)) for table in tables]
    notes = [f"The first {MOST_LINES} losses are charted."] if len(losses) > MOST_LINES else []
    first, *others = map(abridged, tables)
    charts, fans = _charts(result, series, setup), _by_horizon(result)
    charts = fans + charts if result.uncertainty else charts + fans
    sections = [
        Section("Forecasts", [first], charts[:_MOST_OPEN_CHARTS], folded=bool(result.implausible)),
        Section("More forecasts", others, charts[_MOST_OPEN_CHARTS:], notes, folded=True),
        Section("Fit", _fit(model), folded=True),
        *diagnostics_sections(model.diagnostics),
    ]
    ends = steps[:1] if len(steps) == 1 or result.implausible else [steps[0], steps[-1]]
    return Document([_in_words(result, step, setup) for step in ends], facts, sections)


def _in_words(result: ForecastResult, step: ForecastStep, setup: Setup) -> Verdict:
    summed = result.cumulative and step.step > 1
    heading = steps_ahead(step.step, setup.unit, summed)
    if setup.conditioning == "unconditional":
        heading = f"Any {setup.unit}, in the long run"
    if result.implausible:
        return Verdict(result.implausible, heading, badge=Cell("Implausible", "bad"))
    variance = step.cumulative_variance if summed else step.variance
    sentences = [] if result.model.converged else ["The fit did not converge: do not act on this."]
    model = setup.titles.of(result.model.name)
    if variance is None:
        sentences.append(f"{model} gives no finite variance.")
    else:
        sentences.append(
            f"{model} puts volatility at {number(math.sqrt(variance))} "
            f"(a variance of {number(variance)})."
        )
    if optima := step.optimal[:_MOST_IN_A_SENTENCE]:
        each = " and ".join(f"{number(best.value)} under {best.title}" for best in optima)
        sentences.append(f"The best forecast of the {spaced(result.target)} is {each}.")
    for risk in step.risk[:_MOST_IN_A_SENTENCE]:
        shortfall = risk.expected_shortfall
        sentences.append(
            f"The {var_title(risk.probability)} is {number(risk.value_at_risk)}, with an "
            f"{'infinite ES' if shortfall is None else f'ES of {number(shortfall)}'}."
        )
        if result.uncertainty and (interval := risk.value_at_risk_interval):
            level = percent(result.uncertainty.level)
            sentences.append(f"That VaR's {level} interval is {_ends(interval)}.")
    return Verdict(" ".join(sentences), heading)


def _interval_note(result: ForecastResult, mark: str = "A range in brackets") -> str:
    if result.uncertainty is None:
        return ""
    return (
        f" {mark} is a {percent(result.uncertainty.level)} interval for the error of estimation. "
        "It assumes that the model is right, and is not a range for the return."
    )


def _ends(interval: EstimationInterval) -> str:
    if interval.lower is None and interval.upper is None:
        return "no finite end"
    lower = "-∞" if interval.lower is None else number(interval.lower)
    return f"{lower} to {'∞' if interval.upper is None else number(interval.upper)}"


def _within(cell: Cell, interval: EstimationInterval | None) -> Cell:
    if interval is None or cell.reason:
        return cell
    return replace(cell, detail=f"{cell.detail} [{_ends(interval)}]".lstrip())


def _step_column(result: ForecastResult) -> str:
    return "Sum to step" if result.cumulative else "Step"


def _optimal(result: ForecastResult, position: int) -> Table:
    optima = [step.optimal[position] for step in result.steps]
    rows = [
        [
            Cell(str(step)),
            _within(amount(best.value, error=best.standard_error), best.interval),
            amount(best.adjustment, best.reason),
            amount(best.expected_loss, best.reason, best.expected_loss_standard_error),
            Cell(spaced(best.method)),
        ]
        for step, best in enumerate(optima, start=1)
    ]
    notes = [optima[0].asymmetry, "The adjustment is the forecast less the target's expectation."]
    if any(best.standard_error or best.expected_loss_standard_error for best in optima):
        notes.append(_SIMULATION_ERROR)
    return Table(
        f"Optimal {spaced(result.target)} under {optima[0].title}",
        [_step_column(result), "Forecast", "Adjustment", "Expected loss", "Method"],
        rows,
        " ".join(note for note in notes if note),
        words=(0, 4),
        folded=position >= MOST_LINES,
    )


def _risk(result: ForecastResult, position: int) -> Table:
    risks = [step.risk[position] for step in result.steps]
    rows = []
    for step, risk in enumerate(risks, start=1):
        var = amount(risk.value_at_risk, error=risk.value_at_risk_standard_error)
        es = amount(risk.expected_shortfall, risk.reason, risk.expected_shortfall_standard_error)
        var = _within(var, risk.value_at_risk_interval)
        es = _within(es, risk.expected_shortfall_interval)
        rows.append([Cell(str(step)), var, es, Cell(spaced(risk.method))])
    note = "Positive losses, in the unit of the returns."
    if any(risk.value_at_risk_standard_error for risk in risks):
        note += f" {_SIMULATION_ERROR}"
    title = f"{percent(1 - risks[0].probability)} value at risk and expected shortfall"
    return Table(title, [_step_column(result), "VaR", "ES", "Method"], rows, note, words=(0, 3))


def _moments(steps: list[ForecastStep], unit: str) -> Table:
    rows = [
        [
            Cell(str(step.step)),
            amount(step.mean),
            amount(step.variance and math.sqrt(step.variance), step.reason),
            _within(amount(step.variance, step.reason), step.variance_interval),
            _within(
                amount(step.cumulative_variance, step.reason), step.cumulative_variance_interval
            ),
        ]
        for step in steps
    ]
    columns = ["Step", "Mean", "Volatility", "Variance", "Variance of the sum"]
    return Table("The return", columns, rows, f"For one {unit}, not annualised.")


def _fit(model: FittedModel) -> list[Table]:
    rows = [
        [
            Cell(parameter.name),
            amount(parameter.value),
            amount(parameter.standard_error, parameter.reason),
            amount(parameter.robust_standard_error, parameter.reason or "This fit has none."),
        ]
        for parameter in model.parameters
    ]
    columns = ["Parameter", "Estimate", "Standard error", "Robust error"]
    criteria = {"Log-likelihood": model.log_likelihood, "AIC": model.aic, "BIC": model.bic}
    quality = [
        *(amount(value, model.reason, digits=7) for value in criteria.values()),
        amount(model.persistence, model.reason, digits=6),
        Cell("yes") if model.converged else Cell("no", "bad"),
    ]
    return [
        *([Table("Parameters", columns, rows)] if rows else []),
        Table("Quality", [*criteria, "Persistence", "Converged"], [quality], words=()),
    ]


def _charts(result: ForecastResult, series: RunSeries, setup: Setup) -> list[Chart]:
    charts = []
    if series.rows:
        charts.append(
            history.against_actual(
                series,
                Selection([result.model.name], Palette(titles=setup.titles), ""),
                title="Fitted variance against the proxy",
                actual="proxy",
                quantity="Variance",
                caption=f"The latest {len(series.rows):,} {setup.unit}s. They are in sample, so "
                "they flatter the model; a backtest does not.",
            )
        )
    optima = {best.title: best for best in result.steps[0].optimal}
    curves = result.loss_curves[:MOST_LINES]
    charts += [outlook.loss_curve(curve, optima[curve.title]) for curve in curves]
    return charts


def _by_horizon(result: ForecastResult) -> list[Chart]:
    steps, first = result.steps, result.steps[0]
    if len(steps) == 1 and not result.uncertainty:
        return []
    note = _interval_note(result, "A band, or a bar,")
    numbers = [step.step for step in steps]
    span = "the sum up to each step" if result.cumulative else "each step on its own"
    optima = {
        best.title: [step.optimal[position] for step in steps]
        for position, best in enumerate(first.optimal[:MOST_LINES])
    }
    risks: dict[str, list[float | None]] = {}
    fans: dict[str, outlook.Fan] = {}
    for position, risk in enumerate(first.risk[: MOST_LINES // 2]):
        level, tails = percent(1 - risk.probability), [step.risk[position] for step in steps]
        risks[f"{level} VaR"] = [tail.value_at_risk for tail in tails]
        risks[f"{level} ES"] = [tail.expected_shortfall for tail in tails]
        fans[f"{level} VaR"] = [tail.value_at_risk_interval for tail in tails]
        fans[f"{level} ES"] = [tail.expected_shortfall_interval for tail in tails]
    charts = outlook.by_horizon(
        "variance_by_horizon",
        numbers,
        {"variance": [step.variance for step in steps]},
        title="Variance by horizon",
        quantity="Variance",
        caption=f"The variance of each step's return.{note}",
        fans={"variance": [step.variance_interval for step in steps]},
    )
    charts += outlook.by_horizon(
        "forecast_by_horizon",
        numbers,
        {title: [best.value for best in path] for title, path in optima.items()},
        title="Optimal forecast by horizon",
        quantity=spaced(result.target).capitalize(),
        caption=f"For {span}.{note}",
        fans={title: [best.interval for best in path] for title, path in optima.items()},
    )
    charts += outlook.by_horizon(
        "risk_by_horizon",
        numbers,
        risks,
        title="VaR and ES by horizon",
        quantity="Loss",
        caption=f"For {span}.{note}",
        fans=fans,
    )
    for title, path in optima.items() if len(steps) > 1 else ():
        charts += outlook.by_horizon(
            "expected_loss_by_horizon",
            numbers,
            {title: [best.expected_loss for best in path]},
            title=f"Expected loss by horizon, {title}",
            quantity="Expected loss",
            caption=f"What even the optimal forecast costs, for {span}.",
        )
    return charts
