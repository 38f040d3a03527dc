"""A pytest plugin that holds the codes which the tests raise against the table of codes.

A test fails if it raises a code that the table lacks. A run of the whole suite, with or without
the slow tests, fails if the table has a code that no test raised. A run of some tests is asked only
the first.
"""

import os
import tempfile
from pathlib import Path

import pytest

from app.codes import ERRORS, WARNINGS
from tests.codes.startup import sitecustomize

TABLE = {f"warning.{code}" for code in WARNINGS} | {f"error.{code}" for code in ERRORS}
# These need a fault of real processes. Each is demanded of a run of the file that is named.
RAISED_BY_CHECKS = {
    "error.time_limit_exceeded": "tests/faults/check_limits.py",
    "error.storage_full": "tests/faults/check_disks.py",
    "error.database_unavailable": "tests/faults/check_connections.py",
}
_FILTERS = ("keyword", "deselect", "ignore", "ignore_glob", "lf", "collectonly")


class Recording:
    def __init__(self, config):
        self.config, self.files_run, self.files_with_skips, self.missing = config, set(), set(), []
        # Each xdist worker has a folder of its own inside that of the run, so that an unknown code
        # fails the test that raised it.
        self.is_worker = hasattr(config, "workerinput")
        if self.is_worker:
            self.folder = Path(tempfile.mkdtemp(dir=os.environ[sitecustomize.FOLDER_VARIABLE]))
        else:
            temporary = tempfile.TemporaryDirectory(prefix="codes-", ignore_cleanup_errors=True)
            config.add_cleanup(temporary.cleanup)
            self.folder = Path(temporary.name)
            paths = [str(Path(sitecustomize.__file__).parent), os.environ.get("PYTHONPATH")]
            os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        os.environ[sitecustomize.FOLDER_VARIABLE] = str(self.folder)

    @pytest.fixture(autouse=True)
    def _codes_are_in_the_table(self):
        yield
        names = {path.name for path in self.folder.iterdir()}
        # A test may make up an error, which the service then passes on under the same code.
        made_up = {name for name in names if "made_up." + name.partition(".")[2] in names}
        if unknown := sorted(names - made_up - TABLE):
            for name in unknown:
                (self.folder / name).unlink()
            pytest.fail(f"Raised, but in no file of app/codes/: {', '.join(unknown)}.")

    def pytest_runtest_logreport(self, report):
        self.files_run.add(report.fspath)
        if report.skipped:
            self.files_with_skips.add(report.fspath)

    def _expected(self):
        config = self.config
        if any(config.getoption(name, None) for name in _FILTERS) or "::" in "".join(config.args):
            return set()
        if config.getoption("markexpr") not in ("", "not slow"):
            return set()
        whole_files = self.files_run - self.files_with_skips
        expected = {code for code, file in RAISED_BY_CHECKS.items() if file in whole_files}
        is_whole_suite = config.args_source is pytest.Config.ArgsSource.TESTPATHS
        return expected | (TABLE - set(RAISED_BY_CHECKS) if is_whole_suite else set())

    def pytest_sessionfinish(self, session, exitstatus):
        if self.is_worker or exitstatus != pytest.ExitCode.OK:
            return
        self.missing = sorted(self._expected() - {path.name for path in self.folder.rglob("*")})
        if self.missing:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter):
        if self.missing:
            terminalreporter.section("codes that no test raised", red=True)
            terminalreporter.line("\n".join(self.missing))
            terminalreporter.line("Add a test for each, as in tests/codes/test_rare_codes.py.")


def pytest_configure(config):
    config.pluginmanager.register(Recording(config))
