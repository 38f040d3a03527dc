"""Stochastic volatility."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import Notice
from app.volatility.distributions.normal import NormalInnovation
from app.volatility.estimation.base import LikelihoodModel, returns_of
from app.volatility.estimation.filtering import Filtered
from app.volatility.estimation.model_data import ModelData
from app.volatility.model import Estimates, FitSummary, History, Origins, Windows
from app.volatility.parameters import Coefficient
from app.volatility.recursions import Dynamics
from app.volatility.recursions.filter import FilterForm
from app.volatility.recursions.grid import (
    GRID_FILTER,
    LARGEST_PERSISTENCE,
    POINTS,
    GridAutoregression,
)
from app.volatility.recursions.latent import (
    KALMAN_FILTER,
    NEGLIGIBLE,
    STALE_SHARE,
    LatentAutoregression,
)

FEWEST_SIGNALS = 25
ZERO_RETURNS = Notice(
    "zero_returns",
    "Some returns are exactly zero, and stochastic volatility is fitted to log squares. It skips "
    f"them as missing where they exceed {STALE_SHARE:.0%} of a window or equal its mean, so "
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
    seconds_per_row = 2e-8

    kind: Literal["sv"]
    likelihood: Literal["quasi", "exact"] = "quasi"
    """The likelihood that is maximised. `quasi`, the default, is the Kalman filter's, of log
    squared returns. `exact` is that of the returns, and can be compared with GARCH's."""

    def coefficients(self) -> list[Coefficient]:
        limit = 0.9999 if self.likelihood == "quasi" else LARGEST_PERSISTENCE
        return [
            Coefficient("intercept", step=0.01, rescales_alone=False),
            Coefficient("persistence", -limit, limit, step=0.01),
            Coefficient("shock_variance", 1e-8, 50, start=1e-8, step=0.01),
        ]

    def objections(self) -> Iterator[str]:
        if self.distribution.coefficients:
            yield "sv is fitted with the normal distribution only: its variance gives heavy tails"
        yield from super().objections()

    def starting_points(self) -> list[dict[str, float]]:
        slopes = [0.97, 0.995, 0.8, 0.5, 0.1, -0.7, -0.97]
        shocks = [0.03, 0.003, 0.15, 2, 0.7, 0.2, 0.005]
        if self.likelihood == "exact":
            slopes, shocks = [0.96, 0.5], [0.04, 0.3]
        return [
            {"persistence": slope, "shock_variance": shock}
            for slope, shock in zip(slopes, shocks, strict=True)
        ]

    def unit_intercept(self, point: Floats) -> float:
        _, slope, shock = self.variance_part(point)
        return float(-shock / (1 + slope) / 2)

    def rescale(self, values: Floats, scales: Floats) -> Floats:
        rescaled = super().rescale(values, scales)
        persistence = self.variance_part(values)[:, 1]
        rescaled[:, self.mean_size] += 2 * np.log(scales[:, 0]) * (1 - persistence)
        return rescaled

    @property
    def mean_by_least_squares(self) -> bool:
        return self.likelihood == "quasi"

    def form(self) -> FilterForm:
        return KALMAN_FILTER if self.likelihood == "quasi" else GRID_FILTER

    def density(self) -> Callable[..., None] | None:
        return super().density() if self.likelihood == "quasi" else None

    def search_spacing(self) -> float:
        """Estimates seem to drift, as a log square plunges whenever the mean nears its return."""
        return 2.5 if self.likelihood == "quasi" else 1

    def seconds_per_fit(self, rows: int) -> float:
        return super().seconds_per_fit(rows) * (1 if self.likelihood == "quasi" else 60)

    def _signals(self, values: Floats, returns: Floats) -> Mask:
        """The rows that the filter does not skip."""
        if self.likelihood == "exact":
            return np.ones(len(returns) - self.mean_lag, dtype=bool)
        squares, zeros = self.residuals(values, returns) ** 2, returns[self.mean_lag :] == 0
        stale = np.count_nonzero(zeros) > STALE_SHARE * len(zeros)
        return np.asarray((squares >= NEGLIGIBLE**2 * squares.mean()) & ~(stale & zeros))

    def log_likelihoods(self, values: Floats, sample: ModelData) -> Floats:
        return super().log_likelihoods(values, sample)[self._signals(values, sample.returns)]

    def unidentified(self, sample: ModelData, windows: Windows, values: Floats) -> Mask:
        rows = zip(values, windows.starts, windows.stops, strict=True)
        counts = [np.count_nonzero(self._signals(v, sample.returns[a:b])) for v, a, b in rows]
        return np.array(counts) < FEWEST_SIGNALS

    def standardised_residuals(
        self, history: History, windows: Windows, values: Floats
    ) -> list[Floats]:
        """Each residual over the root of its expected variance."""
        found = []
        for start, stop, row in zip(windows.starts, windows.stops, values, strict=True):
            seen = np.arange(start + self.mean_lag, stop)
            window, origins = Windows.single(start, stop), Origins(seen, np.zeros_like(seen))
            _, dynamics, _ = self.at_origins(history, window, row[None], origins)
            variances = dynamics.variances(NormalInnovation(), 1)[:, 0]
            found.append(self.residuals(row, returns_of(history)[start:stop]) / np.sqrt(variances))
        return found

    def estimate(self, history: History, windows: Windows) -> Estimates:
        estimates = super().estimate(history, windows)
        returns = returns_of(history)[windows.starts.min() : windows.stops.max()]
        if self.likelihood == "exact" or returns.all():
            return estimates
        return replace(estimates, notices=[*estimates.notices, ZERO_RETURNS])

    def summarise(self, history: History, window: Windows, values: Floats) -> FitSummary:
        summary = super().summarise(history, window, values)
        if self.likelihood == "exact":
            return summary
        return replace(summary, notices=[*summary.notices, QUASI_LIKELIHOOD])

    def dynamics_at(
        self, filtered: Filtered, values: Floats, window: Ints
    ) -> tuple[Dynamics, list[Notice]]:
        own = self.variance_part(values)[window]
        if self.likelihood == "exact":
            points = filtered.constants[window, POINTS].astype(np.int64)
            return GridAutoregression.of(own, points, filtered.forcing), []
        return LatentAutoregression(*own.T, *filtered.forcing.T), []

    def dynamics_from(self, values: Floats, variance: float | None) -> LatentAutoregression:
        intercept, slope, shock = self.variance_part(values).T
        return LatentAutoregression(intercept, slope, shock, np.log([variance or 1.0]), np.zeros(1))
