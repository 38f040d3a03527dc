"""The data that a request brings."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, StringConstraints, Tag
from typing_extensions import TypeAliasType

from app.definition import Name, Record
from app.schemas.common import RunRequest
from app.series import AnyProxy, Range, RealizedVariance, SquaredReturn

MAX_ROWS = 2_000_000
MAX_FORECASTS = 200
MAX_REGRESSORS = 10

Target = Literal["variance", "return", "absolute_return", "log_variance"]
ReturnType = Literal["log", "simple"]
OutcomeSign = Literal["return", "loss"]

# The series from which an outcome can be measured, the most telling first.
OUTCOME_FIELDS = ("returns", "prices", "realized_variance", "realized_volatility", "high")


class JoinedColumn(Record):
    """A column of another dataset, joined to the request's rows by date.

    A row whose date the dataset lacks is null. A request with neither a `dataset_id` nor `dates`
    takes its rows from the dataset of its returns, prices or realised measure.
    """

    dataset_id: Name
    """The id of the uploaded dataset that holds the column."""
    column: Name
    """The column's name. In a book, "*" is the column that has the series' own name."""
    group: Name | None = None
    """The instrument to read from a long dataset. Defaults to the request's `group`, or in a book
    to the series' name."""


def series_form(series: object) -> str:
    if isinstance(series, str):
        return "name"
    return "joined" if isinstance(series, dict | JoinedColumn) else "array"


# The discriminator makes a bad value give one error, at its position, and not one for each form.
Series = TypeAliasType(
    "Series",
    Annotated[
        Annotated[
            list[float | None],
            Field(min_length=1, max_length=MAX_ROWS, fail_fast=True),
            Tag("array"),
        ]
        | Annotated[Name, Tag("name")]
        | Annotated[JoinedColumn, Tag("joined")],
        Discriminator(series_form),
        Field(
            description="Numbers, oldest first, with null for missing; or the name of a column of "
            "the request's dataset; or a column of another dataset, joined by date."
        ),
    ],
)


def length_of(series: Series | None) -> int:
    """How many values were sent inline."""
    return len(series) if isinstance(series, list) else 0


Row = Annotated[int, Field(ge=0, lt=MAX_ROWS)]
AppliedLag = Annotated[
    int,
    Field(
        ge=0,
        le=MAX_ROWS,
        description="How many rows the values have been moved already. It moves nothing, and "
        "defaults to 0. In a stored request, it records the `lag` of a joined column.",
    ),
]
IsoDate = Annotated[
    str,
    StringConstraints(max_length=40, pattern=r"^[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9:.+Z-]+)?$"),
]


class Regressor(Record):
    """A series that helps to explain the variance, such as implied volatility."""

    name: Name
    """The name by which a model's own `regressors` refer to this series."""
    values: Series
    """The regressor's value as seen on each row. The service lags the values, so row t first
    explains the variance of row t + 1."""
    unit: Literal["variance", "volatility"] = "variance"
    """With `volatility` the values are squared. With `variance`, the default, they are used as they
    are. `scale` does not apply to them."""
    periods_per_year: float | None = Field(default=None, ge=1e-3, le=1e9)
    """The rows in a year, such as 252, if the values are annualised. By default they are not."""
    known_in_advance: bool = False
    """Whether row t explains row t itself, as a scheduled announcement does. Defaults to false. If
    true, send the next row's value in an extra last row whose other series are null."""


