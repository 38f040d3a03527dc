"""From the stored rows to a monitor's state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from app.errors import Notice
from app.losses import Loss
from app.phrases import in_words, percent, var_title
from app.schemas.common import RunWarning
from app.schemas.decision import Decision
from app.schemas.monitor import MonitorRequest
from app.schemas.monitor_state import (
    LimitStandings,
    LimitState,
    MonitoredModel,
    MonitorState,
    MonitorStatus,
    RunningStandings,
)
from app.services.forecasting.checks import fit_notices
from app.services.inputs.checks import Inputs
from app.services.monitor import notices
from app.services.monitor.alignment import Aligned
from app.services.monitor.comparison import WHOLE_HISTORY, Progress, SequentialComparison
from app.services.monitor.feeds import Feeds
from app.services.monitor.rows import Rows
from app.services.monitor.var_record import VarRecord, full_zone
from app.services.outcome import distinct
from app.services.scoring.decision import (
    Evidence,
    bearing_on,
    blocking_codes,
    decide,
    marked,
    reference_losses,
)
from app.services.scoring.sample import ScoredSample
from app.services.scoring.verdict import Conclusion, check_input, conclude


def var_forecast_title(name: str, probability: float) -> str:
    return f"the {var_title(probability)} of {name}"


@dataclass(frozen=True)
class Assessment:
    """Every test of a monitor, over its whole history."""

    definition: MonitorRequest
    rows: Rows
    data: Aligned
    models: list[MonitoredModel] = field(default_factory=list)
    earlier: MonitorState | None = None
    """The state before these rows. Only its dates of first crossings are taken over."""
    progress: Progress = WHOLE_HISTORY

    @cached_property
    def _inputs(self) -> Inputs:
        return notices.checked_inputs(self.data.inputs, self._trusted, self.progress.first_changed)

    @cached_property
    def sample(self) -> ScoredSample:
        return self.data.sample(self._inputs)

    @cached_property
    def leads(self) -> SequentialComparison:
        return self._compared(self.definition.loss, self.sample, self.progress)

    def _compared(
        self, loss: Loss, sample: ScoredSample, progress: Progress
    ) -> SequentialComparison:
        return SequentialComparison.of_forecasts(self.definition, loss, self.data, sample, progress)

    @cached_property
    def deciding(self) -> SequentialComparison:
        """The comparison under a robust loss, which alone can decide on a variance."""
        definition = self.definition
        # Of the robust losses, QLIKE is the one under which the sequential test keeps its level.
        robust = reference_losses([definition.loss], definition.target)
        if not robust or len(self.data.forecasts) < 2:
            return self.leads
        return self._compared(robust[0], self.sample, self.progress)

    @cached_property
    def var_leads(self) -> list[SequentialComparison]:
        tested = {each.forecast.probability for each in self.records if each.role != "retired"}
        return [
            SequentialComparison.of_var(self.definition, self.data, probability, self.progress)
            for probability in self.definition.tail_probabilities
            if probability in tested
        ]

    @property
    def comparisons(self) -> list[SequentialComparison]:
        reference = [] if self.deciding is self.leads else [self.deciding]
        return [self.leads, *reference, *self.var_leads]

    @cached_property
    def records(self) -> list[VarRecord]:
        return [
            VarRecord.of(self.definition, each, self.data, self.progress)
            for each in self.data.var_forecasts
        ]

    @property
    def _trusted(self) -> MonitorState | None:
        return None if self.progress.replay else self.earlier

    @cached_property
    def risk(self) -> list[LimitState]:
        earlier = self._trusted.risk if self._trusted else []
        rejected = {(each.name, each.probability): each.rejected_date for each in earlier}
        return [
            own.state(self.rows.dates, rejected.get((own.forecast.name, own.forecast.probability)))
            for own in self.records
        ]

    @property
    def _active_risk(self) -> list[LimitState]:
        return [each for each in self.risk if each.role != "retired"]

    @cached_property
    def _feeds(self) -> Feeds:
        return Feeds(self.definition, self.data, self.records)

    @cached_property
    def notices(self) -> list[Notice]:
        found = []
        if len(self.rows):
            found += [*self._inputs.warnings, *self._feeds.notices()]
        for model in self.models:
            found += fit_notices(model) + [Notice(w.code, w.detail) for w in model.warnings]
        found += notices.loss_notices(self.definition, self.data)
        for leads in self.comparisons:
            found += notices.lead_notices(leads, self.data, self.sample)
        return distinct(found)

    @cached_property
    def blocking(self) -> list[str]:
        """The codes of the warnings for which any of the monitor's decisions is withheld."""
        conclusions = [self.conclusion, *self._var_conclusions]
        return list(dict.fromkeys(code for each in conclusions for code in each.blocking))

    @cached_property
    def conclusion(self) -> Conclusion:
        today, definition = len(self.rows), self.definition
        evidence, rejected = self._grounds(today)
        if self._decides_on_var:
            return conclude([evidence], definition.level, self.notices, rejected)
        corrected = []
        if sample := self.sample.corrected:
            now = Progress(today, replay=False)
            leads = self._compared(self.deciding.loss, sample, now)
            corrected = [leads.evidence(today)]
        warnings = bearing_on(self.notices, definition.horizon, None)
        return conclude([evidence], definition.level, warnings, corrected=corrected)

    @property
    def _decides_on_var(self) -> bool:
        return len(self.data.forecasts) < 2 and bool(self.var_leads)

    def _rejected_by(self, row: int, probability: float | None = None) -> dict[str, str]:
        return {
            each.name: f"rejected on {each.rejected_date}"
            for each in self._active_risk
            if each.rejected_date
            and probability in (None, each.probability)
            and self.rows.position(each.rejected_date) <= row
        }

    def _grounds(self, row: int) -> tuple[Evidence, Mapping[str, str] | None]:
        """What the monitor's own decision rests on after this row."""
        if not self._decides_on_var:
            return self.deciding.evidence(row), None
        if len(self.var_leads) == 1:
            return self.var_leads[0].evidence(row), self._rejected_by(row)
        # VaR forecasts at different probabilities are no rivals.
        ranks = {each.name: 1 for each in self._active_risk}
        return Evidence("quantile", ranks, tested=False), self._rejected_by(row)

    def decision_after(self, row: int, in_doubt: bool) -> Decision:
        if row == len(self.rows) - 1:
            return self.conclusion.decision
        evidence, rejected = self._grounds(row)
        return decide([evidence], rejected or (), in_doubt)

    def _standings(
        self, leads: SequentialComparison, earlier: RunningStandings | None, conclusion: Conclusion
    ) -> RunningStandings:
        return RunningStandings(
            loss_title=leads.title,
            observations=len(leads.rows),
            tested_from=leads.tested_from,
            decision=conclusion.decision,
            verdict=conclusion.verdict,
            ranking=leads.ranking,
            comparisons=leads.comparisons(self.rows.dates, earlier.comparisons if earlier else []),
        )

    @cached_property
    def _var_conclusions(self) -> list[Conclusion]:
        last, found = len(self.rows), []
        for leads in self.var_leads:
            rejected = self._rejected_by(last, leads.probability)
            warnings = bearing_on(self.notices, self.definition.horizon, leads.probability)
            conclusion = conclude([leads.evidence(last)], self.definition.level, warnings, rejected)
            if not len(leads.rows) and conclusion.decision.status == "untested" and not rejected:
                conclusion = conclusion._replace(verdict=self._waiting())
            found.append(conclusion)
        return found

    @cached_property
    def risk_standings(self) -> list[LimitStandings]:
        found = []
        for position, leads in enumerate(self.var_leads):
            assert leads.probability is not None
            earlier = self._trusted.risk_standings[position] if self._trusted else None
            standings = self._standings(leads, earlier, self._var_conclusions[position])
            found.append(LimitStandings(**dict(standings), probability=leads.probability))
        return found

    @cached_property
    def status(self) -> MonitorStatus:
        challengers = self.definition.challengers
        own = [x for x in self.notices if not (x.subject and x.subject.name in challengers)]
        if blocking_codes(own) or {x.code for x in own} & set(self.conclusion.blocking):
            return "check_input"
        risk = [each for each in self.risk if not each.role]
        zones = [full_zone(each) for each in risk]
        if "red" in zones or any(each.alarm_is_recent and not each.role for each in self.records):
            return "alarm"
        if any(each.rejected_date for each in risk):
            return "rejected"
        if not (self.leads.ranking or any(each.observations for each in self._active_risk)):
            return "waiting"
        return "watch" if "yellow" in zones or self._feeds.are_failing else "ok"

    def _waiting(self) -> str:
        if self.data.inputs.models and not self.models:
            return f"Models start to forecast at {self.definition.window.size:,} returns."
        return "No row has had both the forecasts and their outcome yet."

    def _with_var_findings(self, conclusion: Conclusion) -> Conclusion:
        risk = self._active_risk
        red = [each for each in risk if full_zone(each) == "red"]
        of_var = [x for x in self.notices if x.subject and x.subject.probability]
        if doubts := self.blocking or ([] if self._decides_on_var else blocking_codes(of_var)):
            doubt = f"A VaR forecast is in doubt. {check_input(doubts)}"
            zone = f"In the red zone: {_listed(red)}." if red else ""
            return conclusion.with_scope("" if conclusion.blocking else doubt, zone)
        if self.status == "waiting":
            return conclusion._replace(verdict=self._waiting())
        # The decision's own sentence names the rejections when it is about one probability.
        told = self._decides_on_var and len(self.var_leads) == 1
        if self._decides_on_var and not told:
            conclusion = conclusion._replace(verdict="")
        sentences = []
        rejected = [each for each in risk if each.rejected_date]
        if not (told or rejected) and any(each.observations for each in risk):
            sentences.append("No VaR has been rejected.")
        states = zip(self.risk, self.records, strict=True)
        alarmed = [state for state, record in states if record.alarm_is_recent and state in risk]
        latest = max((each.alarm_dates[-1] for each in alarmed), default="")
        findings = {
            f"Rejected at the {percent(self.definition.level)} level": [] if told else rejected,
            f"Recent alarms, the latest on {latest}": alarmed,
            "In the red zone": red,
            "In the yellow zone": [each for each in risk if full_zone(each) == "yellow"],
        }
        sentences += [
            f"{words}: {_listed(states)}." for words, states in findings.items() if states
        ]
        if self._feeds.are_failing:
            sentences.append("A feed has stopped or has gaps, so some days are not tested.")
        return conclusion.with_findings(*sentences)

    def findings(self) -> dict[str, Any]:
        """The fields of the state that follow from the rows."""
        conclusion = self._with_var_findings(self.conclusion)
        standings = self._standings(self.leads, self._trusted, conclusion)
        reference, last = None, self.data.last_outcome
        if self.deciding is not self.leads:
            earlier = self._trusted.reference if self._trusted else None
            reference = self._standings(self.deciding, earlier, self.conclusion)
        return dict(standings) | {
            "reference": reference,
            "observations": len(self.leads.rows) if self.leads.names else 0,
            "rows": len(self.rows),
            "last_date": self.rows.dates[-1] if self.rows.dates else None,
            "last_outcome_date": self.rows.dates[last] if last >= 0 else None,
            "status": self.status,
            "warnings": [RunWarning.of(each) for each in marked(self.notices, self.blocking)],
            "risk": self.risk,
            "risk_standings": self.risk_standings,
            "models": self.models,
        }


def _listed(states: Sequence[LimitState]) -> str:
    names: dict[float, list[str]] = {}
    for each in states:
        names.setdefault(each.probability, []).append(
            f"{each.name} ({each.role})" if each.role else each.name
        )
    return "; ".join(
        var_forecast_title(in_words(own), probability) for probability, own in names.items()
    )
