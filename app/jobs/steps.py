"""The steps that a queued kind gives the queue: prepare a run, compute a chunk, and finish.

A kind may store its series one by one, each with a range of chunks. The last chunk of a range
waits for the others and consumes them, and `finish` is given the chunks that none has consumed.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from app.definition import Record
from app.errors import Notice
from app.jobs.admission import Admission
from app.schemas.common import RunWarning
from app.services.outcome import Outcome, Plan
from app.store.books import SeriesOutput, StoredSeries
from app.store.runs import Output


@dataclass(frozen=True)
class PreparedRun:
    plan: Plan
    request: str
    """The JSON that every chunk is given."""
    series: Sequence[tuple[StoredSeries, str]] = ()
    """The series that are stored one by one, each with its own request."""


@dataclass(frozen=True)
class Chunk:
    position: int
    series: Sequence[tuple[StoredSeries, str]] = ()
    """The stored series whose range holds this chunk, each with its own request."""
    inputs: Sequence[bytes] = ()
    """For the last chunk of a range, the content of the others."""


@dataclass(frozen=True)
class ChunkOutput:
    content: bytes
    series: Sequence[SeriesOutput] = ()
    """Results that can be read before the run has ended."""
    failures: Sequence[dict[str, Any]] = ()
    """For the log: what single series raised unforeseen."""


class Steps(Protocol):
    """All but `prepare` are pure, and run in the process pool on the stored request."""

    def prepare(self, request: Any, admission: Admission) -> PreparedRun:
        """Pass each request that will be computed through `admission.admit`, and plan the run."""

    def count_chunks(self, request: Any, planned: int) -> int:
        """This release's number of chunks, for a run that an older one `planned`."""

    def run_chunk(self, request: Any, chunk: Chunk) -> ChunkOutput: ...

    def finish(self, request: Any, chunks: Callable[[], Iterable[bytes]]) -> Outcome[Record]:
        """Each call of `chunks` reads them anew, in order and one at a time."""


@dataclass(frozen=True)
class IndependentChunks:
    """The steps of a kind whose chunks need nothing but the whole request."""

    plan: Callable[[Any], Plan]
    compute: Callable[[Any, int], bytes]
    combine: Callable[[Any, Sequence[bytes]], Outcome[Record]]

    def prepare(self, request: Any, admission: Admission) -> PreparedRun:
        request = admission.admit(request)
        return PreparedRun(self.plan(request), request.model_dump_json())

    def count_chunks(self, request: Any, planned: int) -> int:
        return self.plan(request).chunks

    def run_chunk(self, request: Any, chunk: Chunk) -> ChunkOutput:
        return ChunkOutput(self.compute(request, chunk.position))

    def finish(self, request: Any, chunks: Callable[[], Iterable[bytes]]) -> Outcome[Record]:
        return self.combine(request, list(chunks()))


def stored_warnings(notices: Iterable[Notice]) -> list[dict[str, Any]]:
    return [RunWarning.of(notice).model_dump(mode="json") for notice in notices]


def output_of(outcome: Outcome[Record]) -> Output:
    return Output(
        result=outcome.result.model_dump_json(),
        series={series.horizon: series.model_dump_json() for series in outcome.series},
        warnings=stored_warnings(outcome.warnings),
    )
