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
    """The asset's returns, as decimals before `scale`. A null is a day without trading. Send either
    `returns` or `prices`."""
    prices: Series | None = None
    """Closing prices, which become simple returns. The return after a missing price spans it."""
    dates: Dates | None = None
    """The ISO date or timestamp of each row, strictly increasing. Assets are joined by date."""
    dataset_id: Name | None = None
    """The id of an uploaded dataset. Then set `returns` or `prices` to "*" for each asset's own
    column of a wide dataset, or to a column's name for each asset's own group of a long one."""
    verified_rows: list[Row] = Field(default_factory=list, max_length=1000)
    """Zero-based rows that a warning about an asset named, and that you found to be right. Rows
    count the dates of all assets together. Defaults to none."""


class Asset(AssetData):
    """One asset. What it leaves out is taken from the top of the request."""

    name: Name
    """The asset's name, unique within the request. It also names a dataset's column or group."""


class Position(Record):
    """What is held of one asset."""

    name: Name
    """The asset's name."""
    value: Annotated[float, Field(ge=-1e30, le=1e30)] | Series
    """The weight or the money held (see `position_unit`), negative if short. Weights are never
    normalised. In a series, a value is held from the close of its date until the next value that is
    not null, and nothing is held before the first."""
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
    """The forecast covariance of the two assets, in the square of the scaled returns' unit. Once
    `lag` is applied, row t must hold the forecast for row t."""


class CovarianceForecast(Record):
    """Covariance matrices forecast elsewhere. Their VaR is that of a normal return of mean zero."""

    name: Name
    """The forecast's name, unique among the models and the forecasts of its horizon."""
    entries: list[CovarianceEntry] = Field(default_factory=list, max_length=50_000)
    """The entries of the matrix, of which one triangle suffices. An asset whose variance is null on
    a row has no forecast there. Send either `entries` or `dataset_id`."""
    dataset_id: Name | None = None
    """The id of a long table of a date, two assets and a covariance, uploaded with `name_column`
    set to its two columns of assets. It is joined to the data by date, and other assets are
    ignored."""
    column: Name | None = None
    """The dataset's column of covariances. It may be left out if there is only one."""
    periods_per_year: float | None = Field(default=None, ge=1e-3, le=1e9)
    """The rows in a year, if the values are annualised. By default they cover the horizon."""
    lag: int = Field(default=0, ge=0, le=MAX_ROWS)
    """How many rows later to move the matrices. Defaults to 0, for matrices dated by the last
    return that they forecast. For matrices dated by the row on which they were made, set it to the
    horizon."""
    horizon: Horizon | None = None
    """The one horizon at which this forecast competes. Defaults to its `lag` if that is among
    `horizons`, and otherwise to the shortest."""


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
    """Whether `returns` are `simple` (the default) or `log`. Log returns are converted, since only
    simple returns add across assets."""
    scale: float = Field(default=1.0, ge=1e-30, le=1e30)
    """A factor on the returns: 100 gives results in percent. Defaults to 1. It leaves your own
    forecasts as they are, and has no effect on results in money."""
    positions: list[Position] = Field(default_factory=list)
    """What is held of each asset. An asset that is not listed is not held. Defaults to equal
    weights in the assets that have a forecast on each row."""
    position_unit: PositionUnit = "weight"
    """Whether positions are weights (the default), which give results as scaled returns, or amounts
    of money, which give results in money."""
    models: list[AnyCovarianceModel] = Field(
        default_factory=_default_models, max_length=_MAX_FORECASTS
    )
    """The covariance models to refit and rank. Defaults to `dcc` and `ewma` with the empirical
    distribution, and `sample` with the normal. A kind that appears twice needs a `name` each
    time."""
    covariance_forecasts: list[CovarianceForecast] = Field(
        default_factory=list, max_length=_MAX_FORECASTS
    )
    """Your own covariance matrices, to score beside the models'. Defaults to none."""
    risk_forecasts: list[BacktestRiskForecast] = Field(
        default_factory=list, max_length=_MAX_FORECASTS
    )
    """Your own VaR and ES of the portfolio, in the unit of the results. Defaults to none."""
    window: Window = Field(default_factory=Window)
    """The rows behind each fit. Defaults to the latest 1,000. If that leaves no rows to score, all
    rows are fitted, and the result has only `next`."""
    refit_every: int = Field(default=20, ge=1, le=MAX_ROWS)
    """The rows between refits. Defaults to 20. Each row still updates variances and
    correlations."""
    horizons: list[Horizon] = Field(default_factory=lambda: [1], min_length=1, max_length=5)
    """The holding periods to forecast, in rows, with no rebalancing. Defaults to [1]."""
    tail_probabilities: TailProbabilities = Field(default_factory=lambda: [0.01])
    """The tail probabilities of the VaR and ES to backtest. Defaults to [0.01], for a 99% VaR."""
    losses: list[AnyMatrixLoss] = Field(
        default_factory=lambda: MATRIX_LOSSES[:1], min_length=1, max_length=len(MATRIX_LOSSES)
    )
    """The matrix losses that decide. Defaults to `qlike`. The others are reported too."""
    optimal: list[AnyLoss] = Field(default_factory=list, max_length=30)
    """Losses, such as `linex` or `linlin`, that each get an optimal forecast of the portfolio's
    next return. Their parameters are in the unit of the results. Defaults to none."""
    paths: int = Field(default=10_000, ge=1000, le=50_000)
    """The number of paths simulated for each forecast beyond one row under the empirical
    distribution. Defaults to 10,000."""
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
    shortfall_test: ShortfallMethod = "auto"
    """The test of ES. The default, `auto`, tests whether the losses beyond the VaR add up to more
    than the ES allows. `bootstrap` is McNeil and Frey's t-test, which needs five breaches."""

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
    """The matrix loss by which the covariance forecasts are ranked."""


