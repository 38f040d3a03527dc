"""What a container imposes: a read-only root, a memory cap, another processor, a full disk.

Each server has mounts of its own, which only root may make.
"""

import re
import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from benchmarks import capped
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


def read_only_server(data, writable=True, **variables):
    """The checkout's compiled code stands for the image's."""
    mounts = [("--bind", data, data)] * writable
    mounts += [("--rbind", "-o", "ro", f, f) for f in USUALLY_WRITABLE if Path(f).is_dir()]
    variables |= {"XDG_DATA_HOME": str(data), "NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}
    return server_with_mounts(mounts, variables=variables, database_url="")


def compiled(server):
    return re.findall(r"data saved to '(.*?)'", server.output)


@pytest.fixture
def data():
    """The writable folder. A socket goes in it, whose path may not be as long as pytest's are."""
    with TemporaryDirectory() as folder:
        yield Path(folder)


def test_with_nothing_writable_it_says_what_it_needs(data):
    with read_only_server(data, writable=False) as server:
        assert server.process.wait(120) == 1
        assert server.output.startswith("No folder is writable")


def test_the_images_compiled_code_is_used(data):
    with read_only_server(data) as server, server.ready().client() as client:
        assert create(client, "backtest")["status"] == "succeeded"
        assert "data loaded from" in server.output
        assert compiled(server) == []


def test_on_another_processor_it_compiles_once_and_stays_within_a_gibibyte(data):
    variables = capped.cgroup_variables(data) | {"NUMBA_CPU_NAME": "generic"}
    with read_only_server(data, **variables) as server:
        with capped.memory_samples(server) as samples, server.ready().client() as client:
            capped.run_the_example(client)
            capped.refusal_seconds(client)
        assert max(samples) < capped.CAP
        assert 0 < len(compiled(server)) == len(set(compiled(server)))
    with read_only_server(data, **variables) as again:
        assert compiled(again.ready()) == []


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
        filler.write_bytes(bytes(16 * capped.MEBIBYTE))
    # Until the room that is left in SQLite's log has gone too.
    until(lambda: client.get("/readyz").status_code == 503)
    hold.release()
    for reply in (post(client, "evaluation"), client.post("/v1/datasets", content=PRICES_CSV)):
        problem(reply, 503, "storage_full")
    assert read(client, stored) == stored

    filler.unlink()
    assert client.get("/readyz").status_code == 200
    assert numbers(client, running) == expected
