"""One task: refit a covariance model over a run of origins, and score each matrix as it is made."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import Field

from app.arrays import Floats, Ints, listed
from app.covariance import CovarianceModel
from app.covariance.correlation import Correlation
from app.definition import Record
from app.errors import Notice
from app.phrases import in_words
from app.schemas.backtest import NamedValue
from app.schemas.portfolio import Contribution, PortfolioForecast, PortfolioRisk
from app.services.forecasting.modelling import located
from app.services.forecasting.plausibility import IMPLAUSIBLE
from app.services.portfolio import risk
from app.services.portfolio.assets import Assets
from app.services.portfolio.figures import Figures, ListedFigures
from app.services.portfolio.margins import Margins
from app.services.portfolio.supplied import SuppliedMatrices, scored_assets
from app.volatility.distributions import Distribution, Normal
from app.volatility.distributions.empirical import Empirical, EmpiricalLaw

_NORMAL = Normal(kind="normal")
_ROWS_BETWEEN_FRESH_SEARCHES = 250


@dataclass(frozen=True)
class Task:
    """Forecasts count the models first, and then the supplied ones."""

    forecast: int
    origins: range
    seconds: float


class TaskResult(Record):
    forecast: int
    figures: dict[int, ListedFigures]
    """By horizon, the arrays of its `Figures`."""
    mean_correlations: list[float | None] = Field(default_factory=list)
    fits: int = 0
    failed_fits: int = 0
    notices: list[Notice] = Field(default_factory=list)
    asset_notices: list[tuple[str, Notice]] = Field(default_factory=list)
    next: list[PortfolioForecast] = Field(default_factory=list)
    """Like the fields below, it is empty unless the task has the last origin."""
    parameters: list[NamedValue] = Field(default_factory=list)
    volatilities: list[float | None] = Field(default_factory=list)
    correlations: list[list[float]] = Field(default_factory=list)


def run_task(assets: Assets, task: Task) -> TaskResult:
    models, supplied = assets.request.models, SuppliedMatrices.all_of(assets)
    if task.forecast >= len(models):
        return _score_supplied(assets, task, supplied)
    model = models[task.forecast]
    with located(f"/models/{task.forecast}", f"Model '{model.title}': "):
        return _ModelRun(assets, task, model, supplied).result()


@dataclass
class _Horizon:
    """One forecast's figures at one horizon, as they are gathered."""

    assets: Assets
    rows: int
    origins: range
    supplied: list[SuppliedMatrices]
    scenarios: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.figures = Figures.blank(len(self.origins), len(self.assets.request.tail_probabilities))
        self._scored = scored_assets(self.assets, self.supplied, self.rows)

    def score(self, origin: int, members: Ints, covariance: Floats) -> None:
        returns = self.assets.earned[origin : origin + self.rows, members]
        place = origin - self.origins.start
        self.figures.score(place, covariance, returns, self._scored[origin, members])

    def hold(self, origin: int, positions: Floats, means: Floats, covariance: Floats) -> None:
        variance = max(float(positions @ covariance @ positions), 0.0)
        self.figures.moments[:, origin - self.origins.start] = float(positions @ means), variance

    def finished(self, distribution: Distribution) -> ListedFigures:
        request, (means, variances) = self.assets.request, self.figures.moments
        if request.tail_probabilities and (held := ~np.isnan(variances)).any():
            laws = risk.ReturnLaws(means[held], variances[held], distribution, self.scenarios)
            outcomes = self.assets.outcomes(self.rows)[self.origins.start : self.origins.stop]
            self.figures.risk[:, held] = laws.figures(request.tail_probabilities, outcomes[held])
        return self.figures.listed()


