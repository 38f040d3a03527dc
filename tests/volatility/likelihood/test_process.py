"""What fitting does to the process around it: warning filters, imports and the disk cache."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba import njit
from numba.core.event import install_recorder

from app.jit import borrowed
from app.volatility import warm_up
from tests.support import garch_returns
from tests.volatility.likelihood.helpers import KINDS, Fitted, build

ROOT = Path(__file__).parents[3]

LAZY_AND_QUIET = """
import sys, warnings
import numpy as np, scipy.stats
from tests.volatility.likelihood.helpers import Fitted, build
returns = np.random.default_rng(0).standard_normal(200)
Fitted(build("garch"), returns)
assert "arch" not in sys.modules
filters, before = warnings.filters, list(warnings.filters)
Fitted(build("figarch"), returns)
assert "arch" in sys.modules
assert warnings.filters is filters and filters == before
"""
CALLEE = "from app.jit import kernel\n@kernel\ndef inner():\n    return {}\n"
CALLER = """
from app.jit import kernel
from demo.callee import inner
@kernel
def outer():
    return inner()
print(outer(), "loaded" if outer.stats.cache_hits else "compiled")
"""


def python(code, **environment):
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done


def test_arch_is_loaded_late_and_leaves_the_warning_filters_alone():
    python(LAZY_AND_QUIET)


def test_nothing_is_left_to_compile_after_warm_up():
    warm_up()
    # Read-only and strided, either of which would be a new type to the compiler.
    returns = garch_returns(1000)[::2]
    returns.flags.writeable = False
    with install_recorder("numba:compile") as recorder:
        for kind in KINDS:
            Fitted(build(kind, mean="zero"), returns).outlook().variances(3)
    assert not recorder.buffer


def test_a_borrowed_array_shares_its_memory_and_has_no_owner():
    @njit
    def both_views(array):
        return array[1:], borrowed(array)[1:]

    array = np.arange(4.0)
    owned, lent = both_views(array)
    assert np.shares_memory(lent, array)
    assert lent.tolist() == [1, 2, 3]
    assert owned.base is not None
    assert lent.base is None


@pytest.fixture
def read_only_install(tmp_path):
    package = tmp_path / "demo"
    package.mkdir()
    (package / "callee.py").write_text(CALLEE.format(1))
    (package / "caller.py").write_text(CALLER)
    # Permissions do not stop root, but a file where the cache folder belongs stops anyone.
    (package / "__pycache__").touch()
    return package


def start(package, home):
    places = {"PYTHONPATH": str(package.parent), "HOME": str(home), "XDG_CACHE_HOME": str(home)}
    return python("import demo.caller", NUMBA_CACHE_DIR="", **places)


def test_a_read_only_install_is_cached_until_a_callee_changes(read_only_install, tmp_path):
    home = tmp_path / "home"
    assert start(read_only_install, home).stdout == "1 compiled\n"
    assert start(read_only_install, home).stdout == "1 loaded\n"
    (read_only_install / "callee.py").write_text(CALLEE.format(2))
    assert start(read_only_install, home).stdout == "2 compiled\n"


def test_with_nowhere_to_write_kernels_still_run(read_only_install):
    done = start(read_only_install, read_only_install / "__pycache__")
    assert done.stdout == "1 compiled\n"
    assert "Set NUMBA_CACHE_DIR" in done.stderr
