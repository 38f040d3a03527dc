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
    """Patton's `b`, LINEX's `a`, or linlin's under / (under + over). By default, each of them
    that suits the target."""
    grid: Annotated[list[float], Field(min_length=2, max_length=101)] | None = None
    """Increasing values of the `family`'s parameter. LINEX's default is scaled to the errors."""


class MurphyOptions(Record):
    """Murphy diagrams, which show whether one forecast wins under every consistent loss."""

    kind: Literal["murphy"]
    quantiles: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        default=[0.05, 0.5, 0.95], max_length=10
    )
    """The levels to draw a diagram for, beside the one for the mean."""
    points: int = Field(default=101, ge=2, le=1001)
    """The most thresholds in a diagram."""


class StabilityOptions(Record):
    """Cumulative loss differences from the benchmark, and Giacomini and White's test."""

    kind: Literal["stability"]
    points: int = Field(default=500, ge=2, le=5000)
    """The most points in a path. Longer paths are thinned evenly."""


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
    winner: str
    decisive: bool
    """Whether the winner beats every forecast it was tested against, after Holm's adjustment."""
    ranking: list[Placing]
    comparisons: list[Comparison]


class WinnerChange(Record):
    """A value of the parameter at which the lead changes hands."""

    value: float
    below: str
    """The winner just below `value`."""
    above: str


class Sensitivity(Record):
    """How the ranking depends on a loss's parameter."""

    family: LossFamily
    parameter: Literal["b", "a", "under"]
    """For linlin, `over` is 1 - `under`. LINEX at a = 0 stands for its limit, squared error."""
    robust: bool
    points: list[SensitivityPoint]
    changes: list[WinnerChange]
    summary: str


class Curve(Record):
    """One forecast's line on a chart."""

    name: str
    values: list[float]


class MurphyDiagram(Record):
    """Each forecast's mean elementary score at each threshold. Lower is better."""

    functional: Literal["mean", "quantile"]
    quantile: float | None
    """The quantile's level. Null for the mean."""
    thresholds: list[float]
    curves: list[Curve]
    dominant: list[str]
    """The forecasts, if any, that no other beats at any of the thresholds."""


class LossPath(Curve):
    """The running sum of a forecast's loss minus the benchmark's. It falls while it is winning."""

    giacomini_white: Significance
    """A small p-value says that the difference is not zero, or can be foreseen from its past."""


class Stability(Record):
    """How the lead built up over time under one loss."""

    title: str
    """The loss."""
    benchmark: str
    rows: list[int]
    """The input position of each point."""
    dates: list[str] | None
    paths: list[LossPath]
