"""Stochastic volatility."""

from collections.abc import Iterator
from dataclasses import replace
from math import pi
from typing import Literal

import numpy as np

from app.arrays import Floats
from app.errors import Notice
from app.volatility.estimation import kalman
from app.volatility.estimation.base import LikelihoodModel, returns_of
from app.volatility.estimation.library import ArchEngine
from app.volatility.estimation.samples import Regressions
from app.volatility.model import Estimates, History, Origins, Summary, Windows
from app.volatility.parameters import Coefficient
from app.volatility.recursions import LatentAutoregression
from app.volatility.tuned.problem import LATENT, Layout

ZERO_RETURNS = Notice(
    "zero_returns",
    "Some returns are exactly zero, and stochastic volatility is fitted to log squares. It skips "
    f"them as missing where they exceed {kalman.STALE_SHARE:.0%} of a window or equal its mean, so "
    "its variance is that of a row on which the price moves.",
)
QUASI_LIKELIHOOD = Notice(
    "quasi_likelihood",
    "The log-likelihood, AIC and BIC of stochastic volatility are those of log squared residuals. "
    "Do not compare them with another model's, and prefer the robust standard errors.",
)


class Sv(LikelihoodModel):
    """Stochastic volatility: log variance is a hidden autoregression with shocks of its own."""

    formula = "ln h[t] = intercept + persistence·ln h[t-1] + v[t], var v = shock_variance"
    source = "Harvey, Ruiz and Shephard (1994); Yu (2002)"
    mean_by_least_squares = True

    kind: Literal["sv"]

    def coefficients(self) -> list[Coefficient]:
        return [
            Coefficient("intercept", step=0.01),
            Coefficient("persistence", -0.9999, 0.9999, step=0.01),
            Coefficient("shock_variance", 1e-8, 50, start=1e-8, step=0.01),
        ]

    def objections(self) -> Iterator[str]:
        if self.distribution.kind != "normal":
            yield "sv takes the normal distribution only; its variance makes the heavy tails"
        yield from super().objections()

    def starting_points(self) -> list[dict[str, float]]:
        slopes = 0.97, 0.995, 0.8, 0.5, 0.1, -0.7, -0.97
        shocks = 0.03, 0.003, 0.15, 2, 0.7, 0.2, 0.005
        return [
            {"persistence": slope, "shock_variance": shock}
            for slope, shock in zip(slopes, shocks, strict=True)
        ]

    def unit_intercept(self, point: Floats) -> float:
        _, slope, shock = self.variance_part(point)
        return float(-shock / (1 + slope) / 2)

    def rescale(self, values: Floats, factor: Floats) -> Floats:
        rescaled = super().rescale(values, factor)
        rescaled[:, self.mean_size] += 2 * np.log(factor) * (1 - self.variance_part(values)[:, 1])
        return rescaled

    def tuned_layout(self) -> Layout:
        return Layout(LATENT, self.mean_size)

    def log_likelihoods(
        self, point: Floats, returns: Floats, engine: ArchEngine | None = None
    ) -> Floats:
        residuals = self.residuals(point, returns).copy()
        signals, surprises, variances = np.empty((3, len(residuals)))
        scale = float(np.sqrt(np.mean(residuals**2)))
        kalman.set_signals(returns[self.mean_lag :].copy(), residuals, scale, signals)
        count = kalman.set_surprises(
            signals, self.variance_part(point).copy(), surprises, variances
        )
        return (
            -(np.log(2 * pi * variances[:count]) + surprises[:count] ** 2 / variances[:count]) / 2
        )

    def is_sound(self, point: Floats, returns: Floats) -> bool:
        return len(self.log_likelihoods(point, returns)) >= kalman.FEWEST_SIGNALS

    def estimate(self, history: History, windows: Windows) -> Estimates:
        estimates = super().estimate(history, windows)
        if returns_of(history)[windows.starts.min() : windows.stops.max()].all():
            return estimates
        return replace(estimates, notices=[*estimates.notices, ZERO_RETURNS])

    def summarise(self, history: History, window: Windows, values: Floats) -> Summary:
        summary = super().summarise(history, window, values)
        return replace(summary, notices=[*summary.notices, QUASI_LIKELIHOOD])

    def dynamics_at(
        self,
        returns: Floats,
        windows: Windows,
        means: Regressions,
        values: Floats,
        origins: Origins,
    ) -> tuple[LatentAutoregression, list[Notice]]:
        states = self.variance_part(values).copy()
        mean, variance = kalman.predict_states(
            returns,
            self.mean_lag,
            windows.starts + self.mean_lag,
            np.array(windows.stops, dtype=np.int64),
            np.column_stack([means.intercept, means.slope, means.scale]),
            states,
            np.array(origins.seen, dtype=np.int64),
            np.array(origins.window, dtype=np.int64),
        )
        intercept, slope, shock = states[origins.window].T
        return LatentAutoregression(intercept, slope, shock, mean, variance), []

    def dynamics_from(self, values: Floats, variance: float | None) -> LatentAutoregression:
        intercept, slope, shock = self.variance_part(values).T
        return LatentAutoregression(intercept, slope, shock, np.log([variance or 1.0]), np.zeros(1))
