"""Recursive estimation under the user's own loss (Christoffersen and Diebold 1996, section 5)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError
from app.losses import Loss
from app.predictors.gauss_newton import Objective, descend
from app.predictors.optimum import NoOptimumError
from app.predictors.predictor import LossFit, Predicted
from app.predictors.setup import ForecastSetup, Refits, Rule
from app.volatility.conditional import ConditionalForecast
from app.volatility.model import Origins, Windows

_FEWEST_OUTCOMES = 30
# Each origin holds as many numbers as the model has lags.
_MOST_ORIGINS = 6000


@dataclass(frozen=True)
class TrainingWindow:
    """One window, with the in-sample forecasts on which parameters are judged."""

    setup: ForecastSetup
    loss: Loss
    window: Windows
    start: Floats
    """The model's usual estimates."""
    steps: Floats
    seen: Ints
    outcomes: Floats

    def forecast(self, values: Floats, seen: Ints) -> ConditionalForecast:
        """From every origin under each row of parameters in turn."""
        count = len(values)
        windows = Windows(self.window.starts.repeat(count), self.window.stops.repeat(count))
        origins = Origins(np.tile(seen, count), np.arange(count).repeat(len(seen)))
        return self.setup.forecast(Refits(windows, values, origins))

    def apply(self, rule: Rule, values: Floats, seen: Ints) -> Floats:
        """A rule's values, whose last two axes are the rows of parameters and the origins."""
        found, at_once = [], max(1, _MOST_ORIGINS // len(seen))
        for first in range(0, len(values), at_once):
            own = values[first : first + at_once]
            conditional, origins = self.forecast(own, seen), np.tile(seen, len(own))
            found.append(self.setup.apply(rule, conditional, origins, simulate=False))
        return np.concatenate(found, axis=-1).reshape(*found[0].shape[:-1], len(values), len(seen))

    def admits(self, values: Floats) -> bool:
        """Within bounds, and not among the unstable filters unless the search began there."""
        inside = self.setup.model.admits(values)
        return inside and (not self._starts_invertible or self._is_invertible(values))

    @cached_property
    def _starts_invertible(self) -> bool:
        return self._is_invertible(self.start)

    def _is_invertible(self, values: Floats) -> bool:
        return self.setup.model.is_invertible(self.setup.history, self.window, values)

    def in_sample(self, forecasts: Callable[[Floats, Ints], Floats]) -> Callable[[Floats], Floats]:
        def where_they_exist(values: Floats) -> Floats:
            try:
                return forecasts(values, self.seen)
            except NoOptimumError:
                return np.full((len(values), len(self.seen)), np.nan)

        return where_they_exist

    def objective(self, forecasts: Callable[[Floats], Floats], steps: Floats) -> Objective:
        """For parameters that are free of the model's bounds."""
        return Objective(
            forecasts,
            partial(self.loss, self.outcomes),
            lambda _: True,
            steps * (not self.setup.dry_run),
            np.empty((0, len(steps))),
            np.empty(0),
            self.setup.target.positive,
        )


@dataclass(frozen=True)
class Forecaster:
    """The winner of a search: its record, and its forecasts from any origins."""

    fit: LossFit
    forecasts: Callable[[Ints], Floats]


def refit_under_loss(
    setup: ForecastSetup, refits: Refits, loss: Loss, search: Callable[[TrainingWindow], Forecaster]
) -> Predicted:
    values, fit = np.empty(len(refits.origins)), None
    for index, start in enumerate(refits.values):
        training = _training_window(setup, loss, refits.windows, index, start)
        forecaster, served = search(training), refits.origins.window == index
        seen, fit = refits.origins.seen[served], forecaster.fit
        values[served] = forecaster.forecasts(seen)
        own = np.array([value for _, value in fit.parameters[: len(start)]])
        setup.notices.extend(training.forecast(own[None], seen).notices)
    return Predicted(values, fit)


def _training_window(
    setup: ForecastSetup, loss: Loss, windows: Windows, index: int, start: Floats
) -> TrainingWindow:
    first, stop = int(windows.starts[index]), int(windows.stops[index])
    seen, outcomes = setup.in_sample(first, stop)
    if loss.needs_positive_actual:
        seen, outcomes = seen[outcomes > 0], outcomes[outcomes > 0]
    if len(seen) < _FEWEST_OUTCOMES:
        raise InvalidInputError(
            "too_few_rows",
            f"Estimation under a loss needs at least {_FEWEST_OUTCOMES} in-sample forecasts, and "
            f"a window leaves {len(seen)} at horizon {setup.horizon}. Use a larger window.",
            "/window/size",
        )
    window = Windows.single(first, stop)
    steps = setup.model.search_steps(setup.history, window, start)
    return TrainingWindow(setup, loss, window, start, steps, seen, outcomes)


def minimise_loss(
    training: TrainingWindow,
    forecasts: Callable[[Floats, Ints], Floats],
    names: list[str],
    start: Floats,
    steps: Floats,
    unchecked: Callable[[Floats, Ints], Floats] | None = None,
) -> Forecaster:
    """Search over parameters that begin with the model's own. `forecasts` takes rows of them.

    `unchecked` gives the same sooner, by taking it on trust that they exist.
    """
    first, count = forecasts(start[None], training.seen)[0], len(training.start)
    rows, limits = training.setup.model.inequalities(training.start)
    objective = replace(
        training.objective(training.in_sample(forecasts), steps),
        admits=lambda values: training.admits(values[:count]),
        rows=np.column_stack([rows, np.zeros((len(rows), len(start) - count))]),
        limits=limits,
    )
    with np.errstate(all="ignore"):
        starting_loss = float(objective.mean_loss(first))
        for way in filter(None, (unchecked, forecasts)):
            best = descend(replace(objective, forecasts=training.in_sample(way)), start)
            least = float(objective.mean_loss(objective.forecasts(best[None]))[0])
            if least < np.inf:
                break
    if not least < starting_loss:
        best, least = start, starting_loss
    if not np.isfinite(least):
        advice = training.loss.overflow_advice(training.outcomes, first)
        raise InvalidInputError(
            "loss_overflow", f"{training.loss.title} overflows in sample. {advice}"
        )
    fit = LossFit(list(zip(names, best.tolist(), strict=True)), least, starting_loss)
    return Forecaster(fit, lambda seen: forecasts(best[None], seen)[0])
