"""A feed that has stopped leaves the tests standing still, which looks like good news."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.arrays import Floats
from app.errors import Notice, Subject
from app.phrases import counted, in_words, var_title
from app.schemas.monitor import MonitorRequest
from app.services.forecasting.modelling import gap_notices
from app.services.monitor.alignment import Aligned
from app.services.monitor.var_record import YEAR, VarRecord
from app.services.scoring.backtests.untested import untested_breaches

# One or two outcomes may simply have arrived before their forecasts.
_STOPPED_AFTER = 3
# As many exceptions take a 99% VaR out of Basel's green zone.
_TOO_MANY_MISSING = 5


@dataclass(frozen=True)
class Feeds:
    """What has not arrived, of the outcomes and of each forecast that is not retired."""

    definition: MonitorRequest
    data: Aligned
    records: list[VarRecord]

    @property
    def _overdue(self) -> int:
        """How many of the last rows are late with their outcome."""
        return self.data.observations.rows - 1 - self.data.last_outcome - self.data.awaited

    @cached_property
    def _silences(self) -> dict[tuple[str, float | None], int]:
        """For each forecast that lacks the last outcome's row, how many it has lacked, up to 3."""
        data, found = self.data, {}
        lags = {each.name: each.sent.lag for each in data.inputs.forecasts}
        actual = data.actuals.of(self.definition.target) if data.forecasts else data.returns
        series: list[tuple[str, float | None, Floats, Floats, int | None]]
        series = [(n, None, values, actual, lags.get(n)) for n, values in data.forecasts.items()]
        series += [
            (x.name, x.probability, x.value_at_risk, data.returns, getattr(x, "lag", None))
            for x in data.var_forecasts
            if x.name not in data.retired
        ]
        for name, probability, values, actual, lag in series:
            # A model's forecast is due once it has begun, and the caller's once its lag has passed.
            if lag is None and np.isnan(values).all():
                continue
            due = data.additions.get((name, probability), 0) + (lag or 0)
            rows = due + np.flatnonzero(~np.isnan(actual[due:]))[-_STOPPED_AFTER:]
            if count := int(np.cumprod(np.isnan(values[rows[::-1]])).sum()):
                found[name, probability] = count
        return found

    @property
    def are_failing(self) -> bool:
        """Whether the outcomes or a forecast that sets the status have stopped, or have gaps."""
        stopped = {name for (name, _), count in self._silences.items() if count >= _STOPPED_AFTER}
        gaps = [np.sum(x.missing >= x.rows[0]) for x in self.records if not x.role and len(x.rows)]
        return bool(
            self._overdue
            or stopped - set(self.definition.challengers)
            or max(gaps, default=0) >= _TOO_MANY_MISSING
        )

    def notices(self) -> Iterator[Notice]:
        data, observations, horizon = self.data, self.data.observations, self.definition.horizon
        for own in data.inputs.var_forecasts:
            if found := untested_breaches(own, data.returns, ~np.isnan(own.value_at_risk), horizon):
                yield observations.placed(*found)
        if self._overdue:
            detail = (
                f"No outcome has come for the last {counted(self._overdue, 'row')}, from "
                f"{observations.named(data.last_outcome + 1)} on, so nothing is tested on them. "
                "Check the feed of returns or prices, and send the missing values."
            )
            rows = range(data.last_outcome + 1, observations.rows)
            yield observations.placed(Notice("outcome_missing", detail), rows)
        if self._silences:
            names = [f"the VaR of '{name}'" if p else f"'{name}'" for name, p in self._silences]
            detail = (
                f"The last outcome has no value of {in_words([*dict.fromkeys(names)])}. "
                "Such a row is left out of the comparison for everyone, and a VaR forecast is not "
                "tested on it. Send the value, or retire a forecast that has stopped for good."
            )
            yield Notice("forecast_missing", detail)
        for record in (record for record in self.records if len(record.missing)):
            name, probability = record.forecast.name, record.forecast.probability
            detail = (
                f"The {var_title(probability)} of '{name}' lacks a P&L or a VaR on "
                f"{counted(len(record.missing), 'day')} of the latest {len(record.days[-YEAR:])}, "
                f"the first {observations.named(record.missing[0])}. Each counts as an exception, "
                "as Basel requires. Send the values, or erase the row if the market was closed."
            )
            notice = Notice("missing_days", detail, subject=Subject(name, horizon, probability))
            yield observations.placed(notice, record.missing)
        if data.inputs.models and len(observations.counted):
            is_current = data.awaited and observations.counted[-1] == data.last_outcome
            gaps = gap_notices(observations, observations.counted)
            yield from (x for x in gaps if not (is_current and x.code == "latest_rows_missing"))
