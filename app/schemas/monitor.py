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
    """A VaR of your own, with or without an ES."""

    name: Name
    """It must differ from every model's name. It may be used again at another probability, and
    the two then share their `sign` and `lag`."""
    probability: float = Field(default=0.01, ge=1e-6, lt=0.5)
    """The tail's probability: 0.01 for a 99% VaR."""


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
    """Your own name for the monitor. The list can be filtered by it."""
    target: Target = "variance"
    """`variance` is scored against the proxy, and `log_variance` against its logarithm."""
    proxy: AnyProxy | None = None
    """By default the first rows decide, as in an evaluation. `rescale` and `demean` see each
    row's past only."""
    loss: AnyLoss = Field(default_factory=lambda: Qlike(kind="qlike"))
    """It ranks the forecasts: by default `qlike` for the variance, else `mse`. Under a loss that
    is not robust to noise in the variance proxy, QLIKE makes the decision."""
    horizon: int = Field(default=1, ge=1, le=250)
    """How many rows ahead the forecasts are made."""
    cumulative: bool = False
    """Score against the sum over the `horizon` rows that end at each row."""
    overlapping: bool = False
    """Each row of `returns` is already the sum over the `horizon` rows that end there. Such a
    monitor tests VaR forecasts only. Defaults to false."""
    intraday: bool | None = None
    """Whether timestamps on the same day are different rows. By default they are, unless the
    monitor has three or more rows that are typically at least 20 hours apart."""
    level: Level = 0.05
    """The chance of ever rejecting a correct VaR, or of ever separating equal forecasts."""
    forecasts: list[Name] = Field(default_factory=list, max_length=MAX_MONITORED)
    """The names of the forecasts that come with each row."""
    risk_forecasts: list[MonitoredLimit] = Field(default_factory=list, max_length=MAX_MONITORED)
    """The limits that come with each row."""
    models: list[BacktestModel] = Field(default_factory=list, max_length=MAX_MONITORED)
    """Refitted as rows arrive. A model's `predictor` gives its optimal forecast under a loss."""
    window: Window = Field(default_factory=Window)
    """Models forecast once there are this many returns."""
    refit_every: int = Field(default=1, ge=1, le=MAX_MONITOR_ROWS)
    """Rows between refits. The filter still takes in each new row."""
    tail_probabilities: TailProbabilities = Field(default_factory=list)
    """Each gets every model's VaR and ES. Those of `risk_forecasts` are added."""
    paths: Paths = 10_000
    """Simulated paths from each origin, used only where theory has no formula."""
    benchmark: Name | None = None
    """The forecast against which the charts show the others. By default the last."""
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
    """What a running monitor is to test too, from its next outcome on."""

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
    """The monitor's new label. Null removes the label."""
    add: MonitorAdditions = Field(default_factory=MonitorAdditions)
    retire: list[Name] = Field(default_factory=list, max_length=2 * MAX_MONITORED)
    """The names to retire for good. Each keeps its history, and leaves the comparisons and the
    `status`. A name covers its forecast and its VaR forecasts at every probability."""
    challengers: list[Name] | None = Field(default=None, max_length=2 * MAX_MONITORED)
    """Every name that is not to set the monitor's `status`. This list replaces the earlier one."""


class Addition(Record):
    """A forecast, VaR forecast or model that was added to a running monitor."""

    name: str
    probability: float | None = None
    """The tail probability of a VaR forecast. It is null for a forecast or a model."""
    after: str
    """The date of the last outcome when the addition was made. Only later rows test it."""


class Membership(Record):
    """What has joined or left the monitor since its first outcome."""

    added: list[Addition] = Field(default_factory=list)
    retired: list[str] = Field(default_factory=list)
    """The names that have left the comparisons and the `status`."""


class ForecastRows(Record):
    """One of the monitor's forecasts, on the rows sent."""

    name: Name
    values: Series | None = None
    """Row t is the forecast for row t, once `lag` is applied. If the series is null or left out,
    its stored values stay."""
    unit: Unit | None = None
    """Volatilities are squared. At first `variance`."""
    periods_per_year: float | None = Field(default=None, ge=1e-3, le=1e9)
    """Rows in a year, when the values are annualised."""
    lag: int | None = Field(default=None, ge=0, le=MAX_MONITOR_ROWS)
    """Moves the values this many rows later, into later appends too. At first 0."""


