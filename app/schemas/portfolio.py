"""Covariance forecasts of many assets, and the risk of a portfolio of them."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from app.arrays import Floats, listed
from app.covariance.losses import MATRIX_LOSSES, AnyMatrixLoss
from app.covariance.models import AnyCovarianceModel, Dcc, EwmaCovariance, SampleCovariance
from app.definition import Name, Record
from app.losses import AnyLoss
from app.schemas.backtest import BacktestRiskForecast, NamedValue, Window
from app.schemas.common import NamedSeries, RunRequest
from app.schemas.data import MAX_ROWS, IsoDate, ReturnType, Row, Series
from app.schemas.decision import Decision
from app.schemas.forecast import EXAMPLE_RETURNS, TailProbabilities
from app.schemas.standings import (
    DEFAULT_RESAMPLES,
    ConfidenceSetOptions,
    DmOptions,
    Level,
    Resamples,
    Significance,
    Standings,
)
from app.schemas.var_evaluation import ShortfallMethod, VarEvaluationResult
from app.volatility.distributions.empirical import Empirical

MAX_ASSETS = 1000
_MAX_FORECASTS, _MAX_PROBABILITIES = 20, 10

Dates = Annotated[list[IsoDate], Field(max_length=MAX_ROWS, fail_fast=True)]
Horizon = Annotated[int, Field(ge=1, le=250)]
PositionUnit = Literal["weight", "money"]


class AssetData(Record):
    """The market data of one asset, or the default for every asset."""

    returns: Series | None = None
    """Returns, as decimals before `scale`. Send these or `prices`. A null is a day without
    trading."""
    prices: Series | None = None
    """Closes, which become simple returns. A return spans a missing price."""
    dates: Dates | None = None
    """ISO dates or timestamps, strictly increasing. Assets are joined by them."""
    dataset_id: Name | None = None
    """An uploaded dataset. `returns` or `prices` is then "*" for each asset's own column of a wide
    dataset, or a column's name for each asset's own group of a long one."""
    verified_rows: list[Row] = Field(default_factory=list, max_length=1000)
    """Rows that a warning about an asset named, and that you found to be right. Rows count the
    dates of all assets together."""


class Asset(AssetData):
    """One asset. What it leaves out is taken from the top of the request."""

    name: Name
    """Unique within the request. With a dataset, it also names the asset's column or group."""


class Position(Record):
    """What is held of one asset."""

    name: Name
    """The asset's name."""
    value: Annotated[float, Field(ge=-1e30, le=1e30)] | Series
    """A weight or an amount of money, negative if short, and never normalised. In a series, a
    value is held from the close of its date until the next value that is not null, and nothing is
    held before the first."""
    dates: Dates | None = None
    """The dates of an array in `value`, which need not be trading days. Defaults to the dates of
    the data."""


class CovarianceEntry(Record):
    """One entry of a covariance forecast, row by row."""

    first: Name
    """An asset's name."""
    second: Name
    """Another asset's name, or the same one for a variance."""
    values: Annotated[list[float | None], Field(max_length=MAX_ROWS, fail_fast=True)]
    """In the square of the scaled returns' unit. Row t is for row t, once `lag` is applied."""


class CovarianceForecast(Record):
    """Covariance matrices forecast elsewhere. Their VaR is that of a normal return of mean zero."""

    name: Name
    """Unique among the models and the forecasts of its horizon."""
    entries: list[CovarianceEntry] = Field(default_factory=list, max_length=50_000)
    """One triangle suffices. An asset whose variance is null on a row has no forecast there. Send
    these or `dataset_id`."""
    dataset_id: Name | None = None
    """A long table of a date, two assets and a covariance, uploaded with `name_column` set to its
    two columns of assets. It is joined to the data by date, and other assets are ignored."""
    column: Name | None = None
    """The dataset's column of covariances. It may be left out if there is only one."""
    periods_per_year: float | None = Field(default=None, ge=1e-3, le=1e9)
    """Rows in a year, when the values are annualised. By default they cover the horizon."""
    lag: int = Field(default=0, ge=0, le=MAX_ROWS)
    """Moves the matrices this many rows later. Defaults to 0, for matrices dated by the last return
    that they forecast. For matrices dated by their origin, it is the horizon."""
    horizon: Horizon | None = None
    """The one horizon at which it competes. Defaults to its `lag` if that is among `horizons`, and
    otherwise to the shortest."""


def _default_models() -> list[AnyCovarianceModel]:
    empirical = Empirical(kind="empirical")
    return [
        Dcc(kind="dcc", distribution=empirical),
        EwmaCovariance(kind="ewma", distribution=empirical),
        SampleCovariance(kind="sample"),
    ]


