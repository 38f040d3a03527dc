"""Real volscore processes on loopback, for benchmarks and tests."""

import json
import os
import re
import subprocess
import sysconfig
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

VOLSCORE = Path(sysconfig.get_path("scripts")) / "volscore"
# Long enough to compile every kernel on a busy machine.
START_SECONDS = 900


def until(condition, seconds=300, what="a condition"):
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.02)
    return value


def environment(**settings):
    """This environment with only these settings, named in lower case without the prefix."""
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith("VOLSCORE_")
    }
    return inherited | {f"VOLSCORE_{name.upper()}": str(value) for name, value in settings.items()}


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Service:
    """One `volscore` command in a process of its own, stopped on leaving the `with` block."""

    def __init__(self, *arguments, program=VOLSCORE, variables=None, **settings):
        self._folder = tempfile.TemporaryDirectory(prefix="volscore-")
        folder = Path(self._folder.name)
        self._output = folder / "output"
        settings.setdefault("database_url", f"sqlite:///{folder / 'volscore.sqlite'}")
        with self._output.open("w") as output:
            self.process = subprocess.Popen(
                [program, *arguments],
                env=environment(**settings) | {"TMPDIR": str(folder)} | (variables or {}),
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        family = self.descendants()
        self.kill()
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self._folder.cleanup()

    @property
    def pid(self):
        return self.process.pid

    def kill(self):
        self.process.kill()
        self.process.wait()

    @property
    def output(self):
        return self._output.read_text()

    @property
    def events(self):
        lines = self.output.split("\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith("{")]

    @property
    def url(self):
        return self._awaited(r"volscore is at (\S+) ")[1]

    def ready(self):
        self._awaited('"event": "ready"')
        return self

    def client(self, **options):
        return httpx.Client(base_url=self.url, timeout=300, trust_env=False, **options)

    def descendants(self):
        if self.process.poll() is not None:
            return []
        return psutil.Process(self.pid).children(recursive=True)

    def memory_bytes(self):
        """Of the process and all below it, counting a shared page once where the system can."""
        total = 0
        for process in [psutil.Process(self.pid), *self.descendants()]:
            with suppress(psutil.NoSuchProcess):
                memory = process.memory_full_info()
                total += getattr(memory, "pss", memory.rss)
        return total

    def _awaited(self, pattern):
        def found():
            if self.process.poll() is not None:
                raise RuntimeError(f"volscore has exited:\n{self.output}")
            return re.search(pattern, self.output)

        return until(found, START_SECONDS, pattern)


def server(**options):
    """`volscore serve` on a free port; on a new SQLite file unless `database_url` is given."""
    return Service("serve", "--port", "0", **options)


def worker(**options):
    return Service("worker", **options)


@contextmanager
def serving(**settings):
    """The base URL of a fresh, ready server, as in `with serving(workers=1) as url`."""
    with server(**settings) as service:
        yield service.ready().url
