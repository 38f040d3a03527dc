"""A book killed midway, with real processes, on each database."""

import pytest

from app.store import runs
from app.store.database import open_database
from benchmarks.service import server, until
from tests.api.helpers import create, read
from tests.books.helpers import entry, market
from tests.support import garch_returns

# The long series is forecast in several chunks, and the others share theirs.
BOOK = {
    "series": [
        entry("m", garch_returns(3000)),
        *(entry(f"{'az'[i % 2]}{i}", own) for i, own in enumerate(market(24, 330)[0])),
    ],
    "models": [{"kind": "garch"}, {"kind": "riskmetrics"}],
    "window": {"size": 250},
    "horizons": [1, 2],
    "paths": 1000,
    "tail_probabilities": [0.05],
    "resamples": 200,
}


def numbers(client, run):
    run = until(lambda: (found := read(client, run, wait=5))["finished_at"] and found, 300)
    assert run["status"] == "succeeded", run
    paths = [f"/v1/runs/{run['id']}/series.csv", f"/v1/books/{run['id']}/series/m"]
    return run["result"], run["warnings"], [client.get(path).content for path in paths]


@pytest.fixture(scope="module")
def undisturbed():
    with server(workers=1) as service, service.ready().client() as client:
        return numbers(client, create(client, "book", BOOK, wait=0))


def test_a_book_killed_twice_ends_with_the_same_numbers(database_url, undisturbed):
    settings = {"database_url": database_url, "workers": 2, "worker_timeout_seconds": 2}
    run = None
    for share in (0.2, 0.5):
        # Leaving the block kills the server and all its children.
        with server(**settings) as service, service.ready().client() as client:
            run = run or create(client, "book", BOOK, wait=0)
            until(lambda run=run, share=share: read(client, run)["progress"] > share, 120)
    engine = open_database(database_url)
    with engine.connect() as connection:
        assert runs.still_active(connection, [run["id"]])
    engine.dispose()
    with server(**settings) as service, service.ready().client() as client:
        assert numbers(client, run) == undisturbed
