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
from app.volatility.models.smoothers.ema import Ema
from app.volatility.models.smoothers.exponential_smoothing import ExponentialSmoothing
from app.volatility.models.smoothers.har import Har
from app.volatility.models.smoothers.harq import Harq
from app.volatility.models.smoothers.historical_average import HistoricalAverage
from app.volatility.models.smoothers.log_har import LogHar
from app.volatility.models.smoothers.moving_average import MovingAverage
from app.volatility.models.smoothers.random_walk import RandomWalk
from app.volatility.models.smoothers.regression import Regression
from app.volatility.models.smoothers.riskmetrics import RiskMetrics
from app.volatility.models.supplied import Supplied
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
    | Supplied
)

SingleModel = TypeAliasType("SingleModel", Annotated[SingleKinds, Field(discriminator="kind")])
