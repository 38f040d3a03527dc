"""What a monitor says: its state today, its events and its series."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from app.definition import Record
from app.schemas.backtest import ModelRecord, NextForecast
from app.schemas.common import RunSeries, RunWarning
from app.schemas.decision import Decision
from app.schemas.monitor import Conventions
from app.schemas.standings import PairOutcome, Placing
from app.schemas.var_evaluation import TrafficLight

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
    """Null until a row is scored."""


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
    status: MonitorStatus
    """The first that holds of: `check_input`, a grave warning; `alarm`, an alarm in the last 250
    rows or a red zone; `rejected`, a rejected limit; `watch`, a yellow zone; `ok`; `waiting`,
    nothing scored yet. A zone counts once it rests on 250 rows."""
    warnings: list[RunWarning]
    reference: RunningStandings | None = None
    """The comparison under QLIKE, when the monitor's own `loss` can prefer a biased forecast of the
    variance. `decision` then rests on this comparison, as an evaluation's does on its
    `reference_scores`."""
    risk: list[LimitState]
    risk_standings: list[LimitStandings]
    """In the order of `tail_probabilities`."""
    next: list[IssuedForecast]
    """Empty until the models' window is full."""
    models: list[MonitoredModel]
    conventions: Conventions | None
    """Null until there are rows."""


class MonitorPage(Record):
    """Monitors, each with its whole state."""

    items: list[MonitorState]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""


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


class MonitorEvent(Change):
    """A change, as it was recorded. Events are never altered."""

    id: int
    """Counts from 1, with no gaps. It also serves as a `cursor`."""
    recorded_at: datetime


class MonitorEvents(Record):
    """Events, in the order in which they were recorded."""

    items: list[MonitorEvent]
    next_cursor: str | None
    """Send it as `cursor` for what follows, now or later. Null when `items` is empty: keep the
    cursor that you have."""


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
