"""The report of a simulation."""

from app.report.charts.outlook import by_horizon
from app.report.document import Cell, Document, Section, Table, Verdict, abridged, amount
from app.report.model_titles import model_title
from app.report.source import Setup
from app.report.wording import number, spaced
from app.schemas.simulation import SimulationResult

_PREDICTORS = (
    "The optimal predictor knows the true distribution. The Gaussian one takes each step to be "
    "normal, the pseudo-optimal one takes the variance to be constant too, and the mean ignores "
    "the loss."
)


def simulation_document(result: SimulationResult, setup: Setup) -> Document:
    steps = [step.step for step in result.steps]
    costs = {
        "Optimal": [step.optimal for step in result.steps],
        "Gaussian": [step.gaussian for step in result.steps],
        "Pseudo-optimal": [step.pseudo_optimal for step in result.steps],
        "Mean": [step.mean for step in result.steps],
    }
    rows = [
        [Cell(str(step)), *(amount(c.expected_loss, c.reason, c.standard_error) for c in rivals)]
        for step, *rivals in zip(steps, *costs.values(), strict=True)
    ]
    note = f"Lower is better, ± the simulation's standard error. {result.asymmetry or ''}"
    table = Table(f"Expected loss under {result.title}", ["Step", *costs], rows, note)
    charts = by_horizon(
        "expected_loss_by_horizon",
        steps,
        {name: [cost.expected_loss for cost in path] for name, path in costs.items()},
        title=f"Expected loss by horizon, {result.title}",
        quantity="Expected loss",
        caption="The gap above the optimal line is what each shortcut costs.",
    ) + by_horizon(
        "forecast_by_horizon",
        steps,
        {name: [cost.forecast for cost in path] for name, path in costs.items()},
        title="Forecast by horizon",
        quantity=spaced(result.target).capitalize(),
        caption="What each predictor forecasts from the same start.",
    )
    assert setup.model is not None
    facts = [
        ("Model", model_title(setup.model)),
        ("Target", spaced(result.target)),
        ("First variance", number(setup.initial_variance)),
        ("Paths", f"{setup.replications:,}"),
    ]
    sections = [
        Section("Predictors", [abridged(table)], notes=[_PREDICTORS]),
        Section("Charts", charts=charts),
    ]
    return Document([Verdict(result.verdict)], facts, sections)
