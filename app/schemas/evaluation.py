"""Ranking and testing competing forecasts."""

from typing import Self

from pydantic import ConfigDict, Field, model_validator

from app.definition import Name, Record
from app.losses import AnyLoss, Mse, Qlike
from app.schemas.analyses import AnalysisChoice, MurphyDiagram, Sensitivity, Stability
from app.schemas.data import MAX_FORECASTS, DataRequest, SuppliedForecast, Target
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
from app.series import AnyProxy, SquaredReturn


def default_losses(target: Target) -> list[AnyLoss]:
    return [Qlike(kind="qlike"), Mse(kind="mse")] if target == "variance" else [Mse(kind="mse")]


class ScoringOptions(DataRequest):
    """What is forecast, and how forecasts of it are judged."""

    target: Target = "variance"
    """`variance` is scored against the proxy, and `log_variance` against its logarithm."""
    proxy: AnyProxy = Field(default_factory=lambda: SquaredReturn(kind="squared_return"))
    """By default `realized_variance` when that series is sent, else `squared_return`, or `range`
    when there are only highs and lows. The `return` and `absolute_return` targets are observed, so
    there the proxy serves only the models that read one."""
    losses: list[AnyLoss] = Field(default_factory=list, min_length=1, max_length=30)
    """By default `qlike` and `mse` for the variance, and `mse` for other targets."""
    cumulative: bool = False
    """Score against the sum over the `horizon` rows that end at each row."""
    benchmark: Name | None = None
    """The forecast to beat. By default the last."""
    level: Level = 0.05
    """The significance level of the tests. The confidence set has coverage 1 - level."""
    dm: DmOptions = Field(default_factory=DmOptions)
    confidence_set: ConfidenceSetOptions = Field(default_factory=ConfidenceSetOptions)
    resamples: Resamples = DEFAULT_RESAMPLES
    """Random draws for SPA, and for a bootstrapped confidence set."""
    analyses: list[AnalysisChoice] = Field(default_factory=list, max_length=10)
    """Any of `sensitivity`, `murphy` and `stability`: a name, or an object with options."""

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        if "proxy" not in self.model_fields_set:
            self.__dict__["proxy"] = self.default_proxy()
        if not self.losses:
            self.__dict__["losses"] = default_losses(self.target)
        return self


class EvaluationRequest(ScoringOptions):
    """Forecasts to rank and test."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "returns": [0.3, -1.1, 0.6, 2.1, -1.8, 1.4, -0.9, 0.2, 0.5, -0.3, 0.8, -0.4],
                    "forecasts": [
                        {
                            "name": "desk",
                            "values": [0.7, 0.8, 0.9, 1.6, 2.4, 2.1, 1.5, 0.9, 0.6, 0.5, 0.5, 0.5],
                        },
                        {
                            "name": "ewma",
                            "values": [1.0, 0.9, 1.0, 0.9, 1.1, 1.3, 1.3, 1.3, 1.2, 1.1, 1.1, 1.1],
                        },
                    ],
                }
            ]
        }
    )

    forecasts: list[SuppliedForecast] = Field(min_length=1, max_length=MAX_FORECASTS)
    """A row that is missing from any of them, or from the data, is dropped for all."""
    horizon: Horizon = 1
    """How many rows ahead the forecasts were made. It moves no series; `lag` does that."""

    @model_validator(mode="after")
    def _fill_benchmark(self) -> Self:
        if self.benchmark is None:
            self.__dict__["benchmark"] = self.forecasts[-1].name
        return self


class Score(Standings):
    """The ranking and the tests under one loss."""

    loss: AnyLoss
    asymmetry: str | None
    """Which side the loss punishes more. Null for a symmetric loss."""


class ErrorMoments(Record):
    """Moments of actual - forecast."""

    mean: float
    std: float
    """With n - 1 in the denominator."""
    skewness: float | None
    excess_kurtosis: float | None
    reason: str | None = None
    """Why the shape is null."""


class MincerZarnowitz(Significance):
    """The regression of the actual on the forecast, with Newey-West errors.

    `statistic` is the Wald test that the intercept is 0 and the slope 1, against χ²(2). On
    squared returns it rejects far too often: go by `calibration`.
    """

    intercept: float | None = None
    slope: float | None = None
    intercept_standard_error: float | None = None
    slope_standard_error: float | None = None
    r_squared: float | None = None
    lags: int


class Diagnostics(Record):
    """One forecast's accuracy and bias, apart from its rivals."""

    name: str
    rmse: float
    mae: float
    theil_u: float | None
    """Squared error over a random walk's, with no square root. Below 1 beats the random walk."""
    reason: str | None = None
    """Why `theil_u` is null."""
    errors: ErrorMoments
    mincer_zarnowitz: MincerZarnowitz
    calibration: Significance
    """A small p-value says that the forecast is biased, overall or when it is high or low."""


class EvaluationResult(Record):
    """Which forecast is best, and whether its lead is real."""

    observations: int
    """Rows that were scored."""
    dropped: int
    """Rows that were not, because a value was missing or had no logarithm."""
    decision: Decision | None = None
    """Null only in runs stored by version 0.1."""
    verdict: str
    """The decision in words."""
    target: Target
    horizon: int
    level: float
    benchmark: str
    scores: list[Score]
    """In the order of `losses`."""
    reference_scores: list[Score]
    """Robust losses for the verdict to rest on, when the variance was scored under none."""
    diagnostics: list[Diagnostics]
    sensitivity: list[Sensitivity]
    """Empty unless asked for in `analyses`, as are `murphy` and `stability`."""
    murphy: list[MurphyDiagram]
    stability: list[Stability]
