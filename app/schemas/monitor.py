"""What a monitor is asked to watch, and the rows that are appended to it."""

from typing import ClassVar, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.definition import Name, Record
from app.losses import AnyLoss, Qlike
from app.schemas.backtest import BacktestModel, Window
from app.schemas.common import RunRequest
from app.schemas.data import MAX_REGRESSORS, DataRequest, OutcomeSign, ReturnType, Series, Target
from app.schemas.evaluation import default_losses
from app.schemas.forecast import Paths, TailProbabilities
from app.schemas.standings import Level
from app.series import AnyProxy

MAX_MONITORED = 20
MAX_MONITOR_ROWS = 100_000

Unit = Literal["variance", "volatility"]


class MonitoredLimit(Record):
    """A VaR forecast of your own, with or without an ES."""

    name: Name
    """The VaR forecast's name, which must differ from every model's name. A name may be used again
    at another probability, and the two forecasts then share their `sign` and `lag`."""
    probability: float = Field(default=0.01, ge=1e-6, lt=0.5)
    """The tail probability of the VaR forecast. Defaults to 0.01, for a 99% VaR."""


class MonitorRequest(RunRequest):
    """What to watch. Forecasts can be added and retired later, but how they are tested is fixed."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "label": "equities",
                    "forecasts": ["desk", "vendor"],
                    "risk_forecasts": [{"name": "desk", "probability": 0.025}],
                }
            ]
        }
    )

    label: Name | None = None
    """Your own name for the monitor, by which the list can be filtered. Defaults to none."""
    target: Target = "variance"
    """The quantity that is forecast. Defaults to `variance`, which is scored against the variance
    proxy. `log_variance` is scored against the proxy's logarithm."""
    proxy: AnyProxy | None = None
    """The observed stand-in for each row's variance. By default the first rows decide: it is their
    realised measure, their range if they have only highs and lows, or else the squared return. In a
    monitor, `rescale` and `demean` use no later rows."""
    loss: AnyLoss = Field(default_factory=lambda: Qlike(kind="qlike"))
    """The loss function that ranks the forecasts. Defaults to `qlike` for the variance, and to
    `mse` for other targets. If the loss is not robust to a noisy variance proxy, QLIKE makes the
    decision."""
    horizon: int = Field(default=1, ge=1, le=250)
    """How many rows ahead the forecasts are made. Defaults to 1."""
    cumulative: bool = False
    """Whether each forecast is of the sum over the `horizon` rows that end at its row, and not of
    that row alone. Defaults to false."""
    overlapping: bool = False
    """Whether each row of `returns` is already the sum over the `horizon` rows that end there. Such
    a monitor tests VaR forecasts only. Defaults to false."""
    intraday: bool | None = None
    """Whether timestamps on the same day are different rows. By default they are, unless the
    monitor has three or more rows that are typically at least 20 hours apart."""
    level: Level = 0.05
    """The significance level: the chance of ever rejecting a correct VaR, or of ever separating
    equally good forecasts, however often you look. Defaults to 0.05."""
    forecasts: list[Name] = Field(default_factory=list, max_length=MAX_MONITORED)
    """The names of your own forecasts, whose values will come with the rows. Defaults to none."""
    risk_forecasts: list[MonitoredLimit] = Field(default_factory=list, max_length=MAX_MONITORED)
    """Your own VaR forecasts, whose values will come with the rows. Defaults to none."""
    models: list[BacktestModel] = Field(default_factory=list, max_length=MAX_MONITORED)
    """The models that the service refits as rows arrive. Defaults to none. A model's `predictor`
    can give its optimal forecast under a loss."""
    window: Window = Field(default_factory=Window)
    """The rows on which each model is fitted. Defaults to a rolling window of 1,000 returns. The
    models begin to forecast once the window is full."""
    refit_every: int = Field(default=1, ge=1, le=MAX_MONITOR_ROWS)
    """The rows between estimations of the parameters. Defaults to 1. Between estimations, each new
    row still updates the variance."""
    tail_probabilities: TailProbabilities = Field(default_factory=list)
    """The tail probabilities at which every model's VaR and ES are tested, such as 0.01 for a 99%
    VaR. Those of `risk_forecasts` are added, and by default are the only ones."""
    paths: Paths = 10_000
    """The number of paths simulated for each forecast that has no formula. Defaults to 10,000."""
    benchmark: Name | None = None
    """The name of the forecast against which the charts show the others. Defaults to the last."""
    challengers: list[Name] = Field(default_factory=list, max_length=2 * MAX_MONITORED)
    """The names of forecasts, VaR forecasts and models that are tested and shown, but do not set
    the monitor's `status`. Defaults to none."""

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        if "loss" not in self.model_fields_set:
            self.__dict__["loss"] = default_losses(self.target)[0]
        if self.benchmark is None and self.names:
            self.__dict__["benchmark"] = self.names[-1]
        listed = self.tail_probabilities + [limit.probability for limit in self.risk_forecasts]
        self.__dict__["tail_probabilities"] = list(dict.fromkeys(listed))
        if len(self.tail_probabilities) > 10:
            raise ValueError("a monitor takes at most 10 different tail probabilities")
        return self

    @property
    def names(self) -> list[str]:
        """All that forecast the target: the models, and then the caller's own."""
        return [model.title for model in self.models] + self.forecasts

    @property
    def summed(self) -> int:
        """How many rows each outcome covers."""
        return self.horizon if self.cumulative else 1


