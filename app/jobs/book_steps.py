"""The steps of a book. A chunk reads only its own series.

Light series are forecast and scored together in one chunk, which keeps their losses for pooling.
A heavy one is forecast in several, and scored in one more.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from app.errors import Notice, VolscoreError
from app.jobs.admission import Admission
from app.jobs.steps import Chunk, ChunkOutput, PreparedRun, output_of
from app.logs import describe_failure
from app.schemas.backtest import BacktestRequest
from app.schemas.book import BookRequest, BookResult
from app.services.book.conclusion import conclude_book
from app.services.book.members import Member, members_of, options_of
from app.services.book.planning import plan_book
from app.services.book.pooling import PooledSeries
from app.services.book.scoring import failed, forecast_part, score_series
from app.services.book.series_losses import SeriesLosses, pack, unpack
from app.services.outcome import Outcome
from app.store.books import SeriesOutput, StoredSeries

_INTERNAL_FAULT = VolscoreError(
    "internal_error",
    "The service failed on this series. The fault is its own, not the request's: ask the operator "
    "to look in the log for the run's id.",
)


def prepare(request: BookRequest, admission: Admission) -> PreparedRun:
    options, warned = options_of(request), defaultdict[str, list[tuple[str, Notice]]](list)

    def admitted(member: Member) -> Member:
        nonlocal options
        # A default benchmark that was a pattern has a name once a series is read.
        if options.benchmark == request.benchmark != member.request.benchmark:
            options = options.model_copy(update={"benchmark": member.request.benchmark})
        for notice in member.warnings:
            warned[notice.code].append((member.name, notice))
        try:
            admission.admit(member.request)
        except VolscoreError as error:
            raise member.located(error) from None
        return member

    plan = plan_book(map(admitted, members_of(request, admission.dataset)))
    for code, found in warned.items():
        (name, first), others = found[0], len(dict(found)) - 1
        likewise = f" Likewise {others:,} other series." * bool(others)
        admission.warnings.append(Notice(code, f"Series '{name}': {first.detail}{likewise}"))
    from_dataset = request.dataset_id or any(each.dataset_id for each in request.series)
    if from_dataset and not plan.dated:
        admission.warn_of_undated_rows()
    series = [
        (StoredSeries(each.position, each.name, each.first_chunk, each.last_chunk), each.request)
        for each in plan.series
    ]
    return PreparedRun(plan, options.model_dump_json(), series)


def count_chunks(request: BookRequest, planned: int) -> int:
    """A book's chunks are shares of its series, which any release can divide."""
    return planned


def run_chunk(request: BookRequest, chunk: Chunk) -> ChunkOutput:
    members = (
        Member(series.position, series.name, BacktestRequest.model_validate_json(own))
        for series, own in chunk.series
    )
    series, _ = chunk.series[0]
    if chunk.position == series.last_chunk:
        return _score(members, chunk)
    part, parts = chunk.position - series.first_chunk, series.last_chunk - series.first_chunk
    try:
        return ChunkOutput(forecast_part(next(members), part, parts))
    except Exception:
        # Scoring then meets the same failure, and records it.
        return ChunkOutput(b"")


def _score(members: Iterable[Member], chunk: Chunk) -> ChunkOutput:
    """Not even a fault of ours on one series fails the others."""
    contents, outputs, failures = [], [], []
    for member in members:
        try:
            losses, outcome = score_series(member, chunk.inputs)
        except Exception as raised:
            failures.append({"series": member.position, **describe_failure(raised)})
            losses, outcome = failed(member, _INTERNAL_FAULT), None
        error = losses.summary.error.model_dump() if losses.summary.error else None
        outputs.append(
            SeriesOutput(member.position, output_of(outcome) if outcome else None, error)
        )
        contents.append(losses.to_bytes())
    return ChunkOutput(pack(contents), outputs, failures)


def finish(request: BookRequest, chunks: Callable[[], Iterable[bytes]]) -> Outcome[BookResult]:
    def losses() -> Iterator[SeriesLosses]:
        return (SeriesLosses.from_bytes(each) for content in chunks() for each in unpack(content))

    return conclude_book(request, PooledSeries.of(request, losses))
