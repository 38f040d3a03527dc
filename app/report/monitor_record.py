"""What a monitor's page says of changes to its history, and keeps of its definition and data."""

import json
from dataclasses import dataclass, replace
from datetime import datetime

from app.phrases import counted
from app.report.document import Cell, Document, Section, Table
from app.schemas.monitor import MonitorRequest
from app.schemas.monitor_state import Amendment, MonitorEvent, MonitorState


@dataclass(frozen=True)
class AuditTrail:
    events: list[MonitorEvent]
    """Those that amended the monitor, or withdrew a finding."""
    latest: list[Amendment]
    total: int
    """How many values have been amended."""

    def shown_in(self, document: Document) -> Document:
        """The verdict owns up to amendments, and a section lists them."""
        if not self.events:
            return document
        amended = [x for x in self.events if x.kind == "amended" and x.code != "definition_changed"]
        verdict = document.verdicts[0]
        cleared = any(each.code == "rejection_cleared" for each in amended)
        if amended:
            effect = ", which cleared a rejection" if cleared else ""
            if any(each.code == "late_forecast" for each in amended):
                effect += ", and some forecasts came after their outcomes"
            sentence = f"The history was amended {counted(len(amended), 'time')}{effect}."
            verdict = replace(verdict, text=f"{verdict.text} {sentence}")
        changes = [
            [
                _time(x.recorded_at),
                Cell(x.detail, "bad" if x.code == "rejection_cleared" else ""),
                Cell(x.reason or ""),
            ]
            for x in sorted(self.events, key=lambda x: (x.recorded_at, -x.id), reverse=True)
        ]
        tables = [
            Table(
                "Changes, newest first", ["Recorded", "Change", "Reason"], changes, words=(0, 1, 2)
            )
        ]
        if self.latest:
            columns = ["Recorded", "Date", "Series", "Old", "New"]
            rows = [_amendment_row(each) for each in reversed(self.latest)]
            note = f"The latest {len(rows):,} of {self.total:,}. The audit trail has them all."
            tables.append(
                Table("Amended values", columns, rows, note, words=(0, 1, 2), folded=True)
            )
        section = Section("Amendments", tables, folded=not cleared)
        return replace(document, verdicts=[verdict], sections=[*document.sections, section])


def _time(moment: datetime) -> Cell:
    return Cell(f"{moment:%Y-%m-%d %H:%M} UTC")


def _amendment_row(each: Amendment) -> list[Cell]:
    series = Cell(each.series, detail="after its outcome" if each.after_outcome else "")
    values = [Cell("none", "quiet") if x is None else Cell(repr(x)) for x in (each.old, each.new)]
    return [_time(each.recorded_at), Cell(each.date), series, *values]


def record_section(definition: MonitorRequest, state: MonitorState, data_hash: str) -> Section:
    conventions = state.conventions.model_dump(mode="json") if state.conventions else {}
    parts = {
        "Definition": definition.model_dump(mode="json") | state.membership.model_dump(),
        "How the rows are read": conventions,
    }
    tables = []
    for title, fields in parts.items():
        rows = [[Cell(name), Cell(json.dumps(x, ensure_ascii=False))] for name, x in fields.items()]
        tables += [Table(title, ["Field", "Value"], rows, words=(0, 1))] if rows else []
    note = (
        f"The SHA-256 of the data, as GET /v1/monitors/{state.id}/rows gave them, is {data_hash}."
    )
    return Section("Record", tables, notes=[note], folded=True)
