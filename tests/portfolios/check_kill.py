"""A portfolio killed midway, with real processes, on each database."""

import pytest

from app.store import runs
from app.store.database import open_database
from benchmarks.service import server, until
from tests.api.helpers import create, read
from tests.portfolios.helpers import EMPIRICAL, body, market

RETURNS = market(5, 1200)[0]
RETURNS[:300, 4] = RETURNS[::40, 0] = float("nan")
MODELS = [{"kind": "dcc", "distribution": EMPIRICAL}, {"kind": "ewma"}]
PORTFOLIO = body(RETURNS, models=MODELS, horizons=[1, 5], paths=2000, refit_every=10)


def numbers(client, run):
    run = until(lambda: (found := read(client, run, wait=5))["finished_at"] and found, 300)
    assert run["status"] == "succeeded", run
    paths = [f"/v1/runs/{run['id']}/series.csv?horizon={horizon}" for horizon in (1, 5)]
    return run["result"], run["warnings"], [client.get(path).content for path in paths]


@pytest.fixture(scope="module")
def undisturbed():
    with server(workers=1) as service, service.ready().client() as client:
        return numbers(client, create(client, "portfolio", PORTFOLIO, wait=0))


def test_a_portfolio_killed_midway_ends_with_the_same_numbers(database_url, undisturbed):
    settings = {"database_url": database_url, "worker_timeout_seconds": 2}
    # Leaving the block kills the server and all its children.
    with server(workers=2, **settings) as service, service.ready().client() as client:
        run = create(client, "portfolio", PORTFOLIO, wait=0)
        until(lambda: read(client, run)["progress"] > 0.15, 120)
    engine = open_database(database_url)
    with engine.connect() as connection:
        assert runs.still_active(connection, [run["id"]])
    engine.dispose()
    with server(workers=3, **settings) as service, service.ready().client() as client:
        assert numbers(client, run) == undisturbed
