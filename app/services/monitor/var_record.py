"""How one VaR and ES has held, after each row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.inference.e_process import EProcess, rejects
from app.schemas.monitor import MonitorRequest
from app.schemas.monitor_state import LimitState
from app.schemas.var_evaluation import TrafficLight
from app.services.inputs.var_forecasts import VarForecast
from app.services.monitor.comparison import Progress
from app.services.scoring.backtests.basel import traffic_light

YEAR = 250
"""The rows behind a full traffic light, and how long an alarm counts as recent."""


@dataclass(frozen=True)
class VarRecord:
    """A VaR forecast on the rows that have both it and a return, whatever its rivals lack."""

    definition: MonitorRequest
    forecast: VarForecast
    rows: Ints
    returns: Floats
    start: int
    """The first of `rows` for which `evidence` is computed."""

    @classmethod
    def of(
        cls, definition: MonitorRequest, forecast: VarForecast, returns: Floats, progress: Progress
    ) -> "VarRecord":
        rows = np.flatnonzero(~np.isnan(returns + forecast.value_at_risk))
        return cls(definition, forecast, rows, returns[rows], progress.first_computed(rows))

    @cached_property
    def value_at_risk(self) -> Floats:
        return self.forecast.value_at_risk[self.rows]

    @cached_property
    def breached(self) -> Mask:
        return -self.returns > self.value_at_risk

    @cached_property
    def _bets(self) -> EProcess:
        assert self.forecast.expected_shortfall is not None
        shortfall, probability = (
            self.forecast.expected_shortfall[self.rows],
            self.forecast.probability,
        )
        horizon = self.definition.horizon
        return EProcess.against(self.returns, self.value_at_risk, shortfall, probability, horizon)

    @cached_property
    def evidence(self) -> Floats:
        return self._bets.evidence(self.start)

    @cached_property
    def detector(self) -> tuple[Floats, Ints]:
        return self._bets.detector()

    @property
    def alarm_is_recent(self) -> bool:
        return bool((self.detector[1] >= len(self.rows) - YEAR).any())

    def light(self, count: int) -> TrafficLight:
        """The traffic light after the first `count` rows."""
        latest, definition = slice(max(0, count - YEAR), count), self.definition
        return traffic_light(
            self.returns[latest],
            self.value_at_risk[latest],
            self.forecast.probability,
            definition.horizon,
            definition.summed > 1,
        )

    def state(self, dates: list[str], rejected_earlier: str | None) -> LimitState:
        crossings = self.start + np.flatnonzero(rejects(self.evidence, self.definition.level))
        rejected = dates[self.rows[crossings[0]]] if len(crossings) else None
        (detector, alarms), count = self.detector, len(self.rows)
        return LimitState(
            name=self.forecast.name,
            probability=self.forecast.probability,
            observations=count,
            breaches=int(self.breached.sum()),
            e_value=float(self.evidence[-1]) if count else 1.0,
            rejected_date=rejected_earlier or rejected,
            detector=float(detector[-1]) if count else 0.0,
            alarm_dates=[dates[row] for row in self.rows[alarms].tolist()],
            traffic_light=self.light(count) if count else None,
        )


def full_zone(state: LimitState | None) -> str:
    """The zone, taken as green until it rests on a whole year."""
    if state and state.traffic_light and state.observations >= YEAR:
        return state.traffic_light.zone
    return "green"
