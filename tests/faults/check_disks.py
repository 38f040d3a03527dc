"""A machine with nothing writable, and one whose disk fills up.

Each server has mounts of its own, which only root may make.
"""

import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from benchmarks.service import VOLSCORE, Service, until
from tests.api.helpers import PRICES_CSV, create, post, problem, read
from tests.jobs.harness import Order, numbers, undisturbed

ROOT = Path(__file__).parents[2]
RIGGED = (sys.executable, ROOT / "tests/jobs/rigged.py")
USUALLY_WRITABLE = [ROOT, sys.prefix, Path.home(), "/tmp", "/var/tmp", "/usr/tmp"]

pytestmark = pytest.mark.skipif(
    subprocess.run("unshare --mount true", shell=True, capture_output=True).returncode != 0,
    reason="mount namespaces are not allowed here",
)


def server_with_mounts(mounts, command=(VOLSCORE,), **options):
    steps = [["mount", *mount] for mount in mounts]
    steps += [["cd", ROOT], ["exec", *command, "serve", "--port", "0"]]
    script = " && ".join(shlex.join(map(str, step)) for step in steps)
    return Service("--mount", "sh", "-c", script, program="unshare", **options)


def test_with_nothing_writable_it_says_what_it_needs(tmp_path):
    mounts = [("--rbind", "-o", "ro", f, f) for f in USUALLY_WRITABLE if Path(f).is_dir()]
    variables = {"XDG_DATA_HOME": str(tmp_path)}
    with server_with_mounts(mounts, variables=variables, database_url="") as server:
        assert server.process.wait(120) == 1
        assert server.output.startswith("No folder is writable")


def test_a_full_disk_is_named_and_loses_nothing(started, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ("-t", "tmpfs", "-o", "size=16m", "tmpfs", disk)
    server = started(server_with_mounts([mount], RIGGED, database_url=f"sqlite:///{disk}/db"))
    client = started(server.ready().client())
    stored, expected = create(client, "evaluation"), undisturbed(client)
    hold = Order("hold", tmp_path)
    running = hold.start(client)
    hold.held()

    filler = Path(f"/proc/{server.process.pid}/root{disk}/filler")
    with suppress(OSError):
        filler.write_bytes(bytes(16 * 2**20))
    # Until the room that is left in SQLite's log has gone too.
    until(lambda: client.get("/readyz").status_code == 503)
    hold.release()
    for reply in (post(client, "evaluation"), client.post("/v1/datasets", content=PRICES_CSV)):
        problem(reply, 503, "storage_full")
    assert read(client, stored) == stored

    filler.unlink()
    assert client.get("/readyz").status_code == 200
    assert numbers(client, running) == expected
