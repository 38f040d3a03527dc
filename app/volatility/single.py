"""Every model that can stand alone or be a member of a combination."""

from typing import Annotated, TypeAlias

from pydantic import Field
from typing_extensions import TypeAliasType

from app.volatility.given import Given
from app.volatility.smoothers import (
    Ema,
    ExponentialSmoothing,
    Har,
    HistoricalAverage,
    MovingAverage,
    RandomWalk,
    Regression,
    RiskMetrics,
)

SingleKinds: TypeAlias = (
    RandomWalk
    | HistoricalAverage
    | MovingAverage
    | Regression
    | Har
    | Ema
    | ExponentialSmoothing
    | RiskMetrics
    | Given
)

SingleModel = TypeAliasType("SingleModel", Annotated[SingleKinds, Field(discriminator="kind")])
