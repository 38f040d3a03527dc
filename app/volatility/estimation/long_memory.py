"""What the fractionally integrated models share."""

import numpy as np
from pydantic import Field

from app.arrays import Floats
from app.jit import kernel
from app.volatility.estimation.base import RecursiveModel


class LongMemoryModel(RecursiveModel):
    """A variance that depends on every past shock, as far back as a cut-off."""

    truncation: int = Field(default=1000, ge=10, le=5000)
    """How many past shocks enter the variance."""

    def seconds_per_fit(self, rows: int) -> float:
        return super().seconds_per_fit(rows) * (1 + self.truncation / 500)


def expansion(d: Floats, beta: Floats, terms: int) -> Floats:
    """The first coefficients of (1 - L)^d / (1 - beta·L), one row for each d and beta."""
    series = np.empty((len(d), terms))
    _expand(d.copy(), beta.copy(), series)
    return series


@kernel
def _expand(d: Floats, beta: Floats, series: Floats) -> None:
    for k in range(len(d)):
        binomial = series[k, 0] = 1.0
        for lag in range(1, series.shape[1]):
            binomial *= (lag - 1 - d[k]) / lag
            series[k, lag] = beta[k] * series[k, lag - 1] + binomial
