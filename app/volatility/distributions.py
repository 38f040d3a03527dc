"""The laws that a model's standardised shocks may follow, each with mean 0 and variance 1."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field
from typing_extensions import TypeAliasType

from app.arrays import Floats
from app.definition import Definition
from app.volatility import innovations
from app.volatility.estimation.library import arch_library
from app.volatility.estimation.space import Coefficient

TAIL = "degrees_of_freedom"
T_TAIL = Coefficient(TAIL, 2.05, 500, start=8, step=1)
SKEW_T_TAIL = Coefficient(TAIL, 2.05, 300, start=8, step=1)
SKEW = Coefficient("skew", -0.99, 0.99)
GED_TAIL = Coefficient(TAIL, 1, 50, start=1.5, step=0.1)


class Distribution(Definition):
    """A law of standardised shocks."""

    arch_name: ClassVar[str]
    coefficients: ClassVar[tuple[Coefficient, ...]] = ()
    """The shape parameters, in the order of the columns that `innovation` takes."""

    def fixed(self) -> dict[str, float]:
        """The shape parameters that the caller has set."""
        values = {each.name: getattr(self, each.name) for each in self.coefficients}
        return {name: value for name, value in values.items() if value is not None}

    @abstractmethod
    def innovation(self, shapes: Floats) -> innovations.Innovation:
        """A batch of laws, one for each row of shape parameters."""

    def log_densities(self, shape: Floats, residuals: Floats, variances: Floats) -> Floats:
        """The log density of each residual, given its variance."""
        shocks = residuals / np.sqrt(variances)
        return self.innovation(shape[None]).log_density(shocks) - np.log(variances) / 2

    def arch_law(self) -> Any:
        return getattr(arch_library(), self.arch_name)(seed=0)


class Normal(Distribution):
    """Gaussian shocks."""

    formula = "f(z) = exp(-z²/2) / √(2π)"
    source = "Engle (1982)"
    arch_name = "Normal"

    kind: Literal["normal"]

    def innovation(self, shapes: Floats) -> innovations.Innovation:
        return innovations.Normal()


class StudentT(Distribution):
    """Student's t, for heavy tails."""

    formula = "f(z) ∝ (1 + z²/(ν - 2))^(-(ν + 1)/2)"
    source = "Bollerslev (1987)"
    arch_name = "StudentsT"
    coefficients = (T_TAIL,)

    kind: Literal["student_t"]
    degrees_of_freedom: float | None = Field(default=None, ge=T_TAIL.lower, le=T_TAIL.upper)
    """Fixes the tail; fewer is heavier. Fitted when absent."""

    def innovation(self, shapes: Floats) -> innovations.Innovation:
        return innovations.StudentT(shapes[:, 0])


class SkewT(Distribution):
    """Hansen's skewed t. A negative `skew` makes large losses likelier than large gains."""

    formula = "f(z) ∝ (1 + ((bz + a)/(1 ± λ))²/(ν - 2))^(-(ν + 1)/2)"
    source = "Hansen (1994)"
    arch_name = "SkewStudent"
    coefficients = (SKEW_T_TAIL, SKEW)

    kind: Literal["skew_t"]
    degrees_of_freedom: float | None = Field(
        default=None, ge=SKEW_T_TAIL.lower, le=SKEW_T_TAIL.upper
    )
    """Fixes the tail; fewer is heavier. Fitted when absent."""
    skew: float | None = Field(default=None, ge=SKEW.lower, le=SKEW.upper)
    """Fixes the asymmetry; 0 is Student's t. Fitted when absent."""

    def innovation(self, shapes: Floats) -> innovations.Innovation:
        return innovations.SkewT(shapes[:, 0], shapes[:, 1])


class Ged(Distribution):
    """The generalised error distribution."""

    formula = "f(z) ∝ exp(-|z/c|^ν / 2)"
    source = "Nelson (1991)"
    arch_name = "GeneralizedError"
    coefficients = (GED_TAIL,)

    kind: Literal["ged"]
    degrees_of_freedom: float | None = Field(default=None, ge=GED_TAIL.lower, le=GED_TAIL.upper)
    """Fixes the exponent ν: 1 is Laplace, 2 is normal and more is thinner. Fitted when absent."""

    def innovation(self, shapes: Floats) -> innovations.Innovation:
        return innovations.Ged(shapes[:, 0])


AnyDistribution = TypeAliasType(
    "AnyDistribution", Annotated[Normal | StudentT | SkewT | Ged, Field(discriminator="kind")]
)
