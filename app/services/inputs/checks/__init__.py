"""Every check of the data. Each kind of run describes its inputs here, and gets them all.

A check is a function in the `CHECKS` of `market`, `point_forecasts` or `var_forecasts`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from app.arrays import Floats
from app.errors import Notice
from app.schemas.data import Target
from app.services.inputs.checks import point_forecasts, var_forecasts
from app.services.inputs.checks.market import MarketRows, market_warnings
from app.services.inputs.checks.proxy import ProxyFault, level_errors, proxy_fault
from app.services.inputs.checks.rows import CheckedRows
from app.services.inputs.checks.supplied_models import supplied_warnings
from app.services.inputs.names import other_horizon
from app.services.inputs.observations import Observations
from app.services.inputs.point_forecasts import PointForecast
from app.services.inputs.var_forecasts import SuppliedVar
from app.volatility.model import Model
from app.volatility.models.supplied import follows_proxy


@dataclass(frozen=True)
class Inputs:
    """All that a run was sent, aligned."""

    observations: Observations
    target: Target | None = None
    """What point forecasts are scored against, if any are."""
    forecasts: Sequence[PointForecast] = ()
    var_forecasts: Sequence[SuppliedVar] = ()
    models: Sequence[Model] = ()
    returns_span: int | None = None
    """Where VaR is forecast or tested, how many rows each return is said to span."""
    since: int = 0
    """A monitor's first new row. Faults that lie well before it may then be missed."""

    @cached_property
    def warnings(self) -> list[Notice]:
        """What looks wrong."""
        fault = [self.proxy_fault.notice] if self.proxy_fault else []
        points = self._of_forecasts(self.forecasts, point_forecasts.CHECKS)
        tails = self._of_forecasts(self.var_forecasts, var_forecasts.CHECKS)
        supplied = supplied_warnings(self.models, self.observations, self.since)
        return [*self._of_market, *fault, *points, *tails, *supplied]

    @cached_property
    def proxy_fault(self) -> ProxyFault | None:
        codes = {notice.code for notice in self._of_market}
        if self.since or codes & {"unit_mismatch", "looks_like_prices"} or not self._needs_level:
            return None
        return proxy_fault(self.observations)

    def level_errors(self, actual_of: Callable[[Floats], Floats]) -> Floats | None:
        """The noise in a rescaled proxy's level. `actual_of` lays a proxy out as it is scored."""
        if self.target != "variance" or not self._needs_level:
            return None
        return level_errors(self.observations, actual_of)

    @property
    def _needs_level(self) -> bool:
        """Models of the proxy all forecast it as it is, which is fair whatever its level."""
        of_returns = self.forecasts or not all(map(follows_proxy, self.models))
        return self.target in ("variance", "log_variance") and bool(of_returns)

    @cached_property
    def _of_market(self) -> list[Notice]:
        found = market_warnings(MarketRows(self.observations, self.since, self.returns_span))
        return _unverified(found, self.observations)

    def _of_forecasts(
        self,
        forecasts: Sequence[PointForecast | SuppliedVar],
        checks: Sequence[Callable[[Any, CheckedRows], Iterator[Notice]]],
    ) -> Iterator[Notice]:
        rows: dict[int, CheckedRows] = {}
        for forecast in forecasts:
            # Forecasts of the same actuals share the work of checking against them.
            if (key := id(forecast.actuals)) not in rows:
                rows[key] = CheckedRows(forecast.actuals, self.since)
            for check in (*checks, _named_horizon):
                found = _unverified(check(forecast, rows[key]), forecast.actuals.observations)
                yield from (replace(notice, subject=forecast.subject) for notice in found)


def _named_horizon(forecast: PointForecast | SuppliedVar, rows: CheckedRows) -> Iterator[Notice]:
    return other_horizon(forecast.name, forecast.actuals.horizon)


def _unverified(notices: Iterable[Notice], observations: Observations) -> list[Notice]:
    """No warning stands once every row that it is about has been verified."""
    return [x for x in notices if not (x.rows and observations.verified_rows.issuperset(x.rows))]
