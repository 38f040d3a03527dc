"""Laying a backtest's forecasts on the entries that are scored."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints
from app.services.forecasting.study import Study


@dataclass(frozen=True)
class ModelForecasts:
    """One model at one horizon, from every origin. NaN is a forecast that does not exist."""

    name: str
    forecasts: Floats
    risk: Floats
    """VaR and ES in turn for each probability, then origins."""
    pit: Floats | None = None
    """The distribution function of the return at its outcome."""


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
        """Whether each outcome is the next input row's, which needs no proxy to test a limit."""
        return self.study.request.period == "row" and self.horizon == 1

    def of_periods(self, values: Floats) -> Floats:
        entries = np.full(len(self.rows), np.nan)
        entries[self.slots] = values
        return entries

    def of_origins(self, values: Floats) -> Floats:
        return self.of_periods(
            np.append(np.full(self._first_target, np.nan), values[: -self.horizon])
        )
