"""The image's own `volscore` under an enforced cap. `.ci/containers` gives the engine and image."""

import json
import secrets
import subprocess

from benchmarks.service import START_SECONDS, Service, environment, until

IMAGE = "volscore"
MEBIBYTE = 2**20
CAP = 1024 * MEBIBYTE
_CONFINED = f"--memory={CAP} --memory-swap={CAP} --cpus=1 --read-only --volume=/data".split()


def docker(*arguments):
    return subprocess.check_output(["docker", *arguments], text=True)


def state_of(container):
    return json.loads(docker("inspect", "--format={{json .State}}", container))


class Container(Service):
    """A command with 1 GiB, one CPU and a read-only root, on the engine's loopback."""

    killed_for_memory = None
    """Whether any of its processes was, which is known once the `with` block is left."""

    def __init__(self, *arguments, entrypoint="volscore", variables=None, **settings):
        self.name = f"volscore-{secrets.token_hex(4)}"
        own = {name: value for name, value in environment(**settings).items() if _is_setting(name)}
        options = [f"--env={name}={value}" for name, value in (own | (variables or {})).items()]
        options += [f"--name={self.name}", f"--entrypoint={entrypoint}", "--no-healthcheck"]
        docker("create", "--network=host", *_CONFINED, *options, IMAGE, *arguments)
        super().__init__("start", "--attach", self.name, program="docker")
        until(lambda: state_of(self.name)["Status"] != "created", START_SECONDS, "its start")
        self._pid = state_of(self.name)["Pid"]

    @property
    def pid(self):
        return self._pid

    def kill(self):
        # It may have ended by itself.
        subprocess.run(["docker", "kill", self.name], capture_output=True)
        docker("wait", self.name)

    def __exit__(self, *_):
        self.kill()
        self.killed_for_memory = state_of(self.name)["OOMKilled"]
        docker("rm", "--volumes", self.name)
        self.process.wait()
        self._folder.cleanup()


def _is_setting(name):
    return name.startswith("VOLSCORE_")


def capped_server(**options):
    """On a new SQLite file in its volume."""
    return Container("serve", "--port", "0", **options)
