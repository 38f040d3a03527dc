"""Regressors in the variance."""

from dataclasses import replace
from math import inf
from typing import ClassVar

import numpy as np
from pydantic import Field

from app.arrays import Floats
from app.errors import InvalidInputError, Notice
from app.volatility.conditional import ConditionalForecast
from app.volatility.estimation.model_data import ModelData
from app.volatility.estimation.orders import FeedbackModel
from app.volatility.model import Estimates, History, Input, Origins, RegressorNames, Windows
from app.volatility.parameters import Coefficient

HELD = Notice(
    "regressor_held",
    "Beyond the next row the regressors are not known, so forecasts hold each at the value that "
    "explains that row.",
)
CONSTANT_IN_WINDOW = Notice(
    "regressor_constant_in_window",
    "A regressor does not vary within a window, so unless its coefficient is fixed, that is zero "
    "there. Lengthen the window.",
)


class WithRegressors(FeedbackModel):
    """A recursion whose level gains delta·x for each regressor x, or delta·ln x if it is a log."""

    takes_logs: ClassVar[bool] = False

    regressors: RegressorNames = Field(default_factory=list)
    """The names of the request's `regressors` that enter the variance. Defaults to none."""

    def inputs(self) -> list[Input]:
        return [
            Input("regressor", "positive" if self.takes_logs else "non_negative", name)
            for name in self.regressors
        ]

    def regressor_coefficients(self) -> list[Coefficient]:
        lower, units = (-inf, 0) if self.takes_logs else (0, 2)
        return [Coefficient(f"delta_{x}", lower, step=0.02, units=units) for x in self.regressors]

    def sample(self, history: History) -> ModelData:
        sample = super().sample(history)
        if not self.regressors:
            return sample
        series = np.array([history.regressors[name] for name in self.regressors], dtype=float)
        return ModelData(
            sample.returns, np.log(series) if self.takes_logs else series, self.takes_logs
        )

    def spread_starts(self, *totals: tuple[float, float, float]) -> list[dict[str, float]]:
        """One more start leaves a third of the variance to the regressors."""
        if not self.regressors:
            return super().spread_starts(*totals)
        deltas = {c.name: 0.3 / len(self.regressors) for c in self.regressor_coefficients()}
        shared = super().spread_starts((0.03, 0, 0.6))[0] | deltas
        return [shared, *super().spread_starts(*totals)]

    def rescale(self, values: Floats, scales: Floats) -> Floats:
        rescaled, own = super().rescale(values, scales), self.regressor_columns
        if self.takes_logs:
            rescaled[:, self.mean_size] -= (values[:, own] * np.log(scales[:, 1:])).sum(axis=1)
        else:
            rescaled[:, own] /= scales[:, 1:]
        return rescaled

    def estimate(self, history: History, windows: Windows) -> Estimates:
        estimates = super().estimate(history, windows)
        if self.regressors and self.sample(history).constant_inputs(windows).any():
            return replace(estimates, notices=[*estimates.notices, CONSTANT_IN_WINDOW])
        return estimates

    def forecast(
        self, history: History, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> ConditionalForecast:
        conditional = super().forecast(history, windows, values, origins, steps)
        if self.regressors and steps > 1:
            return replace(conditional, notices=[*conditional.notices, HELD])
        return conditional

    def start_from(self, variance: float | None) -> ConditionalForecast:
        if self.regressors:
            raise InvalidInputError(
                "model_needs_data",
                "Regressors have no law of motion, so this model cannot run without data. Remove "
                "them, and add their effect to `omega`.",
                "/regressors",
            )
        return super().start_from(variance)
