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
    """The quantity that is forecast. Defaults to `variance`, which is scored against the variance
    proxy. `log_variance` is scored against the proxy's logarithm."""
    proxy: AnyProxy = Field(default_factory=lambda: SquaredReturn(kind="squared_return"))
    """The observed stand-in for each row's variance. Defaults to `realized_variance` if a realised
    measure is sent, to `range` if only highs and lows are, and otherwise to `squared_return`. Under
    the `return` and `absolute_return` targets, only models use the proxy."""
    losses: list[AnyLoss] = Field(default_factory=list, min_length=1, max_length=30)
    """The loss functions by which the forecasts are ranked. Defaults to `qlike` and `mse` for the
    `variance` target, and to `mse` for other targets."""
    cumulative: bool = False
    """Whether each forecast is of the sum over the `horizon` rows that end at its row, and not of
    that row alone. Defaults to false."""
    benchmark: Name | None = None
    """The name of the forecast that the others must beat in the SPA test. Defaults to the last."""
    level: Level = 0.05
    """The tests' significance level. Defaults to 0.05, which gives a 95% model confidence set."""
    dm: DmOptions = Field(default_factory=DmOptions)
    """The options of the Diebold-Mariano test. The defaults suit most data."""
    confidence_set: ConfidenceSetOptions = Field(default_factory=ConfidenceSetOptions)
    """The options of the model confidence set and the SPA test. The defaults suit most data."""
    resamples: Resamples = DEFAULT_RESAMPLES
    """The random draws for the SPA test and a bootstrapped confidence set. Defaults to 2,000."""
    analyses: list[AnalysisChoice] = Field(default_factory=list, max_length=10)
    """Further analyses to run: `sensitivity`, `murphy` or `stability`, each as a name or as an
    object with options. Defaults to none."""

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
    """Your forecasts. A row that any forecast or the data lack is dropped for all forecasts."""
    horizon: Horizon = 1
    """How many rows ahead the forecasts were made. Defaults to 1. Only `lag` moves a series."""

    @model_validator(mode="after")
    def _fill_benchmark(self) -> Self:
        if self.benchmark is None:
            self.__dict__["benchmark"] = self.forecasts[-1].name
        return self


class Score(Standings):
    """The ranking and the tests under one loss."""

    loss: AnyLoss
    """The loss function, with its parameters."""
    asymmetry: str | None
    """Which side of the error the loss punishes more, in words. It is null if neither."""


class ErrorMoments(Record):
    """The moments of the forecast error, which is the actual value less the forecast."""

    mean: float
    """The mean error, in the target's unit. It is positive if the forecast is too low."""
    std: float
    """The errors' standard deviation, in the target's unit, with n - 1 in the denominator."""
    skewness: float | None
    """The skewness of the errors, which is 0 for a symmetric distribution."""
    excess_kurtosis: float | None
    """The kurtosis of the errors less 3, which is 0 for a normal distribution."""
    reason: str | None = None
    """Why `skewness` and `excess_kurtosis` are null, if they are."""


class MincerZarnowitz(Significance):
    """The regression of the actual on the forecast, with Newey-West errors.

    `statistic` is the Wald test that the intercept is 0 and the slope 1, against χ²(2). On
    squared returns it rejects far too often: go by `calibration`.
    """

    intercept: float | None = None
    """The regression's intercept, in the target's unit. An unbiased forecast has 0."""
    slope: float | None = None
    """The regression's slope on the forecast. An unbiased forecast has 1."""
    intercept_standard_error: float | None = None
    """The Newey-West standard error of `intercept`."""
    slope_standard_error: float | None = None
    """The Newey-West standard error of `slope`."""
    r_squared: float | None = None
    """The share of the actual values' variance that the regression explains, from 0 to 1."""
    lags: int
    """The number of lags in the Newey-West standard errors."""


class Diagnostics(Record):
    """One forecast's accuracy and bias, apart from its rivals."""

    name: str
    """The forecast's name."""
    rmse: float
    """The root mean squared error, in the target's unit."""
    mae: float
    """The mean absolute error, in the target's unit."""
    theil_u: float | None
    """Theil's U: the forecast's mean squared error divided by a random walk's, with no square root.
    A value below 1 beats the random walk."""
    reason: str | None = None
    """Why `theil_u` is null, if it is."""
    errors: ErrorMoments
    """The moments of the actual value less the forecast."""
    mincer_zarnowitz: MincerZarnowitz
    """The regression of the actual value on the forecast. To judge bias, use `calibration`."""
    calibration: Significance
    """A test of bias. A small p-value says that the forecast is biased, either overall or when the
    forecast is high or low."""


class EvaluationResult(Record):
    """Which forecast is best, and whether its lead is real."""

    observations: int
    """The number of rows that were scored."""
    dropped: int
    """The number of rows left out because a value was missing or had no logarithm."""
    decision: Decision | None = None
    """Which forecast to use. It is null only in runs that were stored by version 0.1."""
    verdict: str
    """The decision in words."""
    target: Target
    """The quantity that was forecast."""
    horizon: int
    """How many rows ahead the forecasts were made."""
    level: float
    """The significance level of the tests, such as 0.05."""
    benchmark: str
    """The name of the forecast that the others had to beat in the SPA test."""
    scores: list[Score]
    """The ranking and the tests under each loss, in the order of the request's `losses`."""
    reference_scores: list[Score]
    """The scores under losses that are robust to a noisy variance proxy. They are added, and make
    the decision, when the variance was scored under no robust loss."""
    diagnostics: list[Diagnostics]
    """The accuracy and the bias of each forecast, taken alone."""
    sensitivity: list[Sensitivity]
    """How the ranking changes with a loss's parameter. It is empty unless `analyses` asks."""
    murphy: list[MurphyDiagram]
    """The Murphy diagrams. The list is empty unless `analyses` asks for them."""
    stability: list[Stability]
    """How each lead built up over time. The list is empty unless `analyses` asks for it."""
