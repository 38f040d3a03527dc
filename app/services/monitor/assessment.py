"""From the stored rows to a monitor's state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from app.errors import Notice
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
from app.services.backtest import fit_notices
from app.services.forecasting.modelling import distinct
from app.services.inputs.proxy_fault import ProxyFault, proxy_faults
from app.services.monitor import notices
from app.services.monitor.alignment import Aligned
from app.services.monitor.comparison import Progress, SequentialComparison
from app.services.monitor.rows import Rows
from app.services.monitor.var_record import VarRecord, full_zone
from app.services.scoring.decision import Evidence, decide, grave_codes, overturns
from app.services.scoring.verdict import Conclusion, conclude


def var_forecast_title(name: str, probability: float) -> str:
    return f"the {var_title(probability)} of {name}"


@dataclass(frozen=True)
class Assessment:
    """Every test of a monitor, over its whole history."""

    definition: MonitorRequest
    rows: Rows
    data: Aligned
    models: list[MonitoredModel]
    earlier: MonitorState | None
    """The state before these rows. Only its dates of first crossings are taken over."""
    progress: Progress

    @cached_property
    def leads(self) -> SequentialComparison:
        return SequentialComparison.of_forecasts(self.definition, self.data, self.progress)

    @cached_property
    def limit_leads(self) -> list[SequentialComparison]:
        return [
            SequentialComparison.of_limits(self.definition, self.data, probability, self.progress)
            for probability in self.definition.tail_probabilities
        ]

    @cached_property
    def records(self) -> list[VarRecord]:
        return [
            VarRecord.of(self.definition, limit, self.data.returns, self.progress)
            for limit in self.data.limits
        ]

    @property
    def _trusted(self) -> MonitorState | None:
        return None if self.progress.replay else self.earlier

    @cached_property
    def risk(self) -> list[LimitState]:
        earlier = self._trusted.risk if self._trusted else []
        rejected = {(each.name, each.probability): each.rejected_date for each in earlier}
        return [
            record.state(
                self.rows.dates, rejected.get((record.limit.name, record.limit.probability))
            )
            for record in self.records
        ]

    @cached_property
    def _checks_all(self) -> bool:
        return len(self.rows) > 0 and notices.needs_full_check(
            self.definition, self.data, self._trusted
        )

    @cached_property
    def notices(self) -> list[Notice]:
        found = notices.history_notices(self.definition, self.data) if self._checks_all else []
        found += notices.supplied_notices(self.definition, self.data) if len(self.rows) else []
        found += [fault.notice for fault in self._proxy_faults]
        for model in self.models:
            found += fit_notices(model) + [Notice(w.code, w.detail) for w in model.warnings]
        found += notices.loss_notices(self.definition, self.data)
        for leads in (self.leads, *self.limit_leads):
            found += notices.lead_notices(leads, self.data)
        return distinct(found)

    @cached_property
    def doubts(self) -> list[str]:
        decisive = [fault.notice.code for fault in self._proxy_faults if self._decides(fault)]
        return grave_codes(self.notices) + decisive

    @cached_property
    def _proxy_faults(self) -> list[ProxyFault]:
        definition = self.definition
        # Models of the proxy all forecast it as it is, so among them the comparison is fair.
        mixed = definition.forecasts or any(model.needs_returns for model in definition.models)
        if len(definition.names) < 2 or not (mixed and self._checks_all):
            return []
        return proxy_faults(self.data.observations, self.definition.target)

    def _decides(self, fault: ProxyFault) -> bool:
        """Whether the choice would be another without this fault of the proxy."""
        definition, today = self.definition, len(self.rows)
        corrected = self.data.observations.outcomes_on(
            fault.corrected, definition.target, definition.summed
        )
        data = replace(self.data, actual=corrected)
        leads = SequentialComparison.of_forecasts(definition, data, Progress(today, replay=False))
        return overturns(decide([leads.evidence(today)]), decide([self.leads.evidence(today)]))

    @property
    def _decides_on_limits(self) -> bool:
        return len(self.definition.names) < 2 and bool(self.records)

    def _rejected_by(self, row: int, probability: float | None = None) -> dict[str, str]:
        return {
            each.name: f"rejected on {each.rejected_date}"
            for each in self.risk
            if each.rejected_date
            and probability in (None, each.probability)
            and self.rows.position(each.rejected_date) <= row
        }

    def _grounds(self, row: int) -> tuple[Evidence, Mapping[str, str] | None]:
        """What the monitor's own decision rests on after this row."""
        if not self._decides_on_limits:
            return self.leads.evidence(row), None
        if len(self.limit_leads) == 1:
            return self.limit_leads[0].evidence(row), self._rejected_by(row)
        # Limits at different probabilities are no rivals.
        ranks = {each.name: 1 for each in self.risk}
        return Evidence("quantile", ranks, tested=False), self._rejected_by(row)

    def decision_after(self, row: int, in_doubt: bool) -> Decision:
        evidence, rejected = self._grounds(row)
        return decide([evidence], rejected or (), in_doubt)

    def _conclusion(self, evidence: Evidence, rejected: Mapping[str, str] | None) -> Conclusion:
        return conclude([evidence], self.definition.level, self.doubts, rejected)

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
    def risk_standings(self) -> list[LimitStandings]:
        last, found = len(self.rows), []
        for position, leads in enumerate(self.limit_leads):
            assert leads.probability is not None
            rejected = self._rejected_by(last, leads.probability)
            conclusion = self._conclusion(leads.evidence(last), rejected)
            if not len(leads.rows) and conclusion.decision.status == "untested" and not rejected:
                conclusion = conclusion._replace(verdict=self._waiting())
            earlier = self._trusted.risk_standings[position] if self._trusted else None
            standings = self._standings(leads, earlier, conclusion)
            found.append(LimitStandings(**dict(standings), probability=leads.probability))
        return found

    @cached_property
    def status(self) -> MonitorStatus:
        zones = [full_zone(each) for each in self.risk]
        if self.doubts:
            return "check_input"
        if "red" in zones or any(record.alarm_is_recent for record in self.records):
            return "alarm"
        if any(each.rejected_date for each in self.risk):
            return "rejected"
        if "yellow" in zones:
            return "watch"
        scored = self.leads.ranking or any(each.observations for each in self.risk)
        return "ok" if scored else "waiting"

    def _waiting(self) -> str:
        if self.definition.models and not self.models:
            return f"Models start to forecast at {self.definition.window.size:,} returns."
        return "No row has had both the forecasts and their outcome yet."

    def _verdict(self, conclusion: Conclusion) -> str:
        if self.doubts:
            return conclusion.verdict
        if self.status == "waiting":
            return self._waiting()
        # The decision's own sentence names the rejections when it is about one set of limits.
        told = self._decides_on_limits and len(self.limit_leads) == 1
        sentences = [conclusion.verdict] if told or not self._decides_on_limits else []
        rejected = [each for each in self.risk if each.rejected_date]
        if not (told or rejected) and any(each.observations for each in self.risk):
            sentences.append("No VaR has been rejected.")
        alarmed = [x for x, own in zip(self.risk, self.records, strict=True) if own.alarm_is_recent]
        latest = max((each.alarm_dates[-1] for each in alarmed), default="")
        findings = {
            f"Rejected at the {percent(self.definition.level)} level": [] if told else rejected,
            f"Recent alarms, the latest on {latest}": alarmed,
            "In the red zone": [each for each in self.risk if full_zone(each) == "red"],
            "In the yellow zone": [each for each in self.risk if full_zone(each) == "yellow"],
        }
        sentences += [
            f"{words}: {_listed(limits)}." for words, limits in findings.items() if limits
        ]
        return " ".join(sentences)

    def findings(self) -> dict[str, Any]:
        """The fields of the state that follow from the rows."""
        conclusion = self._conclusion(*self._grounds(len(self.rows)))
        conclusion = conclusion._replace(verdict=self._verdict(conclusion))
        standings = self._standings(self.leads, self._trusted, conclusion)
        return dict(standings) | {
            "observations": len(self.leads.rows) if self.leads.names else 0,
            "rows": len(self.rows),
            "last_date": self.rows.dates[-1] if self.rows.dates else None,
            "status": self.status,
            "warnings": [RunWarning.of(each) for each in self.notices],
            "risk": self.risk,
            "risk_standings": self.risk_standings,
            "models": self.models,
        }


def _listed(limits: Sequence[LimitState]) -> str:
    names: dict[float, list[str]] = {}
    for limit in limits:
        names.setdefault(limit.probability, []).append(limit.name)
    return "; ".join(
        var_forecast_title(in_words(own), probability) for probability, own in names.items()
    )
