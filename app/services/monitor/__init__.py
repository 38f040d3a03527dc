"""A comparison that grows: each append is a pure function of what is stored and what is sent.

What is stored is the definition, the rows as they were sent and the forecasts as they were issued.
The state follows from those, and is rebuilt from them when history or the release has changed.
"""

from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from math import sqrt

import numpy as np

from app import __version__
from app.arrays import listed
from app.errors import InvalidInputError
from app.schemas.common import NamedSeries
from app.schemas.monitor import Membership, MonitorPatch, MonitorRequest, MonitorRows
from app.schemas.monitor_state import Change, MonitorCells, MonitorSeries, MonitorState
from app.services.monitor import events
from app.services.monitor.alignment import align
from app.services.monitor.assessment import Assessment
from app.services.monitor.batch import check_room, observe_batch, read_batch
from app.services.monitor.comparison import Progress
from app.services.monitor.conventions import DATA_READINGS
from app.services.monitor.definition import check_definition, patched
from app.services.monitor.issuing import Issued, PendingForecasts, forget, latest_forecasts
from app.services.monitor.merging import AmendedCell, Merged, merge
from app.services.monitor.rows import BLOCK_ROWS, RowBlock, Rows
from app.services.monitor.series import series_of

__all__ = ["Append", "Appended", "Issued", "Monitor", "RowBlock", "Rows"]


@dataclass(frozen=True)
class Monitor:
    """A monitor as it is stored."""

    definition: MonitorRequest
    state: MonitorState
    rows: Rows

    @classmethod
    def stored(
        cls, definition: str, state: str, columns: list[str], blocks: list[RowBlock]
    ) -> "Monitor":
        return cls(
            MonitorRequest.model_validate_json(definition),
            MonitorState.model_validate_json(state),
            Rows.of(columns, blocks),
        )

    @classmethod
    def start(cls, definition: MonitorRequest, monitor_id: str, now: datetime) -> "Monitor":
        check_definition(definition)
        nothing = align(definition, None, Membership(), Rows())
        state = MonitorState(
            **Assessment(definition, Rows(), nothing).findings(),
            id=monitor_id,
            label=definition.label,
            created_at=now,
            updated_at=now,
            service_version=__version__,
            next=[],
            conventions=None,
        )
        return cls(definition, state, Rows())

    @property
    def last_outcome(self) -> int:
        """The last row that has an outcome, or -1."""
        conventions = self.state.conventions
        return self.rows.last_outcome(conventions.series if conventions else [])

    def prepare(self, request: MonitorRows, *, amend: bool = False) -> "Append | None":
        """Check the rows and plan the work. None if they are all stored already."""
        definition, old, membership = self.definition, self.state.conventions, self.state.membership
        batch = read_batch(definition, old, membership.retired, self.rows, request, amend=amend)
        merged = merge(self.rows, batch, amend=amend)

        def differs(*options: str) -> bool:
            return bool(old) and any(
                getattr(old, x) != getattr(merged.conventions, x) for x in options
            )

        if batch.reinterpretations:
            changed = 0 if differs(*DATA_READINGS, "regressors") else merged.first_input_changed
            merged = replace(merged, first_changed=0, first_input_changed=changed)
        elif not (
            merged.has_news
            or differs("verified_dates", "verified_forecast_dates", "utc_offset_minutes")
        ):
            return None
        if len(merged.rows) > len(self.rows):
            check_room(definition, len(batch.rows.columns), len(merged.rows))
        if not len(merged.rows):
            detail = "That would remove every row. Delete the monitor instead."
            raise InvalidInputError("missing_data", detail)
        issue, changed = None, merged.first_input_changed
        if definition.models and changed is not None and batch.conventions.series:
            forget(merged.rows, changed, membership.retired)
            amended = bool(merged.amended or batch.reinterpretations)
            issue = PendingForecasts.due(
                definition, batch.conventions, membership, merged.rows, changed, amended=amended
            )
        return Append(self, definition, membership, merged, issue, batch.reinterpretations)

    def prepare_patch(self, patch: MonitorPatch) -> "Append | None":
        """Check the change and plan the work. None if it has been made already."""
        old, conventions, rows = self.definition, self.state.conventions, self.rows
        last = self.last_outcome
        date = rows.dates[last] if last >= 0 else None
        definition, membership = patched(old, self.state.membership, patch, date)
        if (definition, membership) == (old, self.state.membership):
            return None
        issue = None
        if conventions and membership.added != self.state.membership.added:
            columns = len(conventions.series + conventions.regressors + definition.forecasts)
            check_room(definition, columns + 2 * len(definition.risk_forecasts), len(rows))
            observe_batch(definition, conventions, rows)
            has_new_tail = definition.tail_probabilities != old.tail_probabilities
            if has_new_tail or definition.models != old.models:
                issue = PendingForecasts.due(
                    definition, conventions, membership, rows, len(rows), amended=True
                )
        merged = Merged(rows.copy(), conventions, len(rows), only_erases=definition == old)
        return Append(self, definition, membership, merged, issue)

    def series(self) -> MonitorSeries:
        data = align(self.definition, self.state.conventions, self.state.membership, self.rows)
        return series_of(Assessment(self.definition, self.rows, data))

    def cells(self) -> MonitorCells:
        series = [
            NamedSeries(name=name, values=listed(values))
            for name, values in sorted(self.rows.columns.items())
            if not (name.startswith("issued ") or np.isnan(values).all())
        ]
        return MonitorCells(dates=self.rows.dates, series=series)

    def series_seconds(self) -> float:
        """A rough time on one core."""
        paths = len(self.state.ranking) + 2 * len(self.state.risk)
        return paths * len(self.rows) * (1e-6 + 3e-9 * sqrt(len(self.rows)))


