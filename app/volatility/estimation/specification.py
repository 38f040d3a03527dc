"""What a likelihood model states about itself: its options, parameters and likelihood."""

from abc import abstractmethod
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from app.arrays import Floats
from app.definition import Name, Record
from app.volatility.distributions import AnyDistribution, Normal
from app.volatility.estimation.library import ArchEngine
from app.volatility.estimation.samples import LARGEST_SLOPE, Regressions, regress
from app.volatility.model import Model, Windows
from app.volatility.parameters import Coefficient, Constraint, Space
from app.volatility.tuned.problem import Layout

INTERCEPT = Coefficient("mu", step=0.02, units=1)
SLOPE = Coefficient("ar1", -LARGEST_SLOPE, LARGEST_SLOPE, step=0.02)
MEAN_COEFFICIENTS = {"zero": (), "constant": (INTERCEPT,), "ar1": (INTERCEPT, SLOPE)}


class FixedParameter(Record):
    """A parameter that is set instead of fitted."""

    name: Name
    """As results report it, such as `mu`, `omega`, `alpha1` or `beta1`."""
    value: float = Field(ge=-1e100, le=1e100)
    """In the units of the returns, after `scale`."""


class Specification(Model):
    """A model of returns whose parameters run: mean, then variance, then distribution."""

    mean_by_least_squares: ClassVar[bool] = False
    """True where the mean is removed first and the likelihood covers only what is left."""

    mean: Literal["constant", "zero", "ar1"] = "constant"
    """The expected return: `mu`, nothing, or `mu` plus `ar1` times the last return."""
    distribution: AnyDistribution = Normal(kind="normal")
    """The law of the standardised shocks."""
    parameters: list[FixedParameter] = Field(default_factory=list, max_length=100)
    """Parameters to hold fixed. The rest are fitted."""

    @abstractmethod
    def coefficients(self) -> list[Coefficient]:
        """The parameters of the variance, its intercept first."""

    @abstractmethod
    def starting_points(self) -> list[dict[str, float]]:
        """Where searches begin, likeliest first, spread over the model's known local maxima."""

    @abstractmethod
    def log_likelihoods(
        self, point: Floats, returns: Floats, engine: ArchEngine | None = None
    ) -> Floats:
        """Each row's term of the log-likelihood, computed by arch if its engine is given."""

    def constraints(self) -> list[Constraint]:
        return []

    def stabiliser(self) -> Constraint | None:
        """A restriction that keeps the filter stable, for windows whose likelihood would not."""
        return None

    def unit_intercept(self, point: Floats) -> float:
        """The intercept that, with the point's other parameters, makes the variance about 1."""
        return 0

    def tuned_layout(self) -> Layout | None:
        """How the compiled optimiser sees this model, if it can fit it."""
        return None

    def is_sound(self, point: Floats, returns: Floats) -> bool:
        """Whether a maximum of the likelihood is one that can be forecast from."""
        return True

    def collapses(self, point: Floats, returns: Floats) -> bool:
        """Whether the variance falls so near to zero that the likelihood has no upper bound."""
        return False

    def accepts_unstable_filter(self) -> bool:
        """Whether the caller wants the highest likelihood, even from a filter that is unstable."""
        return False

    def rescale(self, values: Floats, factor: Floats) -> Floats:
        """Each row of parameters as it would be for returns multiplied by its factor."""
        units = [coefficient.units for coefficient in self.all_coefficients()]
        return np.asarray(values * factor[:, None] ** np.array(units))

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
        return [*mean, *self.coefficients(), *shape]

    def parameter_names(self) -> list[str]:
        return [coefficient.name for coefficient in self.all_coefficients()]

    def fixes(self, name: str) -> bool:
        return any(parameter.name == name for parameter in self.parameters)

    def space(self) -> Space:
        fixed = self.distribution.fixed() | {each.name: each.value for each in self.parameters}
        return Space(self.all_coefficients(), self.constraints(), fixed)

    def variance_part(self, values: Floats) -> Floats:
        end = values.shape[-1] - len(self.distribution.coefficients)
        return values[..., self.mean_size : end]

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

    def arch_process(self) -> Any:
        """arch's version of the variance recursion, if it has one."""
        return None
