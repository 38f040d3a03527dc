"""What changed between two states, and on which row."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from app.phrases import capitalised, counted, in_words
from app.schemas.monitor import Membership, MonitorRequest
from app.schemas.monitor_state import Change, EventKind, LimitState, MonitorState, RunningStandings
from app.services.monitor.assessment import Assessment, var_forecast_title
from app.services.monitor.comparison import SequentialComparison
from app.services.monitor.merging import AmendedCell
from app.services.monitor.var_record import YEAR, ZONES, VarRecord, full_zone

_SUBJECTS = re.compile(r"(?<!\w)'[^']+'|\d{4}-\d\d-\d\d")


def changes(assessment: Assessment, before: MonitorState, after: MonitorState) -> list[Change]:
    """In the order of their dates. Rows sent together give the events that they would singly,
    except for warnings, which are looked for once an append."""
    found = list(_lead_changes(assessment, assessment.leads, before))
    if assessment.deciding is not assessment.leads:
        found += _lead_changes(assessment, assessment.deciding, before.reference)
    standings = {each.probability: each for each in before.risk_standings}
    for leads in assessment.var_leads:
        found += _lead_changes(assessment, leads, standings.get(leads.probability or 0))
    earlier = {(each.name, each.probability): each for each in before.risk}
    # Days that lack an outcome have been reported too.
    reported = assessment.rows.position(before.last_date) if before.last_date else 0
    for record, new in zip(assessment.records, after.risk, strict=True):
        old = earlier.get((new.name, new.probability), new)
        found += _var_changes(old, new)
        found += _zone_changes(
            assessment, record, old, max(reported, assessment.progress.first_new)
        )
    found += _warning_changes(assessment.rows.dates[-1], before, after)
    found += _decision_changes(assessment, before, found)
    return sorted(found, key=lambda change: assessment.rows.position(change.date))


def amendment(
    cells: list[AmendedCell],
    reinterpretations: list[str],
    reissued: int,
    before: MonitorState,
    after: MonitorState,
    first: str,
) -> Change:
    dates, late = {cell.date for cell in cells}, sum(cell.after_outcome for cell in cells)
    parts = [f"amended {counted(len(dates), 'row')}, the first on {first}"] if cells else []
    parts += [f"changed {in_words(reinterpretations)}"] if reinterpretations else []
    detail = f"The caller {' and '.join(parts)}. The history was replayed"
    detail += (
        f", and the models forecast again from {counted(reissued, 'origin')}." if reissued else "."
    )
    if late:
        values = capitalised(counted(late, "forecast value"))
        detail += f" {values} came after the outcome, and could have seen it."
    cleared = [
        var_forecast_title(old.name, old.probability)
        for old, new in zip(before.risk, after.risk, strict=True)
        if old.rejected_date and not new.rejected_date
    ]
    if cleared:
        detail += f" That cleared the rejection of {in_words(cleared)}."
    code = "rejection_cleared" if cleared else "late_forecast" if late else None
    return Change(kind="amended", date=first, detail=detail, code=code)


def redefinition(
    old: MonitorRequest, new: MonitorRequest, before: MonitorState, membership: Membership
) -> list[Change]:
    """One event for all that a patch did to the tests. A new label is none."""
    added = [name for name in new.names if name not in old.names]
    added += [
        var_forecast_title(x.name, x.probability)
        for x in new.risk_forecasts
        if x not in old.risk_forecasts
    ]
    retired = [name for name in membership.retired if name not in before.membership.retired]
    demoted = [name for name in new.challengers if name not in old.challengers]
    deeds = {
        "added {}": added,
        "retired {}": retired,
        "made a challenger of {}": demoted,
        "let {} set the status": [name for name in old.challengers if name not in new.challengers],
    }
    parts = [words.format(in_words(names)) for words, names in deeds.items() if names]
    if not (parts and before.last_date):
        return []
    detail = f"The caller {'; and '.join(parts)}."
    if rejected := [x for x in before.risk if x.rejected_date and x.name in retired + demoted]:
        titles = in_words([var_forecast_title(x.name, x.probability) for x in rejected])
        detail += f" The rejection of {titles} stands, but no longer sets the status."
    return [Change(kind="amended", date=before.last_date, detail=detail, code="definition_changed")]


def _steps(before: Any, path: Any) -> list[tuple[int, Any, Any]]:
    """Where a path leaves its last value: the position, the old value and the new."""
    values = np.append(before, path)
    moves = np.flatnonzero(values[1:] != values[:-1]).tolist()
    return [(at, values[at].item(), values[at + 1].item()) for at in moves]


def _lead_changes(
    assessment: Assessment, leads: SequentialComparison, before: RunningStandings | None
) -> Iterator[Change]:
    first = assessment.progress.first_reported(leads.rows)
    dates = [assessment.rows.dates[row] for row in leads.rows[first:].tolist()]
    unreported, under = slice(first - leads.start, None), f"under {leads.title}"

    def change(kind: EventKind, at: int, detail: str, name: str, rival: str | None) -> Change:
        date = dates[at] if dates else assessment.rows.dates[-1]
        return Change(
            kind=kind,
            date=date,
            name=name,
            rival=rival,
            probability=leads.probability,
            detail=f"{detail}.",
        )

    places = {placing.name: placing for placing in before.ranking} if before else {}
    outcomes = {(x.first, x.second): x.outcome for x in before.comparisons} if before else {}
    for pair, sides in zip(leads.pairs, leads.sides, strict=True):
        one, other = (leads.names[each] for each in pair)
        was = {"first_better": -1, "second_better": 1}.get(outcomes.get((one, other), ""), 0)
        if outcomes.get((one, other)) == "constant_difference":
            was = -1 if places[one].mean_loss < places[other].mean_loss else 1
        for at, old, new in _steps(was, sides[unreported] if dates else [0]):
            order = {-1: (one, other), 1: (other, one)}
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
    rejection = "is rejected, since it or its ES is too low"
    findings: list[tuple[EventKind, str, list[Any], list[Any]]] = [
        ("rejected", rejection, [old.rejected_date], [new.rejected_date]),
        ("alarm", "shows a recent breakdown", old.alarm_dates, new.alarm_dates),
    ]
    for kind, words, earlier, later in findings:
        for date in sorted(set(earlier) - {*later, None}):
            detail = f"The replayed history no longer has the '{kind}' event of {title} on {date}."
            yield Change(kind="withdrawn", date=date, value=kind, detail=detail, **about)
        for date in sorted(set(later) - {*earlier, None}):
            yield Change(kind=kind, date=date, detail=f"{capitalised(title)} {words}.", **about)


def _zone_changes(
    assessment: Assessment, record: VarRecord, old: LimitState, first_new: int
) -> Iterator[Change]:
    days = record.zoned_days
    first = max(min(int(np.searchsorted(days, first_new)), len(days) - 1), YEAR - 1)
    zones = record.zones(first)[1] if first < len(days) else [0]
    title = var_forecast_title(old.name, old.probability)
    for at, was, zone in _steps(ZONES.index(full_zone(old)), zones):
        row = days[first + at] if first < len(days) else -1
        yield Change(
            kind="zone_changed",
            date=assessment.rows.dates[row],
            name=old.name,
            probability=old.probability,
            value=ZONES[zone],
            detail=f"{capitalised(title)} has gone from {ZONES[was]} to {ZONES[zone]}.",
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
    if assessment.conclusion.decision.set_aside:
        moments = set()  # No winner is announced while a rival is in doubt.
    for row in [*sorted(r for r in moments if assessment.progress.first_new <= r < last), last]:
        in_doubt = bool(assessment.conclusion.blocking) and status == "check_input"
        decision = assessment.decision_after(row, in_doubt)
        use = decision.use if decision.status == "clear_winner" else None
        if (decision.status, use) != (status, winner):
            status, winner = decision.status, use
            detail = f"{use} is the clear winner." if use else f"The decision is now {status}."
            yield Change(
                kind="decision_changed", date=rows.dates[row], name=use, value=status, detail=detail
            )
