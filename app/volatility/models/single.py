"""Every model that can stand alone or be a member of a combination."""

from typing import Annotated, TypeAlias

from pydantic import Field
from typing_extensions import TypeAliasType

from app.volatility.models.aparch import Aparch
from app.volatility.models.arch import Arch
from app.volatility.models.egarch import Egarch
from app.volatility.models.fiegarch import Fiegarch
from app.volatility.models.figarch import Figarch
from app.volatility.models.garch import Garch
from app.volatility.models.given import Given
from app.volatility.models.gjr import Gjr
from app.volatility.models.historical_simulation import HistoricalSimulation
from app.volatility.models.ks_garch import KsGarch
from app.volatility.models.realized_garch import RealizedGarch
from app.volatility.models.smoothers import (
    Ema,
    ExponentialSmoothing,
    Har,
    Harq,
    HistoricalAverage,
    LogHar,
    MovingAverage,
    RandomWalk,
    Regression,
    RiskMetrics,
)
from app.volatility.models.sv import Sv

SingleKinds: TypeAlias = (
    Arch
    | Garch
    | Gjr
    | Egarch
    | Aparch
    | KsGarch
    | Figarch
    | Fiegarch
    | RealizedGarch
    | Sv
    | RandomWalk
    | HistoricalAverage
    | MovingAverage
    | Regression
    | Har
    | LogHar
    | Harq
    | Ema
    | ExponentialSmoothing
    | RiskMetrics
    | HistoricalSimulation
    | Given
)

SingleModel = TypeAliasType("SingleModel", Annotated[SingleKinds, Field(discriminator="kind")])
