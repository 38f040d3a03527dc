"""The migrations make the tables that the code expects, however many processes run them."""

import subprocess

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect, text

from app.errors import SetupError
from app.store.database import open_database
from app.store.migrations import upgrade
from app.store.tables import metadata
from benchmarks.postgres import free_port
from benchmarks.service import VOLSCORE, environment


@pytest.fixture
def engine(database_url):
    engine = open_database(database_url)
    yield engine
    engine.dispose()


def test_the_migrations_match_the_tables(engine):
    upgrade(engine)
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


@pytest.mark.slow
def test_several_processes_can_migrate_at_once(engine, database_url):
    processes = [
        subprocess.Popen(
            [VOLSCORE, "migrate"],
            env=environment(database_url=database_url),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        for _ in range(3)
    ]
    outputs = [process.communicate(timeout=120)[0] for process in processes]
    assert outputs == ["The database is up to date.\n"] * 3
    assert set(metadata.tables) <= set(inspect(engine).get_table_names())


def test_a_database_from_a_newer_release_is_left_alone(engine):
    upgrade(engine)
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SetupError, match="newer volscore"):
        upgrade(engine)


def test_a_path_may_hold_any_character(in_process, tmp_path):
    folder = tmp_path / "100% new #1"
    with in_process(f"sqlite:///{folder / 'db.sqlite'}") as client:
        assert client.get("/v1/runs").status_code == 200
    assert [path.name for path in tmp_path.iterdir()] == [folder.name]


def test_an_absent_database_is_named_without_its_password():
    engine = open_database(f"postgres://desk:p%40ssword@127.0.0.1:{free_port()}/risk")
    with pytest.raises(SetupError, match="/risk") as refusal:
        upgrade(engine)
    assert "ssword" not in str(refusal.value)


@pytest.mark.parametrize("url", ["nonsense", "sqlite://", "sqlite:///:memory:", "mysql://a/b"])
def test_a_url_that_cannot_serve_is_refused(url):
    with pytest.raises(SetupError, match="must look like"):
        open_database(url)
