"""A newer release replacing an earlier one, with runs in flight."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

from app import __version__
from benchmarks.release import COMMIT, VERSION, unpack_release
from benchmarks.service import VOLSCORE, Service, environment, server
from tests.api.helpers import create, read
from tests.books import helpers as books
from tests.faults.support import PATIENT, api, worker
from tests.jobs.harness import BACKTEST, Order, end_and_leave_nothing, numbers

# These models need few kernels, which the release then compiles as it meets them.
SMOOTHERS = BACKTEST | {"models": [{"kind": "riskmetrics"}, {"kind": "random_walk"}]}
NO_WARM_UP = "from app import ingest, services\ningest.warm_up = services.warm_up = lambda: None\n"


@pytest.fixture
def release(tmp_path):
    """Starts a command of the first release, rigged as its own tests had it."""
    variables = unpack_release(tmp_path)
    source = ["git", "show", f"{COMMIT}:tests/jobs/rigged.py"]
    script = tmp_path / "rigged.py"
    script.write_text(
        NO_WARM_UP + subprocess.check_output(source, cwd=Path(__file__).parent, text=True)
    )

    def start(*arguments, **settings):
        return Service(script, *arguments, program=sys.executable, variables=variables, **settings)

    return start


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
    in_flight.held(seconds=300)  # The release compiles first.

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


def test_a_book_that_release_2_accepted_is_finished_after_the_upgrade(database_url, tmp_path):
    variables, script = unpack_release(tmp_path, "0.2.0"), tmp_path / "serve.py"
    script.write_text(NO_WARM_UP + "from app import cli\ncli.main()\n")
    request = books.SMOOTHERS | {"series": books.plain(20, 80)}
    settings = {"database_url": database_url, "variables": variables, "workers": 0}
    old_api = Service(script, "serve", "--port", "0", program=sys.executable, **settings)
    with old_api, old_api.ready().client() as old:
        left = create(old, "book", request, wait=0)
    assert (left["status"], left["service_version"]) == ("queued", "0.2.0")

    with server(database_url=database_url, workers=1) as service, service.ready().client() as new:
        assert numbers(new, left) == numbers(new, create(new, "book", request, wait=0))
        assert read(new, left)["service_version"] == __version__
        assert new.get(f"/v1/books/{left['id']}/series/s19").status_code == 200
