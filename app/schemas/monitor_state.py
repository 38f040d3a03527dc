"""What a monitor says: its state today, its events and its series."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from app.definition import Record
from app.schemas.backtest import ModelRecord, NextForecast
from app.schemas.common import NamedSeries, RunSeries, RunWarning
from app.schemas.decision import Decision
from app.schemas.monitor import Conventions, Membership
from app.schemas.standings import PairOutcome, Placing
from app.schemas.var_evaluation import Frtb, TrafficLight

# Worst first.
MonitorStatus = Literal["check_input", "alarm", "rejected", "watch", "ok", "waiting"]
EventKind = Literal[
    "decision_changed",
    "lead_real",
    "lead_lapsed",
    "ruled_out",
    "reinstated",
    "rejected",
    "alarm",
    "zone_changed",
    "warning",
    "warning_cleared",
    "amended",
    "withdrawn",
]


class RunningPlacing(Placing):
    """One forecast's place so far."""

    ruled_out: bool
    """Whether some rival's lead over it is real today."""
    observations: int | None = None
    """The rows on which this forecast was scored, if it joined later than its rivals. On earlier
    rows, `mean_loss` credits it with the losses of the best of those rivals. It ranks last until
    it has `tested_from` rows."""


class RunningComparison(Record):
    """A test of equal expected loss that may be looked at after every row. It is approximate."""

    first: str
    second: str
    statistic: float | None
    """Negative while the first leads."""
    boundary: float | None
    """The lead is real while the statistic's size is above this."""
    outcome: PairOutcome
    """As of today. A lead can lapse."""
    first_real_date: str | None
    """When a lead was first real."""
    reason: str | None = None
    """Why there is no statistic, or why it does not count yet."""


class RunningStandings(Record):
    """How forecasts stand against each other so far, under one loss."""

    loss_title: str
    observations: int
    """Rows on which all of them were scored."""
    tested_from: int
    """No lead counts before this many such rows."""
    decision: Decision
    verdict: str
    ranking: list[RunningPlacing]
    """Best first. Empty until a row is scored."""
    comparisons: list[RunningComparison]
    """Every pair."""


class LimitStandings(RunningStandings):
    """How the limits at one probability stand, under the quantile loss."""

    probability: float


class LimitState(Record):
    """How one VaR, with its ES, has held. Both tests are exact, and look for too low a limit."""

    name: str
    probability: float
    observations: int
    breaches: int
    e_value: float
    """The evidence against it. It is rejected for good once this reaches 1 / `level`."""
    rejected_date: str | None
    detector: float
    """The evidence of a recent breakdown. At 25,000 it raises an alarm and starts again."""
    alarm_dates: list[str]
    traffic_light: TrafficLight | None
    """The breaches on the latest 250 rows that have both a VaR and a return. It is null until a
    row is scored."""
    frtb: Frtb | None = None
    """Basel's count for a one-day VaR at 99% or 97.5%, in which a missing day is an exception."""
    zone: Literal["green", "yellow", "red"] | None = None
    """The zone of `exceptions`, which the monitor's `status` follows. It is null until 250 days
    have passed since the first row was scored."""
    exceptions: int | None = None
    """The breaches and the days without a P&L or a VaR, among the latest 250 days since the first
    row was scored."""
    last_breach_date: str | None = None
    """The date of the latest breach, if there has been one."""
    role: Literal["challenger", "retired"] | None = None
    """Why this VaR forecast does not set the monitor's `status`. It is null if it does."""


class IssuedForecast(NextForecast):
    """A forecast from the last row. It is stored, and scored when its outcome arrives."""

    origin_date: str
    """The last row that the model has seen."""
    variance: float | None
    """The variance of the return that `risk` is about."""


class MonitoredModel(ModelRecord):
    """How one model's refits have gone."""

    warnings: list[RunWarning]
    """Those of its latest forecast. The monitor's own `warnings` repeat them."""