class MonitorAdditions(Record):
    """Forecasts and models for a running monitor to test from its next outcome on."""

    forecasts: list[Name] = Field(default_factory=list, max_length=MAX_MONITORED)
    """The names of further forecasts that will come with the rows."""
    risk_forecasts: list[MonitoredLimit] = Field(default_factory=list, max_length=MAX_MONITORED)
    """Further VaR forecasts that will come with the rows."""
    models: list[BacktestModel] = Field(default_factory=list, max_length=MAX_MONITORED)
    """Further models, which use the monitor's `window`, `refit_every` and regressors."""


class MonitorPatch(Record):
    """A change to what a monitor watches. Whatever is left out stays as it is."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"add": {"forecasts": ["new"]}}]})

    label: Name | None = None
    """The monitor's new label. Null removes the label, and leaving the field out keeps it."""
    add: MonitorAdditions = Field(default_factory=MonitorAdditions)
    """The forecasts and models to test from the next outcome on. Defaults to none."""
    retire: list[Name] = Field(default_factory=list, max_length=2 * MAX_MONITORED)
    """The names to retire permanently. Defaults to none. Each keeps its history, but leaves the
    comparisons and the `status`. A name covers its forecast and its VaR forecasts at every
    probability."""
    challengers: list[Name] | None = Field(default=None, max_length=2 * MAX_MONITORED)
    """Every name that is tested but does not set the monitor's `status`. This list replaces the
    earlier one, which by default stays."""


class Addition(Record):
    """A forecast, VaR forecast or model that was added to a running monitor."""

    name: str
    """The name of the forecast, VaR forecast or model."""
    probability: float | None = None
    """The tail probability of a VaR forecast. It is null for a forecast or a model."""
    after: str
    """The date of the last outcome when the addition was made. Only later rows test it."""


class Membership(Record):
    """What has joined or left the monitor since its first outcome."""

    added: list[Addition] = Field(default_factory=list)
    """The forecasts, VaR forecasts and models that joined after the monitor's first outcome."""
    retired: list[str] = Field(default_factory=list)
    """The names that have left the comparisons and the `status`."""


