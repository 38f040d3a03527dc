"""Models with a number of lags, and the choice of that number by BIC."""

from collections.abc import Iterator
from math import inf
from typing import Literal, Self

import numpy as np
from pydantic import Field

from app.arrays import Floats, Mask
from app.volatility.estimation.base import RecursiveModel, returns_of
from app.volatility.estimation.fitting import fit
from app.volatility.estimation.space import Coefficient
from app.volatility.model import Estimates, History, Summary, Windows


def lag_names(stem: str, lags: int) -> list[str]:
    return [f"{stem}{lag}" for lag in range(1, lags + 1)]


def lag_coefficients(
    stem: str, lags: int, lower: float = -inf, upper: float = inf, units: int = 0
) -> list[Coefficient]:
    return [
        Coefficient(name, lower, upper, step=0.02, units=units) for name in lag_names(stem, lags)
    ]


def spread(stem: str, lags: int, total: float) -> dict[str, float]:
    """A total shared equally among lags."""
    return dict.fromkeys(lag_names(stem, lags), total / lags)


class LaggedModel(RecursiveModel):
    """A recursion on a chosen number of past shocks."""

    arch_lags: int = Field(default=1, ge=1, le=30)
    """How many past shocks enter the variance."""
    select_order: Literal["bic"] | None = None
    """Chooses the lags by BIC at each refit, from 1 up to those given."""

    @property
    def order(self) -> tuple[int, int]:
        """The lags of shocks and of variances."""
        return self.arch_lags, 0

    def with_order(self, shocks: int, variances: int) -> Self:
        return self.model_copy(update={"arch_lags": shocks, "select_order": None})

    def candidates(self) -> list[Self]:
        """Every order that selection compares, smallest first."""
        p, q = self.order
        orders = [(i, j) for i in range(1, p + 1) for j in range(min(q, 1), q + 1)]
        return [self.with_order(*order) for order in sorted(orders, key=sum)]

    def objections(self) -> Iterator[str]:
        yield from super().objections()
        if self.select_order is None:
            return
        candidates = self.candidates()
        if len(candidates) == 1:
            yield "select_order has one order to choose from; raise the lags to the most to try"
        for parameter in self.parameters:
            if parameter.name not in candidates[0].parameter_names():
                yield f"{parameter.name} cannot be fixed while select_order may drop its lag"
        if not candidates[0].space().free.any():
            yield "select_order needs parameters to fit; fix fewer of them"

    def estimate(self, history: History, windows: Windows) -> Estimates:
        if self.select_order is None:
            return super().estimate(history, windows)
        price = np.log(windows.stops - windows.starts - self.mean_lag)
        values = np.zeros((len(windows), len(self.parameter_names())))
        lowest = np.full(len(windows), inf)
        smallest = None
        for candidate in self.candidates():
            fits = fit(candidate, returns_of(history), windows)
            bic = fits.values.shape[1] * price - 2 * fits.log_likelihood
            # The smallest order also supplies the fallback for a window where all of them fail.
            better = (bic < lowest) | (smallest is None)
            smallest = smallest or fits
            values[better] = 0
            values[np.ix_(better, self._columns(candidate))] = fits.values[better]
            lowest[better] = bic[better]
        converged = lowest < inf
        return Estimates(
            values, converged, smallest.notices if smallest and not converged.all() else []
        )

    def summarise(self, history: History, window: Windows, values: Floats) -> Summary:
        if self.select_order is None:
            return super().summarise(history, window, values)
        chosen = self._chosen(values)
        return chosen.summarise(history, window, values[self._columns(chosen)])

    def search_steps(self, history: History, window: Windows, values: Floats) -> Floats:
        steps = super().search_steps(history, window, values)
        if self.select_order is None:
            return steps
        return np.where(self._columns(self._chosen(values)), steps, 0)

    def burn_in(self) -> int:
        return max(self.order) + self.mean_lag

    def seconds_per_fit(self, rows: int) -> float:
        if self.select_order is None:
            return super().seconds_per_fit(rows)
        return sum(candidate.seconds_per_fit(rows) for candidate in self.candidates())

    def _columns(self, candidate: Self) -> Mask:
        return np.isin(self.parameter_names(), candidate.parameter_names())

    def _chosen(self, values: Floats) -> Self:
        """The smallest order that holds every lag in use."""
        return next(c for c in self.candidates() if not values[~self._columns(c)].any())


class FeedbackModel(LaggedModel):
    """A recursion on past shocks and past variances."""

    arch_lags: int = Field(default=1, ge=1, le=10)
    """How many past shocks enter the variance."""
    garch_lags: int = Field(default=1, ge=0, le=10)
    """How many past variances enter the variance."""

    @property
    def order(self) -> tuple[int, int]:
        return self.arch_lags, self.garch_lags

    def with_order(self, shocks: int, variances: int) -> Self:
        return super().with_order(shocks, variances).model_copy(update={"garch_lags": variances})

    def spread_starts(self, *totals: tuple[float, float, float]) -> list[dict[str, float]]:
        """Starts from totals of alpha, gamma and beta.

        Each total is shared equally among its lags. Higher orders often peak with all of beta on
        one lag, so the first totals are also tried that way.
        """
        p, q = self.order
        starts = [
            spread("alpha", p, alpha) | spread("gamma", p, gamma) | spread("beta", q, beta)
            for alpha, gamma, beta in totals
        ]
        if q > 1:
            shocks_alone = starts[0] | spread("beta", q, 0)
            starts += [shocks_alone | {name: totals[0][2]} for name in lag_names("beta", q)]
        return starts
