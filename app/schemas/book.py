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
    """Unique within the book. With a dataset, also the `group` by default, and the column "*"."""


if TYPE_CHECKING:

    class BookSeries(_Named):
        dataset_id: Name | None = None

else:
    BookSeries = create_model(
        "BookSeries",
        __base__=_Named,
        __module__=__name__,
        __doc__="One series' data. What it leaves out is taken from the top of the request.",
        __cls_kwargs__={"use_attribute_docstrings": False},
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
    """With `dataset_id` it may be left out. `returns` or `prices` is then "*" for every column of
    a wide dataset, or a column's name for every group of a long one."""
    proxy: AnyProxy | None = None  # type: ignore[assignment]
    """By default each series' own, as in a backtest."""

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
    code: str
    """That of its error or its blocking warning, or `different_forecasts`."""


class Tally(Record):
    """On how many series one forecast does better than a rival. Wins are not a test."""

    loss: str
    name: str
    rival: str
    wins: int
    """Series on which its mean loss is lower."""
    significant: int
    """Of those, where the test's own p-value is below `level`. Some of these are luck."""
    after_adjustment: int
    """Where it still is after Holm's adjustment for the pairs, and Benjamini and Hochberg's for
    the series."""


class Pooled(Record):
    """What every result across the book has."""

    horizon: int
    level: float
    observations: int
    """How many dates were pooled. Each weighs as much as the number of series that have it."""
    series: int
    """How many were pooled."""
    left_out: list[LeftOut]
    decision: Decision
    verdict: str


class PooledEvaluation(Pooled):
    """Which forecast is best across the book, and whether its lead is real."""

    target: Target
    benchmark: str
    scores: list[Score]
    """In the order of `losses`, with each series in units of its own mean actual."""
    reference_scores: list[Score]
    """Robust losses for the verdict to rest on, when the variance was scored under none."""
    tallies: list[Tally]
    """Under each deciding loss, both ways round, for the pairs that the pooled scores list."""


class FailingSeries(Record):
    """A series on which a VaR is rejected, allowing for how many series were tried."""

    series: str
    breaches: int
    expected_breaches: float
    faults: list[Fault]
    adjusted_p_value: float
    """The series' own, after Benjamini and Hochberg's adjustment."""


class BookRiskBacktest(Record):
    """How one VaR forecast held across the book."""

    name: str
    breaches: int
    expected_breaches: float
    coverage: Significance
    """Is the share of series in breach on a date right, on average? Positive is too many."""
    failing: list[FailingSeries]
    """The worst first."""
    rejected_alone: list[str]
    """The series that their own backtests reject. A share `level` of sound ones will be here."""
    yellow: list[str]
    """The series whose latest rows are in Basel's yellow zone, as their `risk` gives it."""
    red: list[str]
    """The series whose latest rows are in Basel's red zone, as their `risk` gives it."""


class PooledVarEvaluation(Pooled):
    """Which VaR forecasts held across the book, where they did not, and which was best."""

    probability: float
    forecasts: list[BookRiskBacktest]
    scores: list[RiskScore]
    """With each series in units of its own mean absolute return."""


class SeriesLoss(Record):
    """One forecast on one series, under the first deciding loss."""

    name: str
    excess_loss: float
    """Its mean loss less the best forecast's, in the units of the pool."""


VarStanding = Literal["check_input", "fails", "red_zone", "early_breaches", "ruled_out", "passes"]


class SeriesRisk(Record):
    """How one VaR forecast held on one series."""

    name: str
    probability: float
    pooled: bool
    """Whether the series takes part in the book's decision at this probability."""
    standing: VarStanding
    """The first of these that holds. `check_input`: the input of the series or of the book is in
    doubt. `fails`: its backtests reject it, after the adjustment across series if it is pooled.
    `red_zone`: `zone` is red. `early_breaches`: it fails on the rows of the models' first window.
    `ruled_out`: the book's decision rules the forecast out. Otherwise it is `passes`."""
    breaches: int
    expected_breaches: float
    zone: Literal["green", "yellow", "red"] | None
    """The worse of the traffic light and the FRTB's count, in which a desk over its limit of
    exceptions is red. It is null when the series' own input is in doubt."""
    frtb: Frtb | None
    """Basel's count of exceptions, for a one-day VaR at 99% or 97.5%."""
    attribution: BaselZone | None
    """The zone of the series' P&L attribution test, where both P&Ls were sent."""


class BookSeriesResult(Record):
    """One series at one horizon."""

    name: str
    observations: int
    pooled: bool
    decision: Decision | None
    """With its tests adjusted across the book by Benjamini and Hochberg's rule."""
    own_decision: Decision | None
    """As if it had been the only series."""
    losses: list[SeriesLoss]
    """Best first."""
    error: RunError | None
    """Why it could not be scored or compared with the others."""
    risk: list[SeriesRisk] = Field(default_factory=list)
    """Each VaR forecast that was tested on this series, whether or not it is pooled."""


class BookHorizon(Record):
    """The verdicts at one horizon."""

    horizon: int
    pooled: PooledEvaluation
    """Of the point forecasts. Where VaR forecasts are tested alone, it has no `scores`."""
    var_evaluations: list[PooledVarEvaluation]
    """In the order of `tail_probabilities`, and then any that only some series have."""
    series: list[BookSeriesResult]
    """In the order of the request."""


class BookNextForecast(NextForecast):
    """A forecast from one series' last row, in its own units."""

    series: str
    last_date: str | None
    """Of the series' data. Series need not end together."""


class SeriesWarning(RunWarning):
    """A warning of one series' own backtest."""

    series: str


class ModelFits(Record):
    """One model's refits, over all series."""

    name: str
    fits: int
    failed_fits: int


class BookResult(Record):
    """Which model forecast best across the book, where it fails, and what each forecasts now."""

    horizons: list[BookHorizon]
    models: list[ModelFits]
    next: list[BookNextForecast]
    series_warnings: list[SeriesWarning]
    """The run's `warnings` sum these up."""