class PortfolioRequest(AssetData, RunRequest):
    """Assets, positions in them, and covariance models to refit through history."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "series": [
                        {"name": "bonds", "returns": list(EXAMPLE_RETURNS)},
                        {"name": "equities", "returns": list(EXAMPLE_RETURNS[::-1])},
                    ],
                    "positions": [
                        {"name": "bonds", "value": 0.4},
                        {"name": "equities", "value": 0.6},
                    ],
                    "models": [{"kind": "dcc"}, {"kind": "ewma"}],
                    "window": {"kind": "rolling", "size": 100},
                }
            ]
        }
    )

    series: list[Asset] = Field(default_factory=list)
    """The assets, up to 1,000. With `dataset_id` they default to those in `positions`, or to all
    of the dataset's if there are no positions."""
    return_type: ReturnType = "simple"
    """What `returns` are. Defaults to `simple`. Log returns are converted, since only simple
    returns add across assets."""
    scale: float = Field(default=1.0, ge=1e-30, le=1e30)
    """Multiplies returns: 100 gives results in percent. Defaults to 1. It leaves supplied forecasts
    as they are, and has no effect on results in money."""
    positions: list[Position] = Field(default_factory=list)
    """Defaults to equal weights in the assets that have a forecast at each origin. An asset that
    is not listed is not held."""
    position_unit: PositionUnit = "weight"
    """With `weight`, the default, results are scaled returns. With `money` they are money."""
    models: list[AnyCovarianceModel] = Field(
        default_factory=_default_models, max_length=_MAX_FORECASTS
    )
    """Defaults to `dcc` and `ewma` with the empirical distribution, and `sample` with the normal.
    Each needs a `name` of its own when a kind appears twice."""
    covariance_forecasts: list[CovarianceForecast] = Field(
        default_factory=list, max_length=_MAX_FORECASTS
    )
    """Your own covariance matrices, which are scored beside the models'."""
    risk_forecasts: list[BacktestRiskForecast] = Field(
        default_factory=list, max_length=_MAX_FORECASTS
    )
    """Your own VaR and ES of the portfolio, in the unit of the results."""
    window: Window = Field(default_factory=Window)
    """The rows behind each fit. Defaults to the latest 1,000. If that leaves no rows to score, all
    rows are fitted, and the result has only `next`."""
    refit_every: int = Field(default=20, ge=1, le=MAX_ROWS)
    """Rows between refits. Defaults to 20. Variances and correlations still take in each row."""
    horizons: list[Horizon] = Field(default_factory=lambda: [1], min_length=1, max_length=5)
    """Each is the return over that many rows, without rebalancing. Defaults to [1]."""
    tail_probabilities: TailProbabilities = Field(default_factory=lambda: [0.01])
    """Each gets a VaR and an ES, which are backtested. Defaults to [0.01], for a 99% VaR."""
    losses: list[AnyMatrixLoss] = Field(
        default_factory=lambda: MATRIX_LOSSES[:1], min_length=1, max_length=len(MATRIX_LOSSES)
    )
    """The matrix losses that decide. Defaults to `qlike`. The others are reported too."""
    optimal: list[AnyLoss] = Field(default_factory=list, max_length=30)
    """Losses, such as `linex` or `linlin`, under which the best forecast of the portfolio's next
    return is wanted. Their parameters are in the unit of the results."""
    paths: int = Field(default=10_000, ge=1000, le=50_000)
    """Paths from each origin, for the empirical distribution beyond one row. Defaults to 10,000."""
    benchmark: Name | None = None
    """The forecast to beat. Defaults to the last."""
    level: Level = 0.05
    """The significance level of the tests. Defaults to 0.05."""
    dm: DmOptions = Field(default_factory=DmOptions)
    confidence_set: ConfidenceSetOptions = Field(default_factory=ConfidenceSetOptions)
    resamples: Resamples = DEFAULT_RESAMPLES
    """Draws for every bootstrapped or simulated p-value. Defaults to 2,000."""
    shortfall_test: ShortfallMethod = "auto"
    """The test of ES. Defaults to `auto`. `bootstrap` is McNeil and Frey's t-test."""

    @model_validator(mode="after")
    def _fill_in(self) -> Self:
        for field in ("horizons", "tail_probabilities", "losses"):
            if len(set(getattr(self, field))) < len(getattr(self, field)):
                raise ValueError(f"a value appears twice in `{field}`; list each once")
        supplied = [forecast.probability for forecast in self.risk_forecasts]
        probabilities = list(dict.fromkeys(self.tail_probabilities + supplied))
        if len(probabilities) > _MAX_PROBABILITIES:
            raise ValueError(f"use at most {_MAX_PROBABILITIES} tail probabilities in all")
        self.__dict__["tail_probabilities"] = probabilities
        return self

    def horizon_of(self, forecast: CovarianceForecast | BacktestRiskForecast) -> int:
        by_lag = forecast.lag if forecast.lag in self.horizons else min(self.horizons)
        return forecast.horizon or by_lag


class MatrixScore(Standings):
    """The ranking and the tests under one matrix loss."""

    loss: AnyMatrixLoss


