"""Earlier releases, taken from git's history, to run beside today's code."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

RELEASES = {"0.1.0": "9e5afb8", "0.2.0": "b4ca31f"}
"""The commit of each version."""
COMMIT, VERSION = RELEASES["0.1.0"], "0.1.0"


def unpack_release(folder, version=VERSION):
    """Put it in `folder`, and give the variables under which this Python imports it as `app`."""
    root = Path(__file__).parents[1]
    command = ["git", "archive", RELEASES[version], "app", "alembic"]
    archive = subprocess.check_output(command, cwd=root)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    metadata = Path(folder) / f"volscore-{version}.dist-info" / "METADATA"
    metadata.parent.mkdir()
    metadata.write_text(f"Metadata-Version: 2.1\nName: volscore\nVersion: {version}\n")
    return {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}


@contextmanager
def release_variables(version):
    """As `unpack_release`. A release kept in BENCHMARK_RELEASES keeps its compiled kernels."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(os.environ.get("BENCHMARK_RELEASES") or temporary) / version
        if not folder.exists():
            folder.mkdir(parents=True)
            unpack_release(folder, version)
        yield {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}


_TIMING = """
import json, sys, time
given = json.loads(input())
{}
for line in sys.stdin:
    began = time.process_time()
    works[int(line)]()
    print(time.process_time() - began, flush=True)
"""


def against_release(version, script, given, count=1, repeats=5):
    """The least CPU seconds of each of `count` works: today's, and then the release's.

    The script reads `given`, and lists functions in `works`. The two processes take turns, as a
    machine's speed can change.
    """
    with ExitStack() as stack:
        today = {"PYTHONPATH": str(Path(__file__).parents[1])}
        sides = []
        for variables in (today, stack.enter_context(release_variables(version))):
            command = [sys.executable, "-c", _TIMING.format(script)]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            side = stack.enter_context(
                subprocess.Popen(command, env=os.environ | variables, **pipes)
            )
            print(json.dumps(given), file=side.stdin, flush=True)
            sides.append(side)
        seconds = np.empty((repeats, count, len(sides)))
        for repeat, work, place in np.ndindex(seconds.shape):
            print(work, file=sides[place].stdin, flush=True)
            seconds[repeat, work, place] = float(sides[place].stdout.readline())
    return seconds.min(axis=0).T