@dataclass(frozen=True)
class Appended:
    """What an append leaves to be stored."""

    state: MonitorState
    events: list[Change]
    columns: list[str]
    first_block: int
    blocks: list[RowBlock]
    """They replace all from `first_block` on."""
    definition: MonitorRequest
    amended: list[AmendedCell]
    only_removes: bool
    """Whether it does nothing but erase values or retire forecasts."""


@dataclass(frozen=True)
class Append:
    """Rows or a patch that have been checked and merged, and the work that remains."""

    stored: Monitor
    definition: MonitorRequest
    membership: Membership
    merged: Merged
    issue: PendingForecasts | None
    reinterpretations: list[str] = field(default_factory=list)

    @property
    def _amends(self) -> bool:
        return bool(self.merged.amended or self.reinterpretations)

    @cached_property
    def _progress(self) -> Progress:
        stored, merged, last = self.stored, self.merged, self.stored.last_outcome
        fills_in = merged.first_input_changed is not None and merged.first_input_changed <= last
        is_patch = (
            self.definition != stored.definition or self.membership != stored.state.membership
        )
        if not (self._amends or fills_in or is_patch) or last < 0:
            replay = last < 0 or stored.state.service_version != __version__
            return Progress(last + 1, replay, merged.first_changed)
        # Past rows are not reported again: only what they change as of today is.
        today = merged.rows.position(stored.rows.dates[last])
        return Progress(min(today, len(merged.rows) - 1), replay=True)

    @property
    def testing_seconds(self) -> float:
        """A rough time on one core, once the models have forecast."""
        rows, state = len(self.merged.rows), self.stored.state
        new = rows if self._progress.replay else rows - self._progress.first_new
        pairs = sum(len(each.comparisons) for each in (state, *state.risk_standings))
        return pairs * (2e-8 * rows + 3e-9 * new * sqrt(rows)) + 2e-6 * new * len(state.risk)

    @cached_property
    def seconds(self) -> float:
        """A rough time on one core."""
        tasks = self.issue.tasks() if self.issue else []
        return self.testing_seconds + sum(task.seconds for task in tasks)

    @property
    def new_seconds(self) -> float:
        """The part of `seconds` that goes on new outcomes, and not on replaying stored ones."""
        merged = self.merged
        series = merged.conventions.series if merged.conventions else []
        known = merged.rows.has_outcome(series)
        new = int(known.sum() - self.stored.rows.has_outcome(series).sum())
        redone = int(known[merged.first_input_changed or 0 :].sum())
        return self.seconds * max(0, new) / max(1, new, redone)

    def run(self, now: datetime, issued: Issued | None = None) -> Appended:
        """`issued` is what the stages of `issue` gave, if they have been run."""
        merged, issue, before = self.merged, self.issue, self.stored.state
        rows, first_written, retired = merged.rows, merged.first_changed, self.membership.retired
        models = [each for each in before.models if each.name not in retired]
        ahead = [each for each in before.next if each.name not in retired]
        if issue:
            models = issue.write(rows, issued or issue.forecast(issue.tasks()))
            origin = issue.row(issue.study.origins - 1)
            ahead = latest_forecasts(self.definition, models, rows, origin)
            first_written = min(first_written, issue.row(issue.first))
        elif self._amends and merged.first_input_changed is not None:
            models, ahead = [], []

        data = align(self.definition, merged.conventions, self.membership, rows)
        assessment = Assessment(self.definition, rows, data, models, before, self._progress)
        update = {
            "updated_at": now,
            "service_version": __version__,
            "label": self.definition.label,
            "conventions": merged.conventions,
            "membership": self.membership,
            "next": ahead,
        }
        state = before.model_copy(update=assessment.findings() | update)
        changes = events.redefinition(
            self.stored.definition, self.definition, before, self.membership
        )
        if self._amends:
            first = merged.amended[0].date if merged.amended else rows.dates[0]
            reissued = issue.study.origins - issue.first if issue else 0
            changes.append(
                events.amendment(
                    merged.amended, self.reinterpretations, reissued, before, state, first
                )
            )
        changes += events.changes(assessment, before, state) if len(rows) else []
        # Every block must have a new column.
        columns = list(rows.columns)
        has_same_columns = columns == list(self.stored.rows.columns)
        first_block = first_written // BLOCK_ROWS if has_same_columns else 0
        return Appended(
            state,
            changes,
            columns,
            first_block,
            rows.blocks(first_block),
            self.definition,
            merged.amended,
            merged.only_erases,
        )
