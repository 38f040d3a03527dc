"""A monitor's page: today's state, and how the evidence got there."""

from dataclasses import replace

from app.phrases import counted, percent, row_noun, var_title
from app.report.charts import evidence, history
from app.report.charts.drawing import Palette
from app.report.charts.selection import Selection
from app.report.document import (
    ZONE_TONES,
    Cell,
    Document,
    Section,
    Table,
    Verdict,
    amount,
    missing,
    traffic_light,
)
from app.report.model_titles import model_titles, with_titles
from app.report.monitor_record import AuditTrail, record_section
from app.report.next_forecasts import next_cell, next_table, risk_cells
from app.report.page import Subject, View, document_page
from app.report.source import ModelSetup
from app.report.wording import Titles, digits_to_tell_apart, spaced, steps_ahead, window_fact
from app.schemas.monitor import MonitorRequest
from app.schemas.monitor_state import (
    LimitStandings,
    LimitState,
    MonitorSeries,
    MonitorState,
    RunningComparison,
    RunningStandings,
)

_BADGES = {
    "alarm": Cell("VaR alarm", "bad"),
    "rejected": Cell("A VaR is rejected", "bad"),
    "watch": Cell("Yellow zone or missing days", "caution"),
    "waiting": Cell("Waiting for rows", "quiet"),
}


def monitor_page(
    definition: MonitorRequest,
    state: MonitorState,
    series: MonitorSeries,
    view: View,
    trail: AuditTrail,
    data_hash: str | None,
) -> str:
    path = f"/v1/monitors/{state.id}"
    links = [
        ("Series as CSV", f"{path}/series.csv"),
        ("Charts as JSON", f"{path}/charts"),
        ("State as JSON", path),
        ("Events", f"{path}/events"),
        ("Audit trail", f"{path}/amendments"),
        ("Definition", f"{path}/request"),
    ]
    subject = Subject(
        "Monitor",
        state.id,
        state.label,
        state.updated_at,
        state.service_version,
        state.warnings,
        links,
    )
    titles = model_titles([ModelSetup(**model.model_dump()) for model in definition.models], series)
    document = trail.shown_in(monitor_document(definition, state, series, titles))
    if data_hash:
        record = record_section(definition, state, data_hash)
        document = replace(document, sections=[*document.sections, record])
    return document_page(with_titles(document, titles), subject, view)


def monitor_document(
    definition: MonitorRequest, state: MonitorState, series: MonitorSeries, titles: Titles
) -> Document:
    unit = row_noun(series.dates)
    palette = Palette(
        dict.fromkeys([*definition.names, *(each.name for each in state.risk)]), titles
    )
    sections = []
    if any(each.observations for each in state.risk):
        charts = [
            chart
            for standings in state.risk_standings
            if (risks := _scored_vars(state, standings))
            for chart in evidence.var_evidence(series, risks, definition.level, palette)
        ]
        sections.append(Section("VaR forecasts", [_var_table(state, definition.level)], charts))
    if len(state.ranking) > 1:
        sections.append(_comparison("Forecasts", state, None, series, palette, unit))
    sections += [_var_details(state, each, series, palette, unit) for each in state.risk_standings]
    sections.append(_history(definition, state, series, palette))

    heading = f"As of {state.last_date}" if state.last_date else "No rows yet"
    verdict = Verdict(state.verdict, heading, state.decision, badge=_BADGES.get(state.status))
    facts = _facts(definition, state, series, unit, titles)
    return Document([verdict], facts, sections, ahead=_next(definition, state, unit))


def _facts(
    definition: MonitorRequest,
    state: MonitorState,
    series: MonitorSeries,
    unit: str,
    titles: Titles,
) -> list[tuple[str, str]]:
    facts = [("Stored", counted(state.rows, unit))]
    if series.dates:
        facts.append(("Scored", f"{series.dates[0]} to {series.dates[-1]}"))
    if definition.names:
        facts += [("Target", spaced(definition.target)), ("Loss", state.loss_title)]
        if state.conventions and "variance" in definition.target:
            facts.append(("Proxy", spaced(state.conventions.proxy.kind)))
    summed = ", summed" if definition.summed > 1 or definition.overlapping else ""
    facts.append(("Horizon", counted(definition.horizon, unit) + summed))
    if definition.models:
        facts.append(window_fact(definition.window, unit))
    roles = {"Challengers": definition.challengers, "Retired": state.membership.retired}
    facts += [(role, ", ".join(map(titles.of, names))) for role, names in roles.items() if names]
    return facts


def _next(definition: MonitorRequest, state: MonitorState, unit: str) -> Table | None:
    if not state.next:
        return None
    # Beside a forecast of anything else, the variance is news.
    shows_both = any(each.value != each.variance for each in state.next)
    columns = ["Model", *(["Forecast"] if shows_both else []), "Variance"]
    rejected = {(each.name, each.probability) for each in state.risk if each.rejected_date}
    rows = []
    for ahead in state.next:
        figures = [ahead.value, ahead.variance] if shows_both else [ahead.value]
        row = [Cell(ahead.name), *(next_cell(ahead, figure) for figure in figures)]
        for probability in definition.tail_probabilities:
            var, shortfall = risk_cells(ahead, probability)
            if (ahead.name, probability) in rejected:
                var = replace(var, tone="bad", detail="rejected")
            row += [var, shortfall]
        rows.append(row)
    title = steps_ahead(definition.horizon, unit, definition.cumulative)
    note = f"Issued on {state.next[0].origin_date}, and scored when the outcome arrives."
    return next_table(title, columns, definition.tail_probabilities, rows, note)


