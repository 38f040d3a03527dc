"""The recursive residual bootstrap of Pascual, Romo and Ruiz (2006): what else might be fitted."""

from collections.abc import Iterator

import numpy as np

from app.arrays import Floats, Ints
from app.volatility.conditional import ConditionalForecast
from app.volatility.distributions import Normal
from app.volatility.distributions.empirical import ResidualDistribution
from app.volatility.estimation.base import LARGEST_RETURN, RecursiveModel, returns_of
from app.volatility.estimation.optimiser import Status
from app.volatility.estimation.search import search
from app.volatility.model import History, Origins, Windows
from app.volatility.recursions.linear import recurse
from app.volatility.recursions.observed import Recursion

# Series are drawn and refitted in batches of about this many returns, which bounds the memory.
_RETURNS_AT_ONCE = 500_000
_MOST_SERIES_AT_ONCE = 500


def redrawn_forecasts(
    model: RecursiveModel, history: History, values: Floats, steps: int, draws: int, seed: int
) -> Iterator[ConditionalForecast]:
    """Forecasts from the last real row, one for each draw whose refit succeeded, in batches.

    `values` are the parameters fitted to the whole history.
    """
    model, values = model.selected(values)
    rows = len(returns_of(history))
    generator = np.random.default_rng(seed)
    at_once = int(np.clip(_RETURNS_AT_ONCE // rows, 1, _MOST_SERIES_AT_ONCE))
    for first in range(0, draws, at_once):
        series = _new_series(model, history, values, min(at_once, draws - first), generator)
        joined = History(series.ravel(), np.empty(0))
        starts = rows * np.arange(len(series))
        refits, converged = _refit(model, history, values, joined, Windows(starts, starts + rows))
        if converged.size:
            own = Windows(starts[converged], starts[converged] + rows)
            yield _forecast(model, history, refits[converged], steps, joined, own)


def _new_series(
    model: RecursiveModel,
    history: History,
    values: Floats,
    count: int,
    generator: np.random.Generator,
) -> Floats:
    """Returns that the model makes of its own residuals, (series, rows), less any that explode."""
    returns, lag = returns_of(history), model.mean_lag
    window = Windows.single(0, len(returns))
    (residuals,) = model.standardised_residuals(history, window, values[None])
    first_row = Origins(window.starts + lag, window.starts)
    mean, recursion, _ = model.at_origins(history, window, values[None], first_row)
    assert isinstance(recursion, Recursion)
    z = generator.choice(residuals, (count, len(residuals)))
    series = np.empty((count, len(returns)))
    series[:, :lag] = returns[:lag]
    with np.errstate(over="ignore", invalid="ignore"):
        series[:, lag:] = mean.intercept + z * recursion.volatilities(z.T).T
    if lag:
        series = recurse(series, np.tile(mean.slope, (count, 1)))
    return np.asarray(series[np.abs(series).max(axis=1) < LARGEST_RETURN])


def _refit(
    model: RecursiveModel, history: History, values: Floats, joined: History, windows: Windows
) -> tuple[Floats, Ints]:
    """Each window's parameters, sought from `values`, and the windows in which that converged."""
    if not (len(windows) and model.space().free.any()):
        return np.tile(values, (len(windows), 1)), np.arange(len(windows))
    returns = returns_of(history)
    scale = model.regressions(returns, Windows.single(0, len(returns)), values[None]).scale
    start = model.rescale(values[None], 1 / scale[:, None])
    found = search(model, model.space(), model.sample(joined), windows, starts=start)
    return found.values, np.flatnonzero(found.statuses == Status.CONVERGED)


def _forecast(
    model: RecursiveModel,
    history: History,
    refits: Floats,
    steps: int,
    joined: History,
    own: Windows,
) -> ConditionalForecast:
    """The real returns are filtered, but a law of residuals is read off each refit's own series."""
    each = np.arange(len(refits))
    real = Windows(np.zeros_like(each), np.full_like(each, len(returns_of(history))))
    parametric = model
    if isinstance(model.distribution, ResidualDistribution):
        parametric = model.model_copy(update={"distribution": Normal(kind="normal")})

    def residuals() -> list[Floats]:
        # In order, so that simulated paths meet shocks of the same ranks in every draw.
        return [np.sort(z) for z in model.standardised_residuals(joined, own, refits)]

    conditional = parametric.forecast(history, real, refits, Origins(real.stops, each), steps)
    return conditional.filtered(model.distribution, residuals, each, steps)