class ForecastRows(Record):
    """One of the monitor's forecasts, on the rows sent."""

    name: Name
    """The forecast's name, as the monitor's `forecasts` give it."""
    values: Series | None = None
    """The forecasts, in the unit of the target after `scale`. Once `lag` is applied, row t must
    hold the forecast for row t. If the series is null or left out, its stored values stay."""
    unit: Unit | None = None
    """Whether the values are variances or volatilities, which the service squares. Defaults to
    `variance`. The forecast's first values fix it."""
    periods_per_year: float | None = Field(default=None, ge=1e-3, le=1e9)
    """The rows in a year, such as 252, if the values are annualised. By default they are not. The
    forecast's first values fix it."""
    lag: int | None = Field(default=None, ge=0, le=MAX_MONITOR_ROWS)
    """How many rows later to move the values, even into rows that are sent later. Defaults to 0.
    The forecast's first values fix it."""


class LimitRows(Record):
    """One of the monitor's VaR forecasts, on the rows sent, in the unit of the scaled returns."""

    name: Name
    """The VaR forecast's name, as the monitor's `risk_forecasts` give it."""
    value_at_risk: Series | None = None
    """The VaR forecasts, in the unit of the scaled returns. Once `lag` is applied, row t must hold
    the forecast for row t. If the series is null or left out, its stored values stay."""
    expected_shortfall: Series | None = None
    """The ES forecasts, in the VaR's unit and sign. If they are left out, stored values stay."""
    probability: float | None = None
    """The tail probability with which the VaR forecast was defined. It is needed only where the
    monitor has this name at several probabilities."""
    sign: Literal["loss", "return"] | None = None
    """Whether VaR and ES are sent as positive losses (`loss`, the default) or as negative quantiles
    of the return (`return`). The VaR forecast's first values fix it."""
    lag: int | None = Field(default=None, ge=0, le=MAX_MONITOR_ROWS)
    """How many rows later to move the VaR and the ES, even into rows that are sent later. Defaults
    to 0. The VaR forecast's first values fix it."""


class RegressorRows(Record):
    """A regressor that one of the monitor's models names, on the rows sent."""

    name: Name
    """The regressor's name, as a model's `regressors` give it."""
    values: Series
    """The regressor's value as seen on each row. By default row t first explains row t + 1."""
    unit: Unit | None = None
    """With `volatility` the values are squared. With `variance`, the default, they are used as they
    are. The regressor's first values fix it."""
    periods_per_year: float | None = Field(default=None, ge=1e-3, le=1e9)
    """The rows in a year, such as 252, if the values are annualised. By default they are not."""
    known_in_advance: bool | None = None
    """Whether row t explains row t itself. Defaults to false, and the regressor's first values fix
    it. If true, send the next row with this value alone, and complete that row later."""


class MonitorRows(DataRequest):
    """One row or years of them, with `dates` or from a dated dataset.

    A request may hold any of the monitor's series, and those that it leaves out stay as stored.
    The first values of a series settle how it is read. Later appends may leave out `scale`,
    `return_type`, units, signs and lags, and may not contradict them. `verified_rows` counts from
    this request's first row: to verify a stored row, send its date again.
    """

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "dates": ["2024-01-02", "2024-01-03"],
                    "returns": [0.3, -1.1],
                    "forecasts": [
                        {"name": "desk", "values": [0.7, 0.8]},
                        {"name": "vendor", "values": [1.0, 0.9]},
                    ],
                    "risk_forecasts": [{"name": "desk", "value_at_risk": [1.6, 1.8]}],
                }
            ]
        }
    )

    # These belong to the monitor, and a null below means "as before".
    label: ClassVar[None] = None  # type: ignore[misc]
    seed: ClassVar[int] = 0  # type: ignore[misc]
    scale: float | None = Field(default=None, ge=1e-30, le=1e30)  # type: ignore[assignment]
    """A factor on the returns, but not on your forecasts: 100 turns decimals into percent. Defaults
    to 1. The first rows that a monitor receives fix it."""
    return_type: ReturnType | None = None  # type: ignore[assignment]
    """Whether returns are `log`, which add up over rows, or `simple`, which compound. Defaults to
    `log`. The first rows that a monitor receives fix it."""
    outcome_sign: OutcomeSign | None = None  # type: ignore[assignment]
    """`loss` says that a positive value of `returns`, or a rise in `prices`, is bad. Defaults to
    `return`. The first rows that a monitor receives fix it, and `realized_periods_per_year` too."""
    regressors: list[RegressorRows] = Field(  # type: ignore[assignment]
        default_factory=list, max_length=MAX_REGRESSORS
    )
    """The values of any of the regressors that the monitor's models name. Defaults to none."""
    forecasts: list[ForecastRows] = Field(default_factory=list, max_length=MAX_MONITORED)
    """The values of any of the forecasts that the monitor names. Defaults to none."""
    risk_forecasts: list[LimitRows] = Field(default_factory=list, max_length=MAX_MONITORED)
    """The values of any of the VaR forecasts that the monitor names. Defaults to none."""


