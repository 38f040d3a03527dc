"""Models with a number of lags, and the choice of that number by BIC."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field

from app.arrays import Floats, Mask
from app.volatility.estimation.base import RecursiveModel
from app.volatility.estimation.fitting import Fits, fit
from app.volatility.model import Estimates, FitSummary, History, Windows
from app.volatility.parameters import Constraint, lag_names, stationarity


def spread(stem: str, lags: int, total: float) -> dict[str, float]:
    """A total shared equally among lags."""
    return dict.fromkeys(lag_names(stem, lags), total / max(lags, 1))


class LaggedModel(RecursiveModel):
    """A recursion on a chosen number of past shocks."""

    arch_lags: int = Field(default=1, ge=1, le=30)
    """How many past shocks enter the variance. Defaults to 1."""
    select_order: Literal["bic"] | None = None
    """With `bic`, each refit chooses the lags by BIC, from 1 up to those given. By default the lags
    are fixed."""

    @property
    def order(self) -> tuple[int, int]:
        """The lags of shocks and of variances."""
        return self.arch_lags, 0

    def constraints(self) -> list[Constraint]:
        """By default, only the betas bear on stationarity."""
        betas = lag_names("beta", self.order[1])
        return [stationarity(dict.fromkeys(betas, 1))] if betas else []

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
        candidates = self.candidates()
        rivals = [fit(candidate, self.sample(history), windows) for candidate in candidates]
        # Where every order fails, the scores tie at infinity and the smallest order wins.
        scores = [fits.values.shape[1] * price - 2 * fits.loglikelihoods for fits in rivals]
        winners = np.argmin(scores, axis=0)
        values = np.zeros((len(windows), len(self.parameter_names())))
        for index, (candidate, fits) in enumerate(zip(candidates, rivals, strict=True)):
            won = winners == index
            values[np.ix_(won, self._columns(candidate))] = fits.values[won]
        chosen = winners, np.arange(len(windows))
        return Fits(
            values,
            np.array([fits.statuses for fits in rivals])[chosen],
            np.array([fits.loglikelihoods for fits in rivals])[chosen],
        ).estimates()

    def selected(self, values: Floats) -> tuple[Self, Floats]:
        chosen = self._chosen(values) if self.select_order else self
        return chosen, values[self._columns(chosen)]

    def summarise(self, history: History, window: Windows, values: Floats) -> FitSummary:
        if self.select_order is None:
            return super().summarise(history, window, values)
        chosen, values = self.selected(values)
        return chosen.summarise(history, window, values)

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
    """How many past shocks enter the variance. Defaults to 1."""
    garch_lags: int = Field(default=1, ge=0, le=10)
    """How many past variances enter the variance. Defaults to 1."""

    @property
    def order(self) -> tuple[int, int]:
        return self.arch_lags, self.garch_lags

    def with_order(self, shocks: int, variances: int) -> Self:
        return super().with_order(shocks, variances).model_copy(update={"garch_lags": variances})

    def spread_starts(self, *totals: tuple[float, float, float]) -> list[dict[str, float]]:
        """Starts from totals of alpha, gamma and beta.

        Each total is shared equally among its lags. Higher orders often peak with all of beta on
        one lag, so the first and last totals are also tried that way.
        """
        p, q = self.order
        starts = [
            spread("alpha", p, alpha) | spread("gamma", p, gamma) | spread("beta", q, beta)
            for alpha, gamma, beta in totals
        ]
        if q > 1:
            no_beta = spread("beta", q, 0)
            for start, (_, _, beta) in ((starts[0], totals[0]), (starts[-1], totals[-1])):
                starts += [start | no_beta | {name: beta} for name in lag_names("beta", q)]
            # Or with none of it on the first lag, where the shocks then weigh more.
            later = dict.fromkeys(lag_names("beta", q)[1:], 0.7 / (q - 1))
            starts.append(spread("alpha", p, 0.2) | later)
        return starts
