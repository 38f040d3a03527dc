"""Every model that can stand alone or be a member of a combination."""

from typing import Annotated, TypeAlias

from pydantic import Field
from typing_extensions import TypeAliasType

from app.volatility.aparch import Aparch
from app.volatility.arch import Arch
from app.volatility.egarch import Egarch
from app.volatility.fiegarch import Fiegarch
from app.volatility.figarch import Figarch
from app.volatility.garch import Garch
from app.volatility.given import Given
from app.volatility.gjr import Gjr
from app.volatility.ks_garch import KsGarch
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
from app.volatility.sv import Sv

SingleKinds: TypeAlias = (
    Arch
    | Garch
    | Gjr
    | Egarch
    | Aparch
    | KsGarch
    | Figarch
    | Fiegarch
    | Sv
    | RandomWalk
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
