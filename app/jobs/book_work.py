"""What a job of a book does. It reads only the series of its own chunk.

Light series are forecast and scored in one chunk, which keeps their digests for the pool. A heavy
one is forecast in several, and whichever job completes those also does its last chunk, the scoring.
"""

import logging
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from app.jobs import book_tasks, metrics
from app.jobs.book_tasks import ScoredSeries, SeriesInput
from app.jobs.pool import AbandonedError
from app.jobs.queue import priority_of
from app.logs import log
from app.schemas.book import BookRequest
from app.services.book.digest import Digest, pack, unpack
from app.services.book.pooling import Pool
from app.store import books, chunks
from app.store.books import StoredSeries
from app.store.runs import StoredRun

if TYPE_CHECKING:
    from app.jobs.chunk_work import ChunkWork


class BookWork:
    def __init__(self, work: "ChunkWork", run: StoredRun, options: str) -> None:
        self._work = work
        self._run = run
        self._options = options

    def advance(self, position: int, done: bool) -> None:
        # A job that is run again may have died between any two of these steps.
        if series := self._work.commit(books.in_chunk, self._run.id, position):
            first, last = series[0].first_chunk, series[0].last_chunk
            if position < last and not done:
                self._forecast(series[0], position)
            stored = self._work.commit(chunks.positions, self._run.id, range(first, last + 1))
            if stored == set(range(first, last)):
                self._score(series, first, last)
        if self._run.chunks_done == self._run.chunks:
            self._pool(self._run)

    def _input(self, series: StoredSeries) -> SeriesInput:
        request = self._work.commit(books.request_of, self._run.id, series.position)
        return SeriesInput(series.position, series.name, request)

    def _forecast(self, series: StoredSeries, position: int) -> None:
        part, parts = position - series.first_chunk, series.last_chunk - series.first_chunk
        arguments = (self._input(series), part, parts)
        with metrics.CHUNK_SECONDS.labels(self._run.kind).time():
            computed = self._work.compute(
                self._run, priority_of(position), book_tasks.forecast, *arguments
            )
        self._work.commit(self._work.store, self._run.id, position, *computed)

    def _score(self, series: list[StoredSeries], first: int, last: int) -> None:
        parts = [self._content(position) for position in range(first, last)]
        arguments = (list(map(self._input, series)), parts)
        with metrics.CHUNK_SECONDS.labels(self._run.kind).time():
            computed = self._work.compute(
                self._run, priority_of(first), book_tasks.score, *arguments
            )
        for each in computed[0]:
            if each.fault:
                place = {"run_id": self._run.id, "series": each.stored.position}
                log("series_raised", logging.ERROR, **place, **each.fault)
        # Only the job that stores the last chunk sees the count complete.
        self._run = self._work.commit(self._store_scored, last, *computed) or self._run

    def _store_scored(
        self, connection: Connection, position: int, scored: Sequence[ScoredSeries], seconds: float
    ) -> StoredRun | None:
        digests = pack(each.digest for each in scored)
        run, new = self._work.store(connection, self._run.id, position, digests, seconds)
        for each in scored if new else ():
            books.add_output(connection, self._run.id, each.stored)
        return run

    def _content(self, position: int) -> bytes:
        content = self._work.commit(chunks.content_of, self._run.id, position)
        if content is None:
            raise AbandonedError  # The run has ended, or a later release has taken it over.
        return content

    def _pool(self, run: StoredRun) -> None:
        """Adding up is light, so it is done here, with one chunk in memory at a time."""
        series = self._work.commit(books.series_of, run.id)

        def digests() -> Iterator[Digest]:
            for position in sorted({each.last_chunk for each in series}):
                yield from map(Digest.from_bytes, unpack(self._content(position)))

        options = BookRequest.model_validate_json(self._options)
        pool = Pool.of(options, digests)
        finished, _ = self._work.compute(run, 0, book_tasks.conclude, self._options, pool)
        self._work.succeed(run, finished)
