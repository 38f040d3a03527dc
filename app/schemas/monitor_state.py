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
    """Whether a rival has a significant lead over this forecast as of the last row."""
    observations: int | None = None
    """The number of rows on which this forecast was scored, if it joined later than its rivals. On
    earlier rows, `mean_loss` credits the forecast with the losses of the best of those rivals. The
    forecast ranks last until it has `tested_from` rows."""


class RunningComparison(Record):
    """A test of equal expected loss that may be looked at after every row. It is approximate."""

    first: str
    """The name of the first forecast of the pair."""
    second: str
    """The name of the second forecast of the pair."""
    statistic: float | None
    """The sequential test's statistic, which is negative while `first` has the lower loss."""
    boundary: float | None
    """The critical value. A lead is significant while the size of `statistic` is above it."""
    outcome: PairOutcome
    """Which forecast, if either, is shown to be better as of the last row. A lead can lapse."""
    first_real_date: str | None
    """The date on which a lead was first significant. It is null if none has been."""
    reason: str | None = None
    """Why there is no statistic, or why it does not count yet."""


class RunningStandings(Record):
    """How forecasts stand against each other so far, under one loss."""

    loss_title: str
    """The short name of the loss, with its parameters."""
    observations: int
    """The number of rows on which all the forecasts were scored."""
    tested_from: int
    """The number of scored rows that are needed before any lead can count as significant."""
    decision: Decision
    """Which forecast to use, as of the last row."""
    verdict: str
    """The decision in words."""
    ranking: list[RunningPlacing]
    """The forecasts in order of mean loss, best first. It is empty until a row is scored."""
    comparisons: list[RunningComparison]
    """The sequential test of each pair of forecasts."""


class LimitStandings(RunningStandings):
    """How the VaR forecasts at one tail probability rank under the quantile loss."""

    probability: float
    """The tail probability of the VaR forecasts: 0.01 for a 99% VaR."""


class LimitState(Record):
    """How one VaR forecast and its ES have held, by two exact tests for understated risk."""

    name: str
    """The name of the VaR forecast or model."""
    probability: float
    """The tail probability of the VaR: 0.01 for a 99% VaR."""
    observations: int
    """The number of rows on which the VaR forecast has been tested."""
    breaches: int
    """The number of tested rows whose loss exceeded the VaR."""
    e_value: float
    """The evidence that the VaR forecast understates risk, which starts at 1. The forecast is
    rejected once this reaches 1 / `level`, and stays rejected unless its history is amended."""
    rejected_date: str | None
    """The date on which the VaR forecast was rejected. It is null if it has not been."""
    detector: float
    """The evidence that the VaR forecast has lately begun to understate risk. At 25,000 the
    detector raises an alarm and starts again."""
    alarm_dates: list[str]
    """The dates on which `detector` raised an alarm."""
    traffic_light: TrafficLight | None
    """The breaches on the latest 250 rows that have both a VaR and a return. It is null until a
    row is scored."""
    frtb: Frtb | None = None
    """Basel's count for a one-day VaR at 99% or 97.5%, in which a missing day is an exception."""
    zone: Literal["green", "yellow", "red"] | None = None
    """The zone of `exceptions`, which the monitor's `status` follows. It is null until 250 days
    have passed since the first row was scored."""
    exceptions: int | None = None
    """The number of breaches and of days without a P&L or a VaR, among the latest 250 days since
    the first row was scored."""
    last_breach_date: str | None = None
    """The date of the latest breach, if there has been one."""
    role: Literal["challenger", "retired"] | None = None
    """Why this VaR forecast does not set the monitor's `status`. It is null if it does."""


class IssuedForecast(NextForecast):
    """A forecast from the last row. It is stored, and scored when its outcome arrives."""

    origin_date: str
    """The date of the last row that the model had seen when it made the forecast."""
    variance: float | None
    """The forecast variance of the return that `risk` is about, in its unit squared."""


class MonitoredModel(ModelRecord):
    """How one model's refits have gone."""

    warnings: list[RunWarning]
    """The warnings of the model's latest forecast. The monitor's own `warnings` repeat them."""


class MonitorState(RunningStandings):
    """A monitor as of its last row.

    With fewer than two forecasts of the target, `decision` is about the VaR forecasts.
    """

    id: str
    """The monitor's id."""
    label: str | None
    """Your own name for the monitor, if you gave one."""
    created_at: datetime
    """When the monitor was created, in UTC."""
    updated_at: datetime
    """When the monitor last changed, in UTC."""
    service_version: str
    """The release that computed this state."""
    rows: int
    """The number of stored rows. A row in which every value is null is not stored."""
    last_date: str | None
    """The date of the last stored row. It is null until there are rows."""
    last_outcome_date: str | None = None
    """The date of the last row that has an outcome. Later rows hold only forecasts so far."""
    status: MonitorStatus
    """The first of these that holds. `check_input`: a blocking warning puts the input in doubt.
    `alarm`: there was an alarm in the last 250 rows, or a zone is red. `rejected`: a VaR forecast
    is rejected. `watch`: a zone is yellow, a feed has stopped, or five days are missing. `ok`: rows
    are scored and none of these holds. `waiting`: nothing is scored yet. A zone counts once it
    rests on 250 days. Challengers and retired forecasts do not count."""
    warnings: list[RunWarning]
    """What to know before acting on the monitor's state."""
    reference: RunningStandings | None = None
    """The comparison under QLIKE, when the monitor's own `loss` can prefer a biased forecast of the
    variance. `decision` then rests on this comparison, as an evaluation's does on its
    `reference_scores`."""
    risk: list[LimitState]
    """The tests of each VaR forecast, at each tail probability."""
    risk_standings: list[LimitStandings]
    """The ranking of the VaR forecasts at each of `tail_probabilities`, in that order. A
    probability whose VaR forecasts are all retired is left out."""
    next: list[IssuedForecast]
    """The models' forecasts from the last row. The list is empty until their window is full."""
    models: list[MonitoredModel]
    """How each model's refits have gone, and its latest parameters."""
    conventions: Conventions | None
    """The units, signs and lags that the first rows fixed. It is null until there are rows."""
    membership: Membership = Field(default_factory=Membership)
    """The forecasts and models that were added or retired since the first outcome."""


