"""What earlier releases stored still opens, reads and runs. `freeze.py` wrote the files."""

import json
import runpy
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import MetaData, Table, select, text

from app import __version__
from app.jobs import periodic, queue
from app.jobs.chunk_work import ChunkWork
from app.jobs.kinds import KINDS, QUEUED
from app.jobs.recovery import Recovery
from app.schemas.common import RunSeries
from app.store.database import open_database
from tests.api.helpers import PRICES_CSV, create, read
from tests.store.freeze import DATES, RETURNS

RELEASE_1_KINDS = ["evaluation", "forecast", "var_evaluation", "backtest", "simulation"]


def restored(name, folder):
    """The path of a database made from a frozen file, and its results by run."""
    path = folder / "db.sqlite"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(Path(__file__).with_name(name).read_text("utf-8"))
        return path, dict(connection.execute("SELECT run_id, content FROM run_results"))


@pytest.fixture(scope="module", params=["release_1.sql", "release_2.sql", "release_3.sql"])
def database(request, tmp_path_factory):
    return restored(request.param, tmp_path_factory.mktemp("old"))


@pytest.fixture(scope="module")
def client(database, in_process):
    with in_process(f"sqlite:///{database[0]}") as client:
        yield client


def labelled(client, label):
    return client.get("/v1/runs", params={"label": label}).json()["items"][-1]


@pytest.mark.parametrize("kind", RELEASE_1_KINDS)
def test_a_run_reads_back_within_todays_schema_and_can_be_repeated(client, database, kind):
    run = read(client, labelled(client, kind))
    assert run["result"] == json.loads(database[1][run["id"]])
    KINDS[kind].result.model_validate(run["result"])

    path = f"/v1/runs/{run['id']}"
    for part in ("charts", "report"):
        assert client.get(f"{path}/{part}").status_code == 200
    if kind != "simulation":
        assert RunSeries.model_validate_json(client.get(f"{path}/series").content).rows

    request = client.get(f"{path}/request").json()
    assert create(client, kind, request, headers={"Idempotency-Key": kind}) == run
    again = create(client, kind, request, wait=0)
    assert again["status"] == ("queued" if kind in QUEUED else "succeeded")


def test_a_dataset_keeps_its_values(client):
    dataset = client.get("/v1/datasets").json()["items"][-1]
    series = client.get(f"/v1/datasets/{dataset['id']}/series").json()
    dates, closes = zip(*(line.split(",") for line in PRICES_CSV.splitlines()[1:]), strict=True)
    assert series["dates"] == list(dates)
    assert series["columns"] == [{"name": "Close", "values": list(map(float, closes))}]


def test_a_run_left_in_the_queue_is_finished(client, monkeypatch):
    run = labelled(client, "left in the queue")
    engine = client.app.state.runner.engine
    chunk_queue = queue.ChunkQueue(engine)
    work, done = ChunkWork(engine, chunk_queue, slots=1), set()
    monkeypatch.setattr(periodic, "_DEBOUNCE_SECONDS", 0)
    Recovery(engine, chunk_queue, work).sweep()
    served_by_workers = {
        "name": queue.WORKFLOW,
        "queue_name": queue.QUEUE,
        "app_version": __version__,
        "workflow_id_prefix": run["id"],
    }
    while jobs := [
        job
        for job in chunk_queue.client.list_workflows(**served_by_workers)
        if job.workflow_id not in done
    ]:
        work.perform(*jobs[0].input["args"])
        done.add(jobs[0].workflow_id)
    work.close()
    assert read(client, run)["status"] == "succeeded"


def test_a_portfolio_opens_whole(in_process, tmp_path):
    path, results = restored("release_3.sql", tmp_path)
    with in_process(f"sqlite:///{path}") as client:
        [run] = client.get("/v1/portfolios").json()["items"]
        result = read(client, run)["result"]
        assert result == json.loads(results[run["id"]])
        name = result["models"][0]["name"]
        client.get(f"/v1/portfolios/{run['id']}/covariances/{name}").raise_for_status()
        for part in ("report", "charts", "series"):
            client.get(f"/v1/runs/{run['id']}/{part}").raise_for_status()


