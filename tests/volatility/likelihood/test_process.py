"""What fitting does to the process around it: warning filters, imports and the disk cache."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.event import install_recorder

from app.volatility import warm_up
from tests.support import garch_returns
from tests.volatility.likelihood.helpers import KINDS, Fitted, build

ROOT = Path(__file__).parents[3]

LAZY_AND_QUIET = """
import sys, warnings
import numpy as np, scipy.stats
from tests.volatility.likelihood.helpers import Fitted, build
returns = np.random.default_rng(0).standard_normal(200)
filters, before = warnings.filters, list(warnings.filters)
Fitted(build("figarch", distribution={"kind": "ged"}), returns)
assert "arch" not in sys.modules
assert warnings.filters is filters and filters == before
"""
CALLEE = "from app.kernels.jit import kernel\n@kernel\ndef inner():\n    return {}\n"
CALLER = """
import os, sys
def refuse_writes(event, arguments):  # As a read-only mount does, which stops even root.
    inside = event == "open" and str(arguments[0]).startswith(os.environ.get("READ_ONLY", "-"))
    if inside and arguments[2] & (os.O_WRONLY | os.O_RDWR):
        raise OSError("read-only file system")
sys.addaudithook(refuse_writes)
from app.kernels.jit import cache_is_cold, kernel
from demo.callee import inner
@kernel
def outer():
    return inner()
state = "cold" if cache_is_cold() else "warm"
print(state, outer(), "loaded" if outer.stats.cache_hits else "compiled")
"""


def python(code, **environment):
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.slow
def test_a_fit_loads_no_arch_and_leaves_the_warning_filters_alone():
    python(LAZY_AND_QUIET)


def test_nothing_is_left_to_compile_after_warm_up():
    warm_up()
    # Read-only and strided, either of which would be a new type to the compiler.
    returns = garch_returns(1000)[::2]
    returns.flags.writeable = False
    laws = [{"kind": law} for law in ("student_t", "skew_t", "ged")]
    with install_recorder("numba:compile") as recorder:
        for kind in KINDS:
            Fitted(build(kind, mean="zero"), returns).forecast().variances(3)
        for law in laws:
            Fitted(build("aparch", distribution=law), returns).forecast().variances(2)
    assert not recorder.buffer


@pytest.fixture
def read_only_install(tmp_path):
    package = tmp_path / "demo"
    package.mkdir()
    (package / "callee.py").write_text(CALLEE.format(1))
    (package / "caller.py").write_text(CALLER)
    # Permissions do not stop root, but a file where the cache folder belongs stops anyone.
    (package / "__pycache__").touch()
    return package


def start(package, home, **variables):
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME"], str(home))
    variables = {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": ""} | places | variables
    return python("import demo.caller", **variables)


@pytest.mark.slow
def test_a_read_only_install_is_cached_until_a_callee_changes(read_only_install, tmp_path):
    home = tmp_path / "home"
    assert start(read_only_install, home).stdout == "cold 1 compiled\n"
    assert start(read_only_install, home).stdout == "warm 1 loaded\n"
    (read_only_install / "callee.py").write_text(CALLEE.format(2))
    assert start(read_only_install, home).stdout == "cold 2 compiled\n"


@pytest.mark.slow
def test_with_nowhere_to_write_kernels_still_run(read_only_install):
    done = start(read_only_install, read_only_install / "__pycache__")
    assert done.stdout.endswith("1 compiled\n")
    assert "Set NUMBA_CACHE_DIR" in done.stderr


@pytest.mark.slow
def test_a_read_only_cache_is_used_but_is_cold_for_another_processor(read_only_install, tmp_path):
    image, data = tmp_path / "image", tmp_path / "data"
    no_home, places = read_only_install / "__pycache__", {"NUMBA_CACHE_DIR": str(image)}
    start(read_only_install, no_home, **places)
    built = sorted(image.rglob("*"))
    places |= {"XDG_DATA_HOME": str(data), "READ_ONLY": str(image)}
    assert start(read_only_install, no_home, **places).stdout == "warm 1 loaded\n"
    places["NUMBA_CPU_NAME"] = "generic"
    assert start(read_only_install, no_home, **places).stdout == "cold 1 compiled\n"
    assert start(read_only_install, no_home, **places).stdout == "warm 1 loaded\n"
    assert sorted(image.rglob("*")) == built
