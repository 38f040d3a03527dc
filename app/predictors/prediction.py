"""A model's predictive distributions for one target: by formula where possible, else by paths."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError, Notice
from app.losses.distribution import Moments
from app.predictors.exact import Exact, MeanOnly, OneShock, Sum
from app.predictors.existence import Existence
from app.predictors.sampling import MOST_POOLED_PATHS, PooledShocks, Sampling
from app.predictors.shocks import Shock
from app.predictors.simulated import LogVariances, Outcomes, SimulatedPaths, TooFewPathsError
from app.predictors.span import Span
from app.predictors.summed_paths import SummedPaths
from app.predictors.targets import RETURN, Target
from app.series.compounding import compound
from app.volatility.batch import take
from app.volatility.conditional import ConditionalForecast, Draw
from app.volatility.distributions.normal import NormalInnovation
from app.volatility.recursions import FixedPath
from app.volatility.recursions.base import steps_to_forget
from app.volatility.recursions.observed import Recursion
from app.volatility.recursions.variance_laws import Known, VarianceLaw

_FORGOTTEN = 1e-4


def no_expectation(quantity: str, span: Span) -> InvalidInputError:
    return InvalidInputError(
        "forecast_does_not_exist",
        f"The expected {quantity} {span.stop} rows ahead is infinite under this model. That is "
        "so for a model of the log variance with t errors at any step after the first. Use "
        "normal or GED errors, or a horizon of one row. It is also so for the logarithm when a "
        "residual drawn from is exactly zero: use the plug_in predictor.",
    )


@dataclass
class Prediction:
    """What each of a batch of origins believes about a target over the next `steps` rows."""

    conditional: ConditionalForecast
    target: Target
    steps: int
    sampling: Sampling | None = None
    """Without it, only formulas are used."""
    compounding_unit: float | None = None
    """What a return of 100% is written as, if returns over several rows compound."""
    _paths: tuple[int, SimulatedPaths] | None = field(default=None, init=False)
    _sums: dict[Span, SummedPaths] = field(default_factory=dict, init=False)
    _latest: tuple[Span, int, Outcomes] | None = field(default=None, init=False)

    def __len__(self) -> int:
        return len(self.conditional)

    def at(self, origins: Ints) -> "Prediction":
        if len(origins) == len(self):
            return self
        return replace(
            self, conditional=take(self.conditional, origins), sampling=take(self.sampling, origins)
        )

    @cached_property
    def means(self) -> Floats:
        return self.conditional.means(self.steps)

    @cached_property
    def variances(self) -> Floats:
        return self.conditional.carried_by_mean(self._shock_variances)

    @cached_property
    def _shock_variances(self) -> Floats:
        return self.conditional.shock_variances(self.steps)

    def variance_of_sum(self, first: int, stop: int) -> Floats:
        """The variance of the sum of returns `first:stop`, autocorrelation included."""
        weights = self.conditional.mean.loadings(first, stop) ** 2
        return np.asarray(
            (weights * np.where(weights > 0, self._shock_variances[:, :stop], 0)).sum(1)
        )

    @property
    def _unit(self) -> float | None:
        return None if self.target.squared else self.compounding_unit

    def mean_of_sum(self, first: int, stop: int) -> Floats:
        """The expected return over rows `first:stop`."""
        means = self.means[:, first:stop]
        if self._unit and stop - first > 1:
            return compound(lambda growth: growth.sum(axis=1), means, self._unit)
        return np.asarray(means.sum(axis=1))

    def periods(self, span: Span) -> list[tuple[int, int]]:
        """The stretches of rows whose targets add up to the span's."""
        return [(span.first, span.stop)] if self.target.additive else span.segments()

    @cached_property
    def _laws(self) -> list[VarianceLaw]:
        return self.conditional.dynamics.laws(self.conditional.shocks, self.steps)

    @cached_property
    def existence(self) -> Existence:
        return Existence(self.conditional, self.target, self._laws, compounds=bool(self._unit))

    @cached_property
    def gaussian(self) -> "Prediction":
        """The approximation that takes each step's expected variance as known, and z as normal."""
        conditional = ConditionalForecast(
            self.conditional.mean, FixedPath(self._shock_variances), NormalInnovation()
        )
        return replace(self, conditional=conditional, compounding_unit=None)

    def fall_back(self, error: TooFewPathsError) -> None:
        """A model with normal shocks and no likelihood warns and is approximated. Others refuse."""
        is_normal = isinstance(self.conditional.shocks, NormalInnovation)
        if not (self.sampling and is_normal and isinstance(self.conditional.dynamics, FixedPath)):
            raise error
        detail = f"{error.detail} Later rows were taken to be normal instead, which thins the tail."
        self.sampling.notices.append(Notice("gaussian_approximation", detail))

    def exact(self, span: Span) -> Exact:
        is_path = self.conditional.dynamics.deterministic
        if is_path and np.isinf(self._shock_variances[:, : span.stop]).any():
            raise no_expectation("variance", span)
        return self._sum([self._period(first, stop) for first, stop in self.periods(span)])

    def _sum(self, parts: list[Exact]) -> Exact:
        independent = (
            self.conditional.dynamics.deterministic and not self.conditional.mean.slope.any()
        )
        return parts[0] if len(parts) == 1 else Sum(parts, independent)

    def _period(self, first: int, stop: int) -> Exact:
        conditional, target, one_row = self.conditional, self.target, stop - first == 1
        mean = self.mean_of_sum(first, stop)
        # The model's expected variances are not those that follow from its residuals' law.
        has_moments = conditional.residual_law is None or conditional.dynamics.deterministic
        if one_row and self._is_one_shock(first) and (has_moments or first == 0):
            shock = Shock(self.variances[:, first], self._laws[first], conditional.shocks)
            return OneShock(target, mean, shock)
        if self._unit and not one_row:
            return MeanOnly(mean) if target.additive and not conditional.residual_law else Exact()
        is_normal = conditional.dynamics.deterministic and isinstance(
            conditional.shocks, NormalInnovation
        )
        if is_normal and (one_row or not target.squared):
            variance = self.variance_of_sum(first, stop)
            return OneShock(target, mean, Shock(variance, Known(variance), NormalInnovation()))
        if not target.additive:
            return Exact()
        if conditional.dynamics.deterministic and not one_row:
            return self._sum([self._period(row, row + 1) for row in range(first, stop)])
        if conditional.residual_law:
            return Exact()
        return MeanOnly(target.plug_in(mean, self.variances[:, first:stop].sum(axis=1)))

    def _is_one_shock(self, row: int) -> bool:
        return row == 0 or not self.conditional.mean.slope.any()

    def sample(self, span: Span, origin: int) -> Outcomes:
        """One origin's simulated outcomes. Later spans go on along the same paths."""
        if self._latest is None or self._latest[:2] != (span, origin):
            self._latest = span, origin, self._simulate(span, origin)
        return self._latest[2]

    def _simulate(self, span: Span, origin: int) -> Outcomes:
        if summed := self._summed_paths(span):
            return Outcomes(summed.outcomes(origin))
        if self._paths is None or self._paths[0] != origin or not self._paths[1].can_reach(span):
            draws = self._deviations(origin)
            self._paths = origin, SimulatedPaths(self.target, self.means[origin], draws, self._unit)
        paths = self._paths[1]
        outcomes = paths.outcomes(span)
        if not self._is_log_of_one_shock(span):
            return Outcomes(outcomes)
        innovation = take(self.conditional.shocks, np.array([origin]))
        with np.errstate(divide="ignore"):
            logs = 2 * np.log(paths.volatility[None])
        return Outcomes(outcomes, log_variances=LogVariances(logs, innovation))

    def _is_log_of_one_shock(self, span: Span) -> bool:
        is_one_shock = span.stop - span.first == 1 and self._is_one_shock(span.first)
        return is_one_shock and self.target.name == "log_variance"

    def simulates_steadily(self, span: Span, averages: Moments) -> bool:
        """Whether simulated averages of these have a standard error that can be trusted."""
        doubled = averages.squared()
        if doubled.exponent and self._is_log_of_one_shock(span):
            upper, lower = self._laws[span.first].log_tails()
            side = upper if doubled.exponent > 0 else lower
            if not side.has_exponential_moment(abs(doubled.exponent)).all():
                return False
            doubled = replace(doubled, exponent=0.0)
        if not self.existence.finite(span, doubled).all():
            return False
        # The last origin speaks for the batch, since its paths are still at hand.
        tilt = averages.exponent
        return not (tilt and self.sample(span, len(self) - 1).rests_on_few_paths(tilt))

    def _deviations(self, origin: int, skip: int = 0) -> Iterator[Draw]:
        if self.sampling is None:
            raise InvalidInputError(
                "estimation_needs_formula",
                "This forecast can only be found by simulation, which is too noisy to search "
                'over. Use estimation "likelihood", or the expansion predictor.',
            )
        conditional, steps = take(self.conditional, np.array([origin])), skip + self.steps
        paths = self.sampling.affordable(steps, conditional.dynamics.lags())
        generator = self.sampling.generator(origin)
        shocks = self._pooled.of_origin(origin) if self._pooled else None
        return islice(conditional.deviations_ahead(steps, generator, paths, shocks), skip, None)

    @cached_property
    def _pooled(self) -> PooledShocks | None:
        if self.sampling and self.sampling.shocks:
            return self.sampling.shocks
        if not (self.sampling and self.sampling.pooled) or self.conditional.residual_law:
            return None
        paths = self.sampling.affordable(self.steps, self.conditional.dynamics.lags())
        if paths > MOST_POOLED_PATHS:
            return None
        return self.sampling.from_pool(self.conditional.shocks, self.steps, paths)

    def _summed_paths(self, span: Span) -> SummedPaths | None:
        """The quick way to the same outcomes, where there is one."""
        own = self.conditional.dynamics
        if self.target is not RETURN or self._unit or not isinstance(own, Recursion):
            return None
        # It starts from the origin each time, so the steps on the way are better served by paths.
        is_new = span.stop == self.steps and span not in self._sums
        if is_new and self._pooled and type(own).noise is Recursion.noise:
            rows = span.first, span.stop
            loadings = self.conditional.mean.loadings(*rows)
            self._sums[span] = SummedPaths(own, self.mean_of_sum(*rows), loadings, self._pooled)
        return self._sums.get(span)


