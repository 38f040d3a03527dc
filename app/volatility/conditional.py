"""A model's whole view of future returns, from each of a batch of origins."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError, Notice
from app.volatility.batch import take
from app.volatility.distributions import Innovation
from app.volatility.distributions.base import Distribution
from app.volatility.distributions.empirical import EmpiricalLaw, ResidualDistribution, ResidualLaw
from app.volatility.recursions import Dynamics
from app.volatility.recursions.fixed import FixedPath
from app.volatility.recursions.linear import recurse
from app.volatility.recursions.smoothing import AveragedRecursion, replayed
from app.volatility.recursions.variance_laws import Known

# A smoother may forecast no variance at all, and σ is a divisor.
LEAST_VOLATILITY = 1e-150
_LARGEST_RESIDUAL = 50
_EXTREME_RESIDUAL = Notice(
    "extreme_residual",
    f"A return lies over {_LARGEST_RESIDUAL} of its model's standard deviations out, and such "
    "residuals rule an empirical or Pareto tail. Look for a bad or stale price, or for a model "
    "whose variance falls near zero, as the random walk's does.",
)


def missing_returns(kind: str) -> InvalidInputError:
    detail = f"{kind} is read off past returns. Send `returns` or `prices`, or choose another kind."
    return InvalidInputError("missing_returns", detail)


class Draw(NamedTuple):
    """One simulated step: the return less its expectation, and the σ of its shock."""

    deviation: Floats
    volatility: Floats


@dataclass(frozen=True)
class MeanEquation:
    """r[t] = intercept + slope · r[t-1] + e[t], where `last` is the origin's return."""

    intercept: Floats
    slope: Floats
    last: Floats

    @classmethod
    def constant(cls, values: Floats) -> Self:
        return cls(values, np.zeros_like(values), np.zeros_like(values))

    def path(self, steps: int) -> Floats:
        forcing = np.repeat(self.intercept[:, None], steps, axis=1)
        forcing[:, 0] += self.slope * self.last
        return recurse(forcing, self.slope[:, None])

    def loadings(self, first: int, stop: int) -> Floats:
        """The weight, (n, stop), of each future shock in the sum of returns `first:stop`."""
        counted = np.broadcast_to(np.arange(stop)[::-1] >= first, (len(self.slope), stop))
        return recurse(counted.astype(float), self.slope[:, None])[:, ::-1]


@dataclass(frozen=True)
class ConditionalForecast:
    """Returns are the mean equation's, with shocks e = √h · z."""

    mean: MeanEquation
    dynamics: Dynamics
    innovation: Innovation
    notices: list[Notice] = field(default_factory=list)
    residual_law: ResidualLaw | None = None
    """The law of z, if that is read off residuals. The forecasts of mean and variance do not use
    it, and stay those of the `innovation` that the model was fitted with."""

    def __len__(self) -> int:
        return len(self.dynamics)

    @property
    def shocks(self) -> Innovation:
        """The law of z."""
        return self.residual_law or self.innovation

    @property
    def takes_variance_as_known(self) -> bool:
        """Whether later variances, or a share of them, ignore the shocks that come before."""
        own = self.dynamics
        parts = own.members if isinstance(own, AveragedRecursion) else [own]
        return any(part.deterministic for part in parts)

    def filtered(
        self,
        distribution: Distribution,
        residuals: Callable[[], list[Floats] | None],
        window: Ints,
        steps: int,
    ) -> Self:
        """With each origin's z from its window's residuals, if the distribution asks for that."""
        if not isinstance(distribution, ResidualDistribution):
            return self
        samples = residuals()
        if samples is None or not all(map(len, samples)):
            raise missing_returns(f"The {distribution.kind} distribution")
        pooled = EmpiricalLaw.of(samples)
        # A row that was given no variance has no size in standard deviations.
        pooled.values[~np.isfinite(pooled.values)] = 0
        law, dynamics = take(distribution.law(pooled), window), self.dynamics
        # Residuals are in units of the expected σ, so they already hold a hidden variance's spread.
        if not isinstance(dynamics.laws(self.innovation, 1)[0], Known):
            dynamics = FixedPath(self.shock_variances(steps))
        warnings = [_EXTREME_RESIDUAL] if np.abs(pooled.values).max() > _LARGEST_RESIDUAL else []
        return replace(self, dynamics=dynamics, notices=self.notices + warnings, residual_law=law)

    def means(self, steps: int) -> Floats:
        """Each step's expected return, (n, steps)."""
        return self.mean.path(steps)

    def shock_variances(self, steps: int) -> Floats:
        return self.dynamics.variances(self.innovation, steps)

    def variances(self, steps: int) -> Floats:
        """The variance of each step's return, (n, steps). It may be infinite."""
        return self.carried_by_mean(self.shock_variances(steps))

    def carried_by_mean(self, shock_variances: Floats) -> Floats:
        """The variances of returns, which hold earlier shocks too under an autoregression."""
        return recurse(shock_variances, self.mean.slope[:, None] ** 2)

    def deviations_ahead(
        self,
        steps: int,
        generator: np.random.Generator,
        paths: int,
        z: Iterator[Floats] | None = None,
    ) -> Iterator[Draw]:
        """For a batch of one, each step on every path. Each step's z is drawn unless given."""
        slope = float(self.mean.slope[0])
        deviation = np.zeros(paths)
        law = self.shocks if z is None else replayed(z)
        for volatility, shock in self.dynamics.shocks_ahead(law, steps, generator, paths):
            deviation = volatility * shock + slope * deviation if slope else volatility * shock
            yield Draw(deviation, volatility)
