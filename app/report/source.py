"""What a report is made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from pydantic import BaseModel

from app.definition import Record
from app.phrases import row_noun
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

    scale: float = 1.0
    proxy: _Kind | None = None
    cumulative: bool = False
    overlapping: bool = False
    period: str = "row"
    window: Window = Window()
    refit_every: int = 1
    conditioning: str = "conditional"
    model: _Kind | None = None
    models: list[ModelSetup] = []
    initial_variance: float = 0.0
    replications: int = 0
    unit: str = "row"
    """What one scored row is called. It comes from the period or the dates."""

    def dated(self, dates: Sequence[str] | None) -> Self:
        unit = row_noun(dates) if self.period == "row" else self.period
        return self.model_copy(update={"unit": unit})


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


@dataclass(frozen=True)
class Source:
    """A run that has succeeded, parsed."""

    setup: Setup
    result: Record
    series: RunSeries | None
    run_id: str

    @classmethod
    def of(cls, stored: Stored) -> "Source":
        series = RunSeries.model_validate_json(stored.series) if stored.series else None
        setup = Setup.model_validate_json(stored.request).dated(series.dates if series else None)
        return cls(
            setup, stored.result_type.model_validate_json(stored.result), series, stored.run.id
        )