def _score_supplied(assets: Assets, task: Task, supplied: list[SuppliedMatrices]) -> TaskResult:
    own = supplied[task.forecast - len(assets.request.models)]
    horizon = _Horizon(assets, own.horizon, task.origins, supplied)
    everyone, covered = np.arange(len(assets.names)), own.covered
    for origin in task.origins:
        covariance, positions = own.matrix(origin), assets.positions[origin]
        horizon.score(origin, everyone, covariance)
        if positions.any() and not positions[~covered[origin]].any():
            horizon.hold(origin, positions, np.zeros(len(positions)), covariance)
    return TaskResult(forecast=task.forecast, figures={own.horizon: horizon.finished(_NORMAL)})


class _ModelRun:
    def __init__(
        self, assets: Assets, task: Task, model: CovarianceModel, supplied: list[SuppliedMatrices]
    ) -> None:
        self.assets, self.task, self.model, self.request = assets, task, model, assets.request
        origins = range(assets.refit_of(task.origins.start), task.origins.stop)
        self.margins = Margins.of(assets, model.variance_model(), origins)
        self.horizons = [_Horizon(assets, h, task.origins, supplied) for h in self.request.horizons]
        self.volatilities = {
            rows: self.margins.volatilities[..., :rows] * self.margins.loadings(rows)
            for rows in self.request.horizons
        }
        self.mean_correlations = np.full(len(task.origins), np.nan)
        self.notices: list[Notice] = []
        self.next: list[PortfolioForecast] = []
        self.last_fit: dict[str, Any] = {}

    def result(self) -> TaskResult:
        origins, every, fitted = self.task.origins, self.request.refit_every, None
        for refit in self.margins.origins[::every]:
            own = range(max(refit, origins.start), min(refit + every, origins.stop))
            if refit % _ROWS_BETWEEN_FRESH_SEARCHES < every:
                fitted = None
            fitted = self._refit(refit, own, fitted) if self.assets.modelled[refit].any() else None
        return TaskResult(
            forecast=self.task.forecast,
            figures={own.rows: own.finished(self._law_at(own.rows)) for own in self.horizons},
            mean_correlations=listed(self.mean_correlations),
            # A window that an earlier task began with is counted there.
            fits=sum(refit in origins for refit in self.margins.fits),
            failed_fits=sum(refit in origins for refit in self.margins.failed_fits),
            notices=self.notices,
            asset_notices=self.margins.notices,
            next=self.next,
            **self.last_fit,
        )

    def _law_at(self, horizon: int) -> Distribution:
        return self.model.distribution if horizon == 1 else _NORMAL

    def _refit(self, refit: int, origins: range, earlier: Correlation | None) -> Correlation:
        members = np.flatnonzero(self.assets.modelled[refit])
        residuals, count = self.margins.residuals(refit, origins[-1]), len(members)
        fitted, window = self.model.correlation(residuals, earlier), residuals.window
        if isinstance(self.model.distribution, Empirical) and self.request.tail_probabilities:
            # Paths cannot make up for too short a window, which this refuses.
            EmpiricalLaw.of([window[:, 0]]).quantile(min(self.request.tail_probabilities))
        for origin, correlation in zip(origins, fitted.latest(len(origins)), strict=True):
            if count > 1:
                mean = (correlation.sum() - correlation.trace()) / (count * (count - 1))
                self.mean_correlations[origin - self.task.origins.start] = mean
            for horizon in self.horizons:
                place = origin - self.margins.origins.start
                volatilities = self.volatilities[horizon.rows][place, members].T
                covariance = None
                if np.isfinite(volatilities).all():
                    covariance = fitted.covariance(correlation, volatilities)
                self._forecast(origin, horizon, members, covariance, window)
        if origins[-1] == self.assets.rows:
            parameters = self.model.parameters(fitted).items()
            self.last_fit = {
                "parameters": [NamedValue(name=name, value=value) for name, value in parameters],
                "volatilities": listed(self.margins.volatilities[-1, members, 0]),
                "correlations": [row[:place].tolist() for place, row in enumerate(correlation)],
            }
        return fitted

    def _forecast(
        self, origin: int, horizon: _Horizon, members: Ints, covariance: Floats | None, z: Floats
    ) -> None:
        assets, positions = self.assets, self.assets.positions[origin, members]
        is_last, is_scored = origin == assets.rows, origin + horizon.rows <= assets.rows
        if is_scored and covariance is not None:
            horizon.score(origin, members, covariance)
        reason = self._obstacle(origin, covariance)
        if reason and is_last:
            name = self.model.title
            self.next.append(PortfolioForecast(name=name, horizon=horizon.rows, reason=reason))
        if reason or not (is_last or is_scored):
            return
        assert covariance is not None
        place, held = origin - self.margins.origins.start, positions != 0
        means = self.margins.means[place, members, : horizon.rows].sum(axis=1)
        horizon.hold(origin, positions, means, covariance)
        scenarios = None
        if isinstance(self.model.distribution, Empirical) and horizon.rows == 1:
            volatilities = self.margins.volatilities[place, members, 0]
            horizon.scenarios.append(positions @ means + z @ (positions * volatilities))
            scenarios = (means + z * volatilities)[:, held] if is_last else None
        elif isinstance(self.model.distribution, Empirical):
            scenarios = risk.simulated_returns(
                self.margins, origin, members[held], z[:, held], horizon.rows
            )
            horizon.scenarios.append(scenarios @ positions[held])
        if is_last:
            block = covariance[np.ix_(held, held)]
            self.next.append(self._next(horizon, members[held], means[held], block, scenarios))

    def _obstacle(self, origin: int, covariance: Floats | None) -> str | None:
        """Why the portfolio has no forecast from this origin, if it has none."""
        if (lacking := self.assets.unforecast[origin]).any():
            names = in_words([f"'{self.assets.names[i]}'" for i in np.flatnonzero(lacking)])
            return f"There is no forecast of {names}, whose returns are too few or have ended."
        if not self.assets.positions[origin].any():
            return "Nothing is held."
        return "An asset's variance is infinite under this model." if covariance is None else None

    def _next(
        self,
        horizon: _Horizon,
        held: Ints,
        means: Floats,
        covariance: Floats,
        scenarios: Floats | None,
    ) -> PortfolioForecast:
        """The arrays are of the assets that are `held`. `scenarios` are of their returns."""
        assets, (mean, variance) = self.assets, horizon.figures.moments[:, -1:]
        law = risk.ReturnLaws(mean, variance, self._law_at(horizon.rows), horizon.scenarios[-1:])
        positions, tails = assets.positions[-1, held], []
        for probability in self.request.tail_probabilities:
            var, shortfall, _ = law.figures([probability], np.zeros(1))[:, 0].tolist()
            if scenarios is None:
                of_var, of_shortfall = (
                    risk.euler_contributions(total, positions, means, covariance)
                    for total in (var, shortfall)
                )
            else:
                losses = -scenarios * positions
                of_var, of_shortfall = risk.scenario_contributions(losses, probability, var)
            parts = listed(of_var)
            contributions = [
                Contribution(
                    name=assets.names[held[i]],
                    position=float(positions[i] * assets.unit_of_positions),
                    value_at_risk=parts[i],
                    expected_shortfall=float(of_shortfall[i]),
                )
                for i in np.argsort(-of_shortfall, kind="stable")
            ]
            tails.append(
                PortfolioRisk(
                    probability=probability,
                    value_at_risk=var,
                    expected_shortfall=shortfall,
                    contributions=contributions,
                )
            )
        names = {assets.names[asset] for asset in held}
        flagged = [
            f"'{n}'" for n, own in self.margins.notices if own.code == IMPLAUSIBLE and n in names
        ]
        return PortfolioForecast(
            name=self.model.title,
            horizon=horizon.rows,
            mean=float(mean[0]),
            variance=float(variance[0]),
            optimal=[law.optimum(loss, self.notices) for loss in self.request.optimal],
            risk=tails,
            implausible=f"The variance of {in_words(flagged)} is implausible." if flagged else None,
        )