class CovarianceEvaluation(Record):
    """Which covariance forecast is best, and whether its lead is real."""

    observations: int
    """Dates that were scored, each on the assets that traded and that every forecast covers."""
    dropped: int
    """Dates after the first window that were not scored, because a forecast was missing."""
    decision: Decision
    verdict: str
    """The decision in words."""
    level: float
    benchmark: str
    scores: list[MatrixScore]
    """Under the losses that decide."""
    other_scores: list[MatrixScore]
    """Under the other matrix losses, for information."""


class Calibration(Record):
    """Whether one forecast has the right size. A ratio above 1 means that risk is understated."""

    name: str
    mahalanobis: float | None
    """The mean of r'H⁻¹r over the number of assets. It is null if some H is singular."""
    diagonal: float | None
    """The mean of each squared return over its forecast variance."""
    bias: float | None
    """The standard deviation of the portfolio's return over its forecast volatility. It is null
    if fewer than two dates have both."""
    minimum_variance_bias: float | None
    """The same for the forecast's own minimum-variance portfolio, which exploits its errors."""
    test: Significance
    """A small p-value says that the forecast of the portfolio's variance is biased."""


class PortfolioHorizon(Record):
    """The verdicts at one horizon."""

    horizon: int
    evaluation: CovarianceEvaluation
    var_evaluations: list[VarEvaluationResult]
    """The backtests of the portfolio's VaR and ES, in the order of `tail_probabilities`."""
    calibration: list[Calibration]


class Contribution(Record):
    """One position's part of the portfolio's risk. The parts add up, and a hedge's is negative."""

    name: str
    position: float
    """The weight or the money that is held."""
    value_at_risk: float | None
    """It is null if the empirical distribution's worst scenarios add up to a gain."""
    expected_shortfall: float


class PortfolioRisk(Record):
    """The tail of the portfolio's return, as positive losses in the unit of the results."""

    probability: float
    value_at_risk: float
    expected_shortfall: float
    contributions: list[Contribution]
    """One for each asset that is held, the largest part of the ES first."""


class PortfolioOptimum(Record):
    """The forecast of the portfolio's return that has the least expected loss."""

    loss: AnyLoss
    title: str
    """The loss in a word, with its parameters."""
    value: float | None
    reason: str | None = None
    """Why `value` is null."""


class PortfolioForecast(Record):
    """One model's forecast from the last row, for the positions that are held there."""

    name: str
    horizon: int
    mean: float | None = None
    """The portfolio's expected return over the horizon."""
    variance: float | None = None
    """The variance x'Hx of the portfolio's return over the horizon."""
    optimal: list[PortfolioOptimum] = Field(default_factory=list)
    """In the order of the request's `optimal`."""
    risk: list[PortfolioRisk] = Field(default_factory=list)
    """In the order of `tail_probabilities`."""
    reason: str | None = None
    """Why there are no figures."""
    implausible: str | None = None
    """Names each held asset whose variance forecast lies far from all its recent levels. The
    warning `implausible_forecast` gives the likely cause."""


class CovarianceFit(Record):
    """How one model's refits went, and its matrix for the next row."""

    name: str
    fits: int
    """Fits of one asset's variance to one window."""
    failed_fits: int
    """Of those, how many failed."""
    parameters: list[NamedValue]
    """Those of the correlation, at the last refit."""
    volatilities: list[float | None]
    """The next standard deviation of each of the result's `assets`, as a scaled return."""
    correlations: list[list[float]]
    """The next correlations below the diagonal: row i has those with the i assets before it."""

    def correlation(self) -> Floats:
        below = np.zeros((len(self.correlations),) * 2)
        for place, row in enumerate(self.correlations):
            below[place, :place] = row
        return np.asarray(below + below.T + np.eye(len(below)))


class CorrelationHistory(Record):
    """Each model's mean correlation over all pairs of assets, at up to 1,000 origins."""

    rows: list[int]
    """The zero-based input row at whose close each forecast was made."""
    dates: list[str] | None
    models: list[NamedSeries]


class PortfolioResult(Record):
    """Which covariance forecast was best, whose VaR held, and what the risk is now."""

    horizons: list[PortfolioHorizon]
    """Those that have rows to score."""
    next: list[PortfolioForecast]
    assets: list[str]
    """The assets that have a forecast from the last row, in order of name."""
    position_unit: PositionUnit
    models: list[CovarianceFit]
    mean_correlations: CorrelationHistory


class CovarianceMatrix(Record):
    """One model's forecast for the row after the last."""

    assets: list[str]
    """The order of the rows and the columns."""
    covariance: list[list[float | None]]
    """In the square of the scaled returns' unit."""
    correlation: list[list[float]]

    @classmethod
    def of(cls, model: CovarianceFit, assets: list[str]) -> Self:
        correlation, volatilities = model.correlation(), np.array(model.volatilities, dtype=float)
        covariance = correlation * np.outer(volatilities, volatilities)
        return cls(
            assets=assets,
            covariance=list(map(listed, covariance)),
            correlation=correlation.tolist(),
        )
