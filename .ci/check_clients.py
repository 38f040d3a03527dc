"""The commands in docs/clients.md generate clients that call a live service with a key."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from benchmarks.service import environment, serving

ROOT = Path(__file__).parents[1]
SECRET = "0123456789abcdef"
PYTHON, TYPESCRIPT = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/clients.md").read_text(), re.S)


@pytest.fixture(scope="module")
def url():
    with serving(workers=1, api_keys=f"desk:{SECRET}") as url:
        yield url


@pytest.fixture
def shell(url, tmp_path):
    """Runs commands in a copy of the examples, with nothing generated yet."""
    generated = shutil.ignore_patterns("volscore_client", "volscore.d.ts", "node_modules", "dist")
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=generated)
    (tmp_path / ".venv").symlink_to(ROOT / ".venv")

    def run(commands, succeeds=True):
        done = subprocess.run(
            ["bash", "-ec", commands.replace("http://127.0.0.1:8000", url)],
            cwd=tmp_path,
            env=environment(api_key=SECRET),
            capture_output=True,
            text=True,
        )
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done.stdout

    return run


def test_python(shell):
    output = shell(PYTHON)
    assert re.search(r"^1\. garch: .*^2\. riskmetrics: .*^\d+ charts", output, re.M | re.S)
    assert re.search(
        r"^After 2018-12-31, the VaR is 4\.\d\d$.*^2018-\S+ rejected: ", output, re.M | re.S
    )
    shell(
        "cd examples && ../.venv/bin/mypy --strict --follow-imports=silent "
        "--ignore-missing-imports python_client.py"
    )


def test_typescript(shell):
    output = shell(TYPESCRIPT)
    # For a normal: mean - a·variance/2, and 2.3263 standard deviations.
    assert "linex(a=0.5): forecast -1.000\nVaR: 4.653\nChart: Loss curve" in output
    assert "2024-01-07: evidence 18.200\n" in output
    assert "2024-01-08 rejected\n" in output

    misspelt = "cd examples/typescript && sed -i s/linex/linax/ client.ts && npx tsc"
    assert "linax" in shell(misspelt, succeeds=False)
