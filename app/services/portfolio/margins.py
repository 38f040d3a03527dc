"""Each asset's own variance model, refitted over a run of origins."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np

from app.arrays import Floats, Ints
from app.covariance.correlation import Residuals, filled
from app.errors import Notice
from app.services.forecasting.modelling import conditional_notices
from app.services.forecasting.plausibility import Plausibility
from app.services.portfolio.assets import Assets
from app.volatility.batch import take
from app.volatility.conditional import ConditionalForecast, Draw
from app.volatility.distributions.empirical import Empirical
from app.volatility.model import History, Model, Origins, Windows

_EARLIER_REFITS_TRIED = 8


@dataclass
class Margins:
    """Arrays have a row for each origin, then a column for each asset, then one for each step."""

    assets: Assets
    origins: range
    """They begin with a refit."""
    means: Floats
    volatilities: Floats
    """Of each step's shock."""
    fits: list[int] = field(default_factory=list)
    """The origin of each fit of one asset."""
    failed_fits: list[int] = field(default_factory=list)
    notices: list[tuple[str, Notice]] = field(default_factory=list)
    """Each with the name of its asset."""
    _forecasts: dict[int, tuple[ConditionalForecast, Ints]] = field(default_factory=dict)
    _residuals: dict[tuple[int, int], Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, assets: Assets, model: Model, origins: range) -> Self:
        shape = len(origins), len(assets.names), max(assets.request.horizons)
        margins = cls(assets, origins, np.full(shape, np.nan), np.full(shape, np.nan))
        for asset in range(len(assets.names)):
            is_member = assets.modelled[origins.start : origins.stop, asset]
            if is_member.any():
                margins._add(asset, model, np.flatnonzero(is_member))
        return margins

    def _add(self, asset: int, model: Model, places: Ints) -> None:
        assets, steps, every = self.assets, self.means.shape[2], self.assets.request.refit_every
        refits, window = np.unique(
            self.origins.start + places // every * every, return_inverse=True
        )
        history, windows = assets.history(asset), self._windows(asset, refits)
        estimates = model.estimate(history, windows)
        values = estimates.values.copy()
        for failed in np.flatnonzero(~estimates.usable):
            earlier = values[:failed] if failed else self._earlier(asset, model, history, refits[0])
            if len(earlier):
                values[failed] = earlier[-1]
        origins = Origins(assets.counts[self.origins.start + places, asset], window)
        residuals = model.standardised_residuals(history, windows, values)
        forecast = model.forecast(history, windows, values, origins, steps)
        forecast = forecast.filtered(Empirical(kind="empirical"), lambda: residuals, window, steps)
        self.means[places, asset] = forecast.means(steps)
        self.volatilities[places, asset] = np.sqrt(forecast.shock_variances(steps))
        self._forecasts[asset] = forecast, places
        for refit, own in zip(refits.tolist(), residuals or [], strict=True):
            self._residuals[refit, asset] = own
        self.fits += refits.tolist()
        self.failed_fits += refits[~estimates.converged].tolist()
        notices = estimates.notices + conditional_notices(model, forecast, steps)
        if self.origins[places[-1]] == assets.rows:
            last = take(forecast, np.array([len(places) - 1]))
            parameters = dict(zip(model.parameter_names(), values[-1].tolist(), strict=True))
            named = partial(assets.named, asset)
            plausibility = Plausibility(model, history, origins.seen[-1:], last, named)
            notices += filter(None, [plausibility.warning(parameters, last.variances(steps)[0])])
        self.notices += [(assets.names[asset], notice) for notice in notices]

    def _windows(self, asset: int, refits: Ints) -> Windows:
        starts = [self.assets.window_start(refit) for refit in refits.tolist()]
        return Windows(self.assets.counts[starts, asset], self.assets.counts[refits, asset])

    def _earlier(self, asset: int, model: Model, history: History, refit: int) -> Floats:
        """The good fits just before this run of origins, which shares nothing with the last."""
        refits = refit - self.assets.request.refit_every * np.arange(_EARLIER_REFITS_TRIED, 0, -1)
        refits = refits[refits >= self.assets.first_origin]
        if not len(refits := refits[self.assets.modelled[refits, asset]]):
            return np.empty(0)
        estimates = model.estimate(history, self._windows(asset, refits))
        return np.asarray(estimates.values[estimates.usable])

    def residuals(self, refit: int, last_origin: int) -> Residuals:
        """Of the members at this refit, through its window and on to the last origin."""
        assets, start = self.assets, self.assets.window_start(refit)
        members = np.flatnonzero(assets.modelled[refit])
        window = np.full((len(members), refit - start), np.nan)
        for row, asset in zip(window, members.tolist(), strict=True):
            # A model may have no residual for its first rows.
            own = self._residuals[refit, asset][-len(row) :]
            row[np.flatnonzero(assets.traded[start:refit, asset])[-len(own) :]] = own
        returns = assets.returns[:last_origin, members]
        places = slice(refit - self.origins.start, last_origin - self.origins.start)
        shocks = returns[refit:] - self.means[places, members, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            z = np.vstack([window.T, shocks / self.volatilities[places, members, 0]])
        # A row that was given no variance has no size in standard deviations.
        z[np.isinf(z)] = 0
        later, names = last_origin - refit, [assets.names[asset] for asset in members]
        return Residuals(names, returns, filled(z, later), later)

    def loadings(self, horizon: int) -> Floats:
        """Each shock's weight in the sum of returns, which is 1 unless the mean has a memory."""
        loadings = np.ones((*self.means.shape[:2], horizon))
        for asset, (forecast, places) in self._forecasts.items():
            if forecast.mean.slope.any():
                loadings[places, asset] = forecast.mean.loadings(0, horizon)
        return loadings

    def paths(
        self, origin: int, asset: int, z: Floats, generator: np.random.Generator
    ) -> Iterator[Draw]:
        """One asset's steps from one origin, given each step's z on every path."""
        forecast, places = self._forecasts[asset]
        own = take(forecast, np.searchsorted(places, [origin - self.origins.start]))
        return own.deviations_ahead(len(z), generator, z.shape[1], iter(z))
