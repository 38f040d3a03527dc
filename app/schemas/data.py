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
    """The uploaded dataset that holds the column."""
    column: Name
    """The column's name. In a book, "*" is the column that has the series' own name."""
    group: Name | None = None
    """One instrument of a long dataset. Defaults to the request's `group`, or in a book to the
    series' name."""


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
    """How a model's own `regressors` refer to it."""
    values: Series
    """Row t is the value seen on row t. The service lags it, so it first explains row t + 1."""
    unit: Literal["variance", "volatility"] = "variance"
    """Volatilities are squared. Anything else is used as it is, and `scale` does not apply."""
    periods_per_year: float | None = Field(default=None, ge=1e-3, le=1e9)
    """Rows in a year, when the values are annualised."""
    known_in_advance: bool = False
    """Row t explains row t itself, as a scheduled announcement does. Give the next row's value in
    an extra last row whose other series are null."""


class DataRequest(RunRequest):
    """Market data. All series have the same length and run oldest first."""

    returns: Series | None = None
    """Returns, in any unit. Send these or `prices`."""
    prices: Series | None = None
    """Closes, which become returns. Row 0 then has none, and a return spans a missing price."""
    return_type: ReturnType = "log"
    """Log returns add up over several rows. Simple returns are shares of value and compound, for
    which `returns` must be decimals before `scale`."""
    outcome_sign: OutcomeSign = "return"
    """`loss` says that a positive value of `returns`, or a rise in `prices`, is bad: the series is
    of losses, or the position is short. The returns are then negated, and with them any other P&L
    and your own forecasts of the `return` target. Defaults to `return`."""
    scale: float = Field(default=1.0, ge=1e-30, le=1e30)
    """Multiplies returns (100 for percent). Realised variance and the range follow; supplied
    forecasts do not."""
    dates: Annotated[list[IsoDate], Field(max_length=MAX_ROWS, fail_fast=True)] | None = None
    """ISO dates or timestamps, strictly increasing."""
    realized_variance: Series | None = None
    """In the square of the returns' unit, before `scale`. It can stand without returns."""
    realized_volatility: Series | None = None
    """The square root of the realised variance, in the returns' unit before `scale`. Send this or
    `realized_variance`."""
    realized_periods_per_year: float | None = Field(default=None, ge=1e-3, le=1e9)
    """Rows in a year, such as 252, when `realized_variance` or `realized_volatility` is annualised.
    By default each value is of one row."""
    realized_quarticity: Series | None = None
    """For `harq`. In the fourth power of the returns' unit, before `scale`."""
    open: Series | None = None
    """Each row's first price, for the garman_klass proxy and for `proxy.overnight`."""
    high: Series | None = None
    """Each row's highest price, for the range and garman_klass proxies."""
    low: Series | None = None
    """Each row's lowest price, for the range and garman_klass proxies."""
    regressors: list[Regressor] = Field(default_factory=list, max_length=MAX_REGRESSORS)
    """For the models that name them in their own `regressors`."""
    verified_rows: list[Row] = Field(default_factory=list, max_length=1000)
    """Rows that `suspect_price`, `extreme_return` or `stale_prices` named, and that you found to
    be right. They then raise no warning, and do not hold back the decision."""
    dataset_id: Name | None = None
    """An uploaded dataset. Any series may then be the name of one of its columns."""
    group: Name | None = None
    """One instrument of a long dataset."""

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
    """Unique within the request. With the name "*", a `*` in the column's name is a pattern: each
    column that matches becomes a forecast, named by the text that `*` matched."""
    values: Series
    """Row t is the forecast for row t, once `lag` is applied."""
    unit: Literal["variance", "volatility"] = "variance"
    """Volatilities are squared. For the variance target only."""
    periods_per_year: float | None = Field(default=None, ge=1e-3, le=1e9)
    """Rows in a year, when the values are annualised. They become the variance of one row, or
    with `cumulative` of `horizon` rows. For the variance target only."""
    lag: int = Field(default=0, ge=0, le=MAX_ROWS)
    """Moves the values this many rows later. For a series labelled by the row on which it was
    made, such as the VIX, this is the horizon. A joined column moves on its own dataset's rows."""
    applied_lag: AppliedLag = 0