def _var_table(state: MonitorState, level: float) -> Table:
    columns = ["Forecast", "Standing", "Last alarm", "Zone", "Breaches", "Evidence"]
    note = (
        f"A VaR forecast is rejected when its evidence reaches {1 / level:g}. That and the alarms "
        "are exact however often you look. They find a VaR or ES that is too low, not one that is "
        "too high. The traffic light has no such guarantee."
    )
    rows = [_var_row(each) for each in state.risk if each.observations]
    return Table("Have the VaR forecasts held?", columns, rows, note, words=(0, 1, 2, 3))


def _var_row(risk: LimitState) -> list[Cell]:
    light, alarms = risk.traffic_light, risk.alarm_dates
    assert light is not None
    rejected = risk.rejected_date
    zone = traffic_light(light)
    if risk.exceptions is not None and risk.exceptions != light.statistic:
        reason = "Each of the latest 250 days that lacks a P&L or a VaR counts as an exception."
        tone = ZONE_TONES[risk.zone] if risk.zone else "quiet"
        zone = Cell(risk.zone or "no zone yet", tone, reason, counted(risk.exceptions, "exception"))
    return [
        Cell(risk.name, detail=", ".join(filter(None, [percent(1 - risk.probability), risk.role]))),
        Cell("rejected", "bad", detail=rejected) if rejected else Cell("not rejected", "safe"),
        Cell(alarms[-1], detail=f"of {len(alarms):,}") if alarms else Cell("none", "quiet"),
        zone,
        Cell(f"{risk.breaches:,}", detail=f"{risk.observations * risk.probability:,.1f} due"),
        amount(risk.e_value, digits=3),
    ]


def _scored_vars(state: MonitorState, standings: LimitStandings) -> list[LimitState]:
    ranks = {placing.name: placing.rank for placing in standings.ranking}
    own = [x for x in state.risk if x.probability == standings.probability and x.observations]
    return sorted(own, key=lambda risk: ranks.get(risk.name, 0))


def _var_details(
    state: MonitorState,
    standings: LimitStandings,
    series: MonitorSeries,
    palette: Palette,
    unit: str,
) -> Section:
    title = f"{var_title(standings.probability)} in detail"
    section = Section(title)
    if len(standings.ranking) > 1:
        section = _comparison(title, standings, standings.probability, series, palette, unit)
        section = replace(section, notes=[standings.verdict, *section.notes])
    if names := [risk.name for risk in _scored_vars(state, standings)]:
        breaches = history.var_breaches(
            series, standings.probability, Selection.leaders(names, palette)
        )
        section = replace(section, charts=[breaches, *section.charts])
    return replace(section, folded=True)


def _comparison(
    title: str,
    standings: RunningStandings,
    probability: float | None,
    series: MonitorSeries,
    palette: Palette,
    unit: str,
) -> Section:
    digits = digits_to_tell_apart([placing.mean_loss for placing in standings.ranking])
    ranking = Table(
        f"Ranking under {standings.loss_title}",
        ["Forecast", "Standing", "Rank", "Mean loss"],
        [
            [
                Cell(
                    placing.name,
                    detail=""
                    if placing.observations is None
                    else f"added, {counted(placing.observations, unit)}",
                ),
                Cell("ruled out", "bad") if placing.ruled_out else Cell("not beaten"),
                Cell(str(placing.rank)),
                amount(placing.mean_loss, digits=digits),
            ]
            for placing in standings.ranking
        ],
        f"Over {counted(standings.observations, unit)}. No lead counts before "
        f"{standings.tested_from:,}. The test allows for daily looks, but is approximate and slow: "
        "between good daily models, a true lead takes years to show on squared returns.",
        words=(0, 1),
    )
    columns = ["Pair", "Today", "First real", "Statistic", "Boundary"]
    pairs = [_pair_row(pair, palette.titles) for pair in standings.comparisons]
    selection = Selection.leaders([placing.name for placing in standings.ranking], palette)
    leads = [x for x in series.leads if x.probability == probability and x.first in selection.names]
    name = f"Leads under {standings.loss_title}"
    return Section(
        title,
        [ranking, Table("Every pair", columns, pairs, words=(0, 1, 2), folded=True)],
        [evidence.running_leads(series, leads, name, palette, selection.note)],
    )


def _pair_row(pair: RunningComparison, titles: Titles) -> list[Cell]:
    first, second = titles.of(pair.first), titles.of(pair.second)
    winner = {"first_better": first, "second_better": second}.get(pair.outcome)
    return [
        Cell(f"{first} against {second}"),
        Cell(f"{winner} is better", "good") if winner else Cell(spaced(pair.outcome)),
        Cell(pair.first_real_date) if pair.first_real_date else missing("It has never been."),
        amount(pair.statistic, pair.reason, digits=3),
        amount(pair.boundary, pair.reason, digits=3),
    ]


def _history(
    definition: MonitorRequest, state: MonitorState, series: MonitorSeries, palette: Palette
) -> Section:
    if not state.ranking:
        return Section("History")
    chart = history.against_actual(
        series,
        Selection.leaders([placing.name for placing in state.ranking], palette),
        title="Forecasts and outcomes",
        actual="outcome",
        quantity=spaced(definition.target).capitalize(),
        caption="Each forecast stands on the row that it was about.",
    )
    return Section("History", charts=[chart], folded=True)
