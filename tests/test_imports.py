"""A start does not wait for libraries that few runs need."""

import subprocess
import sys

import pytest

SLOW = "alembic", "arch", "pandas", "scipy.optimize", "scipy.signal", "scipy.stats", "statsmodels"


@pytest.mark.slow
def test_the_service_imports_no_slow_library():
    code = f"import sys, app.api.application; print(*(m for m in {SLOW} if m in sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
