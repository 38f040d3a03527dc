"""The service for tests: in this process, or as real processes, on either database."""

import os
from contextlib import contextmanager

import pytest

# The tests already run side by side, and this must be set before numpy loads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
# A developer's own settings must not reach the tests, least of all their database.
for variable in [name for name in os.environ if name.startswith("VOLSCORE_")]:
    if not variable.startswith("VOLSCORE_TEST_"):
        del os.environ[variable]

pytest_plugins = ["tests.codes.recording"]


@contextmanager
def _in_process(database_url, workers=0, **settings):
    from starlette.testclient import TestClient

    from app.api.application import create_app
    from app.jobs.kinds import QUEUED
    from app.jobs.runner import Runner
    from app.settings import Settings

    runner = Runner(Settings(database_url=database_url, workers=workers, **settings))
    queued_paths = {kind.path for kind in QUEUED.values()}

    def start_when_first_needed(request):
        if workers and not runner.started and request.url.path in queued_paths:
            runner.start()

    try:
        with TestClient(create_app(runner), base_url="http://localhost") as client:
            client.event_hooks["request"].append(start_when_first_needed)
            yield client
    finally:
        runner.stop()


def _emptied(client):
    from app.store.tables import datasets, monitors, runs

    with client.app.state.runner.engine.begin() as connection:
        connection.execute(runs.delete())
        connection.execute(datasets.delete())
        connection.execute(monitors.delete())
    return client


@pytest.fixture(scope="session")
def in_process():
    """`with in_process(url, **settings) as client`: an API of one's own, with no worker."""
    return _in_process


@pytest.fixture(scope="session")
def postgres():
    from benchmarks.postgres import Postgres

    with Postgres(fsync="off") as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    """A new, empty database of each sort."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'volscore.sqlite'}"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="session")
def _sqlite_client(tmp_path_factory):
    with _in_process(f"sqlite:///{tmp_path_factory.mktemp('db') / 'db.sqlite'}", 1) as client:
        yield client


@pytest.fixture(scope="session")
def _postgres_client(postgres):
    with _in_process(postgres.new_database()) as client:
        yield client


@pytest.fixture
def client(_sqlite_client):
    """The whole service in this process, on SQLite, with no keys and nothing stored."""
    return _emptied(_sqlite_client)


@pytest.fixture(params=["sqlite", "postgres"])
def any_client(request):
    """As `client`, on each database. On Postgres it has no worker, so queued runs stay queued."""
    return _emptied(request.getfixturevalue(f"_{request.param}_client"))


@pytest.fixture(scope="session")
def live_server():
    """The base URL of a real server with no keys, which tests share."""
    from benchmarks.service import serving

    with serving(workers=1) as url:
        yield url
