"""The pure work on a book that a pool's child can be given."""

from dataclasses import dataclass
from typing import Any

from app.errors import VolscoreError
from app.jobs.tasks import Finished, finished, output_of
from app.logs import describe_failure
from app.schemas.backtest import BacktestRequest
from app.schemas.book import BookRequest
from app.services.book.conclusion import conclude_book
from app.services.book.members import Member
from app.services.book.pooling import Pool
from app.services.book.scoring import failed, forecast_part, score_series
from app.store.books import SeriesOutput

_INTERNAL_FAULT = VolscoreError(
    "internal_error",
    "The service failed on this series. The fault is its own, not the request's: ask the operator "
    "to look in the log for the run's id.",
)


@dataclass(frozen=True)
class SeriesInput:
    position: int
    name: str
    request: str

    def parsed(self) -> Member:
        return Member(self.position, self.name, BacktestRequest.model_validate_json(self.request))


@dataclass(frozen=True)
class ScoredSeries:
    digest: bytes
    stored: SeriesOutput
    fault: dict[str, Any] | None
    """What was raised unforeseen, for the log."""


def forecast(series: SeriesInput, part: int, parts: int) -> bytes:
    """A part that fails is empty, and scoring then meets the same failure and records it."""
    try:
        return forecast_part(series.parsed(), part, parts)
    except Exception:
        return b""


def score(series: list[SeriesInput], parts: list[bytes]) -> list[ScoredSeries]:
    return [_score(each.parsed(), parts) for each in series]


def _score(member: Member, parts: list[bytes]) -> ScoredSeries:
    """Not even a fault of ours on one series sinks the others."""
    fault = None
    try:
        digest, outcome = score_series(member, parts)
    except Exception as raised:
        fault = describe_failure(raised)
        digest, outcome = failed(member, _INTERNAL_FAULT), None
    error = digest.summary.error.model_dump() if digest.summary.error else None
    stored = SeriesOutput(member.position, output_of(outcome) if outcome else None, error)
    return ScoredSeries(digest.to_bytes(), stored, fault)


def conclude(options: str, pool: Pool) -> Finished:
    return finished("book", conclude_book(BookRequest.model_validate_json(options), pool))
