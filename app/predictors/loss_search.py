"""Recursive estimation under the user's own loss (Christoffersen and Diebold 1996, section 5)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.optimize import minimize

from app.arrays import Floats, Ints
from app.errors import InvalidInputError
from app.losses import Loss
from app.predictors.optimum import NoOptimumError
from app.predictors.predictor import LossFit, Predicted
from app.predictors.setup import ForecastSetup, Refits, Rule
from app.volatility.model import Origins, Windows
from app.volatility.outlook import Outlook

EVALUATIONS_PER_PARAMETER = 120
_FEWEST_OUTCOMES = 30


@dataclass(frozen=True)
class Trial:
    """One window, with the in-sample forecasts on which parameters are judged."""

    setup: ForecastSetup
    loss: Loss
    window: Windows
    start: Floats
    """The model's usual estimates."""
    steps: Floats
    seen: Ints
    outcomes: Floats

    def outlook(self, values: Floats, seen: Ints) -> Outlook:
        origins = Origins(seen, np.zeros_like(seen))
        return self.setup.outlook(Refits(self.window, values[None], origins))

    def apply(self, rule: Rule, values: Floats, seen: Ints) -> Floats:
        return self.setup.apply(rule, self.outlook(values, seen), seen, simulate=False)

    def admits(self, values: Floats) -> bool:
        """Within bounds, and not among the unstable filters unless the search began there."""
        inside = self.setup.model.admits(values)
        return inside and (not self._starts_invertible or self._is_invertible(values))

    @cached_property
    def _starts_invertible(self) -> bool:
        return self._is_invertible(self.start)

    def _is_invertible(self, values: Floats) -> bool:
        return self.setup.model.is_invertible(self.setup.history, self.window, values)

    def mean_loss(self, forecasts: Floats) -> float:
        with np.errstate(all="ignore"):
            mean = float(self.loss(self.outcomes, forecasts).mean())
        return mean if np.isfinite(mean) else np.inf


@dataclass(frozen=True)
class Forecaster:
    """The winner of a search: its record, and its forecasts from any origins."""

    fit: LossFit
    forecasts: Callable[[Ints], Floats]


def refit_under_loss(
    setup: ForecastSetup, refits: Refits, loss: Loss, search: Callable[[Trial], Forecaster]
) -> Predicted:
    values, fit = np.empty(len(refits.origins)), None
    for index, start in enumerate(refits.values):
        trial = _trial(setup, loss, refits.windows, index, start)
        forecaster, served = search(trial), refits.origins.window == index
        seen, fit = refits.origins.seen[served], forecaster.fit
        values[served] = forecaster.forecasts(seen)
        own = np.array([value for _, value in fit.parameters[: len(start)]])
        setup.notices.extend(trial.outlook(own, seen).notices)
    return Predicted(values, fit)


def _trial(setup: ForecastSetup, loss: Loss, windows: Windows, index: int, start: Floats) -> Trial:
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
    return Trial(setup, loss, window, start, steps, seen, outcomes)


def minimise_loss(
    trial: Trial,
    forecasts: Callable[[Floats, Ints], Floats],
    names: list[str],
    start: Floats,
    steps: Floats,
) -> Forecaster:
    """Search over parameters that begin with the model's own."""
    starting_loss = trial.mean_loss(forecasts(start, trial.seen))

    def in_sample_loss(values: Floats) -> float:
        if not trial.admits(values[: len(trial.start)]):
            return np.inf
        try:
            return trial.mean_loss(forecasts(values, trial.seen))
        except NoOptimumError:
            return np.inf

    best, least = descend(in_sample_loss, start, steps * (not trial.setup.dry_run))
    if not least < starting_loss:
        best, least = start, starting_loss
    if not np.isfinite(least):
        advice = trial.loss.overflow_advice(trial.outcomes, forecasts(start, trial.seen))
        raise InvalidInputError(
            "loss_overflow", f"{trial.loss.title} overflows in sample. {advice}"
        )
    fit = LossFit(list(zip(names, best.tolist(), strict=True)), least, starting_loss)
    return Forecaster(fit, partial(forecasts, best))


def descend(
    objective: Callable[[Floats], float], start: Floats, steps: Floats
) -> tuple[Floats, float]:
    """Nelder-Mead, which needs no derivative of a kinked loss and never leaves its best point.

    It moves in units of `steps` and stops on the size of its simplex, so units do not matter.
    """
    free = np.flatnonzero(steps)
    if not len(free):
        return start, objective(start)

    def moved(position: Floats) -> Floats:
        values = start.copy()
        values[free] += position * steps[free]
        return values

    options = {
        "initial_simplex": np.vstack([np.zeros(len(free)), np.eye(len(free))]),
        "maxfev": EVALUATIONS_PER_PARAMETER * len(free),
        "xatol": 0.05,
        "fatol": np.inf,
    }
    with np.errstate(invalid="ignore"):
        found = minimize(
            lambda position: objective(moved(position)),
            np.zeros(len(free)),
            method="Nelder-Mead",
            options=options,
        )
    return moved(found.x), float(found.fun)
