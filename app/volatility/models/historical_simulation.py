"""Historical simulation."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from typing_extensions import TypeAliasType

from app.arrays import Floats, trailing_sum
from app.volatility.conditional import (
    LEAST_VOLATILITY,
    ConditionalForecast,
    MeanEquation,
    missing_returns,
)
from app.volatility.distributions.empirical import Empirical, EmpiricalLaw
from app.volatility.distributions.normal import NormalInnovation
from app.volatility.distributions.pareto_tails import ParetoTails
from app.volatility.model import Estimates, History, Model, Origins, Windows
from app.volatility.models.smoothers.base import check_returns_vary, require_entries
from app.volatility.models.smoothers.periods import Periods
from app.volatility.recursions import FixedPath

SampledDistribution = TypeAliasType(
    "SampledDistribution", Annotated[Empirical | ParetoTails, Field(discriminator="kind")]
)


class HistoricalSimulation(Model):
    """Each return is drawn from the latest ones, with equal weights and no volatility model."""

    formula = "VaR = the (⌊length·p⌋ + 1)-th worst of the last `length` losses"
    source = "Hull and White (1998)"

    kind: Literal["historical_simulation"]
    length: int = Field(default=250, ge=10, le=20_000)
    """How many of the latest returns are drawn from. Defaults to 250."""
    distribution: SampledDistribution = Empirical(kind="empirical")
    """How those returns give a distribution. Defaults to `empirical`. `pareto_tails` fits tails
    that reach beyond the worst of them."""

    def parameter_names(self) -> list[str]:
        return []

    def burn_in(self) -> int:
        return self.length

    def seconds_per_fit(self, rows: int) -> float:
        return 1e-6 if isinstance(self.distribution, Empirical) else 5e-5 + 2e-8 * self.length

    def check(self, history: History, shortest_window: int) -> None:
        rows = Periods.of(history).rows(np.array([shortest_window]))
        require_entries(self, History(None, history.proxy), int(rows[0]), self.length)
        if history.returns is None:
            raise missing_returns(self.kind)
        check_returns_vary(self, history)

    def estimate(self, history: History, windows: Windows) -> Estimates:
        return Estimates.constant([], windows)

    def forecast(
        self, history: History, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> ConditionalForecast:
        returns, seen = history.returns, origins.seen
        assert returns is not None
        mean, square = (trailing_sum(x, self.length)[seen - 1] for x in (returns, returns**2))
        mean, square = mean / self.length, square / self.length
        variance = np.maximum(square - mean**2, 1e-16 * square)
        scale = np.maximum(np.sqrt(variance), LEAST_VOLATILITY)
        law = self.distribution.law(EmpiricalLaw(returns, seen - self.length, seen, mean, scale))
        path = FixedPath(np.repeat(variance[:, None], steps, axis=1))
        return ConditionalForecast(
            MeanEquation.constant(mean), path, NormalInnovation(), residual_law=law
        )
