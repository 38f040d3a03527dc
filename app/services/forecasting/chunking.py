"""Splitting a backtest into chunks whose bounds depend on the request alone."""

import math
from dataclasses import dataclass

import numpy as np

from app.predictors import Optimal, Predictor, PseudoOptimal
from app.predictors.gauss_newton import MOST_STEPS
from app.predictors.targets import TARGETS
from app.schemas.backtest import BacktestRequest, Competitor
from app.services.forecasting.modelling import SECONDS_PER_DRAW, reads_residuals
from app.services.forecasting.study import Study
from app.volatility.models.historical_simulation import HistoricalSimulation

_CHUNK_SECONDS = 1.0
# These bound a task's arrays, which hold a value for each origin and each lag or step.
_MOST_ORIGINS = 2000
_MOST_ORIGIN_STEPS = 250_000
_MOST_RESIDUALS = 2_000_000


@dataclass(frozen=True)
class Task:
    """One model at origins `first:stop`."""

    model: int
    first: int
    stop: int
    seconds: float


@dataclass(frozen=True)
class Costs:
    """Rough seconds on one core."""

    refit: float
    origin: float

    def of(self, origins: int, refit_every: int) -> float:
        return math.ceil(origins / refit_every) * self.refit + origins * self.origin


def chunks(study: Study) -> list[list[Task]]:
    """Tasks in order, packed so that cheap models share a trip through the queue."""
    packed: list[list[Task]] = []
    filled = np.inf
    for position in range(len(study.request.models)):
        for task in _tasks(study, position):
            if filled + task.seconds > _CHUNK_SECONDS:
                packed.append([])
                filled = 0.0
            packed[-1].append(task)
            filled += task.seconds
    # With no models there is nothing to compute, but a run is finished by its last chunk.
    return packed or [[]]


def total_seconds(study: Study) -> float:
    every = study.request.refit_every
    return sum(costs(study, model).of(study.origins, every) for model in study.request.models)


def _tasks(study: Study, position: int) -> list[Task]:
    model, every = study.request.models[position], study.request.refit_every
    cost = costs(study, model)
    most = max(1, min(_MOST_ORIGINS, _MOST_ORIGIN_STEPS // max(_steps(study))))
    most = min(most, max(1, _MOST_RESIDUALS // max(1, _residuals(study, model))))
    whole_refits = int(_CHUNK_SECONDS / (cost.refit + every * cost.origin))
    if whole_refits and every <= most:
        size = every * min(whole_refits, most // every)
    else:
        # Tasks that share a window each fit it, so give each at least as much work as that takes.
        size = int(np.clip(max(_CHUNK_SECONDS, cost.refit) / cost.origin, 1, min(most, every)))
    tasks = []
    for first in range(0, study.origins, size):
        count = min(size, study.origins - first)
        tasks.append(Task(position, first, first + count, cost.of(count, every)))
    return tasks


def costs(study: Study, model: Competitor) -> Costs:
    request, predictor = study.request, model.predictor
    sample = study.windows(np.array([(study.origins - 1) // request.refit_every // 2]))
    rows = int(sample.stops[0] - sample.starts[0])
    refit, steps = model.seconds_per_fit(rows), _steps(study)
    if _residuals(study, model) and not isinstance(model, HistoricalSimulation):
        refit += 2e-5 + 5e-8 * rows
    if predictor.searches():
        trials = MOST_STEPS * min(len(model.parameter_names()) + 1, 12) / 2
        each = 1e-3 + refit / 30 + 1e-8 * rows * _residuals(study, model)
        refit += trials * sum(each + 1e-7 * rows * (5 + reach) for reach in steps)

    is_exact = request.multi_step == "exact"
    passes = (is_exact and bool(request.tail_probabilities)) + _simulates(request, predictor)
    simulation = sum(5e-4 + SECONDS_PER_DRAW * request.paths * s for s in steps if s > 1)
    return Costs(refit, sum(5e-6 + 1e-7 * reach for reach in steps) + passes * simulation)


def _residuals(study: Study, model: Competitor) -> int:
    """The most rows that one origin's law of z is read from."""
    if isinstance(model, HistoricalSimulation):
        return model.length
    last = study.windows(np.array([(study.origins - 1) // study.request.refit_every]))
    return int(last.stops[0] - last.starts[0]) if reads_residuals(model) else 0


def _simulates(request: BacktestRequest, predictor: Predictor) -> bool:
    """Whether forecasts beyond one row are likely to need paths."""
    if predictor.searches() or not predictor.uses_distribution(TARGETS[request.target]):
        return False
    is_normal = isinstance(predictor, PseudoOptimal) or (
        isinstance(predictor, Optimal) and predictor.multi_step == "gaussian"
    )
    is_sum = request.cumulative or request.period != "row"
    return not is_normal or (is_sum and request.target != "return")


def _steps(study: Study) -> list[int]:
    """The rows ahead that each horizon reaches, at most."""
    longest = int(np.diff(study.calendar.edges).max())
    return [longest * horizon for horizon in study.request.horizons]