class Change(Record):
    """Something that changed."""

    kind: EventKind
    """What happened. `lead_real` and `lead_lapsed` say that a lead became or ceased to be
    significant. `withdrawn` takes back a rejection or an alarm, which only amended history can
    do."""
    date: str
    """The date of the row that caused the change. For `amended`, it is the first amended row's."""
    name: str | None = None
    """The name of the forecast or VaR forecast. For a lead it is the leader's name, and for a
    decision it is the winner's."""
    rival: str | None = None
    """The name of the other forecast, if the event is about a pair."""
    probability: float | None = None
    """The tail probability, if the event is about a VaR forecast. It is null otherwise."""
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
    """The event's number, counted from 1 with no gaps. It also serves as a `cursor`."""
    recorded_at: datetime
    """When the service recorded the event, in UTC."""
    reason: str | None = None
    """The `reason` that the caller gave for an `amended` event."""


class MonitorEvents(Record):
    """Events, in the order in which they were recorded."""

    items: list[MonitorEvent]
    """The events that follow the request's `cursor`, oldest first."""
    next_cursor: str | None
    """The value to send as `cursor` for the events that follow, now or later. It is null when
    `items` is empty, in which case keep the cursor that you have."""


class RecentEvents(Record):
    """What has lately changed in one monitor."""

    monitor_id: str
    """The id of the monitor."""
    items: list[MonitorEvent]
    """The monitor's latest events since `changed_since`, up to 20, oldest first."""


class MonitorPage(Record):
    """Monitors, each with its whole state."""

    items: list[MonitorState]
    """The monitors of this page, worst `status` first and then newest first."""
    next_cursor: str | None
    """The value to send as `cursor` for the next page. It is null on the last page."""
    changes: list[RecentEvents] | None = None
    """The events of these monitors since `changed_since`, if the request has that parameter."""


class Amendment(Record):
    """One value that was changed, erased or sent late. These records are never altered."""

    recorded_at: datetime
    """When the service recorded the amendment, in UTC."""
    date: str
    """The date of the value's row."""
    series: str
    """The amended series: a data field such as `returns`, or `value_at_risk of 'desk'`, say."""
    old: float | None
    """The value as it had been sent, or null if there was none."""
    new: float | None
    """The value that replaced the old one, or null if the old one was erased."""
    reason: str | None
    """The `reason` that the caller gave, if any."""
    after_outcome: bool
    """Whether this is a forecast whose outcome was already stored, and so could have been seen."""


class Amendments(Record):
    """The audit trail, oldest first."""

    items: list[Amendment]
    """The amendments of this page, oldest first."""
    next_cursor: str | None
    """The value to send as `cursor` for the next page. It is null on the last page."""


class MonitorCells(Record):
    """Every value that was sent and still stands, as it was sent."""

    dates: list[str]
    """The date of each stored row, oldest first."""
    series: list[NamedSeries]
    """Each series that has a value, named as in the audit trail and in order of name."""


class LeadSeries(Record):
    """One comparison, row by row."""

    first: str
    """The name of the first forecast of the pair."""
    second: str
    """The name of the second forecast of the pair."""
    probability: float | None
    """The tail probability, if the two are VaR forecasts. It is null otherwise."""
    statistic: list[float | None]
    """The test statistic after each row, which is negative while `first` has the lower loss."""
    boundary: list[float | None]
    """The critical value for the size of `statistic` after each row, or null if no lead counts."""


class EvidenceSeries(Record):
    """The evidence against one VaR forecast, row by row."""

    name: str
    """The name of the VaR forecast or model."""
    probability: float
    """The tail probability of the VaR: 0.01 for a 99% VaR."""
    e_value: list[float | None]
    """The evidence of understated risk after each row. At 1 / `level` the VaR is rejected."""
    detector: list[float | None]
    """The evidence of a recent breakdown after each row. At 25,000 it raises an alarm."""


class MonitorSeries(RunSeries):
    """The rows on which anything was scored. Models' forecasts are those that were issued."""

    leads: list[LeadSeries] = Field(default_factory=list)
    """The running test of each forecast against the benchmark, and of each VaR forecast against the
    last one at its probability."""
    evidence: list[EvidenceSeries] = Field(default_factory=list)
    """The running evidence against each VaR forecast."""