class CovarianceEvaluation(Record):
    """Which covariance forecast is best, and whether its lead is real."""

    observations: int
    """The number of dates scored, each on the assets that traded and that every forecast covers."""
    dropped: int
    """The number of dates after the first window that were left out for a missing forecast."""
    decision: Decision
    """Which covariance forecast to use."""
    verdict: str
    """The decision in words."""
    level: float
    """The significance level of the tests, such as 0.05."""
    benchmark: str
    """The name of the forecast that the others had to beat in the SPA test."""
    scores: list[MatrixScore]
    """The ranking and the tests under each of the request's `losses`, which make the decision."""
    other_scores: list[MatrixScore]
    """The ranking and the tests under the other matrix losses, which are for information."""


class Calibration(Record):
    """Whether one forecast has the right size. A ratio above 1 means that risk is understated."""

    name: str
    """The name of the model or covariance forecast."""
    mahalanobis: float | None
    """The mean of r'H⁻¹r divided by the number of assets, where r holds the returns and H is their
    forecast covariance. It should be near 1, and is null if some H is singular."""
    diagonal: float | None
    """The mean ratio of an asset's squared return to its forecast variance. It should be near 1."""
    bias: float | None
    """The standard deviation of the ratio of the portfolio's return to its forecast volatility. It
    should be near 1, and is null if fewer than two dates have both."""
    minimum_variance_bias: float | None
    """The figure of `bias` for the forecast's own minimum-variance portfolio, which exploits the
    forecast's errors. It should be near 1."""
    test: Significance
    """A small p-value says that the forecast of the portfolio's variance is biased."""


class PortfolioHorizon(Record):
    """The verdicts at one horizon."""

    horizon: int
    """The holding period that was forecast, in rows."""
    evaluation: CovarianceEvaluation
    """The ranking of the covariance forecasts, with its tests and its decision."""
    var_evaluations: list[VarEvaluationResult]
    """The backtests of the portfolio's VaR and ES, in the order of `tail_probabilities`."""
    calibration: list[Calibration]
    """Whether each covariance forecast has the right size."""


class Contribution(Record):
    """One position's part of the portfolio's risk. The parts add up, and a hedge's is negative."""

    name: str
    """The asset's name."""
    position: float
    """The weight or the money that is held."""
    value_at_risk: float | None
    """The position's part of the portfolio's VaR, in the VaR's unit. It is null if the empirical
    distribution's worst scenarios add up to a gain."""
    expected_shortfall: float
    """The position's part of the portfolio's ES, in the ES's unit. A hedge's part is negative."""


