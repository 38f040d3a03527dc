"""The report of a VaR evaluation, whose parts a backtest shares."""

from app.phrases import counted, percent
from app.report.charts import comparisons, history
from app.report.charts.drawing import Palette
from app.report.charts.drawn import Drawn
from app.report.document import Cell, Document, Section, Table, Verdict, chance
from app.report.evaluation import horizon_fact, sample_facts
from app.report.leaderboard import how_to_read, leaderboard
from app.report.source import Setup
from app.report.wording import number
from app.schemas.charts import Chart
from app.schemas.common import RunSeries
from app.schemas.var_evaluation import BreachTest, RiskBacktest, VarEvaluationResult

_TONES = {"green": "safe", "yellow": "caution", "red": "bad"}
_LOSSES = {"quantile": "It scores the VaR alone.", "fz0": "It scores VaR and ES together."}


def risk_document(result: VarEvaluationResult, setup: Setup, series: RunSeries) -> Document:
    facts = [
        ("Limit", risk_title(result)),
        horizon_fact(result.horizon, setup),
        *sample_facts(series, result.observations, result.dropped),
    ]
    notes = []
    if len(result.forecasts) > 1:
        facts.append(("Benchmark", result.scores[0].spa.benchmark))
        notes.append(how_to_read(result.level))
    heat_maps = [comparisons.heat_map(s, result.level) for s in result.scores if s.comparisons]
    sections = [
        Section("Leaderboard", risk_leaderboards(result), notes=notes),
        Section("Backtests", [coverage(result)]),
        Section("Charts", charts=[breach_chart(result, series), *heat_maps]),
    ]
    return Document([risk_verdict(result)], facts, sections)


def risk_verdict(result: VarEvaluationResult) -> Verdict:
    return Verdict(result.verdict, risk_title(result))


def risk_title(result: VarEvaluationResult) -> str:
    return f"{percent(1 - result.probability)} VaR"


def risk_leaderboards(result: VarEvaluationResult, folded: bool = False) -> list[Table]:
    return [leaderboard(s, result.level, _LOSSES[s.loss.kind], folded) for s in result.scores]


def breach_chart(
    result: VarEvaluationResult, series: RunSeries, palette: Palette | None = None
) -> Chart:
    drawn = Drawn.of(result.scores[0], palette)
    return history.var_breaches(series, result.probability, drawn)


def coverage(result: VarEvaluationResult) -> Table:
    first = result.forecasts[0]
    light = first.traffic_light
    note = (
        f"A correct VaR has about {number(first.expected_breaches, 3)} breaches in these "
        f"{counted(result.observations, 'row')}. The zone is Basel's"
        f"{'' if light.regulatory else ' by analogy'}, over the latest {light.observations}. "
        f"The rest are p-values, starred below {percent(result.level)}; the verdict also allows "
        "for trying several tests."
    )
    columns = [
        "Forecast",
        "Breaches",
        "Zone",
        "Kupiec",
        "Independence",
        "Conditional coverage",
        "Dynamic quantile",
        "Shortfall",
    ]
    rows = [_coverage_row(backtest, result.level) for backtest in result.forecasts]
    return Table("Did the limits hold?", columns, rows, note, words=(0, 2))


def _coverage_row(backtest: RiskBacktest, level: float) -> list[Cell]:
    light = backtest.traffic_light
    tests = (
        backtest.kupiec,
        backtest.independence,
        backtest.conditional_coverage,
        backtest.dynamic_quantile,
        backtest.shortfall,
    )
    return [
        Cell(backtest.name),
        Cell(f"{backtest.breaches:,}"),
        Cell(light.zone, _TONES[light.zone], detail=f"{light.statistic} of {light.observations}"),
        *(
            # The verdict goes by the finite-sample p-value, where a test has one.
            chance(
                t.finite_sample_p_value if isinstance(t, BreachTest) else t.p_value, t.reason, level
            )
            for t in tests
        ),
    ]
