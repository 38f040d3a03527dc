"""The laws that a model's standardised shocks may follow, one file each."""

from typing import Annotated

from pydantic import Field
from typing_extensions import TypeAliasType

from app.volatility.distributions.base import Distribution, Innovation
from app.volatility.distributions.ged import Ged
from app.volatility.distributions.normal import Normal
from app.volatility.distributions.skew_t import SkewT
from app.volatility.distributions.student_t import StudentT

__all__ = ["AnyDistribution", "Distribution", "Innovation", "Normal"]

AnyDistribution = TypeAliasType(
    "AnyDistribution", Annotated[Normal | StudentT | SkewT | Ged, Field(discriminator="kind")]
)