class DataRequest(RunRequest):
    """Market data. All series have the same length and run oldest first."""

    returns: Series | None = None
    """The return of each row, in any unit, such as decimals, percent or P&L. Send either `returns`
    or `prices`."""
    prices: Series | None = None
    """Closing prices, to send in place of `returns`. Row 0 then has no return, and the return after
    a missing price spans the gap."""
    return_type: ReturnType = "log"
    """Whether returns are `log` (the default), which add up over rows, or `simple`, which compound.
    Simple `returns` must be decimals before `scale`."""
    outcome_sign: OutcomeSign = "return"
    """`loss` says that a positive value of `returns`, or a rise in `prices`, is bad: the series is
    of losses, or the position is short. The returns are then negated, and with them any other P&L
    and your own forecasts of the `return` target. Defaults to `return`."""
    scale: float = Field(default=1.0, ge=1e-30, le=1e30)
    """A factor on the returns: 100 turns decimals into percent. Defaults to 1. The realised
    variance and the range are rescaled to match, but your own forecasts are not."""
    dates: Annotated[list[IsoDate], Field(max_length=MAX_ROWS, fail_fast=True)] | None = None
    """The ISO date or timestamp of each row, strictly increasing. By default rows have no dates,
    unless they come from a dated dataset."""
    realized_variance: Series | None = None
    """Each row's realised variance, in the square of the returns' unit before `scale`. It may be
    sent without returns."""
    realized_volatility: Series | None = None
    """The square root of each row's realised variance, in the returns' unit before `scale`. Send
    either this series or `realized_variance`."""
    realized_periods_per_year: float | None = Field(default=None, ge=1e-3, le=1e9)
    """The rows in a year, such as 252, if `realized_variance` or `realized_volatility` is
    annualised. By default each value covers one row."""
    realized_quarticity: Series | None = None
    """Each row's realised quarticity, which the `harq` model needs. It is in the fourth power of
    the returns' unit, before `scale`."""
    open: Series | None = None
    """Each row's first price, which the `garman_klass` proxy and `proxy.overnight` need."""
    high: Series | None = None
    """Each row's highest price, which the `range` and `garman_klass` proxies need."""
    low: Series | None = None
    """Each row's lowest price, which the `range` and `garman_klass` proxies need."""
    regressors: list[Regressor] = Field(default_factory=list, max_length=MAX_REGRESSORS)
    """Explanatory series, for the models that name them in `regressors`. Defaults to none."""
    verified_rows: list[Row] = Field(default_factory=list, max_length=1000)
    """Zero-based rows that you have checked and found right after a `suspect_price`,
    `extreme_return` or `stale_prices` warning. These rows then raise no warning and do not block
    the decision. Defaults to none."""
    dataset_id: Name | None = None
    """The id of an uploaded dataset. Any series may then be the name of one of its columns."""
    group: Name | None = None
    """The instrument to read, if the dataset has several. The dataset lists them in `groups`."""

    @property
    def signed_scale(self) -> float:
        """What turns the returns, or any P&L, from how they were sent into how they are scored."""
        return -self.scale if self.outcome_sign == "loss" else self.scale

    def default_proxy(self) -> AnyProxy:
        """The proxy that is used when the request names none."""
        if self.realized_variance is not None or self.realized_volatility is not None:
            return RealizedVariance(kind="realized_variance")
        if self.returns is None and self.prices is None and self.high is not None:
            return Range(kind="range")
        return SquaredReturn(kind="squared_return")


class SuppliedForecast(Record):
    """A forecast made elsewhere."""

    name: Name
    """The forecast's name, unique within the request. With the name "*", a `*` in the column's name
    is a pattern: each matching column becomes a forecast, named by the text that `*` matched."""
    values: Series
    """The forecasts, in the unit of the target after `scale`. Once `lag` is applied, row t must
    hold the forecast for row t."""
    unit: Literal["variance", "volatility"] = "variance"
    """Whether the values are variances (the default) or volatilities, which the service squares. It
    applies to the `variance` target only."""
    periods_per_year: float | None = Field(default=None, ge=1e-3, le=1e9)
    """The rows in a year, such as 252, if a variance or volatility forecast is annualised. The
    values are converted to one row, or with `cumulative` to `horizon` rows. By default they are
    not."""
    lag: int = Field(default=0, ge=0, le=MAX_ROWS)
    """How many rows later to move the values. Defaults to 0. For forecasts dated by the row on
    which they were made, such as the VIX, set it to the horizon. A joined column moves along the
    rows of its own dataset."""
    applied_lag: AppliedLag = 0