class LimitRows(Record):
    """One of the monitor's limits, on the rows sent, in the unit of the scaled returns."""

    name: Name
    value_at_risk: Series | None = None
    """Row t is the VaR forecast for row t, once `lag` is applied. If the series is null or left
    out, its stored values stay."""
    expected_shortfall: Series | None = None
    probability: float | None = None
    """The tail probability with which the VaR forecast was defined. It is needed only where the
    monitor has this name at several probabilities."""
    sign: Literal["loss", "return"] | None = None
    """`return` for limits kept as negative quantiles. At first `loss`."""
    lag: int | None = Field(default=None, ge=0, le=MAX_MONITOR_ROWS)
    """Moves both series this many rows later, into later appends too. At first 0."""


class RegressorRows(Record):
    """A regressor that one of the monitor's models names, on the rows sent."""

    name: Name
    values: Series
    """Row t is the value seen on row t."""
    unit: Unit | None = None
    """Volatilities are squared. At first `variance`."""
    periods_per_year: float | None = Field(default=None, ge=1e-3, le=1e9)
    """Rows in a year, when the values are annualised."""
    known_in_advance: bool | None = None
    """Row t explains row t itself. Send the next row with this value alone, and complete it
    later. At first false."""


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
    """Multiplies returns (100 for percent), but not your forecasts. At first 1."""
    return_type: ReturnType | None = None  # type: ignore[assignment]
    """How `prices` become returns, and whether returns add or compound. At first `log`."""
    outcome_sign: OutcomeSign | None = None  # type: ignore[assignment]
    """`loss` says that a positive value of `returns`, or a rise in `prices`, is bad. Defaults to
    `return`. The first rows that a monitor receives fix it, and `realized_periods_per_year` too."""
    regressors: list[RegressorRows] = Field(  # type: ignore[assignment]
        default_factory=list, max_length=MAX_REGRESSORS
    )
    forecasts: list[ForecastRows] = Field(default_factory=list, max_length=MAX_MONITORED)
    """Any of the forecasts that the monitor names."""
    risk_forecasts: list[LimitRows] = Field(default_factory=list, max_length=MAX_MONITORED)
    """Any of the VaR forecasts that the monitor names."""


class ForecastConvention(Record):
    """How a forecast's values are read."""

    name: str
    unit: Unit = "variance"
    periods_per_year: float | None = None
    lag: int = 0


class LimitConvention(Record):
    """How a limit's values are read."""

    name: str
    sign: Literal["loss", "return"] = "loss"
    lag: int = 0


class RegressorConvention(Record):
    """How a regressor's values are read."""

    name: str
    unit: Unit = "variance"
    periods_per_year: float | None = None
    known_in_advance: bool = False


class Conventions(Record):
    """What the first rows settled. A forecast or limit is listed once it has had a value."""

    series: list[str]
    """The data fields that hold the outcomes. The list is empty until one is sent."""
    proxy: AnyProxy
    scale: float = 1.0
    return_type: ReturnType = "log"
    outcome_sign: OutcomeSign = "return"
    realized_periods_per_year: float | None = None
    regressors: list[RegressorConvention] = Field(default_factory=list)
    forecasts: list[ForecastConvention] = Field(default_factory=list)
    risk_forecasts: list[LimitConvention] = Field(default_factory=list)
    verified_dates: list[str] = Field(default_factory=list)
    """The dates of the rows in `verified_rows` whose market data have not changed since."""
    verified_forecast_dates: list[str] | None = None
    """The dates of the rows in `verified_rows` whose forecasts have not changed since. Null means
    the same dates as `verified_dates`."""
    utc_offset_minutes: int | None = None
    """The time zone in which a timestamp is given its day, where rows are stored by plain dates.
    The first timestamp with an offset settles it."""
