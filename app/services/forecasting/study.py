"""A backtest's data, laid out by period. Without a `period`, each row is one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError, Notice
from app.predictors.setup import ForecastSetup
from app.predictors.targets import TARGETS
from app.schemas.backtest import BacktestRequest
from app.schemas.data import Target as TargetName
from app.series.compounding import compound
from app.services.forecasting.calendar import Calendar, calendar
from app.services.forecasting.modelling import (
    gap_notices,
    history_of,
    modelled_rows,
    proxy_risk_notices,
)
from app.services.inputs.observations import Observations, observe
from app.volatility.model import History, Model, Windows


@dataclass(frozen=True)
class Study:
    """Origin k has seen `window.size + k` periods. The last has seen them all."""

    request: BacktestRequest
    observations: Observations
    history: History
    positions: Ints
    """Where each row of the history stands in the input."""
    calendar: Calendar
    dry_run: bool = False
    steadies_next: bool = True
    """Whether the last origin is simulated more closely. A monitor's will be scored, and is not."""

    @classmethod
    def of(cls, request: BacktestRequest) -> Self:
        return cls.over(request, observe(request, request.proxy), max(request.horizons))

    @classmethod
    def over(cls, request: BacktestRequest, observations: Observations, reach: int = 0) -> Self:
        """A study of data already observed, with `reach` periods or more after the first window."""
        positions = modelled_rows(observations)
        periods = calendar(request.period, observations.dates, positions, max(request.horizons))
        needed = request.window.size + reach
        if periods.periods < needed:
            raise InvalidInputError(
                "too_few_rows",
                f"A window of {request.window.size} and a horizon of {max(request.horizons)} need "
                f"at least {needed} {request.period}s of data, and there are {periods.periods}. "
                "Send more data, or set a smaller `window.size`.",
                "/window/size",
            )
        positions = periods.positions
        history = history_of(observations, positions, int(periods.edges[request.window.size]))
        if request.period != "row":
            history = replace(history, period_edges=periods.edges)
        if request.period != "row" or (request.cumulative and max(request.horizons) > 1):
            history = replace(history, compounding_unit=observations.compounding_unit())
        return cls(request, observations, history, positions, periods)

    @property
    def origins(self) -> int:
        return self.calendar.periods - self.request.window.size + 1

    def seen(self, origins: Ints) -> Ints:
        """How many rows each origin has seen."""
        return self.calendar.edges[self.request.window.size + origins]

    def windows(self, refits: Ints) -> Windows:
        """The rows of each refit, counted from the first."""
        origins = refits * self.request.refit_every
        rolling = self.request.window.kind == "rolling"
        starts = self.calendar.edges[origins] if rolling else np.zeros_like(origins)
        return Windows(starts, self.seen(origins))

    @cached_property
    def by_period(self) -> Observations:
        """Each period's total return and variance, dated by its last row."""
        dates, returns = self.observations.dates, self.history.returns
        if returns is not None:
            unit = None if self.request.period == "row" else self.history.compounding_unit
            returns = compound(self._totals, returns, unit) if unit else self._totals(returns)
        return replace(
            self.observations,
            rows=self.calendar.periods,
            returns=returns,
            proxy=self._totals(self.observations.proxy[self.positions]),
            dates=None if dates is None else [dates[row] for row in self.last_rows.tolist()],
            counted=np.arange(self.calendar.periods),
            series={},
            regressors={},
            prices=None,
            period_ends=self.last_rows,
        )

    def _totals(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.calendar.observed[:-1])

    @cached_property
    def last_rows(self) -> Ints:
        """The input position of each period's last row."""
        return self.positions[self.calendar.observed[1:] - 1]

    def named(self, row: int) -> str:
        """A row of the history, as messages name it."""
        return self.observations.named(self.positions[row])

    def notices(self) -> list[Notice]:
        """What the models have not seen of the rows that were sent."""
        gaps = gap_notices(self.observations, self.observations.complete_rows)
        return gaps + self.calendar.notices

    def risk_notices(self, model: Model) -> list[Notice]:
        """Where the study relies on a model's view of the return, whether that is too calm."""
        if self.request.tail_probabilities or not TARGETS[self.request.target].squared:
            return proxy_risk_notices(model, self.history)
        return []

    def scored_on(self, proxy: Floats, horizon: int) -> Floats:
        """What each period's forecast is scored against, given a proxy for each modelled row."""
        by_period = replace(self.by_period, proxy=self._totals(proxy))
        return by_period.outcomes(self.request.target, self.summed(horizon))

    def scored(self, target: TargetName, horizon: int) -> Floats:
        """What each period's forecast is scored against."""
        return self.by_period.outcomes(target, self.summed(horizon))

    def summed(self, horizon: int) -> int:
        """How many periods each outcome covers."""
        return horizon if self.request.cumulative else 1

    def setup(self, model: Model, horizon: int) -> ForecastSetup:
        request = self.request
        return ForecastSetup(
            model,
            self.history,
            self.calendar.edges,
            TARGETS[request.target],
            horizon,
            request.cumulative,
            # A predictor learns from the proxy as it was known, not as it is rescaled in the end.
            self.scored_on(self.history.proxy, horizon),
            request.seed,
            request.paths,
            gaussian=request.multi_step == "gaussian",
            dry_run=self.dry_run,
        )
