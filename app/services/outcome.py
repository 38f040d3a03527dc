"""What a service hands back."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from app.definition import Record
from app.errors import Notice
from app.schemas.common import RunSeries

Result = TypeVar("Result", bound=Record, covariant=True)


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    """A finished run: its result, its warnings, and its series at each horizon."""

    result: Result
    warnings: list[Notice]
    series: list[RunSeries]


@dataclass(frozen=True)
class Plan:
    """How a long run splits into pure chunks. It depends on the request alone."""

    chunks: int
    seconds: float
    """A rough estimate of the whole run's time on one core."""


def distinct(notices: Iterable[Notice]) -> list[Notice]:
    """Each warning once. It blocks a decision if any of its copies did."""
    found: dict[tuple[str, str], Notice] = {}
    for notice in notices:
        if notice.blocks_decision or (notice.code, notice.detail) not in found:
            found[notice.code, notice.detail] = notice
    return list(found.values())
