"""What a report is made from."""

from dataclasses import dataclass

from pydantic import BaseModel

from app.definition import Record
from app.schemas.backtest import Window
from app.schemas.common import RunSeries
from app.schemas.run import RunSummary


class _Kind(BaseModel):
    kind: str


class Setup(BaseModel):
    """The few fields of a request, of any kind, that a report mentions. The data are skipped."""

    seed: int = 0
    scale: float = 1.0
    proxy: _Kind | None = None
    cumulative: bool = False
    period: str = "row"
    window: Window = Window()
    refit_every: int = 1
    conditioning: str = "conditional"
    model: _Kind | None = None
    initial_variance: float = 0.0
    replications: int = 0


@dataclass(frozen=True)
class Stored:
    """A run as it is kept, in JSON. One that has not succeeded has only its summary."""

    run: RunSummary
    result_type: type[Record]
    request: str = ""
    result: str = ""
    series: str = ""
    """At the horizon to show in detail. A simulation has none."""


@dataclass(frozen=True)
class Source:
    """A run that has succeeded, parsed."""

    setup: Setup
    result: Record
    series: RunSeries | None

    @classmethod
    def of(cls, stored: Stored) -> "Source":
        return cls(
            Setup.model_validate_json(stored.request),
            stored.result_type.model_validate_json(stored.result),
            RunSeries.model_validate_json(stored.series) if stored.series else None,
        )
