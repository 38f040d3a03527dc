"""The tables of a VaR evaluation. A run stored by an earlier release lacks some of their parts."""

from collections.abc import Sequence

from app.phrases import counted, percent
from app.report.document import (
    ZONE_TONES,
    Cell,
    Table,
    amount,
    missing,
    p_value_cell,
    traffic_light,
)
from app.report.wording import number, p_clause, spaced
from app.schemas.standings import Significance
from app.schemas.var_evaluation import Attribution, Frtb, RiskBacktest, VarEvaluationResult

_DECIDING = {
    "kupiec": "Kupiec",
    "independence": "Independence",
    "duration": "Duration",
    "dynamic_quantile": "Dynamic quantile",
    "shortfall": "Shortfall",
}
_FURTHER = {
    "conditional_coverage": "Conditional coverage",
    "acerbi_szekely": "Acerbi-Székely",
    "du_escanciano": "Du-Escanciano",
    "berkowitz": "Berkowitz",
}


def summary(result: VarEvaluationResult, unit: str) -> Table:
    first = result.forecasts[0]
    light = first.traffic_light
    note = (
        f"A correct VaR has about {number(first.expected_breaches, 3)} breaches in these "
        f"{counted(result.observations, unit)}, and their loss averages its ES. The traffic light "
        f"is Basel's{'' if light.regulatory else ' by analogy'}, over the latest "
        f"{light.observations}."
    )
    columns = ["Forecast", "Backtests", "Breaches", "Loss / ES", "Traffic light"]
    rows = [
        [
            Cell(test.name),
            _finding(test),
            Cell(f"{test.breaches:,}"),
            amount(test.shortfall.mean_ratio, test.shortfall.reason, digits=3),
            traffic_light(test.traffic_light),
        ]
        for test in _in_order(result)
    ]
    return Table("Did the VaR forecasts hold?", columns, rows, note, words=(0, 1, 4))


def p_values(result: VarEvaluationResult, folded: bool = False) -> list[Table]:
    """The p-values, in one table for the tests that can reject a forecast and one for the rest."""

    def cell(test: Significance) -> Cell:
        return p_value_cell(test.deciding_p_value, test.reason, result.level)

    def table(title: str, fields: dict[str, str], note: str) -> Table:
        shown = [field for field in fields if getattr(result.forecasts[0], field) is not None]
        rows = [
            [Cell(test.name), *(cell(getattr(test, field)) for field in shown)]
            for test in _in_order(result)
        ]
        note = f"These are p-values, starred below {percent(result.level)}. {note}"
        return Table(title, ["Forecast", *(fields[f] for f in shown)], rows, note, folded=folded)

    deciding, further = dict(_DECIDING), dict(_FURTHER)
    if result.horizon > 1 and result.decision is not None:
        further = {"independence": deciding.pop("independence")} | further
    return [
        table("The tests that decide", deciding, "The verdict allows for trying them all."),
        table(
            "Further tests",
            further,
            "These tests are for information. Du-Escanciano's test counts towards the decision "
            "only when no ES was sent.",
        ),
    ]


def basel(result: VarEvaluationResult, folded: bool = False) -> list[Table]:
    figures = {test.name: test.frtb for test in _in_order(result) if test.frtb is not None}
    tables = [_exceptions(figures, folded)] if figures else []
    return tables + ([_attribution(result.attribution)] if result.attribution else [])


def _in_order(result: VarEvaluationResult) -> Sequence[RiskBacktest]:
    if result.decision is None:
        return result.forecasts
    order = result.decision.contenders + result.decision.ruled_out
    return sorted(result.forecasts, key=lambda test: order.index(test.name))


def _finding(test: RiskBacktest) -> Cell:
    if test.faults is None or test.adjusted_p_value is None:
        return missing("This run was stored without it. The verdict names any fault.")
    evidence = p_clause(test.adjusted_p_value)
    if test.faults:
        return Cell(f"rejected: {', '.join(map(spaced, test.faults))}", "bad", detail=evidence)
    return Cell("not rejected", "safe", detail=evidence)


def _exceptions(figures: dict[str, Frtb], folded: bool) -> Table:
    def row(name: str, frtb: Frtb) -> list[Cell]:
        counts = []
        if frtb.hypothetical_exceptions is not None:
            counts += [f"{frtb.actual_exceptions} actual"]
            counts += [f"{frtb.hypothetical_exceptions} hypothetical"]
        if frtb.missing_days:
            counts += [f"{frtb.missing_days} for missing days"]
        desk = Cell("passes", "safe") if frtb.desk_passes else Cell("fails", "bad")
        return [
            Cell(name),
            Cell(f"{frtb.exceptions} of {frtb.observations}", detail=", ".join(counts)),
            _zone(frtb.zone, frtb.reason),
            amount(frtb.multiplier, frtb.reason, digits=3),
            missing(frtb.reason) if frtb.desk_passes is None else desk,
        ]

    note = (
        "By the Basel Committee's MAR32, in which a day with no P&L or no VaR is an exception. "
        "A desk may have 12 at 99%, and 30 at 97.5%."
    )
    columns = ["Forecast", "Exceptions", "Zone", "Multiplier", "Desk limit"]
    rows = [row(name, frtb) for name, frtb in figures.items()]
    return Table("FRTB backtest", columns, rows, note, words=(0, 1, 2, 4), folded=folded)


def _attribution(found: Attribution) -> Table:
    row = [
        _zone(found.zone, found.reason),
        amount(found.spearman, found.reason, digits=3),
        amount(found.kolmogorov_smirnov, found.reason, digits=3),
    ]
    note = (
        f"Risk-theoretical against hypothetical P&L, over {counted(found.observations, 'day')}. "
        "Green needs a correlation above 0.80 and a distance below 0.09; red is below 0.70 or "
        "above 0.12."
    )
    columns = ["Zone", "Spearman correlation", "Kolmogorov-Smirnov distance"]
    return Table("P&L attribution", columns, [row], note)


def _zone(zone: str | None, reason: str | None) -> Cell:
    return missing(reason) if zone is None else Cell(zone, ZONE_TONES[zone])
