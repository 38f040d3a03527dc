"""A newer release replacing an earlier one, with runs in flight."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from app import __version__
from benchmarks.release import RELEASES, VERSION, unpack_release
from benchmarks.service import VOLSCORE, Service, environment, server, until
from tests.api.helpers import PRICES_CSV, create, read
from tests.books import helpers as books
from tests.faults.support import FULL_SIZE, PATIENT, api, events, sql, worker
from tests.jobs.harness import BACKTEST, Order, end_and_leave_nothing, ended, numbers
from tests.monitors.helpers import Watch, comparable, history, part

# These models need few kernels, which the release then compiles as it meets them.
SMOOTHERS = BACKTEST | {"models": [{"kind": "riskmetrics"}, {"kind": "random_walk"}]}
NO_WARM_UP = "from app import ingest, services\ningest.warm_up = services.warm_up = lambda: None\n"
# It compiles nothing ahead, and a book's conclusion obeys the run's label.
RELEASE_2_RIGGING = """
from app import jit
from app.jobs import book_tasks
jit.cache_is_cold = lambda: False
honest_conclude = book_tasks.conclude
def conclude(options, pool):
    obey(options, UNLUCKY_POSITION)
    return honest_conclude(options, pool)
book_tasks.conclude = conclude
"""


def rigged_release(folder, version, more_rigging=""):
    """A function that starts a command of a release, rigged as its own tests had it."""
    variables = unpack_release(folder, version)
    source = ["git", "show", f"{RELEASES[version]}:tests/jobs/rigged.py"]
    script = folder / "rigged.py"
    rigging = subprocess.check_output(source, cwd=Path(__file__).parent, text=True)
    script.write_text(NO_WARM_UP + rigging.replace("if __name__", f"{more_rigging}if __name__"))

    def start(*arguments, **settings):
        return Service(script, *arguments, program=sys.executable, variables=variables, **settings)

    return start


@pytest.fixture
def release(tmp_path):
    return rigged_release(tmp_path, VERSION)


@pytest.fixture(scope="module")
def release_2(tmp_path_factory):
    """Shared, so that it compiles its kernels once."""
    return rigged_release(tmp_path_factory.mktemp("release"), "0.2.0", RELEASE_2_RIGGING)


def test_a_rolling_upgrade_from_the_first_release(started, own_postgres, release, tmp_path):
    def post(client, order):
        return create(client, "backtest", SMOOTHERS | {"label": order.label}, wait=0)

    def workers_of(order):
        return {attempt.worker for attempt in order.attempts()}

    url = own_postgres.new_database()
    old_api = started(release("serve", "--port", "0", database_url=url, workers=0))
    old_worker = started(release("worker", database_url=url, workers=1, **PATIENT)).ready()
    old = started(old_api.ready().client())
    in_flight, left_over, newer = (Order(order, tmp_path) for order in ("hold", "hold", "watch"))
    first = post(old, in_flight)
    in_flight.held(seconds=600)  # The release compiles first.

    subprocess.run([VOLSCORE, "migrate"], env=environment(database_url=url), check=True)
    new_worker = started(worker(url))
    new = started(started(api(url)).ready().client())
    new_worker.ready()

    # Side by side, each release finishes what it accepted, and no chunk is computed twice.
    second = post(new, newer)
    expected = numbers(new, second)
    in_flight.release()
    assert numbers(new, first) == numbers(old, first)
    assert [read(new, run)["service_version"] for run in (first, second)] == [VERSION, __version__]
    assert workers_of(in_flight) == {old_worker.process.pid}
    assert workers_of(newer) == {new_worker.process.pid}
    for order in (in_flight, newer):
        assert len({attempt.position for attempt in order.attempts()}) == len(order.attempts())

    # What the last old worker leaves, and what an old API accepts later, starts over once.
    third = post(old, left_over)
    left_over.held()
    end_and_leave_nothing(old_worker, signal.SIGTERM)
    left_over.release()
    fourth = create(old, "backtest", SMOOTHERS, wait=0)
    for run in (third, fourth):
        assert numbers(new, run) == expected
        assert read(new, run)["service_version"] == __version__
    assert [attempt.position for attempt in left_over.attempts()].count(0) == 2
    assert new.get(f"/v1/runs/{first['id']}/report").status_code == 200

    with release("worker", database_url=url, workers=1) as restarted:
        assert restarted.process.wait(120) == 1
        assert "newer volscore" in restarted.output


def test_a_rolling_upgrade_from_release_2(started, own_postgres, release_2, tmp_path):
    def feed(client, start, stop):
        watch.client = client
        assert watch.append(part(rows, start, stop))["rows"] == stop

    url, rows, hold = own_postgres.new_database(), history(400, limit=1.5), Order("hold", tmp_path)
    old_api = started(release_2("serve", "--port", "0", database_url=url, workers=0))
    old_worker = started(release_2("worker", database_url=url, workers=1, **PATIENT))
    old = started(old_api.ready().client())
    # It is held with its chunks stored as the old release writes them.
    book = books.SMOOTHERS | {"series": books.plain(20, 70)}
    in_flight = create(old, "book", book | {"label": hold.label}, wait=0)
    watch = Watch(old)
    feed(old, 0, 280)
    hold.held(seconds=600)

    subprocess.run([VOLSCORE, "migrate"], env=environment(database_url=url), check=True)
    feed(old, 280, 300)
    started(worker(url))
    new = started(started(api(url)).ready().client())

    # Side by side, each API reads the runs and warnings that the other has stored.
    undated = old.post("/v1/datasets", content="close\n" + "100\n102\n101\n99\n" * 20).json()["id"]
    warned = {"dataset_id": undated, "prices": "close", "model": {"kind": "riskmetrics"}}
    made = [create(client, "forecast", warned) for client in (old, new)]
    for run in made:
        assert "undated_rows" in [warning["code"] for warning in run["warnings"]]
        for client in (old, new):
            seen = read(client, run)
            assert seen["result"] == run["result"]
            assert sentences(seen) == sentences(run)
    assert read(new, made[1]) == made[1]
    for client in (old, new):
        assert len(client.get("/v1/runs").raise_for_status().json()["items"]) == len(made)
    uploaded = new.post("/v1/datasets", content=PRICES_CSV).headers["location"]
    assert old.get(uploaded).status_code == old.get("/v1/datasets").status_code == 200

    # An old API may fail on a monitor that a new one has written, but then it stores nothing.
    feed(new, 300, 320)
    status = old.post(f"{watch.path}/rows", json=part(rows, 320, 340)).status_code
    print("The old API answered an append after the new one's with", status)
    assert watch.get()["rows"] == {200: 340, 500: 320}[status]
    feed(new, 320, 340)

    end_and_leave_nothing(old_worker, signal.SIGTERM)
    hold.release()
    feed(new, 340, 400)
    assert numbers(new, in_flight) == numbers(new, create(new, "book", book, wait=0))
    assert ended(old, in_flight)["service_version"] == __version__
    assert new.get(f"/v1/books/{in_flight['id']}/reports/s19").status_code == 200
    calm = Watch(new)
    calm.append(rows)
    assert watch.get("/series") == calm.get("/series")
    assert comparable(watch.get()["risk"]) == comparable(calm.get()["risk"], 1e-9)


def sentences(run):
    return [(warning["code"], warning["detail"]) for warning in run["warnings"]]


def test_a_migration_gives_way_to_a_backup(started, own_postgres, release_2):
    url = own_postgres.new_database()
    old_api = started(release_2("serve", "--port", "0", database_url=url, workers=0))
    old = started(old_api.ready().client())
    run = create(old, "backtest", SMOOTHERS, wait=0)
    sql(url, "UPDATE run_requests SET content = content || repeat(' ', 1000000)")

    # Nobody reads the dump, so it keeps its locks for as long as the test likes.
    command = [own_postgres.program("pg_dump"), url]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as dump:
        assert os.read(dump.stdout.fileno(), 1)
        migration, waits = started(Service("migrate", database_url=url)), []

        def has_given_way():
            for path in ("/v1/runs", f"/v1/runs/{run['id']}", "/v1/monitors", "/readyz"):
                start = time.monotonic()
                assert old.get(path).status_code == 200
                waits.append(time.monotonic() - start)
            return events(migration, "migration_waiting")

        until(has_given_way, 300, "the migration to give way")
        several_tries = time.monotonic() + 8
        until(lambda: has_given_way() and time.monotonic() > several_tries)
        assert migration.process.poll() is dump.poll() is None
        dump.stdout.read()
    assert (dump.returncode, migration.process.wait(120)) == (0, 0)
    print(f"The slowest of {len(waits)} requests took {max(waits):.2f} s.")
    assert max(waits) < (3 if FULL_SIZE else 15)


def test_a_book_that_release_2_accepted_is_finished_after_the_upgrade(database_url, release_2):
    request = books.SMOOTHERS | {"series": books.plain(20, 80)}
    old_api = release_2("serve", "--port", "0", database_url=database_url, workers=0)
    with old_api, old_api.ready().client() as old:
        left = create(old, "book", request, wait=0)
    assert (left["status"], left["service_version"]) == ("queued", "0.2.0")

    with server(database_url=database_url, workers=1) as service, service.ready().client() as new:
        assert numbers(new, left) == numbers(new, create(new, "book", request, wait=0))
        assert read(new, left)["service_version"] == __version__
        assert new.get(f"/v1/books/{left['id']}/series/s19").status_code == 200
