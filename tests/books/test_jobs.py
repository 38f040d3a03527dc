"""A book's jobs, run late, twice, out of order and under another release."""

import pytest

from app.errors import InvalidInputError
from app.jobs.chunk_work import ChunkWork, Interrupted
from app.jobs.queue import ChunkQueue
from app.schemas.book import BookRequest
from app.services import backtest
from app.services.book import book, planning
from app.services.forecasting import chunking
from app.store import books
from app.store.tables import runs
from tests.api.helpers import create, read, stored_rows
from tests.books.helpers import SMOOTHERS, plain

REQUEST = SMOOTHERS | {"series": plain(3, 56)}


class WorkHere(ChunkWork):
    """Computes in this process, and dies at the call that it is told to."""

    calls = 0
    fatal_call = None

    def compute(self, run, priority, task, *arguments):
        self.calls += 1
        if self.calls == self.fatal_call:
            raise Interrupted
        return task(*arguments), 0.0


@pytest.fixture
def client(in_process, database_url, monkeypatch):
    # Each series is then forecast in several chunks, and scored in one more.
    monkeypatch.setattr(chunking, "_MOST_ORIGINS", 4)
    monkeypatch.setattr(chunking, "_CHUNK_SECONDS", 1e-9)
    monkeypatch.setattr(planning, "_CHUNK_SECONDS", backtest_seconds() / 2)
    with in_process(database_url) as client:
        yield client


def backtest_seconds():
    request = BookRequest(**REQUEST)
    return backtest.plan(backtest.BacktestRequest(**request.fields_for(request.series[0]))).seconds


def started(client):
    engine = client.app.state.runner.engine
    run = create(client, "book", REQUEST, wait=0)
    with engine.connect() as connection:
        series = books.series_of(connection, run["id"])
    assert all(each.last_chunk > each.first_chunk + 1 for each in series)
    return run, WorkHere(engine, ChunkQueue(engine), slots=1), range(series[-1].last_chunk + 1)


def expected():
    return book(BookRequest(**REQUEST)).result.model_dump(mode="json")


@pytest.mark.slow
def test_jobs_that_die_repeat_or_come_in_any_order_give_the_same_book(client):
    run, work, positions = started(client)
    progress = []
    for position in reversed(positions):
        # Each job dies before each of its steps in turn, and then runs whole.
        for step in (1, 2, 2, 0):
            work.fatal_call = work.calls + step
            try:
                work.perform(run["id"], position)
            except Interrupted:
                continue
        progress.append(read(client, run)["progress"])
    assert progress == sorted(progress)
    assert 0 < progress[len(progress) // 2] < progress[-1] == 1
    assert read(client, run)["result"] == expected()
    assert "run_chunks" not in stored_rows(client)


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_job_reads_only_its_own_series_and_a_later_release_starts_over(client, monkeypatch):
    run, work, positions = started(client)
    read_series, request_of = set(), books.request_of

    def watched(connection, run_id, position):
        read_series.add(position)
        return request_of(connection, run_id, position)

    monkeypatch.setattr(books, "request_of", watched)
    for position in positions[: len(positions) // 3]:
        work.perform(run["id"], position)
    assert (read_series, stored_rows(client)["book_results"]) == ({0}, 1)

    with client.app.state.runner.engine.begin() as connection:
        connection.execute(runs.update().values(service_version="0.1.5"))
    for position in (0, *positions):
        work.perform(run["id"], position)
    assert read(client, run)["result"] == expected()


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_failure_on_one_series_spares_the_others_and_on_all_fails_the_book(client, monkeypatch):
    honest, unlucky = backtest.run_chunk, REQUEST["series"][1]["returns"]

    def faulty(request, index):
        if request.returns == unlucky:
            raise ZeroDivisionError
        return honest(request, index)

    def refusing(*_):
        raise InvalidInputError("no_answer", "There is no answer.", "/returns")

    def ended(run_chunk):
        run, work, positions = started(client)
        monkeypatch.setattr(backtest, "run_chunk", run_chunk)
        for position in positions:
            work.perform(run["id"], position)
        return read(client, run)

    series = ended(faulty)["result"]["horizons"][0]["series"]
    assert [own["error"] and own["error"]["code"] for own in series] == [
        None,
        "internal_error",
        None,
    ]
    error = ended(refusing)["error"]
    assert (error["code"], error["pointer"]) == ("no_answer", "/series/0/returns")
