"""What a report is made from."""

from dataclasses import dataclass
from functools import cached_property

from pydantic import BaseModel, ConfigDict

from app.definition import Record
from app.phrases import row_noun
from app.report.wording import Titles
from app.schemas.backtest import Window
from app.schemas.common import RunSeries
from app.schemas.run import RunSummary


class _Kind(BaseModel):
    kind: str


class ModelSetup(_Kind):
    """What a model's title is made from."""

    name: str | None = None
    distribution: _Kind | None = None


class Setup(BaseModel):
    """The few fields of a request, of any kind, that a report mentions. The data are skipped."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    scale: float = 1.0
    proxy: _Kind | None = None
    cumulative: bool = False
    overlapping: bool = False
    period: str = "row"
    window: Window = Window()
    refit_every: int = 1
    conditioning: str = "conditional"
    model: ModelSetup | None = None
    models: list[ModelSetup] = []
    initial_variance: float = 0.0
    replications: int = 0
    unit: str = "row"
    """What one scored row is called. It comes from the period or the dates."""
    titles: Titles = Titles()
    """Empty for the charts that the API gives, which keep the names that results have."""


@dataclass(frozen=True)
class Stored:
    """A run as it is kept, in JSON. One that has not succeeded has only its summary."""

    run: RunSummary
    result_type: type[Record]
    request: str = ""
    result: str = ""
    series: str = ""
    """At the horizon to show in detail. A simulation has none."""
    request_is_whole: bool = True
    """A book's is only its options, unless it is wanted for a download's record."""

    @cached_property
    def parsed_series(self) -> RunSeries | None:
        return RunSeries.model_validate_json(self.series) if self.series else None

    @cached_property
    def setup(self) -> Setup:
        setup = Setup.model_validate_json(self.request)
        dates = self.parsed_series.dates if self.parsed_series else None
        setup.unit = row_noun(dates) if setup.period == "row" else setup.period
        return setup
