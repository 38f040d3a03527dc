"""The laws that a model's standardised shocks may follow, one file each."""

from typing import Annotated

from pydantic import AfterValidator, Field
from typing_extensions import TypeAliasType

from app.volatility.distributions.base import Distribution, Innovation
from app.volatility.distributions.empirical import Empirical
from app.volatility.distributions.ged import Ged
from app.volatility.distributions.normal import Normal
from app.volatility.distributions.pareto_tails import ParetoTails
from app.volatility.distributions.skew_t import SkewT
from app.volatility.distributions.student_t import StudentT

__all__ = ["AnyDistribution", "Distribution", "Innovation", "Normal", "SetDistribution"]

AnyDistribution = TypeAliasType(
    "AnyDistribution",
    Annotated[
        Normal | StudentT | SkewT | Ged | Empirical | ParetoTails, Field(discriminator="kind")
    ],
)


def _has_its_shape(distribution: Distribution) -> Distribution:
    if free := [c.name for c in distribution.coefficients if c.name not in distribution.fixed()]:
        raise ValueError(f"this model has no likelihood to fit, so set {' and '.join(free)}")
    return distribution


SetDistribution = Annotated[AnyDistribution, AfterValidator(_has_its_shape)]