class ForecastConvention(Record):
    """How a forecast's values are read."""

    name: str
    """The forecast's name."""
    unit: Unit = "variance"
    """Whether the values are variances, or volatilities that the service squares."""
    periods_per_year: float | None = None
    """The rows in a year, if the values are annualised. It is null otherwise."""
    lag: int = 0
    """The number of rows between the row on which a value is sent and the row that it forecasts."""


class LimitConvention(Record):
    """How a VaR forecast's values are read."""

    name: str
    """The VaR forecast's name."""
    sign: Literal["loss", "return"] = "loss"
    """Whether VaR and ES are sent as positive losses (`loss`) or negative quantiles (`return`)."""
    lag: int = 0
    """The number of rows between the row on which a value is sent and the row that it forecasts."""


class RegressorConvention(Record):
    """How a regressor's values are read."""

    name: str
    """The regressor's name."""
    unit: Unit = "variance"
    """Whether the values are used as they are (`variance`) or squared (`volatility`)."""
    periods_per_year: float | None = None
    """The rows in a year, if the values are annualised. It is null otherwise."""
    known_in_advance: bool = False
    """Whether row t explains row t itself, and not row t + 1."""


class Conventions(Record):
    """How the monitor reads its rows. A forecast is listed once it has had a value."""

    series: list[str]
    """The data fields that hold the outcomes. The list is empty until one is sent."""
    proxy: AnyProxy
    """The observed stand-in for each row's variance."""
    scale: float = 1.0
    """The factor by which the returns are multiplied."""
    return_type: ReturnType = "log"
    """Whether returns are `log`, which add up over rows, or `simple`, which compound."""
    outcome_sign: OutcomeSign = "return"
    """Whether a positive value that is sent is a gain (`return`) or a loss (`loss`)."""
    realized_periods_per_year: float | None = None
    """The rows in a year, if the realised measure is annualised. It is null otherwise."""
    regressors: list[RegressorConvention] = Field(default_factory=list)
    """How the values of each regressor are read."""
    forecasts: list[ForecastConvention] = Field(default_factory=list)
    """How the values of each of your forecasts are read."""
    risk_forecasts: list[LimitConvention] = Field(default_factory=list)
    """How the values of each of your VaR forecasts are read."""
    verified_dates: list[str] = Field(default_factory=list)
    """The dates of the rows in `verified_rows` whose market data have not changed since."""
    verified_forecast_dates: list[str] | None = None
    """The dates of the rows in `verified_rows` whose forecasts have not changed since. Null means
    the same dates as `verified_dates`."""
    utc_offset_minutes: int | None = None
    """The offset from UTC, in minutes, at which a timestamp is given its day when rows are stored
    by plain dates. The first timestamp with an offset fixes it."""

    def of_forecast(self, name: str) -> ForecastConvention:
        return next((x for x in self.forecasts if x.name == name), ForecastConvention(name=name))

    def of_var(self, name: str) -> LimitConvention:
        return next((x for x in self.risk_forecasts if x.name == name), LimitConvention(name=name))
