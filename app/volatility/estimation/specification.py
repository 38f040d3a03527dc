"""What a likelihood model states about itself: its options, parameters and likelihood."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from app.arrays import Floats, Ints, Mask
from app.definition import Name, Record
from app.volatility.distributions import AnyDistribution, Normal
from app.volatility.estimation.likelihood import Likelihood, evaluate, faults_of, new_likelihood
from app.volatility.estimation.model_data import LARGEST_SLOPE, ModelData, Regressions, regress
from app.volatility.model import Model, Windows
from app.volatility.parameters import Coefficient, Constraint, ParameterSpace
from app.volatility.recursions.filter import INTERCEPT, Filter, FilterForm, new_filter

MU = Coefficient("mu", step=0.02, units=1)
SLOPE = Coefficient("ar1", -LARGEST_SLOPE, LARGEST_SLOPE, step=0.02)
MEAN_COEFFICIENTS = {"zero": (), "constant": (MU,), "ar1": (MU, SLOPE)}


class FixedParameter(Record):
    """A parameter that is set instead of fitted."""

    name: Name
    """The parameter's name as results report it, such as `mu`, `omega`, `alpha1` or `beta1`."""
    value: float = Field(ge=-1e100, le=1e100)
    """The value at which the parameter is held, in the units of the returns after `scale`."""


