"""Laying a backtest's forecasts on the entries that are scored."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints
from app.services.forecasting.study import Study
from app.services.inputs.var_forecasts import SuppliedVar, VarForecast

_MOST_WITHOUT_SHORTFALL = 0.02


@dataclass(frozen=True)
class ModelForecasts:
    """One model at one horizon, from every origin. NaN is a forecast that does not exist."""

    name: str
    forecasts: Floats
    risk: Floats
    """VaR and ES in turn for each probability, then origins."""
    pit: Floats | None = None
    """The distribution function of the return at its outcome."""
    implausible: str | None = None
    """Why the forecast from the last origin should not be acted on."""


@dataclass(frozen=True)
class Timeline:
    """The entries that are scored: input rows or periods, with the missing ones, to be counted."""

    study: Study
    horizon: int
    slots: Ints
    """Each period's entry."""
    rows: Ints
    dates: list[str] | None

    @classmethod
    def of(cls, study: Study, horizon: int) -> "Timeline":
        if study.request.period == "row":
            rows = np.arange(study.observations.rows)
            return cls(study, horizon, study.positions, rows, study.observations.dates)
        rows, dates = np.union1d(study.last_rows, study.calendar.stubs), study.observations.dates
        slots = np.searchsorted(rows, study.last_rows)
        return cls(study, horizon, slots, rows, dates and [dates[row] for row in rows.tolist()])

    @property
    def _first_target(self) -> int:
        return self.study.request.window.size + self.horizon - 1

    @property
    def first(self) -> int:
        """The first entry that has a forecast."""
        request = self.study.request
        if not request.models and request.window.size <= 1:
            return 0
        return int(self.slots[self._first_target])

    @property
    def is_one_row(self) -> bool:
        """Whether each outcome is the next input row's, which needs no proxy to test a VaR."""
        return self.study.request.period == "row" and self.horizon == 1

    def of_periods(self, values: Floats) -> Floats:
        entries = np.full(len(self.rows), np.nan)
        entries[self.slots] = values
        return entries

    def of_origins(self, values: Floats) -> Floats:
        return self.of_periods(
            np.append(np.full(self._first_target, np.nan), values[: -self.horizon])
        )

    def of_supplied(self, values: Floats) -> Floats:
        return values if self.study.request.period == "row" else self.of_periods(values)

    def of_var(self, forecast: SuppliedVar) -> VarForecast:
        """It need not reach back into the first window, but counts for Basel's days if it does."""
        laid, due = forecast.mapped(self.of_supplied), forecast.first_due
        if self.study.request.period != "row":
            due = int(self.slots[min(due, len(self.slots) - 1)])
        begins = min(self.first, int(np.argmax(~np.isnan(laid.value_at_risk))))
        return replace(laid, first_due=max(begins, due))

    def of_model_var(self, model: ModelForecasts, position: int) -> VarForecast:
        """A model's VaR forecast at the tail probability in this position."""
        value_at_risk, shortfall = model.risk[2 * position : 2 * position + 2]
        # A row without an ES is lost to every rival too, so only a few are given up for it.
        gaps = np.isnan(shortfall[: -self.horizon]).mean()
        by_origin = VarForecast(
            model.name,
            self.study.request.tail_probabilities[position],
            value_at_risk,
            None if gaps > _MOST_WITHOUT_SHORTFALL else shortfall,
            model.pit,
            first_due=self.first,
            excused=np.setdiff1d(np.arange(len(self.rows)), self.slots, assume_unique=True),
        )
        return by_origin.mapped(self.of_origins)
