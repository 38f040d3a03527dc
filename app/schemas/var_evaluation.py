"""Backtests of value at risk and expected shortfall."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.definition import Name, Record
from app.schemas.data import MAX_FORECASTS, MAX_ROWS, AppliedLag, DataRequest, ReturnType, Series
from app.schemas.decision import Decision
from app.schemas.standings import (
    DEFAULT_RESAMPLES,
    ConfidenceSetOptions,
    DmOptions,
    Horizon,
    Level,
    Resamples,
    Significance,
    Standings,
)

Sign = Literal["loss", "return"]
ShortfallMethod = Literal["auto", "bootstrap"]
Fault = Literal["too_many", "too_few", "clustered", "predictable", "too_deep"]
BaselZone = Literal["green", "amber", "red"]


class RiskForecast(Record):
    """One forecaster's limits, in the unit of the scaled returns, which may be a currency."""

    name: Name
    """Unique within the request. With the name "*", a `*` in the columns' names is a pattern: each
    column that matches `value_at_risk` becomes a forecast, named by the text that `*` matched."""
    value_at_risk: Series
    """Row t is the limit for row t, once `lag` is applied."""
    expected_shortfall: Series | None = None
    """The mean loss beyond the VaR. It is needed for the tests of ES and the FZ0 ranking."""
    pit: Series | None = None
    """The forecast's distribution function at each row's return, from 0 to 1. It is needed for the
    Berkowitz and Du-Escanciano tests, and stands on the row of its return whatever the `lag`."""
    lag: int = Field(default=0, ge=0, le=MAX_ROWS)
    """Moves the VaR and the ES this many rows later, or joined columns on their own dataset's
    rows."""
    applied_lag: AppliedLag = 0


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
    sign: Sign = "loss"
    """`loss` for limits kept as positive losses, `return` for negative quantiles."""
    forecasts: list[RiskForecast] = Field(min_length=1, max_length=MAX_FORECASTS)
    """A row that is missing from any of them, or from the returns, is dropped for all."""
    horizon: Horizon = 1
    """How many rows ahead the limits were set. It moves no series; `lag` does that."""
    cumulative: bool = False
    """Test against the sum of the `horizon` returns that end at each row."""
    overlapping: bool = False
    """Each row of `returns` is already the sum over the `horizon` rows that end there."""
    hypothetical_returns: Series | None = None
    """Basel's hypothetical P&L, of positions held unchanged for the day, in the unit of `returns`,
    which is then the actual P&L. It counts towards `frtb` and `attribution`."""
    risk_theoretical_returns: Series | None = None
    """The P&L by the risk model's own valuation, for `attribution`."""
    shortfall_test: ShortfallMethod = "auto"
    """`bootstrap` is McNeil and Frey's t-test, which needs five breaches and can be passed by a
    worse crash."""
    benchmark: Name | None = None
    """The forecast to beat. By default the last."""
    level: Level = 0.05
    """The significance level of the tests."""
    dm: DmOptions = Field(default_factory=DmOptions)
    confidence_set: ConfidenceSetOptions = Field(default_factory=ConfidenceSetOptions)
    resamples: Resamples = DEFAULT_RESAMPLES
    """Draws for every bootstrapped or simulated p-value."""

    @model_validator(mode="after")
    def _fill_benchmark(self) -> Self:
        if self.benchmark is None:
            self.__dict__["benchmark"] = self.forecasts[-1].name
        return self


class BreachTest(Significance):
    """A test whose `p_value` comes from a large-sample limit, and is rough with few breaches."""

    finite_sample_p_value: float | None = None
    """From the statistic's law at this length and probability. The verdict uses this one."""

    @property
    def deciding_p_value(self) -> float | None:
        return self.finite_sample_p_value


class ShortfallTest(Significance):
    """A small `p_value` says that ES is too low. By default `statistic` is the share by which."""

    two_sided_p_value: float | None = None
    mean_ratio: float | None = None
    """The mean of loss / ES on breach days, which is 1 when ES is right."""


class DurationTest(Significance):
    """A test of the spells between breaches, whose `p_value` is simulated."""

    asymptotic_p_value: float | None = None
    """From the χ² limit, which rejects too often."""
    shape: float | None = None
    """Of the spells' Weibull law: 1 when breaches are independent, and less when they cluster."""


class Frtb(Record):
    """Basel's backtest of the latest 250 days of a one-day VaR, by its standard MAR32."""

    observations: int
    """Days counted. A row with neither a P&L nor a VaR is a holiday."""
    exceptions: int
    """The larger of the actual and the hypothetical count."""
    actual_exceptions: int
    hypothetical_exceptions: int | None
    missing_days: int
    """Of `exceptions`, those that are only for want of a P&L or a VaR."""
    zone: BaselZone | None
    """At 99%: amber from 5 exceptions, and red from 10."""
    multiplier: float | None
    """Of the capital charge, from 1.5 to 2."""
    desk_passes: bool | None
    """At most 12 exceptions at 99%, or 30 at 97.5%. A desk must pass at both."""
    reason: str | None = None
    """Why a figure is null."""


class Attribution(Record):
    """Basel's test of risk-theoretical against hypothetical P&L, by its standard MAR32."""

    observations: int
    """The latest days that have both, up to 250."""
    spearman: float | None
    kolmogorov_smirnov: float | None
    zone: BaselZone | None
    """Green above 0.80 and below 0.09; red below 0.70 or above 0.12."""
    reason: str | None = None
    """Why a figure is null."""


class TrafficLight(Record):
    """The Basel zone of the latest 250 rows, or of all rows when there are fewer.

    Where returns overlap, the chances allow for the runs in which breaches then come.
    """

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
    """Do the losses beyond the VaR add up to what the ES allows?"""
    acerbi_szekely: Significance | None = None
    """Z2, which is negative when breaches are too many or too deep. One-sided."""
    duration: DurationTest | None = None
    """Christoffersen and Pelletier: does the time since a breach change the chance of the next?"""
    berkowitz: Significance | None = None
    """Is the whole distribution right? It needs `pit`, and takes no part in `faults`."""
    du_escanciano: BreachTest | None = None
    """Is the tail's mean depth, in probability, right? It needs `pit`. `p_value` is two-sided, and
    `finite_sample_p_value` is against understated risk."""
    frtb: Frtb | None = None
    """For a one-day VaR at 99% or 97.5%."""
    adjusted_p_value: float | None = None
    """The least p-value of the deciding tests, after Holm's adjustment for trying them all."""
    faults: list[Fault] | None = None
    """What those tests find wrong with the breaches, plainest first. Empty if none rejects."""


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
    return_type: ReturnType | None = None
    """The kind of return that the limits were tested against."""
    decision: Decision | None = None
    verdict: str
    forecasts: list[RiskBacktest]
    scores: list[RiskScore]
    """By quantile loss, then by FZ0 among the forecasts that have a positive ES."""
    attribution: Attribution | None = None
    """With `hypothetical_returns` and `risk_theoretical_returns`."""
