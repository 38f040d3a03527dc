"""The compose file with two workers, each container under 1 GiB. `.ci/containers` runs these."""

import json
import secrets
import subprocess
from pathlib import Path

import httpx
import pytest

from app.jobs.kinds import QUEUED
from benchmarks import books
from benchmarks.containers import CAP, IMAGE, docker, state_of
from benchmarks.service import START_SECONDS, environment, until
from tests.api.helpers import create, read
from tests.jobs.harness import ended, numbers
from tests.monitors.helpers import Watch, comparable, history, part

ROOT = Path(__file__).parents[2]
KEY = "0123456789abcdef"
SECRETS = {"POSTGRES_PASSWORD": "a/b@c", "VOLSCORE_API_KEYS": f"desk:{KEY}"}
CONFINED = {"image": IMAGE, "mem_limit": CAP, "memswap_limit": CAP, "cpus": 1}
ROWS = history(300)
BUSIEST_WORKER = (
    "SELECT executor_id FROM dbos.workflow_status WHERE status = 'PENDING' "
    "GROUP BY 1 ORDER BY count(*) DESC LIMIT 1"
)


class Stack:
    """The compose file as it stands, with the image that has been built, and with caps."""

    def __init__(self, folder, variables):
        caps, settings = folder / "caps.yml", folder / "env"
        services = dict.fromkeys(("migrate", "api", "worker"), CONFINED)
        caps.write_text(json.dumps({"services": services}))
        settings.write_text("".join(f"{name}={value}\n" for name, value in variables.items()))
        self._command = [
            *("docker-compose", f"--project-name=volscore{secrets.token_hex(4)}"),
            *(f"--file={ROOT / 'docker-compose.yml'}", f"--file={caps}", f"--env-file={settings}"),
        ]

    def compose(self, *arguments):
        variables = environment() | {"COMPOSE_HTTP_TIMEOUT": str(START_SECONDS)}
        variables.pop("POSTGRES_PASSWORD", None)
        done = subprocess.run(
            [*self._command, *arguments], env=variables, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(done.stderr)
        return done.stdout

    def containers(self, *services):
        return self.compose("ps", "--quiet", *services).split()

    def up(self):
        self.compose("up", "--detach", "--no-build", "--scale", "worker=2")
        for each in self.containers("api", "worker"):
            until(lambda each=each: is_healthy(each), START_SECONDS, "the image's health check")


def is_healthy(container):
    return state_of(container)["Health"]["Status"] == "healthy"


def log_of(container):
    return subprocess.run(["docker", "logs", container], capture_output=True, text=True).stderr


@pytest.fixture
def stack(tmp_path):
    stack = Stack(tmp_path, SECRETS)
    yield stack
    stack.compose("down", "--volumes")


@pytest.fixture
def client():
    options = {"headers": {"Authorization": f"Bearer {KEY}"}, "timeout": 300, "trust_env": False}
    with httpx.Client(base_url="http://127.0.0.1:8000", **options) as client:
        yield client


def under_way(client, book):
    run = create(client, "book", book, wait=0)
    until(lambda: read(client, run)["progress"], 600, "the book's first chunk")
    return run


def signal_all(container, name):
    """Every process within the container. `docker pause` fails now and then on a busy one."""
    docker("exec", container, "sh", "-c", f"kill -s {name} -- -1")


def kill_the_busiest_worker(postgres, workers):
    """Both stand still meanwhile, so that it surely dies with chunks in hand. Gives the other."""
    for worker in workers:
        signal_all(worker, "STOP")
    holder = docker("exec", postgres, "psql", "-U", "volscore", "-Atc", BUSIEST_WORKER).strip()
    assert holder, "the book ended too soon"
    victim, survivor = workers if holder in log_of(workers[0]) else reversed(workers)
    docker("kill", victim)
    signal_all(survivor, "CONT")
    return survivor


def test_nothing_is_lost_to_a_killed_worker_or_a_restart(stack, client):
    stack.up()
    [postgres], workers = stack.containers("postgres"), stack.containers("worker")
    assert client.get("/v1/runs", headers={"Authorization": ""}).status_code == 401
    assert "volscore_worker_slots 4.0" in client.get("/metrics").text
    dataset = books.upload(client, books.simulated(12))
    book = {"dataset_id": dataset, "returns": "*", "models": books.DOW_MODELS}
    expected = numbers(client, create(client, "book", book, wait=0))
    watch, calm = Watch(client), Watch(client)
    calm.append(ROWS)
    watch.append(part(ROWS, 0, 100))

    struck = under_way(client, book)
    survivor = kill_the_busiest_worker(postgres, workers)
    others = [create(client, kind, wait=0) for kind in QUEUED]
    watch.append(part(ROWS, 100, 200))
    assert numbers(client, struck) == expected
    assert "jobs_taken_over" in log_of(survivor)
    stored = [ended(client, run) for run in (struck, *others)]
    assert {run["status"] for run in stored} == {"succeeded"}

    interrupted = under_way(client, book)
    stack.compose("stop")
    assert state_of(survivor)["ExitCode"] == 0, log_of(survivor)[-3000:]
    assert not any(state_of(each)["OOMKilled"] for each in stack.containers())
    stack.compose("down")
    stack.up()
    assert [read(client, run) for run in stored] == stored
    assert numbers(client, interrupted) == expected
    watch.append(part(ROWS, 200))
    assert comparable(watch.get()) == comparable(calm.get(), 1e-9)


@pytest.mark.parametrize("missing", SECRETS)
def test_there_is_no_default_secret(tmp_path, missing):
    with pytest.raises(RuntimeError, match=missing):
        Stack(tmp_path, SECRETS | {missing: ""}).compose("config")