class PortfolioRisk(Record):
    """The tail of the portfolio's return, as positive losses in the unit of the results."""

    probability: float
    """The tail probability: 0.01 for a 99% VaR."""
    value_at_risk: float
    """The portfolio's VaR, as a positive loss: a scaled return, or money if positions are money."""
    expected_shortfall: float
    """The portfolio's ES, which is the mean loss beyond the VaR, in the unit of the VaR."""
    contributions: list[Contribution]
    """Each held asset's part of the VaR and the ES, with the largest part of the ES first."""


class PortfolioOptimum(Record):
    """The forecast of the portfolio's return that has the least expected loss."""

    loss: AnyLoss
    """The loss function for which this forecast is optimal."""
    title: str
    """The short name of the loss, with its parameters."""
    value: float | None
    """The optimal forecast, as a scaled return, or as money if positions are money."""
    reason: str | None = None
    """Why `value` is null, if it is."""


class PortfolioForecast(Record):
    """One model's forecast from the last row, for the positions that are held there."""

    name: str
    """The name of the model."""
    horizon: int
    """The holding period that is forecast, in rows after the last."""
    mean: float | None = None
    """The portfolio's expected return over the horizon, as a scaled return or as money."""
    variance: float | None = None
    """The variance of the portfolio's return over the horizon, in the unit of `mean` squared."""
    optimal: list[PortfolioOptimum] = Field(default_factory=list)
    """The optimal forecast under each loss, in the order of the request's `optimal`."""
    risk: list[PortfolioRisk] = Field(default_factory=list)
    """The VaR, the ES and each asset's contribution, in the order of `tail_probabilities`."""
    reason: str | None = None
    """Why there are no figures, if there are none."""
    implausible: str | None = None
    """Why these figures should not be trusted, or null. It names each held asset whose variance
    forecast lies far from all its recent levels, or whose latest data are suspect or have stopped.
    The run's warnings give the likely cause."""


class CovarianceFit(Record):
    """How one model's refits went, and its matrix for the next row."""

    name: str
    """The model's name."""
    fits: int
    """The number of fits, each of one asset's variance to one window."""
    failed_fits: int
    """The number of those fits that failed."""
    parameters: list[NamedValue]
    """The parameters of the correlation model at the last refit."""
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
    """The date of each of `rows`. It is null if the data have no dates."""
    models: list[NamedSeries]
    """Each model's mean correlation over all pairs of assets, at each of `rows`."""


class PortfolioResult(Record):
    """Which covariance forecast was best, whose VaR held, and what the risk is now."""

    horizons: list[PortfolioHorizon]
    """The rankings, VaR backtests and decisions at each horizon that has rows to score."""
    next: list[PortfolioForecast]
    """The portfolio's risk from the last row, with contributions, for each model and horizon."""
    assets: list[str]
    """The assets that have a forecast from the last row, in order of name."""
    position_unit: PositionUnit
    """Whether positions are weights, with results as scaled returns, or money, as results are."""
    models: list[CovarianceFit]
    """How each model's refits went, with its next volatilities and correlations."""
    mean_correlations: CorrelationHistory
    """Each model's mean correlation between the assets through time."""


class CovarianceMatrix(Record):
    """One model's forecast for the row after the last."""

    assets: list[str]
    """The names of the assets, in the order of the matrices' rows and columns."""
    covariance: list[list[float | None]]
    """The forecast covariance matrix, in the square of the scaled returns' unit."""
    correlation: list[list[float]]
    """The forecast correlation matrix."""

    @classmethod
    def of(cls, model: CovarianceFit, assets: list[str]) -> Self:
        correlation, volatilities = model.correlation(), np.array(model.volatilities, dtype=float)
        covariance = correlation * np.outer(volatilities, volatilities)
        return cls(
            assets=assets,
            covariance=list(map(listed, covariance)),
            correlation=correlation.tolist(),
        )