class StationaryPrediction(Prediction):
    """The belief about one row of someone who knows the model but has seen no data."""

    def __init__(
        self, conditional: ConditionalForecast, target: Target, sampling: Sampling
    ) -> None:
        conditional = replace(conditional, dynamics=conditional.dynamics.with_blank_past())
        super().__init__(conditional, target, 1, sampling)
        self._slope = conditional.mean.slope
        # Both refuse a model that never forgets its start.
        variance_memory = conditional.dynamics.memory(conditional.innovation, _FORGOTTEN)
        self._burn_in = variance_memory + steps_to_forget(self._slope, _FORGOTTEN)

    @cached_property
    def means(self) -> Floats:
        return (self.conditional.mean.intercept / (1 - self._slope))[:, None]

    @cached_property
    def _shock_variances(self) -> Floats:
        shock = self.conditional.dynamics.stationary_variance(self.conditional.innovation)
        return (shock / (1 - self._slope**2))[:, None]

    @cached_property
    def _laws(self) -> list[VarianceLaw]:
        return [self.conditional.dynamics.stationary_law(self.conditional.shocks)]

    @cached_property
    def existence(self) -> Existence:
        return Existence(self.conditional, self.target, self._laws, 1 / (1 - np.abs(self._slope)))

    def _is_one_shock(self, row: int) -> bool:
        return not (self._slope.any() or self.conditional.residual_law)

    def _deviations(self, origin: int, skip: int = 0) -> Iterator[Draw]:
        return super()._deviations(origin, self._burn_in)
