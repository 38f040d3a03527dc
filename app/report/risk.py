"""The report of a VaR evaluation, whose parts a backtest shares."""

from collections.abc import Collection
from dataclasses import replace

from app.phrases import var_title
from app.report import risk_tables
from app.report.charts import comparisons, coverage, history
from app.report.charts.drawing import Palette
from app.report.charts.selection import Selection
from app.report.document import ZONE_TONES, Cell, Document, Section, Table, Verdict
from app.report.evaluation import horizon_fact, sample_facts
from app.report.leaderboard import how_to_read, leaderboard, set_aside_note
from app.report.source import Setup
from app.report.wording import Titles
from app.schemas.charts import Chart
from app.schemas.common import RunSeries
from app.schemas.var_evaluation import VarEvaluationResult

_LOSSES = {"quantile": "It scores the VaR alone.", "fz0": "It scores VaR and ES together."}


def risk_document(result: VarEvaluationResult, setup: Setup, series: RunSeries) -> Document:
    facts = [
        ("Measure", var_title(result.probability)),
        horizon_fact(result.horizon, setup),
        *sample_facts(series, result.observations, result.dropped),
    ]
    if result.return_type == "simple":
        facts.append(("Returns", "simple"))
    compared = len(result.forecasts) > 1
    if compared:
        facts.append(("Benchmark", result.scores[0].spa.benchmark))
    level, titles = result.level, setup.titles
    heat_maps = [comparisons.heat_map(s, level, titles) for s in result.scores if s.comparisons]
    sections = [
        Section(
            "Backtests", [risk_tables.summary(result, setup.unit)], _charts(result, setup, series)
        ),
        Section("Basel", risk_tables.basel(result)),
        Section("Each test", risk_tables.p_values(result), folded=True),
        Section(
            "Leaderboard",
            _leaderboards(result, setup),
            [*comparisons.intervals(result.scores[0], level, titles), *heat_maps],
            [how_to_read(result.level), *set_aside_note(result.decision)] if compared else [],
            folded=True,
        ),
    ]
    return Document([risk_verdict(result, titles)], facts, sections)


def risk_section(
    result: VarEvaluationResult,
    setup: Setup,
    series: RunSeries,
    palette: Palette,
    models: Collection[str],
) -> Section:
    """One probability of a backtest. It is open where the caller's VaRs are tested."""
    tables = [
        risk_tables.summary(result, setup.unit),
        *risk_tables.basel(result, folded=True),
        *risk_tables.p_values(result, folded=True),
        *_leaderboards(result, setup, folded=True),
    ]
    own = [test.name for test in result.forecasts if test.name not in models]
    charts = _charts(result, setup, series, palette, own)
    notes = set_aside_note(result.decision)
    return Section(var_title(result.probability), tables, charts, notes, folded=not own)


def risk_verdict(
    result: VarEvaluationResult, titles: Titles, models: Collection[str] = ()
) -> Verdict:
    badge = _badge(result, titles, models)
    return Verdict(result.verdict, var_title(result.probability), result.decision, badge=badge)


def _badge(result: VarEvaluationResult, titles: Titles, models: Collection[str]) -> Cell | None:
    """The Basel zone of the caller's only VaR forecast, or else of the one to use."""
    decision = result.decision
    if decision is None or decision.status == "check_input" or decision.set_aside:
        return None
    own = [test for test in result.forecasts if test.name not in models]
    advised = [test for test in result.forecasts if test.name == decision.use]
    for test in own if len(own) == 1 else advised:
        if test.frtb is not None and test.frtb.zone is not None:
            # The verdict calls it by the traffic light's name.
            zone = test.frtb.zone.replace("amber", "amber (yellow)")
            return Cell(f"{titles.of(test.name)}: Basel {zone}", ZONE_TONES[test.frtb.zone])
    return None


def _leaderboards(result: VarEvaluationResult, setup: Setup, folded: bool = False) -> list[Table]:
    ruled_out = result.decision.ruled_out if result.decision else []
    return [
        leaderboard(score, result.level, _LOSSES[score.loss.kind], folded, setup.unit, ruled_out)
        for score in result.scores
    ]


def _charts(
    result: VarEvaluationResult,
    setup: Setup,
    series: RunSeries,
    palette: Palette | None = None,
    own: Collection[str] = (),
) -> list[Chart]:
    probability = result.probability
    selection = Selection.of(result.scores[0], setup.titles, palette)
    selection = replace(selection, names=sorted(selection.names, key=lambda name: name not in own))
    window = result.forecasts[0].traffic_light.observations
    overlap = result.horizon if setup.cumulative or setup.overlapping else 1
    charts = [
        history.var_breaches(series, probability, selection),
        coverage.trailing_breaches(series, probability, window, overlap, selection),
        coverage.calibration(series, probability, selection),
    ]
    return [chart for chart in charts if chart is not None]
