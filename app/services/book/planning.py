"""Laying a book's series out over the chunks of the queue."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from app.errors import InvalidInputError, VolscoreError
from app.services import backtest
from app.services.book.members import Member
from app.services.outcome import Plan

# A small run waits for one chunk at most, and each chunk costs a trip through the queue.
_CHUNK_SECONDS = 1.0
_MOST_SERIES_IN_A_CHUNK = 16
_SECONDS_TO_STORE_A_ROW = 1e-5


@dataclass(frozen=True)
class PlannedSeries:
    """Light series share a chunk. A heavy one has several to forecast in, and one to be scored."""

    position: int
    name: str
    first_chunk: int
    last_chunk: int
    request: str
    """Its backtest's request, as JSON."""


@dataclass(frozen=True)
class BookPlan(Plan):
    series: list[PlannedSeries]
    dated: bool


def plan_book(members: Iterable[Member]) -> BookPlan:
    """Refuses a book of which no series can run, since the fault is then the request's."""
    estimates: dict[int, Plan] = {}
    first_error: VolscoreError | None = None
    drafts, dated = [], False
    for member in members:
        # Series of about one length cost about the same, and workers check each in any case.
        length = _length_class(member)
        try:
            if length not in estimates:
                estimates[length] = backtest.plan(member.request)
        except InvalidInputError as error:
            first_error = first_error or member.located(error)
        own = estimates.get(length, Plan(0, 0.0))
        own = Plan(own.chunks, own.seconds + _SECONDS_TO_STORE_A_ROW * member.rows)
        drafts.append((member.name, member.position, own, member.request.model_dump_json()))
        dated = dated or member.request.dates is not None
    if first_error and not estimates:
        raise first_error

    # In order of name, so that sums over the series do not depend on the request's order.
    series: list[PlannedSeries] = []
    chunks, filled, sharing = 0, math.inf, 0
    for name, position, own, request in sorted(drafts, key=lambda draft: draft[0]):
        parts = min(own.chunks, math.ceil(own.seconds / _CHUNK_SECONDS))
        if parts > 1:
            first, chunks, filled = chunks, chunks + parts + 1, math.inf
        else:
            if filled + own.seconds > _CHUNK_SECONDS or sharing == _MOST_SERIES_IN_A_CHUNK:
                chunks, filled, sharing = chunks + 1, 0.0, 0
            first, filled, sharing = chunks - 1, filled + own.seconds, sharing + 1
        series.append(PlannedSeries(position, name, first, chunks - 1, request))
    return BookPlan(chunks, sum(own.seconds for _, _, own, _ in drafts), series, dated)


def _length_class(member: Member) -> int:
    request = member.request
    data = member.market_series
    present = len(data) - data.count(None) if isinstance(data, list) else 0
    forecast = present - (request.window.size if request.period == "row" else 0)
    return round(8 * math.log(forecast)) if forecast > 0 else -1
