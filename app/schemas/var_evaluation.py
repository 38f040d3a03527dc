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
    """One forecaster's VaR and ES, in the unit of the scaled returns, which may be a currency."""

    name: Name
    """The VaR forecast's name, unique within the request. With the name "*", a `*` in the columns'
    names is a pattern: each column that matches `value_at_risk` becomes a forecast, named by the
    text that `*` matched."""
    value_at_risk: Series
    """The VaR forecasts, in the unit of the scaled returns, and by default as positive losses (see
    `sign`). Once `lag` is applied, row t must hold the forecast for row t."""
    expected_shortfall: Series | None = None
    """The forecasts of the mean loss beyond the VaR, in the VaR's unit and sign. Without them there
    is no test of ES and no ranking by the FZ0 loss."""
    pit: Series | None = None
    """The forecast probability of a return at or below each row's return, from 0 to 1. The
    Berkowitz and Du-Escanciano tests need it. It stands on the row of its return whatever the
    `lag`."""
    lag: int = Field(default=0, ge=0, le=MAX_ROWS)
    """How many rows later to move the VaR and the ES. Defaults to 0. For forecasts dated by the row
    on which they were made, set it to the horizon. A joined column moves along its own dataset."""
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
    """The tail probability of the VaR forecasts. Defaults to 0.01, for a 99% VaR."""
    sign: Sign = "loss"
    """Whether VaR and ES are sent as positive losses (`loss`, the default) or as negative quantiles
    of the return (`return`)."""
    forecasts: list[RiskForecast] = Field(min_length=1, max_length=MAX_FORECASTS)
    """Your VaR forecasts. A row that any forecast or the returns lack is dropped for all."""
    horizon: Horizon = 1
    """How many rows ahead the VaR forecasts were made. Defaults to 1. Only `lag` moves a series."""
    cumulative: bool = False
    """Whether each VaR covers the `horizon` returns that end at its row, as a ten-day VaR does.
    Defaults to false."""
    overlapping: bool = False
    """Whether each row of `returns` is already the sum over the `horizon` rows that end there.
    Defaults to false."""
    hypothetical_returns: Series | None = None
    """Basel's hypothetical P&L, of positions held unchanged for the day, in the unit of `returns`,
    which is then the actual P&L. It is optional, and counts towards `frtb` and `attribution`."""
    risk_theoretical_returns: Series | None = None
    """The P&L by the risk model's own valuation, in the unit of `returns`, for `attribution`."""
    shortfall_test: ShortfallMethod = "auto"
    """The test of ES. The default, `auto`, tests whether the losses beyond the VaR add up to more
    than the ES allows. `bootstrap` is McNeil and Frey's t-test, which needs five breaches, and
    which a worse crash can make easier to pass."""
    benchmark: Name | None = None
    """The name of the forecast that the others must beat in the SPA test. Defaults to the last."""
    level: Level = 0.05
    """The significance level of the tests. Defaults to 0.05."""
    dm: DmOptions = Field(default_factory=DmOptions)
    """The options of the Diebold-Mariano test. The defaults suit most data."""
    confidence_set: ConfidenceSetOptions = Field(default_factory=ConfidenceSetOptions)
    """The options of the model confidence set and the SPA test. The defaults suit most data."""
    resamples: Resamples = DEFAULT_RESAMPLES
    """The random draws for each bootstrapped or simulated p-value. Defaults to 2,000."""

    @model_validator(mode="after")
    def _fill_benchmark(self) -> Self:
        if self.benchmark is None:
            self.__dict__["benchmark"] = self.forecasts[-1].name
        return self


class BreachTest(Significance):
    """A test whose `p_value` is asymptotic, and so is rough when there are few breaches."""

    finite_sample_p_value: float | None = None
    """The p-value for this number of rows and this tail probability, with no large-sample
    approximation. The decision uses this p-value, and not `p_value`."""

    @property
    def deciding_p_value(self) -> float | None:
        return self.finite_sample_p_value


class ShortfallTest(Significance):
    """A small `p_value` says that ES is too low. By default `statistic` is the share by which."""

    two_sided_p_value: float | None = None
    """The p-value against an ES that is either too low or too high."""
    mean_ratio: float | None = None
    """The mean of the loss divided by the ES on breach days, which is 1 when the ES is right."""


class DurationTest(Significance):
    """A test of the spells between breaches, whose `p_value` is simulated."""

    asymptotic_p_value: float | None = None
    """The p-value from the large-sample χ² distribution, which rejects too often."""
    shape: float | None = None
    """The shape of the Weibull distribution fitted to the spells between breaches. It is 1 when
    breaches are independent, and less when they cluster."""


class Frtb(Record):
    """Basel's backtest of the latest 250 days of a one-day VaR, by its standard MAR32."""

    observations: int
    """The number of days counted. A row with neither a P&L nor a VaR is taken as a holiday."""
    exceptions: int
    """The larger of `actual_exceptions` and `hypothetical_exceptions`."""
    actual_exceptions: int
    """The days on which the actual loss exceeded the VaR, or either figure was missing."""
    hypothetical_exceptions: int | None
    """The days on which the hypothetical loss exceeded the VaR, or either figure was missing. It is
    null without `hypothetical_returns`."""
    missing_days: int
    """How many of `exceptions` count only because the P&L or the VaR was missing."""
    zone: BaselZone | None
    """Basel's zone for a 99% VaR, which is amber from 5 exceptions and red from 10."""
    multiplier: float | None
    """Basel's multiplier of the capital charge, from 1.5 to 2."""
    desk_passes: bool | None
    """Whether there are at most 12 exceptions at 99%, or 30 at 97.5%. A desk must pass at both."""
    reason: str | None = None
    """Why a figure is null, if one is."""


