"""The heterogeneous autoregression."""

from typing import Literal

import numpy as np
from pydantic import Field

from app.arrays import Floats
from app.volatility.model import Input, RegressorNames
from app.volatility.models.smoothers.autoregression import Autoregression
from app.volatility.models.smoothers.periods import Periods


class HarWithRegressors(Autoregression):
    """Means over the last day, week and month, beside any of the request's regressors."""

    spans = (1, 5, 22)

    regressors: RegressorNames = Field(default_factory=list)
    """The names of the request's `regressors` that enter the variance. Defaults to none."""

    def inputs(self) -> list[Input]:
        return [Input("regressor", "any", name) for name in self.regressors]

    def extra_names(self) -> list[str]:
        return [f"delta_{name}" for name in self.regressors]

    def extras(self, periods: Periods) -> list[Floats]:
        """A period is explained by what explains its first row."""
        following = periods.rows(np.arange(1, len(periods.series) + 1))
        return [periods.history.regressors[name][following] for name in self.regressors]


class Har(HarWithRegressors):
    """A least-squares regression of the proxy on its means over the last day, week and month."""

    formula = "h[t+1] = intercept + beta1·y[t] + beta5·mean(y[t-4..t]) + beta22·mean(y[t-21..t])"
    source = "Corsi (2009)"

    kind: Literal["har"]
