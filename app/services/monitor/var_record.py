"""How one VaR and ES has held, after each row."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.inference.e_process import EProcess, rejects
from app.inference.overlap import breach_count_chances, zone_starts
from app.phrases import row_noun
from app.schemas.monitor import MonitorRequest
from app.schemas.monitor_state import LimitState
from app.schemas.var_evaluation import Frtb, TrafficLight
from app.services.inputs.var_forecasts import VarForecast
from app.services.monitor.alignment import Aligned
from app.services.monitor.comparison import Progress
from app.services.scoring.backtests.basel import frtb, traffic_light

YEAR = 250
"""The rows behind a full traffic light, and how long an alarm counts as recent."""
Zone = Literal["green", "yellow", "red"]
ZONES: tuple[Zone, ...] = ("green", "yellow", "red")


@dataclass(frozen=True)
class VarRecord:
    """A VaR forecast on the rows that have both it and a return, whatever its rivals lack."""

    definition: MonitorRequest
    forecast: VarForecast
    data: Aligned
    rows: Ints
    returns: Floats
    start: int
    """The first of `rows` for which `evidence` is computed."""

    @classmethod
    def of(
        cls, definition: MonitorRequest, forecast: VarForecast, data: Aligned, progress: Progress
    ) -> "VarRecord":
        rows = np.flatnonzero(~np.isnan(data.returns + forecast.value_at_risk))
        start = progress.first_computed(rows)
        return cls(definition, forecast, data, rows, data.returns[rows], start)

    @property
    def role(self) -> Literal["challenger", "retired"] | None:
        if self.forecast.name in self.data.retired:
            return "retired"
        return "challenger" if self.forecast.name in self.definition.challengers else None

    @cached_property
    def value_at_risk(self) -> Floats:
        return self.forecast.value_at_risk[self.rows]

    @cached_property
    def breached(self) -> Mask:
        return -self.returns > self.value_at_risk

    @cached_property
    def _bets(self) -> EProcess:
        own = self.forecast
        assert own.expected_shortfall is not None
        shortfall, probability = own.expected_shortfall[self.rows], own.probability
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

    @cached_property
    def days(self) -> Ints:
        """The rows that Basel counts, which have a P&L or a VaR. Awaited rows are not yet days."""
        if self.role == "retired" or not len(self.rows):
            return self.rows
        forecast, has_return = self.forecast, ~np.isnan(self.data.returns)
        is_day = has_return | ~np.isnan(forecast.value_at_risk)
        first_sum = int(has_return.argmax()) if self.definition.summed > 1 else 0
        is_day[: min(self.rows[0], max(forecast.first_due, first_sum))] = False
        is_day[len(is_day) - self.data.awaited :] = False
        if forecast.excused is not None:
            is_day[forecast.excused] = False
        return np.flatnonzero(is_day)

    @cached_property
    def missing(self) -> Ints:
        """Those of the latest 250 days that lack a P&L or a VaR."""
        latest = self.days[-YEAR:]
        return latest[np.isnan(self.data.returns[latest] + self.forecast.value_at_risk[latest])]

    @cached_property
    def zoned_days(self) -> Ints:
        """The days since the first scored row. A feed that had not begun had not failed."""
        return (
            self.days[np.searchsorted(self.days, self.rows[0]) :] if len(self.rows) else self.rows
        )

    def zones(self, first: int) -> tuple[Ints, Ints]:
        """The exceptions in the year to each of `zoned_days` from `first` on, and their zones."""
        days = self.zoned_days[max(0, first + 1 - YEAR) :]
        held = -self.data.returns[days] <= self.forecast.value_at_risk[days]
        running = np.append(0, np.cumsum(~held))
        ends = np.arange(min(first + 1, YEAR), len(days) + 1)
        counts = running[ends] - running[np.maximum(0, ends - YEAR)]
        overlap = self.definition.horizon if self._overlaps else 1
        starts = _zone_starts(self.forecast.probability, overlap)
        return counts, np.searchsorted(starts, counts, "right")

    @property
    def _overlaps(self) -> bool:
        return self.definition.summed > 1 or self.definition.overlapping

    def _light(self) -> TrafficLight:
        latest = self.returns[-YEAR:], self.value_at_risk[-YEAR:]
        light = traffic_light(
            *latest, self.forecast.probability, self.definition.horizon, self._overlaps
        )
        # Basel's own count would include the missing days.
        return light.model_copy(update={"regulatory": False}) if len(self.missing) else light

    def _frtb(self, dates: list[str]) -> Frtb | None:
        is_daily = self.definition.horizon == 1 and row_noun(dates) in ("day", "row")
        if self.role == "retired" or not is_daily:
            return None
        days = self.days[-YEAR:]
        forecast = replace(self.forecast.at(days), first_due=0, excused=None)
        return frtb(self.data.returns[days], None, forecast)

    def state(self, dates: list[str], rejected_earlier: str | None) -> LimitState:
        crossings = self.start + np.flatnonzero(rejects(self.evidence, self.definition.level))
        rejected = dates[self.rows[crossings[0]]] if len(crossings) else None
        (detector, alarms), count = self.detector, len(self.rows)
        exceptions, zones = self.zones(max(0, len(self.zoned_days) - 1))
        breaches = self.rows[self.breached]
        return LimitState(
            name=self.forecast.name,
            probability=self.forecast.probability,
            observations=count,
            breaches=len(breaches),
            e_value=float(self.evidence[-1]) if count else 1.0,
            rejected_date=rejected_earlier or rejected,
            detector=float(detector[-1]) if count else 0.0,
            alarm_dates=[dates[row] for row in self.rows[alarms].tolist()],
            traffic_light=self._light() if count else None,
            frtb=self._frtb(dates) if count else None,
            zone=ZONES[zones[-1]] if len(self.zoned_days) >= YEAR else None,
            exceptions=int(exceptions[-1]) if count else None,
            last_breach_date=dates[breaches[-1]] if len(breaches) else None,
            role=self.role,
        )


@lru_cache(maxsize=256)
def _zone_starts(probability: float, overlap: int) -> tuple[int, int]:
    return zone_starts(breach_count_chances(YEAR, probability, overlap))


def full_zone(state: LimitState) -> Zone:
    """The zone, taken as green until it rests on a whole year."""
    # A state that release 0.2 stored has the traffic light alone.
    if not state.zone and state.traffic_light and state.observations >= YEAR:
        return state.traffic_light.zone
    return state.zone or "green"
