"""Many series backtested in one run, and what to conclude across them."""

from collections import Counter
from copy import copy
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import ConfigDict, Field, create_model, model_validator

from app.definition import Name, Record
from app.schemas.backtest import BacktestRequest, NextForecast
from app.schemas.common import RunRequest, RunWarning
from app.schemas.data import DataRequest, Target
from app.schemas.decision import Decision
from app.schemas.evaluation import Score
from app.schemas.forecast import EXAMPLE_RETURNS
from app.schemas.run import RunError
from app.schemas.standings import Significance
from app.schemas.var_evaluation import BaselZone, Fault, Frtb, RiskScore
from app.series import AnyProxy

MAX_SERIES = 2_000

# What a series can have of its own: a backtest's data, and the forecasts made of them.
OWN_FIELDS = [name for name in DataRequest.model_fields if name not in RunRequest.model_fields]
OWN_FIELDS += ["forecasts", "risk_forecasts", "hypothetical_returns", "risk_theoretical_returns"]
# The options whose defaults follow from the data, and must be the same for every series.
_FILLED_IN = ("losses", "models", "window", "tail_probabilities")


def _optional(name: str) -> tuple[Any, Any]:
    """A backtest's field with null as its default, so that leaving it out can mean "as above"."""
    field: Any = copy(BacktestRequest.model_fields[name])
    if field.default_factory is None:
        field.default = None
        return field.annotation | None, field
    return field.annotation, field


class _Named(Record):
    name: Name
    """The series' name, unique within the book. With a dataset, it is also the default `group`, and
    the column that "*" stands for."""

    @classmethod
    def _docstrings(cls) -> dict[str, str]:
        return BacktestRequest._docstrings() | super()._docstrings()


if TYPE_CHECKING:

    class BookSeries(_Named):
        dataset_id: Name | None = None

else:
    BookSeries = create_model(
        "BookSeries",
        __base__=_Named,
        __module__=__name__,
        __doc__="One series' data. What it leaves out is taken from the top of the request.",
        **{name: _optional(name) for name in OWN_FIELDS},
    )


class BookRequest(BacktestRequest):
    """A backtest's options, for many series at once."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "series": [
                        {"name": "rates", "returns": list(EXAMPLE_RETURNS)},
                        {"name": "equities", "returns": list(EXAMPLE_RETURNS[::-1])},
                    ],
                    "models": [
                        {"kind": "historical_average", "name": "average"},
                        {"kind": "riskmetrics", "name": "ewma"},
                    ],
                    "window": {"kind": "rolling", "size": 100},
                }
            ]
        }
    )

    series: list[BookSeries] = Field(default_factory=list, max_length=MAX_SERIES)
    """The series to backtest, each with its own data. With `dataset_id` the list may be left out.
    Then set `returns` or `prices` to "*" for every column of a wide dataset, or to a column's name
    for every group of a long one."""
    proxy: AnyProxy | None = None  # type: ignore[assignment]
    """The observed stand-in for each row's variance. By default each series uses its realised
    measure if it has one, its range if it has only highs and lows, and otherwise its squared
    returns."""

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        """Replaced, since `_fill_in` does this from a series."""
        return self

    @model_validator(mode="after")
    def _fill_in(self) -> Self:
        if self.series or self.dataset_id is not None:
            typical = BacktestRequest(**self.fields_for(self._typical_series()))
            self.__dict__.update({name: getattr(typical, name) for name in _FILLED_IN})
            self.__dict__["benchmark"] = typical.benchmark
            self.model_fields_set.update(_FILLED_IN)
        return self

    def fields_for(self, series: BookSeries) -> dict[str, Any]:
        """The fields of the backtest that one series is."""
        shared = {name: getattr(self, name) for name in self.model_fields_set - {"series"}}
        own = {name: getattr(series, name) for name in OWN_FIELDS}
        fields = {name: value for name, value in shared.items() if value is not None} | {
            name: value for name, value in own.items() if value is not None and value != []
        }
        # A series that lacks the default benchmark is still tested, against one of its own.
        supplied = [*fields.get("forecasts", ()), *fields.get("risk_forecasts", ())]
        if self.benchmark in [each.name for each in supplied] + [m.title for m in self.models]:
            fields["benchmark"] = self.benchmark
        return fields

    def _typical_series(self) -> BookSeries:
        """One with the commonest fields and forecasts, whatever the order of the series."""

        def outline(series: Any) -> tuple[Any, ...]:
            return (
                tuple(sorted(each.name for each in series.forecasts)),
                tuple(sorted((each.name, each.probability) for each in series.risk_forecasts)),
                tuple(name for name in OWN_FIELDS if getattr(series, name)),
            )

        counts = Counter(map(outline, self.series))
        return min(
            self.series,
            key=lambda series: (-counts[outline(series)], -len(outline(series)[0]), series.name),
            default=BookSeries(name="*"),
        )


class LeftOut(Record):
    """A series that takes no part in a pooled result."""

    series: str
    """The name of the series."""
    code: str
    """Why the series was left out: its error's or blocking warning's code, or
    `different_forecasts`."""


class Tally(Record):
    """On how many series one forecast does better than a rival. Wins are not a test."""

    loss: str
    """The short name of the loss under which the two forecasts are compared."""
    name: str
    """The name of the forecast whose wins are counted."""
    rival: str
    """The name of the forecast with which it is compared."""
    wins: int
    """The number of series on which the forecast has a lower mean loss than the rival."""
    significant: int
    """The number of wins whose unadjusted p-value is below `level`. Some of these are luck."""
    after_adjustment: int
    """The number of wins that stay significant after Holm's adjustment for the pairs, and Benjamini
    and Hochberg's for the series."""