@pytest.mark.parametrize("frozen", ["release_2.sql", "release_3.sql"])
def test_a_book_a_long_dataset_and_a_monitor_open_and_the_monitor_grows(
    in_process, tmp_path, frozen
):
    path, results = restored(frozen, tmp_path)
    with in_process(f"sqlite:///{path}") as client:
        [book] = client.get("/v1/books").json()["items"]
        result = read(client, book)["result"]
        assert result == json.loads(results[book["id"]])
        name = result["horizons"][0]["series"][0]["name"]
        for part in ("results.csv", f"series/{name}", f"rows/{name}", f"reports/{name}"):
            client.get(f"/v1/books/{book['id']}/{part}").raise_for_status()
        client.get(f"/v1/runs/{book['id']}/report").raise_for_status()

        dataset = client.get("/v1/datasets").json()["items"][0]
        group = client.get(f"/v1/datasets/{dataset['id']}/series?group=B").json()
        assert group["columns"] == [{"name": "close", "values": [3, 4]}]

        [monitor] = client.get("/v1/monitors").json()["items"]
        address = f"/v1/monitors/{monitor['id']}"
        row = {"dates": DATES[-1:], "returns": RETURNS[-1:]}
        assert client.post(f"{address}/rows", json=row).json()["rows"] == monitor["rows"] + 1
        scored = client.get(f"{address}/series").json()["forecasts"]
        assert {each["name"]: each["values"][-1] for each in scored} == {
            each["name"]: each["value"] for each in monitor["next"]
        }
        client.get(f"{address}/report").raise_for_status()


def rows_of(engine, tables):
    with engine.connect() as connection:
        return {
            table.name: sorted(connection.execute(select(table)).all(), key=repr)
            for table in tables
        }


def test_every_stored_value_survives_the_migrations_on_both_databases(
    in_process, database_url, tmp_path
):
    with closing(sqlite3.connect(tmp_path / "first.sqlite")) as connection:
        connection.executescript(Path(__file__).with_name("release_1.sql").read_text("utf-8"))
    source, engine = map(open_database, (f"sqlite:///{tmp_path / 'first.sqlite'}", database_url))
    first = runpy.run_path(Path(__file__).parents[2] / "alembic/versions/0001_runs_and_datasets.py")
    schema = MetaData()
    with engine.begin() as connection, source.connect() as frozen:
        with Operations.context(MigrationContext.configure(connection)):
            first["upgrade"]()
        connection.execute(
            text("CREATE TABLE alembic_version (version_num VARCHAR(32) PRIMARY KEY)")
        )
        schema.reflect(connection)
        for table in schema.sorted_tables:
            for row in frozen.execute(select(Table(table.name, MetaData(), autoload_with=frozen))):
                connection.execute(table.insert(), row._asdict())
    tables = [table for table in schema.sorted_tables if table.name != "alembic_version"]
    before = rows_of(engine, tables)

    with in_process(database_url) as client:
        assert rows_of(engine, tables) == before
        for run_id, content in before["run_results"]:
            run = client.get(f"/v1/runs/{run_id}").json()
            assert read(client, run)["result"] == json.loads(content)
        for run_id, content in before["run_requests"]:
            assert client.get(f"/v1/runs/{run_id}/request").text == content
        [dataset] = client.get("/v1/datasets").json()["items"]
        options = {"prices": "*", "models": [{"kind": "riskmetrics"}], "window": {"size": 10}}
        book = create(client, "book", options | {"dataset_id": dataset["id"]}, wait=0)
        assert (len(before["run_results"]), book["status"]) == (5, "queued")
    for each in (source, engine):
        each.dispose()