class Attribution(Record):
    """Basel's test of risk-theoretical against hypothetical P&L, by its standard MAR32."""

    observations: int
    """The number of latest days that have both P&Ls, up to 250."""
    spearman: float | None
    """Spearman's rank correlation between the risk-theoretical and the hypothetical P&L."""
    kolmogorov_smirnov: float | None
    """The Kolmogorov-Smirnov distance between the distributions of the two P&Ls, from 0 to 1."""
    zone: BaselZone | None
    """Green if `spearman` is above 0.80 and `kolmogorov_smirnov` is below 0.09. Red if `spearman`
    is below 0.70 or `kolmogorov_smirnov` is above 0.12. Otherwise amber."""
    reason: str | None = None
    """Why a figure is null, if one is."""


class TrafficLight(Record):
    """The Basel zone of the latest 250 rows, or of all rows when there are fewer.

    Where returns overlap, the chances allow for the runs in which breaches then come.
    """

    zone: Literal["green", "yellow", "red"]
    """The Basel zone, which follows from `cumulative_probability`."""
    observations: int
    """The number of latest rows that were counted, up to 250."""
    statistic: int
    """The number of breaches in the rows that were counted."""
    p_value: float
    """The probability that a correct VaR has at least this many breaches."""
    cumulative_probability: float
    """The probability that a correct VaR has at most this many breaches. The yellow zone starts at
    0.95, and the red zone at 0.9999."""
    regulatory: bool
    """Whether this is Basel's own setting: 250 rows of a one-step 99% VaR. In any other setting the
    zone is an analogy."""


class RiskBacktest(Record):
    """The backtests of one forecaster's VaR and ES."""

    name: str
    """The name of the VaR forecast or model."""
    breaches: int
    """The number of rows whose loss exceeded the VaR."""
    expected_breaches: float
    """The number of breaches that a correct VaR would have on average."""
    kupiec: BreachTest
    """Kupiec's test of whether the number of breaches is right."""
    independence: Significance
    """Christoffersen's test of whether a breach changes the chance of one on the next row."""
    conditional_coverage: Significance
    """Christoffersen's joint test of the number of breaches and their independence."""
    dynamic_quantile: BreachTest
    """Engle and Manganelli's test of whether the last four rows and the VaR predict breaches."""
    traffic_light: TrafficLight
    """The Basel traffic light, from the breaches in the latest 250 rows."""
    shortfall: ShortfallTest
    """The test of whether the losses beyond the VaR add up to more than the ES allows."""
    acerbi_szekely: Significance | None = None
    """Acerbi and Szekely's one-sided Z2 test of the ES. The statistic is negative when breaches are
    too many or too deep."""
    duration: DurationTest | None = None
    """Christoffersen and Pelletier's test of whether the time since a breach predicts the next."""
    berkowitz: Significance | None = None
    """Berkowitz's test of the whole forecast distribution. It needs `pit`, and is for information:
    it takes no part in `faults`."""
    du_escanciano: BreachTest | None = None
    """Du and Escanciano's test of how deep in the forecast tail the returns fall. It needs `pit`.
    Its `p_value` is two-sided, and its `finite_sample_p_value` is against understated risk."""
    frtb: Frtb | None = None
    """Basel's FRTB count of exceptions. It is given only for a one-day VaR at 99% or 97.5%."""
    adjusted_p_value: float | None = None
    """The smallest p-value among the backtests that decide, after Holm's adjustment for running
    them all. The VaR forecast is rejected if this is below `level`."""
    faults: list[Fault] | None = None
    """What is wrong with the breaches, plainest first: they are `too_many`, `too_few`, `clustered`,
    `predictable`, or `too_deep` for the ES. The list is empty if no test rejects."""


class RiskLoss(Record):
    """A loss that the true VaR, or the true VaR and ES, minimise."""

    kind: Literal["quantile", "fz0"]
    """`quantile` scores the VaR alone. `fz0`, Fissler and Ziegel's loss, scores VaR and ES."""
    probability: float
    """The tail probability of the VaR: 0.01 for a 99% VaR."""


class RiskScore(Standings):
    """The ranking and the tests under one loss."""

    loss: RiskLoss
    """The loss function by which the VaR forecasts are ranked."""


class VarEvaluationResult(Record):
    """Whether each VaR forecast passes its backtests, and which is best."""

    probability: float
    """The tail probability of the VaR forecasts: 0.01 for a 99% VaR."""
    horizon: int
    """How many rows ahead the VaR forecasts were made."""
    level: float
    """The significance level of the tests, such as 0.05."""
    observations: int
    """The number of rows that were tested."""
    dropped: int
    """The number of rows left out because a value was missing."""
    return_type: ReturnType | None = None
    """The kind of return against which the VaR forecasts were tested."""
    decision: Decision | None = None
    """Which VaR forecast to use. It is null only in runs that were stored by version 0.1."""
    verdict: str
    """The decision in words."""
    forecasts: list[RiskBacktest]
    """The backtests of each VaR forecast."""
    scores: list[RiskScore]
    """The ranking under the quantile loss, then under FZ0 among forecasts with a positive ES."""
    attribution: Attribution | None = None
    """Basel's P&L attribution test. It is null unless the request has both `hypothetical_returns`
    and `risk_theoretical_returns`."""