class Pooled(Record):
    """What every result across the book has."""

    horizon: int
    """How many rows, or periods, ahead the forecasts were made."""
    level: float
    """The significance level of the tests, such as 0.05."""
    observations: int
    """The number of dates that were pooled. A date weighs as much as the series that have it."""
    series: int
    """The number of series that were pooled."""
    left_out: list[LeftOut]
    """The series that were not pooled, each with the reason."""
    decision: Decision
    """Which forecast to use across the book."""
    verdict: str
    """The decision in words."""


class PooledEvaluation(Pooled):
    """Which forecast is best across the book, and whether its lead is real."""

    target: Target
    """The quantity that was forecast."""
    benchmark: str
    """The name of the forecast that the others had to beat in the SPA test."""
    scores: list[Score]
    """The pooled ranking and tests under each loss, in the order of `losses`. Each series is
    measured in units of its own mean actual value."""
    reference_scores: list[Score]
    """The scores under losses that are robust to a noisy variance proxy. They are added, and make
    the decision, when the variance was scored under no robust loss."""
    tallies: list[Tally]
    """The series won by each side of each pair in the pooled scores, under each deciding loss."""


class FailingSeries(Record):
    """A series on which a VaR is rejected, allowing for how many series were tried."""

    series: str
    """The name of the series."""
    breaches: int
    """The number of rows whose loss exceeded the VaR."""
    expected_breaches: float
    """The number of breaches that a correct VaR would have on average."""
    faults: list[Fault]
    """What is wrong with the breaches on this series, plainest first."""
    adjusted_p_value: float
    """The p-value of the series' backtests, after Benjamini and Hochberg's adjustment across
    series."""


class BookRiskBacktest(Record):
    """How one VaR forecast held across the book."""

    name: str
    """The name of the VaR forecast or model."""
    breaches: int
    """The number of losses that exceeded the VaR, summed over the pooled series."""
    expected_breaches: float
    """The number of breaches that a correct VaR would have on average over the same rows."""
    coverage: Significance
    """A test of whether the share of series in breach on a date is right on average. A positive
    statistic means too many breaches."""
    failing: list[FailingSeries]
    """The series on which the VaR is rejected after the adjustment across series, worst first."""
    rejected_alone: list[str]
    """The series on which the VaR is rejected before the adjustment across series. By chance, up to
    a share `level` of the sound series will be listed."""
    yellow: list[str]
    """The series whose latest rows are in Basel's yellow zone, as their `risk` gives it."""
    red: list[str]
    """The series whose latest rows are in Basel's red zone, as their `risk` gives it."""


class PooledVarEvaluation(Pooled):
    """Which VaR forecasts held across the book, where they did not, and which was best."""

    probability: float
    """The tail probability of the VaR forecasts: 0.01 for a 99% VaR."""
    forecasts: list[BookRiskBacktest]
    """The backtests of each VaR forecast across the book."""
    scores: list[RiskScore]
    """The pooled ranking and tests, with each series in units of its own mean absolute return."""


