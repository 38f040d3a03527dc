"""Real processes running `rigged.py`, and runs whose chunks can be watched."""

import itertools
import sys
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.service import Service, is_alive, until
from tests.api.helpers import create, read
from tests.support import garch_returns

BACKTEST = {
    "returns": list(garch_returns(312)),
    "models": [{"kind": "garch"}, {"kind": "riskmetrics"}],
    "window": {"size": 300},
}
FIRST_HELD = 3
RIGGED = Path(__file__).with_name("rigged.py")

_folders = itertools.count()


def rigged(*arguments, **settings):
    settings = {"workers": 1, "worker_timeout_seconds": 5, **settings}
    return Service(RIGGED, *arguments, program=sys.executable, **settings)


def rigged_server(**settings):
    return rigged("serve", "--port", "0", **settings)


class Attempt(NamedTuple):
    position: int
    worker: int
    child: int


class Order:
    """What a run's chunks are told to do, and the record of their attempts."""

    def __init__(self, order, tmp_path):
        self.folder = tmp_path / str(next(_folders))
        self.folder.mkdir()
        self.label = f"{order} {self.folder}"

    def start(self, client):
        return create(client, "backtest", BACKTEST | {"label": self.label}, wait=0)

    def attempts(self):
        return sorted(Attempt(*map(int, path.name.split())) for path in self.folder.iterdir())

    def held(self, children=1, seconds=300):
        """The living children that are held in mid-chunk, once there are this many."""

        def found():
            attempts = [each for each in self.attempts() if each.position >= FIRST_HELD]
            living = [each for each in attempts if psutil.pid_exists(each.child)]
            return living if len(living) >= children else None

        return until(found, seconds, what="a chunk to be held")

    def release(self):
        self.folder.with_suffix(".released").touch()


def ended(client, run, seconds=600):
    """A queued run as it stands once it has ended."""
    until(lambda: read(client, run, wait=60)["finished_at"], seconds, "the run to end")
    return read(client, run)


def numbers(client, run):
    """All that a successful run has computed, once it has."""
    run = ended(client, run)
    assert run["status"] == "succeeded", run
    return run["result"], run["warnings"], client.get(f"/v1/runs/{run['id']}/series").json()


def undisturbed(client):
    return numbers(client, create(client, "backtest", BACKTEST, wait=0))


def end_and_leave_nothing(service, signal):
    """Signal the one process, see all of its descendants go by themselves, and give its status."""
    family = service.descendants()
    service.process.send_signal(signal)
    status = service.process.wait(60)
    until(lambda: not any(map(is_alive, family)), 30, "the children to go")
    return status
