"""What the fractionally integrated models share."""

from pydantic import Field

from app.arrays import Floats
from app.kernels.jit import inlined
from app.kernels.simd import Vector, full, store, where
from app.volatility.estimation.base import RecursiveModel


class LongMemoryModel(RecursiveModel):
    """A variance that depends on every past shock, as far back as a cut-off."""

    seconds_per_row = 3e-8

    truncation: int = Field(default=1000, ge=10, le=5000)
    """How many past shocks enter the variance. Defaults to 1,000."""

    def seconds_per_fit(self, rows: int) -> float:
        return super().seconds_per_fit(rows) * (1 + min(self.truncation, rows / 2) / 60)


@inlined
def expand(d: Vector, beta: Vector, series: Floats, terms: int) -> None:
    """Set the first coefficients of (1 - L)^d / (1 - beta·L)."""
    binomial = term = full(1)
    for lag in range(terms):
        # Subnormal numbers would slow every product that they enter.
        store(series, lag, where(abs(term) < 1e-100, 0, term))
        binomial *= (lag - d) * (1 / (lag + 1))
        term = beta * term + binomial
