"""The recording of codes fails what it should, shown on a small suite of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CONFTEST = """
from tests.codes import recording
recording.TABLE = {"error.no_data", "warning.date_gap"}
pytest_configure = recording.pytest_configure
"""
# Only the errors of `app` are recorded, so these run their text as if it were a module of it.
TESTS = """
import subprocess, sys
from app.errors import InvalidInputError, Notice

def as_app(text):
    return eval(text, globals() | {"__name__": "app.example"})

CONSTANT = as_app("Notice('date_gap', '')")

def test_in_a_child():
    text = "__name__ = 'app.example'; from app.errors import *; InvalidInputError('no_data', '')"
    subprocess.run([sys.executable, "-c", text], check=True)
"""
USES_THE_CONSTANT = "def test_warning():\n    assert CONSTANT.code\n"
RAISES_A_NEW_CODE = 'def test_new():\n    as_app(\'InvalidInputError("new", "")\')\n'


def run(folder, more, *options):
    (folder / "tests").mkdir()
    (folder / "pytest.ini").write_text(
        "[pytest]\ntestpaths = tests\naddopts = --import-mode=importlib\n"
    )
    (folder / "conftest.py").write_text(CONFTEST)
    (folder / "tests" / "test_example.py").write_text(TESTS + more)
    done = subprocess.run(
        [sys.executable, "-P", "-m", "pytest", "-q", "-p", "xdist.plugin", *options],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    return done.returncode, done.stdout + done.stderr


@pytest.mark.slow
def test_codes_are_gathered_from_workers_and_their_children(tmp_path):
    status, output = run(tmp_path, USES_THE_CONSTANT, "--numprocesses", "1")
    assert status == 0, output


def test_a_whole_run_fails_for_a_warning_that_was_only_defined(tmp_path):
    status, output = run(tmp_path, "")
    assert status == 1
    assert "warning.date_gap" in output
    assert "error.no_data" not in output


@pytest.mark.slow
@pytest.mark.parametrize(("selected", "expected"), [("child", 0), ("test_new", 1)])
def test_a_partial_run_fails_only_for_an_unknown_code(tmp_path, selected, expected):
    status, output = run(tmp_path, RAISES_A_NEW_CODE, "-k", selected)
    assert status == expected, output
    assert ("in no file of app/codes/: error.new" in output) == bool(expected)