class SeriesLoss(Record):
    """One forecast on one series, under the first deciding loss."""

    name: str
    """The forecast's name."""
    excess_loss: float
    """The forecast's mean loss less the best forecast's, in the units of the pooled scores."""


VarStanding = Literal["check_input", "fails", "red_zone", "early_breaches", "ruled_out", "passes"]


class SeriesRisk(Record):
    """How one VaR forecast held on one series."""

    name: str
    """The name of the VaR forecast or model."""
    probability: float
    """The tail probability of the VaR: 0.01 for a 99% VaR."""
    pooled: bool
    """Whether the series takes part in the book's decision at this probability."""
    standing: VarStanding
    """The first of these that holds. `check_input`: the input of the series or of the book is in
    doubt. `fails`: the backtests reject the VaR forecast, after the adjustment across series if the
    series is pooled. `red_zone`: `zone` is red. `early_breaches`: the VaR forecast fails on the
    rows of the models' first window. `ruled_out`: the book's decision rules the forecast out, for
    more than its failures on other series. `passes`: none of these holds."""
    breaches: int
    """The number of rows whose loss exceeded the VaR."""
    expected_breaches: float
    """The number of breaches that a correct VaR would have on average."""
    zone: Literal["green", "yellow", "red"] | None
    """The worse of the traffic light's zone and the FRTB's, in which a desk with more exceptions
    than Basel allows is red. It is null when the series' own input is in doubt."""
    frtb: Frtb | None
    """Basel's count of exceptions, for a one-day VaR at 99% or 97.5%."""
    attribution: BaselZone | None
    """The zone of the series' P&L attribution test, where both P&Ls were sent."""


class BookSeriesResult(Record):
    """One series at one horizon."""

    name: str
    """The name of the series."""
    observations: int
    """The number of the series' rows that were scored."""
    pooled: bool
    """Whether the series takes part in the book's pooled ranking at this horizon."""
    decision: Decision | None
    """The series' decision, after Benjamini and Hochberg's adjustment across the book if the series
    is pooled. It can be null if the series has an `error`."""
    own_decision: Decision | None
    """The decision that the series would have alone, with no adjustment for the other series."""
    losses: list[SeriesLoss]
    """Each forecast's excess loss on this series under the first deciding loss, best first."""
    error: RunError | None
    """Why the series could not be scored or compared with the others. It is null otherwise."""
    risk: list[SeriesRisk] = Field(default_factory=list)
    """Each VaR forecast that was tested on this series, whether or not it is pooled."""


class BookHorizon(Record):
    """The verdicts at one horizon."""

    horizon: int
    """How many rows, or periods, ahead the forecasts were made."""
    pooled: PooledEvaluation
    """The ranking of the point forecasts across the book. It has no `scores` if VaR forecasts are
    tested alone."""
    var_evaluations: list[PooledVarEvaluation]
    """The VaR backtests across the book, in the order of `tail_probabilities`. Probabilities that
    only some series have come last."""
    series: list[BookSeriesResult]
    """The result of each series, in the order of the request."""


class BookNextForecast(NextForecast):
    """A forecast from one series' last row, in its own units."""

    series: str
    """The name of the series."""
    last_date: str | None
    """The series' last date, or null if it has no dates. Series need not end together."""


class SeriesWarning(RunWarning):
    """A warning of one series' own backtest."""

    series: str
    """The name of the series that the warning is about."""


class ModelFits(Record):
    """One model's refits, over all series."""

    name: str
    """The model's name."""
    fits: int
    """The number of windows that were fitted, over all series."""
    failed_fits: int
    """The number of those fits that failed."""


class BookResult(Record):
    """Which model forecast best across the book, where it fails, and what each forecasts now."""

    horizons: list[BookHorizon]
    """The pooled decisions and each series' results, at each horizon."""
    models: list[ModelFits]
    """How each model's refits went."""
    next: list[BookNextForecast]
    """The forecasts made from each series' last row, for each model and horizon."""
    series_warnings: list[SeriesWarning]
    """The warnings of each series' own backtest. The run's `warnings` summarise them."""
