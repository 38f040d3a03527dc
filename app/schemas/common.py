"""Pieces that every kind of run shares."""

from typing import Self

from pydantic import Field

from app.definition import Name, Record
from app.errors import Notice

_MOST_ROWS_LISTED = 1000


class RunRequest(Record):
    """What every request for a run takes."""

    label: Name | None = None
    """Your own name for the run. The list of runs can be filtered by it."""
    seed: int = Field(default=0, ge=0, lt=2**32)
    """The source of all randomness. The same request always gives the same numbers."""


class RunWarning(Record):
    """Something to know before acting on a result."""

    code: str
    """Stable, for programs."""
    detail: str
    """What was noticed and what to do about it."""
    blocks_decision: bool | None = None
    """Whether this warning made a decision `check_input`. Results stored before version 0.3 do
    not say."""
    rows: list[int] | None = None
    """The zero-based input rows that the warning is about, up to the first 1,000. It is null when
    the warning is not about particular rows."""
    dates: list[str] | None = None
    """The dates of `rows`, where the data have dates."""

    @classmethod
    def of(cls, notice: Notice, **fields: str) -> Self:
        return cls(
            code=notice.code,
            detail=notice.detail,
            blocks_decision=notice.blocks_decision,
            rows=list(notice.rows[:_MOST_ROWS_LISTED]) or None,
            dates=list(notice.dates[:_MOST_ROWS_LISTED]) or None,
            **fields,
        )


class NamedSeries(Record):
    """One series, row by row."""

    name: str
    values: list[float | None]


class RiskSeries(Record):
    """One forecaster's value at risk and expected shortfall, row by row, as positive losses."""

    name: str
    probability: float
    """The tail's probability."""
    returns: list[float | None]
    """The returns that the limits were tested against."""
    value_at_risk: list[float | None]
    expected_shortfall: list[float | None] | None = None
    pit: list[float | None] | None = None
    """The forecast's distribution function at each return."""


class RunSeries(Record):
    """The rows behind a run's figures, at one horizon."""

    horizon: int
    rows: list[int]
    """Zero-based positions of the targets in the input."""
    dates: list[str] | None
    actual: list[float | None]
    forecasts: list[NamedSeries]
    risk: list[RiskSeries] = Field(default_factory=list)
    """Present where VaR was tested."""
