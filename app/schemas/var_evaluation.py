"""Backtests of value at risk and expected shortfall."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.definition import Name, Record
from app.schemas.data import MAX_FORECASTS, MAX_ROWS, DataRequest, Series
from app.schemas.standings import (
    DEFAULT_RESAMPLES,
    DmOptions,
    Horizon,
    Level,
    Resamples,
    Significance,
    Standings,
)


class RiskForecast(Record):
    """One forecaster's limits, in the unit of the scaled returns."""

    name: Name
    """Unique within the request."""
    value_at_risk: Series
    """Row t is the limit for row t, once `lag` is applied."""
    expected_shortfall: Series | None = None
    """The mean loss beyond the VaR. It is needed for the shortfall test and the FZ0 ranking."""
    lag: int = Field(default=0, ge=0, le=MAX_ROWS)
    """Moves both series this many rows later."""


class VarEvaluationRequest(DataRequest):
    """VaR and ES forecasts to backtest and rank."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "returns": [0.3, -1.1, 0.6, 2.1, -2.2, 1.4, -0.9, 0.2, 0.5, -0.3],
                    "probability": 0.05,
                    "forecasts": [
                        {
                            "name": "desk",
                            "value_at_risk": [1.4, 1.5, 1.6, 1.5, 2.0, 2.4, 2.0, 1.6, 1.3, 1.2],
                            "expected_shortfall": [1.8, 1.9, 2, 1.9, 2.5, 3, 2.5, 2, 1.6, 1.5],
                        }
                    ],
                }
            ]
        }
    )

    probability: float = Field(default=0.01, ge=1e-6, lt=0.5)
    """The tail's probability: 0.01 for a 99% VaR."""
    sign: Literal["loss", "return"] = "loss"
    """`loss` for limits kept as positive losses, `return` for negative quantiles."""
    forecasts: list[RiskForecast] = Field(min_length=1, max_length=MAX_FORECASTS)
    """A row that is missing from any of them, or from the returns, is dropped for all."""
    horizon: Horizon = 1
    """How many rows ahead the limits were set. It moves no series; `lag` does that."""
    cumulative: bool = False
    """Test against the sum of the `horizon` returns that end at each row."""
    benchmark: Name | None = None
    """The forecast to beat. By default the last."""
    level: Level = 0.05
    """The significance level of the tests."""
    dm: DmOptions = Field(default_factory=DmOptions)
    resamples: Resamples = DEFAULT_RESAMPLES
    """Draws for every bootstrapped or simulated p-value."""

    @model_validator(mode="after")
    def _fill_benchmark(self) -> Self:
        if self.benchmark is None:
            self.__dict__["benchmark"] = self.forecasts[-1].name
        return self


class BreachTest(Significance):
    """A test whose `p_value` comes from the χ² limit, which is rough when breaches are few."""

    finite_sample_p_value: float | None = None
    """From the statistic's law at this length and probability. The verdict uses this one."""


class ShortfallTest(Significance):
    """A bootstrap test of ES on breach days. A small `p_value` says that ES is too low."""

    two_sided_p_value: float | None = None
    mean_ratio: float | None = None
    """The mean of loss / ES on breach days, which is 1 when ES is right."""


class TrafficLight(Record):
    """The Basel zone of the latest 250 rows, or of all rows when there are fewer."""

    zone: Literal["green", "yellow", "red"]
    observations: int
    statistic: int
    """Breaches in those rows."""
    p_value: float
    """The chance that a correct VaR has at least as many."""
    cumulative_probability: float
    """The chance of at most as many. Yellow starts at 0.95 and red at 0.9999."""
    regulatory: bool
    """True for 250 one-step rows at 1%, Basel's own setting. Other zones are by analogy."""


class RiskBacktest(Record):
    """How one forecaster's limits held."""

    name: str
    breaches: int
    """Rows whose loss exceeded the VaR."""
    expected_breaches: float
    kupiec: BreachTest
    """Is the number of breaches right?"""
    independence: Significance
    """Christoffersen: does a breach change the chance of one on the next row?"""
    conditional_coverage: Significance
    """Christoffersen: both of those at once."""
    dynamic_quantile: BreachTest
    """Engle and Manganelli: can breaches be foreseen from the last four rows and the VaR?"""
    traffic_light: TrafficLight
    shortfall: ShortfallTest


class RiskLoss(Record):
    """A loss that the true VaR, or the true VaR and ES, minimise."""

    kind: Literal["quantile", "fz0"]
    probability: float


class RiskScore(Standings):
    """The ranking and the tests under one loss."""

    loss: RiskLoss


class VarEvaluationResult(Record):
    """Whether each forecaster's limits held, and whose were best."""

    probability: float
    horizon: int
    level: float
    observations: int
    dropped: int
    """Rows left out because a value was missing."""
    verdict: str
    forecasts: list[RiskBacktest]
    scores: list[RiskScore]
    """By quantile loss, then by FZ0 among the forecasts that have a positive ES."""