class MonitorState(RunningStandings):
    """A monitor as of its last row.

    With fewer than two forecasts of the target, `decision` is about the limits.
    """

    id: str
    label: str | None
    created_at: datetime
    updated_at: datetime
    service_version: str
    """The release that computed this state."""
    rows: int
    """Rows stored. One that is null throughout is not."""
    last_date: str | None
    last_outcome_date: str | None = None
    """The date of the last row that has an outcome. Later rows hold only forecasts so far."""
    status: MonitorStatus
    """The first that holds of: `check_input`, a grave warning; `alarm`, an alarm in the last 250
    rows or a red zone; `rejected`, a rejected VaR forecast; `watch`, a yellow zone, a feed that has
    stopped or five missing days; `ok`; `waiting`, nothing scored yet. A zone counts once it rests
    on 250 days. Challengers and what is retired do not count."""
    warnings: list[RunWarning]
    reference: RunningStandings | None = None
    """The comparison under QLIKE, when the monitor's own `loss` can prefer a biased forecast of the
    variance. `decision` then rests on this comparison, as an evaluation's does on its
    `reference_scores`."""
    risk: list[LimitState]
    risk_standings: list[LimitStandings]
    """In the order of `tail_probabilities`, without any whose VaR forecasts are all retired."""
    next: list[IssuedForecast]
    """Empty until the models' window is full."""
    models: list[MonitoredModel]
    conventions: Conventions | None
    """Null until there are rows."""
    membership: Membership = Field(default_factory=Membership)


class Change(Record):
    """Something that changed."""

    kind: EventKind
    """`withdrawn` takes back a rejection or an alarm, which only corrected history can do."""
    date: str
    """That of the row which changed it. For `amended`, of the first row amended."""
    name: str | None = None
    """The forecast or limit. For a lead, the one that leads; for a decision, the winner."""
    rival: str | None = None
    probability: float | None = None
    """Present when it is about a limit."""
    value: str | None = None
    """The new status or zone, the warning's code, or the kind of event that is withdrawn."""
    detail: str
    """The change in words."""
    code: str | None = None
    """What an `amended` event is about, beyond changed values: `rejection_cleared`,
    `late_forecast` or `definition_changed`."""


class MonitorEvent(Change):
    """A change, as it was recorded. Events are never altered."""

    id: int
    """Counts from 1, with no gaps. It also serves as a `cursor`."""
    recorded_at: datetime
    reason: str | None = None
    """The `reason` that the caller gave for an `amended` event."""


class MonitorEvents(Record):
    """Events, in the order in which they were recorded."""

    items: list[MonitorEvent]
    next_cursor: str | None
    """Send it as `cursor` for what follows, now or later. Null when `items` is empty: keep the
    cursor that you have."""


class RecentEvents(Record):
    """What has lately changed in one monitor."""

    monitor_id: str
    items: list[MonitorEvent]
    """At most the latest 20 events, oldest first."""


class MonitorPage(Record):
    """Monitors, each with its whole state."""

    items: list[MonitorState]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""
    changes: list[RecentEvents] | None = None
    """The events of these monitors since `changed_since`, if the request has that parameter."""


class Amendment(Record):
    """One value that was changed, erased or sent late. These records are never altered."""

    recorded_at: datetime
    date: str
    """The date of the value's row."""
    series: str
    """A data field such as `returns`, or a named series such as `value_at_risk of 'desk'`."""
    old: float | None
    """The value as it had been sent, or null if there was none."""
    new: float | None
    """The value that replaced it, or null if it was erased."""
    reason: str | None
    """The `reason` that the caller gave, if any."""
    after_outcome: bool
    """Whether this is a forecast whose outcome was already stored, and so could have been seen."""


class Amendments(Record):
    """The audit trail, oldest first."""

    items: list[Amendment]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""


class MonitorCells(Record):
    """Every value that was sent and still stands, as it was sent."""

    dates: list[str]
    series: list[NamedSeries]
    """The series that have a value, in the order of their names, which are the audit trail's."""


class LeadSeries(Record):
    """One comparison, row by row."""

    first: str
    second: str
    probability: float | None
    """Present for two limits."""
    statistic: list[float | None]
    boundary: list[float | None]
    """Null while no lead counts."""


class EvidenceSeries(Record):
    """The evidence against one limit, row by row."""

    name: str
    probability: float
    e_value: list[float | None]
    detector: list[float | None]


class MonitorSeries(RunSeries):
    """The rows on which anything was scored. Models' forecasts are those that were issued."""

    leads: list[LeadSeries] = Field(default_factory=list)
    """Each forecast against the benchmark, and each limit against the last at its probability."""
    evidence: list[EvidenceSeries] = Field(default_factory=list)