class Specification(Model):
    """A model of returns whose parameters run: mean, variance, regressors, distribution."""

    mean: Literal["constant", "zero", "ar1"] = "constant"
    """The model of the expected return: a `constant` mu (the default), `zero`, or `ar1`, which is
    mu plus a coefficient times the last return."""
    distribution: AnyDistribution = Normal(kind="normal")
    """The distribution of the standardised shocks. Defaults to normal."""
    parameters: list[FixedParameter] = Field(default_factory=list, max_length=100)
    """The parameters to hold fixed. The rest are fitted, and by default all are."""

    @abstractmethod
    def coefficients(self) -> list[Coefficient]:
        """The parameters of the variance, its intercept first."""

    @abstractmethod
    def starting_points(self) -> list[dict[str, float]]:
        """Where searches begin, likeliest first, spread over the model's known local maxima."""

    @abstractmethod
    def form(self) -> FilterForm:
        """The model's compiled filter."""

    def constraints(self) -> list[Constraint]:
        return []

    def stabiliser(self) -> Constraint | None:
        """A restriction that keeps the filter stable, for windows whose likelihood would not."""
        return None

    def unit_intercept(self, point: Floats) -> float:
        """The intercept that, with the point's other parameters, makes the variance about 1."""
        return 0

    def regressor_coefficients(self) -> list[Coefficient]:
        """One for each of the first inputs, which enter the recursion's level."""
        return []

    @property
    def mean_by_least_squares(self) -> bool:
        """True where the mean is removed first and the likelihood covers only what is left."""
        return False

    def density(self) -> Callable[..., None] | None:
        """The shocks' compiled log density, or None if the filter gives the likelihood itself."""
        return type(self.distribution).log_densities

    def search_spacing(self) -> float:
        """How many times further than usual estimates may drift before a search for rivals."""
        return 1

    def unidentified(self, sample: ModelData, windows: Windows, values: Floats) -> Mask:
        """The windows in which too few rows say anything of the variance."""
        return np.zeros(len(windows), dtype=bool)

    def accepts_unstable_filter(self) -> bool:
        """Whether the caller wants the highest likelihood, even from a filter that is unstable."""
        return False

    def rescale(self, values: Floats, scales: Floats) -> Floats:
        """Each row of parameters as it would be for data multiplied by its row of scales.

        Those are one for the returns, and then one for each input.
        """
        units = [coefficient.units for coefficient in self.all_coefficients()]
        return np.asarray(values * scales[:, :1] ** np.array(units))

    def hold_fixed(self, space: ParameterSpace, points: Floats, scales: Floats) -> Floats:
        """Standardised points, with the caller's fixed values put in."""
        if not space.fixed:
            return points
        values = np.where(space.free, self.rescale(points, scales), space.vector(space.fixed))
        return np.where(space.free, points, self.rescale(values, 1 / scales))

    def objections(self) -> Iterator[str]:
        """Why these options cannot stand together."""
        space = self.space()
        given = [*self.distribution.fixed(), *(each.name for each in self.parameters)]
        for name in given:
            if name not in space.names:
                yield f"{self.kind} has no parameter {name!r}; it has {', '.join(space.names)}"
            if given.count(name) > 1:
                yield f"{name} is fixed twice; give it once"
        yield from space.objections(space.fixed)
        if space.anchor is None:
            rules = " and ".join(each.statement for each in space.open_constraints)
            yield f"the fixed {', '.join(given)} leave the other parameters no room within {rules}"

    @model_validator(mode="after")
    def _refuse_objections(self) -> Self:
        if objection := next(self.objections(), None):
            raise ValueError(objection)
        return self

    @property
    def mean_size(self) -> int:
        return len(MEAN_COEFFICIENTS[self.mean])

    @property
    def mean_lag(self) -> int:
        """How many rows of a window serve only to start the mean equation."""
        return int(self.mean == "ar1")

    def all_coefficients(self) -> list[Coefficient]:
        mean, shape = MEAN_COEFFICIENTS[self.mean], self.distribution.coefficients
        return [*mean, *self.coefficients(), *self.regressor_coefficients(), *shape]

    def parameter_names(self) -> list[str]:
        return [coefficient.name for coefficient in self.all_coefficients()]

    def fixes(self, name: str) -> bool:
        return any(parameter.name == name for parameter in self.parameters)

    def space(self) -> ParameterSpace:
        fixed = self.distribution.fixed() | {each.name: each.value for each in self.parameters}
        return ParameterSpace(self.all_coefficients(), self.constraints(), fixed)

    @property
    def regressor_columns(self) -> slice:
        first = self.mean_size + len(self.coefficients())
        return slice(first, first + len(self.regressor_coefficients()))

    def variance_part(self, values: Floats) -> Floats:
        return values[..., self.mean_size : self.regressor_columns.start]

    def shape_part(self, values: Floats) -> Floats:
        return values[..., values.shape[-1] - len(self.distribution.coefficients) :]

    def blocks(self, values: Floats, *sizes: int) -> list[Floats]:
        """The variance's intercept, and then its other parameters in groups of these sizes."""
        part = self.variance_part(values)
        edges = pairwise(accumulate(sizes, initial=1))
        return [part[..., 0], *(part[..., start:stop] for start, stop in edges)]

    def residuals(self, point: Floats, returns: Floats) -> Floats:
        if self.mean == "ar1":
            return np.asarray(returns[1:] - point[0] - point[1] * returns[:-1])
        return returns - float(point[0]) if self.mean == "constant" else returns

    def regressions(self, returns: Floats, windows: Windows, values: Floats) -> Regressions:
        """Each window's mean equation: as in `values`, or by least squares where they are NaN."""
        mean = np.zeros((2, len(windows)))
        mean[: self.mean_size] = values[..., : self.mean_size].T
        return regress(np.array(returns, dtype=float), windows, self.mean_lag, mean[0], mean[1])

    def places(self) -> Ints:
        """Each parameter's row in the filter, which always has both of the mean's."""
        places = np.arange(len(self.all_coefficients()))
        return places + (INTERCEPT - self.mean_size) * (places >= self.mean_size)

    def in_filter_order(self, values: Floats) -> Floats:
        absent = np.zeros((len(values), INTERCEPT - self.mean_size))
        parts = values[:, : self.mean_size], absent, values[:, self.mean_size :]
        return np.ascontiguousarray(np.concatenate(parts, axis=1))

    def new_filter(self, sample: ModelData) -> Filter:
        parts = self.coefficients(), self.regressor_coefficients(), self.distribution.coefficients
        counts = len(parts[0]), len(parts[1]), len(parts[2])
        return new_filter(self.form(), self.density(), sample.returns, sample.inputs, counts)

    def log_likelihoods(self, values: Floats, sample: ModelData) -> Floats:
        """Each row's term of the log-likelihood that a fit maximises."""
        return np.asarray(self.likelihood_parts(values, sample).sum(axis=0))

    def likelihood_parts(self, values: Floats, sample: ModelData) -> Floats:
        """Each row's log density of its return, and the filter's own term, as two rows."""
        return self.parts_function(values, sample)(values)

    def parts_function(self, values: Floats, sample: ModelData) -> Callable[[Floats], Floats]:
        """`likelihood_parts` at any parameters. Making a filter takes longer than running it."""
        likelihood = self._likelihood(values, sample, len(sample.returns) - self.mean_lag)
        places = self.places()

        def parts(values: Floats) -> Floats:
            likelihood.filter.parameters[places] = values[:, None]
            evaluate(likelihood)
            return np.where(likelihood.results[0, 0] == -np.inf, -np.inf, likelihood.terms)

        return parts

    def filter_faults(self, values: Floats, sample: ModelData) -> int:
        """What is wrong with the filter on this sample, as the bits of `likelihood.faults`."""
        return faults_of(self._likelihood(values, sample, 0))

    def _likelihood(self, values: Floats, sample: ModelData, kept_terms: int) -> Likelihood:
        likelihood, rows = new_likelihood(self.new_filter(sample), kept_terms), len(sample.returns)
        likelihood.filter.window[:] = self.mean_lag, rows
        likelihood.filter.parameters[:] = self.in_filter_order(values[None]).T
        means = self.regressions(sample.returns, Windows.single(0, rows), values[None])
        likelihood.moments[:] = means.moments[0]
        return likelihood
