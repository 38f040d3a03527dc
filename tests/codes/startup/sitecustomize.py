"""Record each code that this process raises, as an empty file such as `warning.look_ahead`.

The tests put this folder on PYTHONPATH, so Python runs it in every server, worker and pool child.
"""

import os
import sys
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path

FOLDER_VARIABLE = "RAISED_CODES_FOLDER"
_APP = Path(__file__).resolve().parents[3] / "app"


def record(kind, code):
    # A process that outlives the tests finds the folder gone.
    with suppress(KeyError, OSError):
        Path(os.environ[FOLDER_VARIABLE], f"{kind}.{code}").touch()


def watch(errors):
    make_error = errors.VolscoreError.__init__

    def make_and_record(self, *arguments, **options):
        make_error(self, *arguments, **options)
        caller = sys._getframe(1)
        while caller.f_code.co_name == "__init__":
            caller = caller.f_back
        if caller.f_globals.get("__name__", "").startswith("app."):
            record("error", self.code)
        elif Path(caller.f_code.co_filename).is_relative_to(_APP.with_name("tests")):
            record("made_up", self.code)

    # Some warnings are constants, made on import, so a warning counts when its code is read.
    def read_and_record(self, name):
        value = object.__getattribute__(self, name)
        if name == "code" and sys._getframe(1).f_code.co_name != "__post_init__":
            record("warning", value)
        return value

    errors.VolscoreError.__init__ = make_and_record
    errors.Notice.__getattribute__ = read_and_record


class _Finder:
    """Watches `app.errors` once it is imported, unless it is that of an earlier release."""

    @staticmethod
    def find_spec(name, path=None, target=None):
        spec = PathFinder.find_spec(name, path) if name == "app.errors" else None
        if spec is None or Path(spec.origin).resolve().parent != _APP:
            return None
        execute = spec.loader.exec_module

        def execute_and_watch(module):
            execute(module)
            watch(module)

        spec.loader.exec_module = execute_and_watch
        return spec


sys.meta_path.insert(0, _Finder)
