"""Closer looks at an evaluation, made on request."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag, TypeAdapter
from typing_extensions import TypeAliasType

from app.definition import Record
from app.schemas.standings import Comparison, Placing, Significance

LossFamily = Literal["robust", "linex", "linlin"]


class SensitivityOptions(Record):
    """The ranking and its tests along a family of losses, and where the winner changes."""

    kind: Literal["sensitivity"]
    family: LossFamily | None = None
    """The family of losses whose parameter is varied: `b` of Patton's `robust` loss, `a` of
    `linex`, or under / (under + over) of `linlin`. Defaults to every family that suits the
    target."""
    grid: Annotated[list[float], Field(min_length=2, max_length=101)] | None = None
    """Increasing values of the family's parameter. By default the service chooses them, and for
    LINEX scales them to the errors."""


class MurphyOptions(Record):
    """Murphy diagrams, which show whether one forecast wins under every consistent loss."""

    kind: Literal["murphy"]
    quantiles: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        default=[0.05, 0.5, 0.95], max_length=10
    )
    """The quantiles that get a diagram, beside the mean. Defaults to 0.05, 0.5 and 0.95."""
    points: int = Field(default=101, ge=2, le=1001)
    """The largest number of thresholds in a diagram. Defaults to 101."""


class StabilityOptions(Record):
    """Cumulative loss differences from the benchmark, and Giacomini and White's test."""

    kind: Literal["stability"]
    points: int = Field(default=500, ge=2, le=5000)
    """The largest number of points in a path. Defaults to 500. Longer paths are thinned evenly."""


AnyAnalysis = TypeAliasType(
    "AnyAnalysis",
    Annotated[SensitivityOptions | MurphyOptions | StabilityOptions, Field(discriminator="kind")],
)
_ANALYSIS: TypeAdapter[AnyAnalysis] = TypeAdapter(AnyAnalysis)


def name_or_options(choice: object) -> str:
    return "name" if isinstance(choice, str) else "options"


def _with_defaults(choice: str | AnyAnalysis) -> AnyAnalysis:
    return _ANALYSIS.validate_python({"kind": choice}) if isinstance(choice, str) else choice


AnalysisChoice = TypeAliasType(
    "AnalysisChoice",
    Annotated[
        Annotated[Literal["sensitivity", "murphy", "stability"], Tag("name")]
        | Annotated[AnyAnalysis, Tag("options")],
        Discriminator(name_or_options),
        AfterValidator(_with_defaults),
    ],
)


class SensitivityPoint(Record):
    """The standings at one value of the parameter."""

    value: float
    """The value of the loss's parameter."""
    winner: str
    """The name of the forecast with the lowest mean loss at this value."""
    decisive: bool
    """Whether the winner beats every forecast it was tested against, after Holm's adjustment."""
    ranking: list[Placing]
    """The forecasts in order of mean loss at this value, best first."""
    comparisons: list[Comparison]
    """The Diebold-Mariano tests at this value."""


class WinnerChange(Record):
    """A value of the parameter at which the lead changes hands."""

    value: float
    """The value of the loss's parameter at which the winner changes."""
    below: str
    """The name of the forecast that wins just below `value`."""
    above: str
    """The name of the forecast that wins just above `value`."""


class Sensitivity(Record):
    """How the ranking depends on a loss's parameter."""

    family: LossFamily
    """The family of losses whose parameter was varied."""
    parameter: Literal["b", "a", "under"]
    """The name of the parameter that was varied. For linlin, `over` is 1 - `under`. LINEX at a = 0
    stands for its limiting case, squared error."""
    robust: bool
    """Whether noise in a variance proxy leaves the rankings of this family intact."""
    points: list[SensitivityPoint]
    """The ranking and its tests at each value of the parameter."""
    changes: list[WinnerChange]
    """The values of the parameter at which the winner changes."""
    summary: str
    """How the winner depends on the parameter, in words."""


class Curve(Record):
    """One forecast's line on a chart."""

    name: str
    """The forecast's name."""
    values: list[float]
    """The height of the forecast's line at each of the chart's thresholds or rows."""


class MurphyDiagram(Record):
    """Each forecast's mean elementary score at each threshold. Lower is better."""

    functional: Literal["mean", "quantile"]
    """Whether the forecasts are judged as forecasts of the mean or of a quantile."""
    quantile: float | None
    """The probability of the quantile, such as 0.05. It is null for the mean."""
    thresholds: list[float]
    """The diagram's horizontal axis, in the target's unit."""
    curves: list[Curve]
    """Each forecast's mean elementary score at each of `thresholds`. Lower is better."""
    dominant: list[str]
    """The forecasts, if any, that no other beats at any of the thresholds."""


class LossPath(Curve):
    """The running sum of a forecast's loss less the benchmark's, which falls while it wins."""

    giacomini_white: Significance
    """Giacomini and White's test. A small p-value says that the loss difference from the benchmark
    is not zero on average, or can be predicted from its past."""


class Stability(Record):
    """How the lead built up over time under one loss."""

    title: str
    """The short name of the loss, with its parameters."""
    benchmark: str
    """The name of the forecast whose loss is subtracted from each of the others'."""
    rows: list[int]
    """The zero-based position in the input of each point of the paths."""
    dates: list[str] | None
    """The date of each of `rows`. It is null if the data have no dates."""
    paths: list[LossPath]
    """For each forecast, the running sum of its loss less the benchmark's."""
