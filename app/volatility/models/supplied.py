"""A variance forecast that the caller supplies, as a model."""

from functools import partial
from typing import Literal

import numpy as np
import scipy
from pydantic import Field

from app.arrays import Floats
from app.definition import Name
from app.errors import InvalidInputError
from app.volatility.conditional import ConditionalForecast, MeanEquation, missing_returns
from app.volatility.distributions import AnyDistribution, Normal
from app.volatility.model import Estimates, History, Input, Model, Origins, Windows
from app.volatility.models.smoothers.base import require_entries
from app.volatility.recursions import FixedPath

_CALIBRATED = {"none": [], "scale": ["slope"], "linear": ["intercept", "slope"]}
_ROWS_FOR_A_PARAMETER = 10


class Supplied(Model):
    """Your own variance forecast, such as a vendor's or the VIX, around returns of mean zero."""

    formula = "h = intercept + slope·x, where x is your forecast"
    source = "Mincer and Zarnowitz (1969), fitted by the QLIKE loss of Patton (2011)"
    needs_returns = False

    kind: Literal["supplied"]
    regressor: Name
    """The name of the one of the request's `regressors` that holds the forecast. Its row t is made
    on row t for row t + 1. If row t is the forecast for row t, set its `known_in_advance`."""
    calibration: Literal["none", "scale", "linear"] = "none"
    """How the forecast is corrected for bias. `none`, the default, takes it as it is. `scale` fits
    a slope, and `linear` also an intercept, by QLIKE against the variance proxy in each window.
    Neither coefficient may be negative."""
    horizon: int = Field(default=1, ge=1, le=10_000)
    """How many rows ahead the forecast holds for, as the variance of each: 21 for the VIX on daily
    rows. Defaults to 1. A run that looks further ahead is refused."""
    distribution: AnyDistribution = Normal(kind="normal")
    """The distribution of the standardised shocks. Defaults to normal. Shape parameters that are
    not set are fitted by likelihood in each window."""

    def inputs(self) -> list[Input]:
        return [Input("regressor", "positive", self.regressor)]

    def parameter_names(self) -> list[str]:
        return _CALIBRATED[self.calibration] + [c.name for c in self.distribution.coefficients]

    @property
    def _fits_shape(self) -> bool:
        return len(self.distribution.fixed()) < len(self.distribution.coefficients)

    def seconds_per_fit(self, rows: int) -> float:
        calibrating = {"none": 1e-5, "scale": 2e-5, "linear": 2e-4}[self.calibration]
        return (calibrating + 2e-3 * self._fits_shape) * (1 + rows / 1000)

    def check(self, history: History, shortest_window: int) -> None:
        if self._fits_shape and history.returns is None:
            raise missing_returns(f"The shape of the {self.distribution.kind} distribution")
        free = len(self.parameter_names()) - len(self.distribution.fixed())
        require_entries(self, history, shortest_window, _ROWS_FOR_A_PARAMETER * free)

    def check_horizon(self, steps: int) -> None:
        if steps > self.horizon:
            raise InvalidInputError(
                "horizon_not_covered",
                f"This looks {steps} rows ahead, but '{self.regressor}' is a forecast for "
                f"{self.horizon}. If it is the mean variance over more rows, as the VIX is over "
                "21, set the model's `horizon` to that number. Otherwise look less far ahead.",
                "/horizon",
            )

    def estimate(self, history: History, windows: Windows) -> Estimates:
        supplied, values, converged = history.regressors[self.regressor], [], []
        for rows in self._rows(history, windows):
            proxy, own = history.proxy[rows], supplied[rows]
            # A window in which nothing moved has no level to calibrate to.
            is_fitted = self.calibration != "none" and bool(proxy.any())
            intercept, slope = (
                _calibrate(proxy, own, self.calibration == "linear") if is_fitted else (0.0, 1.0)
            )
            shape = [*self.distribution.fixed().values()]
            if self._fits_shape and history.returns is not None:
                shape = self._fit_shape(history.returns[rows] / np.sqrt(intercept + slope * own))
            values.append([intercept, slope][2 - len(_CALIBRATED[self.calibration]) :] + shape)
            converged.append(is_fitted or self.calibration == "none")
        return Estimates(np.array(values, dtype=float), np.array(converged))

    def forecast(
        self, history: History, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> ConditionalForecast:
        self.check_horizon(steps)
        own = values[origins.window]
        variances = self._variances(own, history.regressors[self.regressor][origins.seen])
        residuals = partial(self.standardised_residuals, history, windows, values)
        return ConditionalForecast(
            MeanEquation.constant(np.zeros(len(origins))),
            FixedPath(np.repeat(variances[:, None], steps, axis=1)),
            self.distribution.innovation(own[:, len(_CALIBRATED[self.calibration]) :]),
        ).filtered(self.distribution, residuals, origins.window, steps)

    def standardised_residuals(
        self, history: History, windows: Windows, values: Floats
    ) -> list[Floats] | None:
        if history.returns is None:
            return None
        supplied = history.regressors[self.regressor]
        return [
            history.returns[rows] / np.sqrt(self._variances(own, supplied[rows]))
            for rows, own in zip(self._rows(history, windows), values, strict=True)
        ]

    def search_steps(self, history: History, window: Windows, values: Floats) -> Floats:
        supplied = history.regressors[self.regressor][self._rows(history, window)[0]]
        level = self._variances(values, supplied).mean()
        steps = {"intercept": 0.02 * level, "slope": 0.02 * level / supplied.mean()}
        return np.array([steps.get(name, 0.0) for name in self.parameter_names()])

    def admits(self, values: Floats) -> bool:
        own = values[: len(_CALIBRATED[self.calibration])]
        return not len(own) or bool(own.min() >= 0 and own.max() > 0)

    def inequalities(self, values: Floats) -> tuple[Floats, Floats]:
        count = len(_CALIBRATED[self.calibration])
        return -np.eye(count, len(values)), np.zeros(count)

    def _rows(self, history: History, windows: Windows) -> list[slice]:
        """A first row with no forecast before it was given its own, which is no forecast of it."""
        supplied = history.regressors[self.regressor]
        starts = np.maximum(windows.starts, int(supplied[0] == supplied[1]))
        return list(map(slice, np.minimum(starts, windows.stops - 1), windows.stops))

    def _variances(self, values: Floats, supplied: Floats) -> Floats:
        named = dict(zip(_CALIBRATED[self.calibration], values.T, strict=False))
        return np.asarray(named.get("intercept", 0.0) + named.get("slope", 1.0) * supplied)

    def _fit_shape(self, residuals: Floats) -> list[float]:
        """By maximum likelihood, with each fixed parameter held between equal bounds."""
        law, fixed = self.distribution, self.distribution.fixed()
        powers = np.array([-1.0 if each.reciprocal else 1.0 for each in law.coefficients])
        # Each parameter's start and its two bounds, on the scale of the search.
        given = [
            [fixed.get(c.name, x) for x in (c.start, c.lower, c.upper)] for c in law.coefficients
        ]
        searched = np.array(given, dtype=float) ** powers[:, None]

        def loss(point: Floats) -> float:
            return -float(law.innovation(point[None] ** powers).log_density(residuals).mean())

        bounds = np.sort(searched[:, 1:]).tolist()
        found = scipy.optimize.minimize(loss, searched[:, 0], bounds=bounds, tol=1e-11)
        return [float(value) for value in found.x**powers]


def supplied_in(model: Model) -> list[Supplied]:
    """The model, or the members of a combination, where they are of this kind."""
    return [each for each in getattr(model, "members", [model]) if isinstance(each, Supplied)]


def follows_proxy(model: Model) -> bool:
    """Whether a model's variance takes on the level of the proxy, and not that of the returns."""
    return not (
        model.needs_returns or (isinstance(model, Supplied) and model.calibration == "none")
    )


def _calibrate(proxy: Floats, supplied: Floats, has_intercept: bool) -> tuple[float, float]:
    """The intercept and slope with the least QLIKE.

    Write h = level·(w·mean(x) + (1 - w)·x). Given w, the best level is the mean of the proxy over
    the bracket, which leaves one equation for w between 0 and 1.
    """
    mean = supplied.mean()

    def gradient(weight: float) -> float:
        shape = weight * mean + (1 - weight) * supplied
        change, ratios = (mean - supplied) / shape, proxy / shape
        return float(change.mean() - np.sum(change * ratios) / ratios.sum())

    weight = 0.0
    if has_intercept and gradient(0) < 0:
        weight = 1.0 if gradient(1) <= 0 else scipy.optimize.brentq(gradient, 0, 1)
    level = np.mean(proxy / (weight * mean + (1 - weight) * supplied))
    return float(level * weight * mean), float(level * (1 - weight))
