"""A comparison that grows: each append is a pure function of what is stored and what is sent.

What is stored is the definition, the rows as they were sent and the forecasts as they were issued.
The state follows from those, and is rebuilt from them when history or the release has changed.
"""

from dataclasses import dataclass
from datetime import datetime
from math import sqrt

from app import __version__
from app.errors import InvalidInputError
from app.schemas.monitor import Conventions, MonitorRequest, MonitorRows
from app.schemas.monitor_state import Change, MonitoredModel, MonitorSeries, MonitorState
from app.series import SquaredReturn
from app.services.monitor import events
from app.services.monitor.alignment import align
from app.services.monitor.assessment import Assessment
from app.services.monitor.batch import Batch, check_room, column_name, read_batch
from app.services.monitor.comparison import WHOLE_HISTORY, Progress
from app.services.monitor.definition import check_definition
from app.services.monitor.issuing import PendingForecasts, forget, latest_forecasts
from app.services.monitor.rows import BLOCK_ROWS, Merged, RowBlock, Rows, merge
from app.services.monitor.series import series_of

__all__ = ["Append", "Appended", "Monitor", "RowBlock", "Rows"]

_BEFORE_ANY_ROW = Conventions(series=["returns"], proxy=SquaredReturn(kind="squared_return"))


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
        state = MonitorState(
            **_assess(definition, None, Rows(), [], None, WHOLE_HISTORY).findings(),
            id=monitor_id,
            label=definition.label,
            created_at=now,
            updated_at=now,
            service_version=__version__,
            next=[],
            conventions=None,
        )
        return cls(definition, state, Rows())

    def prepare(self, request: MonitorRows, *, amend: bool = False) -> "Append | None":
        """Check the rows and plan the work. None if they are all stored already."""
        batch = read_batch(self.definition, self.state.conventions, self.rows, request, amend=amend)
        merged = self._merged(batch, amend)
        if merged is None:
            return None
        check_room(self.definition, batch.rows, len(merged.rows))
        if not len(merged.rows):
            detail = "That would remove every row. Delete the monitor instead."
            raise InvalidInputError("missing_data", detail)
        issue, changed = None, merged.first_input_changed
        if self.definition.models and changed is not None:
            forget(merged.rows, changed)
            amended = bool(merged.amended) or batch.reinterprets
            issue = PendingForecasts.due(
                self.definition, batch.conventions, merged.rows, changed, amended=amended
            )
        return Append(self.definition, self.state, len(self.rows), batch, merged, issue)

    def _merged(self, batch: Batch, amend: bool) -> Merged | None:
        new, old = batch.conventions, self.state.conventions
        regressors = {column_name("regressor", each.name): each for each in new.regressors}
        ahead = [name for name, each in regressors.items() if each.known_in_advance]
        merged = merge(self.rows, batch.rows, [*new.series, *regressors], ahead, amend=amend)
        if old is None or not (batch.reinterprets or new.verified_dates != old.verified_dates):
            return merged
        copy = {name: values.copy() for name, values in self.rows.columns.items()}
        merged = merged or Merged(Rows(self.rows.dates, copy), len(self.rows), None, [])
        if not batch.reinterprets:
            return merged
        same_data = all(
            getattr(old, option) == getattr(new, option)
            for option in (
                "scale",
                "return_type",
                "outcome_sign",
                "realized_periods_per_year",
                "regressors",
            )
        )
        return Merged(
            merged.rows, 0, merged.first_input_changed if same_data else 0, merged.amended
        )

    def series(self) -> MonitorSeries:
        conventions = self.state.conventions
        return series_of(_assess(self.definition, conventions, self.rows, [], None, WHOLE_HISTORY))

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


@dataclass(frozen=True)
class Append:
    """Rows that have been checked and merged, and the work that remains."""

    definition: MonitorRequest
    before: MonitorState
    stored_rows: int
    batch: Batch
    merged: Merged
    issue: PendingForecasts | None

    @property
    def _amends(self) -> bool:
        return bool(self.merged.amended) or self.batch.reinterprets

    @property
    def _progress(self) -> Progress:
        replay = self._amends or self.before.service_version != __version__
        if not self._amends:
            return Progress(self.merged.first_changed, replay)
        # Amended rows are not reported again: only what they change as of today is.
        rows, last = self.merged.rows, self.before.last_date
        assert last is not None
        return Progress(min(rows.position(last), len(rows) - 1), replay)

    @property
    def seconds(self) -> float:
        """A rough time on one core."""
        rows, state = len(self.merged.rows), self.before
        new = rows if self._progress.replay else rows - self.stored_rows
        pairs = sum(len(each.comparisons) for each in (state, *state.risk_standings))
        tests = pairs * (2e-8 * rows + 3e-9 * new * sqrt(rows)) + 2e-6 * new * len(state.risk)
        return tests + sum(task.seconds for task in (self.issue.tasks() if self.issue else []))

    def run(self, now: datetime) -> Appended:
        rows, issue, conventions = self.merged.rows, self.issue, self.batch.conventions
        models, ahead = self.before.models, self.before.next
        first_written, columns = self.merged.first_changed, list(rows.columns)
        if issue:
            models = issue.run(rows)
            ahead = latest_forecasts(self.definition, rows, issue.row(issue.study.origins - 1))
            first_written = min(first_written, issue.row(issue.first))
        elif self._amends and self.merged.first_input_changed is not None:
            models, ahead = [], []

        assessment = _assess(
            self.definition, conventions, rows, models, self.before, self._progress
        )
        update = {"updated_at": now, "service_version": __version__, "conventions": conventions}
        state = self.before.model_copy(update=assessment.findings() | update | {"next": ahead})
        changes = events.changes(assessment, self.before, state)
        if self._amends:
            changes.insert(0, self._amendment())
        # The first forecasts add columns, which every block must have.
        first_block = first_written // BLOCK_ROWS if list(rows.columns) == columns else 0
        return Appended(state, changes, list(rows.columns), first_block, rows.blocks(first_block))

    def _amendment(self) -> Change:
        amended, issue = self.merged.amended, self.issue
        first = amended[0] if amended else self.merged.rows.dates[0]
        reissued = issue.study.origins - issue.first if issue else 0
        return events.amendment(amended, first, self.batch.reinterprets, reissued)


def _assess(
    definition: MonitorRequest,
    conventions: Conventions | None,
    rows: Rows,
    models: list[MonitoredModel],
    earlier: MonitorState | None,
    progress: Progress,
) -> Assessment:
    data = align(definition, conventions or _BEFORE_ANY_ROW, rows)
    return Assessment(definition, rows, data, models, earlier, progress)
