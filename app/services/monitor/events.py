"""What changed between two states, and on which row."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from app.phrases import capitalised, counted
from app.schemas.monitor_state import (
    Change,
    EventKind,
    LimitState,
    MonitorState,
    RunningStandings,
)
from app.services.monitor.assessment import Assessment, var_forecast_title
from app.services.monitor.comparison import SequentialComparison
from app.services.monitor.var_record import YEAR, VarRecord, full_zone

_SUBJECTS = re.compile(r"(?<!\w)'[^']+'|\d{4}-\d\d-\d\d")


def changes(assessment: Assessment, before: MonitorState, after: MonitorState) -> list[Change]:
    """In the order of their dates. Rows sent together give the events that they would singly,
    except for warnings, which are looked for once an append."""
    found = list(_lead_changes(assessment, assessment.leads, before))
    if before.reference:
        found += _lead_changes(assessment, assessment.deciding, before.reference)
    for leads, earlier in zip(assessment.var_leads, before.risk_standings, strict=True):
        found += _lead_changes(assessment, leads, earlier)
    for record, old, new in zip(assessment.records, before.risk, after.risk, strict=True):
        found += _var_changes(old, new)
        found += _zone_changes(assessment, record, old)
    found += _warning_changes(_today(assessment), before, after)
    found += _decision_changes(assessment, before, found)
    return sorted(found, key=lambda change: assessment.rows.position(change.date))


def amendment(dates: list[str], first: str, reinterpreted: bool, reissued: int) -> Change:
    parts = [f"amended {counted(len(dates), 'row')}, the first on {first}"] if dates else []
    parts += ["changed how the rows are read"] if reinterpreted else []
    detail = f"The caller {' and '.join(parts)}. The history was replayed"
    if reissued:
        detail += f", and the models forecast again from {counted(reissued, 'origin')}"
    return Change(kind="amended", date=first, detail=f"{detail}.")


def _sentence(text: str) -> str:
    return f"{capitalised(text)}."


def _today(assessment: Assessment) -> str:
    return assessment.rows.dates[-1]


def _steps(before: Any, path: Any) -> list[tuple[int, Any, Any]]:
    """Where a path leaves its last value: the position, the old value and the new."""
    values = np.append(before, path)
    moves = np.flatnonzero(values[1:] != values[:-1]).tolist()
    return [(at, values[at].item(), values[at + 1].item()) for at in moves]


def _lead_changes(
    assessment: Assessment, leads: SequentialComparison, before: RunningStandings
) -> Iterator[Change]:
    first = assessment.progress.first_reported(leads.rows)
    dates = [assessment.rows.dates[row] for row in leads.rows[first:].tolist()]
    unreported, under = slice(first - leads.start, None), f"under {leads.title}"

    def change(kind: EventKind, at: int, detail: str, name: str, rival: str | None) -> Change:
        date = dates[at] if dates else _today(assessment)
        return Change(
            kind=kind,
            date=date,
            name=name,
            rival=rival,
            probability=leads.probability,
            detail=f"{detail}.",
        )

    places = {placing.name: placing for placing in before.ranking}
    for pair, sides in zip(before.comparisons, leads.sides, strict=True):
        was = 0
        if pair.outcome not in ("no_difference", "identical"):
            was = -1 if places[pair.first].mean_loss < places[pair.second].mean_loss else 1
        for at, old, new in _steps(was, sides[unreported] if dates else [0]):
            order = {-1: (pair.first, pair.second), 1: (pair.second, pair.first)}
            if old:
                detail = "The lead of {} over {} is no longer shown".format(*order[old])
                yield change("lead_lapsed", at, f"{detail} {under}", *order[old])
            if new:
                detail = "The lead of {} over {} is real".format(*order[new])
                yield change("lead_real", at, f"{detail} {under}", *order[new])
    for name, beaten in zip(leads.names, leads.beaten, strict=True):
        was_out = name in places and places[name].ruled_out
        for at, _, is_out in _steps(was_out, beaten[unreported] if dates else [False]):
            if is_out:
                yield change("ruled_out", at, f"{name} is ruled out {under}", name, None)
            else:
                yield change("reinstated", at, f"{name} could again be best {under}", name, None)


def _var_changes(old: LimitState, new: LimitState) -> Iterator[Change]:
    title = var_forecast_title(new.name, new.probability)
    about: dict[str, Any] = {"name": new.name, "probability": new.probability}
    findings: list[tuple[EventKind, str, list[Any], list[Any]]] = [
        (
            "rejected",
            "is rejected, since it or its ES is too low",
            [old.rejected_date],
            [new.rejected_date],
        ),
        ("alarm", "shows a recent breakdown", old.alarm_dates, new.alarm_dates),
    ]
    for kind, words, earlier, later in findings:
        for date in sorted(set(earlier) - {*later, None}):
            detail = f"The replayed history no longer has the '{kind}' event of {title} on {date}."
            yield Change(kind="withdrawn", date=date, value=kind, detail=detail, **about)
        for date in sorted(set(later) - {*earlier, None}):
            yield Change(kind=kind, date=date, detail=_sentence(f"{title} {words}"), **about)


def _zone_changes(assessment: Assessment, record: VarRecord, old: LimitState) -> Iterator[Change]:
    first = max(assessment.progress.first_reported(record.rows), YEAR - 1)
    ends = np.arange(first + 1, len(record.rows) + 1)
    running = np.append(0, record.breached.cumsum())
    # A zone depends on the count alone, so the light is worked out once for each.
    _, examples, kinds = np.unique(
        running[ends] - running[ends - YEAR], return_index=True, return_inverse=True
    )
    zones = np.array([record.light(int(end)).zone for end in ends[examples]], dtype=str)[kinds]
    for at, was, zone in _steps(full_zone(old), zones if len(ends) else ["green"]):
        title = var_forecast_title(old.name, old.probability)
        row = record.rows[first + at] if len(ends) else -1
        yield Change(
            kind="zone_changed",
            date=assessment.rows.dates[row],
            name=old.name,
            probability=old.probability,
            value=zone,
            detail=_sentence(f"{title} has gone from {was} to {zone}"),
        )


def _warning_changes(today: str, before: MonitorState, after: MonitorState) -> Iterator[Change]:
    """Warnings restate their figures each day, so one is new if more than its numbers are."""
    known = {_gist(warning.code, warning.detail) for warning in before.warnings}
    for warning in after.warnings:
        if _gist(warning.code, warning.detail) not in known:
            yield Change(kind="warning", date=today, value=warning.code, detail=warning.detail)
    raised = {warning.code for warning in after.warnings}
    for code in dict.fromkeys(w.code for w in before.warnings if w.code not in raised):
        detail = f"The warning {code} no longer applies."
        yield Change(kind="warning_cleared", date=today, value=code, detail=detail)


def _gist(code: str, detail: str) -> tuple[str, ...]:
    """The code, and the names and dates that the warning is about."""
    return code, *_SUBJECTS.findall(detail)


def _decision_changes(
    assessment: Assessment, before: MonitorState, found: list[Change]
) -> Iterator[Change]:
    """A new status or winner. The leader among contenders changes too often to be an event."""
    rows, last = assessment.rows, len(assessment.rows) - 1
    causes = ("ruled_out", "reinstated", "rejected")
    moments = {rows.position(change.date) for change in found if change.kind in causes}
    for leads in assessment.comparisons:
        moments.update(leads.rows[leads.tested_from - 1 :][:1].tolist())
    status = before.decision.status
    winner = before.decision.use if status == "clear_winner" else None
    for row in [*sorted(r for r in moments if assessment.progress.first_new <= r < last), last]:
        in_doubt = bool(assessment.conclusion.blocking) and (row == last or status == "check_input")
        decision = assessment.decision_after(row, in_doubt)
        use = decision.use if decision.status == "clear_winner" else None
        if (decision.status, use) != (status, winner):
            status, winner = decision.status, use
            detail = f"{use} is the clear winner." if use else f"The decision is now {status}."
            yield Change(
                kind="decision_changed", date=rows.dates[row], name=use, value=status, detail=detail
            )
