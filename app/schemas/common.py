"""Pieces that every kind of run shares."""

from typing import Self

from pydantic import Field

from app.definition import Name, Record
from app.errors import Notice

_MOST_ROWS_LISTED = 1000


class RunRequest(Record):
    """What every request for a run takes."""

    label: Name | None = None
    """Your own name for the run, by which the list of runs can be filtered. Defaults to none."""
    seed: int = Field(default=0, ge=0, lt=2**32)
    """The random seed. Defaults to 0, so the same request always gives the same numbers."""


def _is_null(value: object) -> bool:
    """Such fields are left out, so that a warning of an earlier release reads back as it was."""
    return value is None


class RunWarning(Record):
    """Something to know before acting on a result."""

    code: str
    """The warning's name, which no release changes. `GET /v1/codes` explains each code."""
    detail: str
    """What was noticed and what to do about it, in words."""
    blocks_decision: bool | None = Field(default=None, exclude_if=_is_null)
    """Whether this warning gave a decision the status `check_input`. It is absent from results
    that were stored before version 0.3."""
    rows: list[int] | None = Field(default=None, exclude_if=_is_null)
    """The zero-based input rows that the warning is about, up to the first 1,000. It is absent
    when the warning is not about particular rows."""
    dates: list[str] | None = Field(default=None, exclude_if=_is_null)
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
    """The name of the forecast, model or column."""
    values: list[float | None]
    """One value for each row, oldest first. A missing value is null."""


class RiskSeries(Record):
    """One forecaster's value at risk and expected shortfall, row by row, as positive losses."""

    name: str
    """The name of the VaR forecast or model."""
    probability: float
    """The tail probability of the VaR: 0.01 for a 99% VaR."""
    returns: list[float | None]
    """The scaled returns against which the VaR forecasts were tested."""
    value_at_risk: list[float | None]
    """The VaR forecast for each row, as a positive loss in the unit of `returns`."""
    expected_shortfall: list[float | None] | None = None
    """The ES forecast for each row, in the unit of the VaR. It is null if there is no ES."""
    pit: list[float | None] | None = None
    """The forecast probability of a return at or below each row's return, where it is known."""


class RunSeries(Record):
    """The rows behind a run's figures, at one horizon."""

    horizon: int
    """How many rows ahead the forecasts were made."""
    rows: list[int]
    """The zero-based position in the input of each row that was forecast."""
    dates: list[str] | None
    """The date of each of `rows`. It is null if the data have no dates."""
    actual: list[float | None]
    """The value against which the forecasts were scored on each row, such as a variance proxy."""
    forecasts: list[NamedSeries]
    """Each point forecast as it was scored, in the unit of `actual`."""
    risk: list[RiskSeries] = Field(default_factory=list)
    """Each VaR forecast that was tested. The list is empty if none was."""
