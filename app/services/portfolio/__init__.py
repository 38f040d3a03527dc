"""Covariance models refitted through history, and a portfolio's risk: plan, run chunks, finish."""

from collections.abc import Sequence

import numpy as np

from app.errors import Notice
from app.schemas.backtest import ModelRecord
from app.schemas.common import NamedSeries
from app.schemas.portfolio import (
    CorrelationHistory,
    CovarianceFit,
    PortfolioForecast,
    PortfolioRequest,
    PortfolioResult,
)
from app.services.forecasting.checks import fit_notices
from app.services.outcome import Outcome, Plan, distinct
from app.services.portfolio.assets import Assets
from app.services.portfolio.figures import Figures, ListedFigures
from app.services.portfolio.notices import (
    asset_notices,
    by_code,
    doubt_about_next,
    portfolio_notices,
)
from app.services.portfolio.planning import check_assets, check_options, tasks_of
from app.services.portfolio.reading import inline
from app.services.portfolio.scoring import HorizonScorer, supplied_vars
from app.services.portfolio.supplied import SuppliedMatrices
from app.services.portfolio.tasks import TaskResult, run_task
from app.services.scoring.var_scoring import risk_seconds

_MOST_CORRELATIONS = 1000


def portfolio(request: PortfolioRequest) -> Outcome[PortfolioResult]:
    """The whole run, in this process."""
    assets = Assets.of(inline(request))
    _check(assets)
    return _conclude(assets, [run_task(assets, task) for task in tasks_of(assets)])


def plan(request: PortfolioRequest) -> Plan:
    """Like the two steps below, it takes a request that has been through `inline`."""
    assets = Assets.of(request)
    _check(assets)
    tasks, origins = tasks_of(assets), assets.rows - assets.first_origin
    forecasts = len(request.models) + len(request.covariance_forecasts + request.risk_forecasts)
    scoring = sum(
        risk_seconds(origins, forecasts, probability, request.resamples, horizon)
        for probability in request.tail_probabilities
        for horizon in request.horizons
    )
    return Plan(len(tasks), scoring + sum(task.seconds for task in tasks))


def run_chunk(request: PortfolioRequest, index: int) -> bytes:
    assets = Assets.of(request)
    return run_task(assets, tasks_of(assets)[index]).model_dump_json().encode()


def finish(request: PortfolioRequest, chunks: Sequence[bytes]) -> Outcome[PortfolioResult]:
    return _conclude(Assets.of(request), [TaskResult.model_validate_json(own) for own in chunks])


def _check(assets: Assets) -> None:
    check_options(assets.request)
    check_assets(assets)
    for forecast in SuppliedMatrices.all_of(assets):
        forecast.matrix(int(forecast.covered.any(axis=1).argmax()))
    if assets.request.risk_forecasts:
        for horizon in assets.request.horizons:
            supplied_vars(assets, horizon)


def _conclude(assets: Assets, results: list[TaskResult]) -> Outcome[PortfolioResult]:
    request = assets.request
    names = [model.title for model in request.models]
    models = {name: [r for r in results if r.forecast == i] for i, name in enumerate(names)}
    names += [forecast.name for forecast in request.covariance_forecasts]
    fits = [_fit(name, own) for name, own in models.items()]
    of_assets = asset_notices(assets)
    notices = by_code(of_assets) + portfolio_notices(assets)
    doubt = doubt_about_next(assets, of_assets)
    for fit, own in zip(fits, models.values(), strict=True):
        notices += _fit_notices(fit, own)

    scored = []
    for horizon in request.horizons:
        if assets.rows - assets.first_origin - horizon < 1:
            notices.append(_unscored(assets, horizon))
            continue
        parts: dict[str, list[ListedFigures]] = {}
        for task in results:
            if horizon in task.figures:
                parts.setdefault(names[task.forecast], []).append(task.figures[horizon])
        figures = {name: Figures.joined(own) for name, own in parts.items()}
        scored.append(HorizonScorer(assets, horizon, figures).outcome(notices))
    result = PortfolioResult(
        horizons=[outcome.result for outcome in scored],
        next=[
            _next(name, horizon, own[-1], doubt)
            for horizon in request.horizons
            for name, own in models.items()
        ],
        assets=[assets.names[asset] for asset in np.flatnonzero(assets.modelled[-1])],
        position_unit=request.position_unit,
        models=fits,
        mean_correlations=_mean_correlations(assets, models),
    )
    notices += [notice for outcome in scored for notice in outcome.warnings]
    return Outcome(result, distinct(notices), [outcome.series[0] for outcome in scored])


def _fit(name: str, results: list[TaskResult]) -> CovarianceFit:
    last = results[-1]
    return CovarianceFit(
        name=name,
        fits=sum(result.fits for result in results),
        failed_fits=sum(result.failed_fits for result in results),
        parameters=last.parameters,
        volatilities=last.volatilities,
        correlations=last.correlations,
    )


def _fit_notices(fit: CovarianceFit, results: list[TaskResult]) -> list[Notice]:
    counts = fit.model_dump(include={"name", "fits", "failed_fits"})
    of_assets = (notice for result in results for notice in result.asset_notices)
    return [
        *fit_notices(ModelRecord(**counts, parameters=[], loss_estimations=[])),
        *by_code(of_assets, f"Model '{fit.name}', asset"),
        *results[-1].notices,
    ]


def _next(name: str, horizon: int, last: TaskResult, doubt: str | None) -> PortfolioForecast:
    reason = "No asset has enough returns in the last window."
    absent = PortfolioForecast(name=name, horizon=horizon, reason=reason)
    found = next((own for own in last.next if own.horizon == horizon), absent)
    doubts = " ".join(filter(None, (found.implausible, doubt)))
    return found.model_copy(update={"implausible": doubts or None})


def _unscored(assets: Assets, horizon: int) -> Notice:
    return Notice(
        "nothing_scored",
        f"A window of {assets.first_origin:,} of the {assets.rows:,} rows leaves too few to score "
        f"at horizon {horizon}, so no forecast there has been tested. For a backtest, send more "
        "rows or set a smaller `window.size`.",
    )


def _mean_correlations(assets: Assets, models: dict[str, list[TaskResult]]) -> CorrelationHistory:
    rows, dates = assets.input_rows[assets.first_origin - 1 :], assets.request.dates
    kept = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_CORRELATIONS)).round().astype(int)
    series = []
    for name, results in models.items():
        values = [value for result in results for value in result.mean_correlations]
        series.append(NamedSeries(name=name, values=[values[place] for place in kept]))
    return CorrelationHistory(
        rows=rows[kept].tolist(), dates=dates and [dates[row] for row in rows[kept]], models=series
    )
