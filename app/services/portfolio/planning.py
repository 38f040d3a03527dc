"""What a portfolio can refuse before it is queued, and how its work is split into chunks."""

import numpy as np

from app.covariance import CovarianceModel
from app.covariance.shrinkage import LEAST_EIGENVALUE, constant_asset, copied_assets, rescaled
from app.errors import InvalidInputError
from app.schemas.portfolio import PortfolioRequest
from app.services.forecasting.modelling import SECONDS_PER_DRAW, check_model, located
from app.services.portfolio.assets import Assets
from app.services.portfolio.tasks import Task
from app.services.scoring.options import check_dm, check_loss_suits, check_names
from app.volatility.distributions.empirical import Empirical

_CHUNK_SECONDS = 3.0
# The most numbers in any of a task's arrays.
_MOST_NUMBERS = 4_000_000


def check_options(request: PortfolioRequest) -> None:
    check_dm(request.dm, request.horizons)
    for place, loss in enumerate(request.optimal):
        check_loss_suits(loss, "return", f"/optimal/{place}")
    for field in ("covariance_forecasts", "risk_forecasts"):
        for place, forecast in enumerate(getattr(request, field)):
            if request.horizon_of(forecast) not in request.horizons:
                detail = (
                    f"'{forecast.name}' is for horizon {forecast.horizon}. Add it to `horizons`."
                )
                raise InvalidInputError("unknown_horizon", detail, f"/{field}/{place}/horizon")
    matrices, tails = request.covariance_forecasts, request.risk_forecasts
    horizons = [request.horizon_of(forecast) for forecast in matrices]
    if not request.models and (empty := set(request.horizons) - set(horizons)):
        detail = f"Nothing is forecast at horizon {min(empty)}. Send `models`, or remove it."
        raise InvalidInputError("missing_data", detail, "/models")
    names = [model.title for model in request.models]
    check_names(names, None, "/models")
    check_names([own.name for own in matrices], None, "/covariance_forecasts", names, horizons)
    names += [own.name for own in matrices]
    contests = [(own.probability, request.horizon_of(own)) for own in tails]
    check_names([own.name for own in tails], None, "/risk_forecasts", names, contests)
    check_names(list(dict.fromkeys(names + [own.name for own in tails])), request.benchmark)


def check_assets(assets: Assets) -> None:
    request, modelled = assets.request, np.flatnonzero(assets.modelled.any(axis=0))
    never = np.setdiff1d(np.flatnonzero(assets.positions.any(axis=0)), modelled)
    if len(never) or not len(modelled):
        asset = never[0] if len(never) else 0
        raise InvalidInputError(
            "too_few_rows",
            f"'{assets.names[asset]}' has {assets.counts[-1, asset]:,} returns, and needs "
            f"{assets.returns_to_join} in the window of some refit to be forecast. Send more of "
            "its history, or move its position to an asset that resembles it.",
            "/positions",
        )
    histories = {assets.names[asset]: assets.history(int(asset)) for asset in modelled}
    for name, history in histories.items():
        if history.returns is not None and np.ptp(history.returns) == 0:
            raise constant_asset(name, "on every row")
    returns = assets.earned[:, modelled]
    copies = np.triu(np.abs(rescaled(returns.T @ returns)) > 1 - LEAST_EIGENVALUE, 1)
    if copies.any():
        raise copied_assets([assets.names[modelled[i]] for i in np.argwhere(copies)[0]])
    for place, model in enumerate(request.models):
        margin, pointer = model.variance_model(), f"/models/{place}"
        if margin.inputs() or margin.kind in ("given", "historical_simulation"):
            detail = (
                f"The margin {margin.kind} needs more than returns, or has no standardised "
                "residuals. Choose one such as garch, gjr or riskmetrics, without regressors."
            )
            raise InvalidInputError("unsuitable_margin", detail, f"{pointer}/margin")
        refits = np.arange(assets.first_origin, assets.rows + 1, request.refit_every)
        starts = [assets.window_start(refit) for refit in refits.tolist()]
        sizes = np.where(
            assets.modelled[refits], assets.counts[refits] - assets.counts[starts], np.inf
        )
        for asset, (name, history) in zip(modelled, histories.items(), strict=True):
            with located(pointer, f"Asset '{name}': "):
                check_model(margin, history, int(sizes[:, asset].min()), "")


def tasks_of(assets: Assets) -> list[Task]:
    """Where a task begins does not depend on later rows, so they change none of its forecasts."""
    request, count = assets.request, len(assets.names)
    scoring = 1e-4 + 1.5e-8 * count**2 + 2e-11 * count**3
    tasks = [
        task
        for place, model in enumerate(request.models)
        for task in _split(assets, place, *_costs(assets, model, scoring))
    ]
    for place in range(len(request.covariance_forecasts)):
        tasks += _split(assets, len(request.models) + place, 0.0, 6 * scoring)
    return tasks


def _costs(assets: Assets, model: CovarianceModel, scoring: float) -> tuple[float, float]:
    """Rough seconds for one refit, and for one origin."""
    request, count, rows = assets.request, len(assets.names), assets.first_origin
    margins = count * (1e-4 + model.variance_model().seconds_per_fit(rows))
    origin = scoring * len(request.horizons)
    if isinstance(model.distribution, Empirical):
        draws = request.paths * sum(horizon for horizon in request.horizons if horizon > 1)
        origin += count * (SECONDS_PER_DRAW / 2 * draws + 2e-4 * bool(draws) + 1e-9 * rows)
    return margins + model.seconds_per_fit(rows, count), origin


def _split(assets: Assets, forecast: int, refit: float, origin: float) -> list[Task]:
    request, count, window = assets.request, len(assets.names), assets.first_origin
    every, tasks, first = request.refit_every, [], window
    steps = count * max(request.horizons)
    while first <= assets.rows:
        rows = first - assets.window_start(first)
        fit = refit * rows / window
        scenarios = max(rows, request.paths) if max(request.horizons) > 1 else rows
        most = max(1, _MOST_NUMBERS // max(scenarios, steps))
        refits = min(
            int(_CHUNK_SECONDS / (fit + every * origin)),
            max(1, _MOST_NUMBERS // (rows * count)),
            most // every,
        )
        if refits and first == assets.refit_of(first):
            stop = first + refits * every
        else:
            # Tasks that share a window each fit it, so each gets at least as much work as that.
            size = int(np.clip(max(_CHUNK_SECONDS, 2 * fit) / origin, 1, most))
            stop = min(first + size, assets.refit_of(first) + every)
        origins = range(first, min(stop, assets.rows + 1))
        tasks.append(Task(forecast, origins, len(origins[::every]) * fit + len(origins) * origin))
        first = stop
    return tasks
