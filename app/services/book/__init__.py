"""A book: a backtest of each series, and then one pooled evaluation."""

from collections.abc import Callable

from app.errors import InvalidInputError
from app.ingest import Table
from app.schemas.book import BookRequest, BookResult
from app.services.book.conclusion import conclude_book
from app.services.book.members import members_of, options_of
from app.services.book.pooling import PooledSeries
from app.services.book.scoring import score_series
from app.services.outcome import Outcome


def _no_dataset(dataset_id: str) -> Table:
    detail = "There are no datasets outside the service. Send each series' numbers."
    raise InvalidInputError("dataset_required", detail, "/dataset_id")


def book(
    request: BookRequest, dataset: Callable[[str], Table] = _no_dataset
) -> Outcome[BookResult]:
    """The whole run, in this process."""
    options = options_of(request)
    members = sorted(members_of(request, dataset), key=lambda member: member.name)
    all_series = [score_series(member)[0] for member in members]
    return conclude_book(options, PooledSeries.of(options, lambda: all_series))
