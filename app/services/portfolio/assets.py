"""A portfolio's data on one calendar: returns, positions, and which assets each refit models."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.covariance.correlation import LONGEST_HOLIDAY
from app.covariance.variances import FEWEST_RETURNS
from app.errors import InvalidInputError
from app.schemas.data import DataRequest
from app.schemas.portfolio import Asset, PortfolioRequest
from app.series import SquaredReturn
from app.services.forecasting.modelling import located
from app.services.inputs.observations import Observations, observe_arrays
from app.services.inputs.reading import read_fields, read_series
from app.volatility.model import History

_RETURNS_TO_JOIN = 250
# As a decimal, a typical log return of this size is no market's.
_LARGEST_TYPICAL_LOG = 0.2


@dataclass(frozen=True)
class Assets:
    """Rows here are those of the portfolio's calendar. An origin is the count of rows seen."""

    request: PortfolioRequest
    """With its data inline, and on one calendar."""
    names: list[str]
    """In order, so that the request's own order changes nothing."""
    observations: list[Observations]
    input_rows: Ints
    returns: Floats
    """Simple and scaled, with a column for each asset, and NaN where it did not trade."""

    @classmethod
    def of(cls, request: PortfolioRequest) -> Self:
        listed = sorted(enumerate(request.series), key=lambda each: each[1].name)
        observations, options = [], DataRequest(scale=request.scale, return_type="simple")
        for place, asset in listed:
            with located(f"/series/{place}", f"Asset '{asset.name}': "):
                observations.append(_observed(asset, request, options))
        returns = np.column_stack([own.actual("return") for own in observations])
        names, held = [asset.name for _, asset in listed], {each.name for each in request.positions}
        rows, returns = _on_calendar(returns, np.isin(names, list(held or names)))
        if min(len(rows), request.window.size) < 2 * FEWEST_RETURNS:
            raise InvalidInputError(
                "too_few_rows",
                f"A portfolio needs a window of at least {2 * FEWEST_RETURNS} rows of returns. The "
                f"data have {len(rows):,}, and `window.size` is {request.window.size:,}.",
                "/window/size",
            )
        return cls(request, names, observations, rows, returns)

    @property
    def rows(self) -> int:
        """Also the last origin."""
        return len(self.returns)

    @property
    def first_origin(self) -> int:
        return min(self.request.window.size, self.rows)

    def refit_of(self, origin: int) -> int:
        """The origin of the refit whose parameters this origin uses."""
        return origin - (origin - self.first_origin) % self.request.refit_every

    def window_start(self, refit: int) -> int:
        return refit - self.first_origin if self.request.window.kind == "rolling" else 0

    @cached_property
    def traded(self) -> Mask:
        return ~np.isnan(self.returns)

    @cached_property
    def earned(self) -> Floats:
        """The returns, with zero where an asset did not trade."""
        return np.where(self.traded, self.returns, 0.0)

    @cached_property
    def counts(self) -> Ints:
        """How many returns of each asset each origin has seen."""
        return np.pad(self.traded.cumsum(axis=0), ((1, 0), (0, 0)))

    def history(self, asset: int) -> History:
        returns = self.returns[self.traded[:, asset], asset]
        return History(returns, returns**2)

    def named(self, asset: int, row: int) -> str:
        """A row of an asset's history, as messages name it."""
        return self.observations[asset].named(self.input_rows[self.traded[:, asset]][row])

    @property
    def returns_to_join(self) -> int:
        return min(_RETURNS_TO_JOIN, self.first_origin // 2)

    def members(self, origin: int) -> Mask:
        """The assets that had enough returns at this origin's refit, and had not ended."""
        refit = self.refit_of(max(origin, self.first_origin))
        seen, before = self.counts[refit], self.counts[self.window_start(refit)]
        return np.asarray(
            (seen - before >= self.returns_to_join) & (seen > self.counts[refit - LONGEST_HOLIDAY])
        )

    @cached_property
    def modelled(self) -> Mask:
        """The members at every origin."""
        refits = np.arange(self.first_origin, self.rows + 1, self.request.refit_every)
        latest = np.searchsorted(refits, np.arange(self.rows + 1), side="right") - 1
        return np.array([self.members(refit) for refit in refits.tolist()])[np.maximum(latest, 0)]

    @cached_property
    def positions(self) -> Floats:
        """What is held at every origin, in the unit that turns scaled returns into results."""
        if not self.request.positions:
            return np.asarray(self.modelled / np.maximum(self.modelled.sum(axis=1), 1)[:, None])
        rows = self.observations[0].rows
        held = np.zeros((rows, len(self.names)))
        for place, position in enumerate(self.request.positions):
            value: float | Floats
            if isinstance(position.value, int | float):
                value = position.value
            else:
                value = read_series(position.value, f"/positions/{place}/value", rows)
            held[:, self.names.index(position.name)] = value
        latest = np.maximum.accumulate(~np.isnan(held) * np.arange(rows)[:, None])
        held = np.nan_to_num(np.take_along_axis(held, latest, axis=0))
        closes = np.maximum(np.append(self.input_rows, rows) - 1, 0)
        return np.asarray(held[closes] / self.unit_of_positions)

    @property
    def unit_of_positions(self) -> float:
        return self.request.scale if self.request.position_unit == "money" else 1.0

    @cached_property
    def unforecast(self) -> Mask:
        """At every origin, the assets that are held and have no forecast."""
        return np.asarray((self.positions != 0) & ~self.modelled)

    def outcomes(self, horizon: int) -> Floats:
        """The portfolio's return over the rows after each origin, or NaN past the end."""
        count, unit = max(self.rows - horizon + 1, 0), self.request.scale
        totals = self.earned[:count]
        for step in range(1, horizon):
            later = self.earned[step : step + count]
            totals = totals + later + totals * later / unit
        outcomes = np.full(self.rows + 1, np.nan)
        outcomes[:count] = np.einsum("ij,ij->i", totals, self.positions[:count])
        return outcomes

    def on_input_rows(self, values: Floats, horizon: int, first: int = 0) -> Floats:
        """Values of the origins from `first` on, each at the last row that it forecasts."""
        targets = self.input_rows[first + horizon - 1 :]
        laid = np.full(self.observations[0].rows, np.nan)
        laid[targets] = values[: len(targets)]
        return laid


def _on_calendar(returns: Floats, is_held: Mask) -> tuple[Ints, Floats]:
    """The rows on which a held asset trades, and the returns. Others' are added to their next row.

    Days on which the portfolio cannot move would dilute its scenarios and its backtests. Before and
    after the life of the held assets, every row with a return counts.
    """
    traded = ~np.isnan(returns)
    is_open = np.asarray(traded[:, is_held].any(axis=1))
    is_within = np.maximum.accumulate(is_open) & np.maximum.accumulate(is_open[::-1])[::-1]
    rows = np.flatnonzero(np.where(is_within, is_open, traded.any(axis=1)))
    if not (traded.any(axis=1) & is_within & ~is_open).any():
        return rows, returns[rows]
    starts = np.append(0, rows[:-1] + 1)
    sums = np.add.reduceat(np.nan_to_num(returns), starts)
    return rows, np.where(np.logical_or.reduceat(traded, starts), sums, np.nan)


def _observed(asset: Asset, request: PortfolioRequest, options: DataRequest) -> Observations:
    verified = request.verified_rows + asset.verified_rows
    own = {"returns": asset.returns, "prices": asset.prices, "verified_rows": verified}
    options = options.model_copy(update=own)
    sent = read_fields(options)
    if "returns" in sent and request.return_type == "log":
        sent["returns"] = _simple(sent["returns"])
    observations = observe_arrays(
        options, sent, SquaredReturn(kind="squared_return"), request.dates
    )
    if max(request.horizons) > 1 or request.position_unit == "money" or request.scale != 1:
        # This refuses returns in percent, which would make any of these wrong.
        observations.compounding_unit()
    return observations


def _simple(log_returns: Floats) -> Floats:
    moves = np.abs(log_returns[np.abs(log_returns) > 0])
    if len(moves) and (typical := float(np.median(moves))) > _LARGEST_TYPICAL_LOG:
        raise InvalidInputError(
            "return_not_decimal",
            f"Half of the log returns exceed {typical:.2g} in size, so they are probably in "
            "percent, and cannot be converted to simple returns. Send decimals, and set `scale` "
            "to 100 for results in percent.",
            "/returns",
        )
    with np.errstate(over="ignore"):
        return np.expm1(log_returns)
