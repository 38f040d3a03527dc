"""Which process computes a quick run."""

import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import anyio
import pytest

from app import container
from app.api.computing import Computing
from tests.api.helpers import create, example, post, problem


def places(runs, *, children=4, heavy=0, workers=1, started=True):
    """Where each of several runs that arrive together is computed."""
    release, found = threading.Event(), []
    runner = SimpleNamespace(
        heavy_at_once=children,
        settings=SimpleNamespace(workers=workers),
        started=started,
        check_queue_limit=lambda active: None,
        run_in_process=lambda work, _: work("child"),
    )

    def work(place):
        release.wait(10)
        found.append(place)

    async def arrive():
        computing = Computing(runner)
        async with anyio.create_task_group() as group:
            for _ in range(heavy):
                group.start_soon(computing.heavy, "owner", release.wait, 10)
            for _ in range(runs):
                group.start_soon(computing.on_any_core, work, "here")
            await anyio.wait_all_tasks_blocked()
            release.set()

    anyio.run(arrive)
    return found.count("here"), found.count("child")


@pytest.mark.parametrize(
    ("runs", "options", "expected"),
    [
        (1, {}, (1, 0)),
        (9, {}, (1, 8)),
        (3, {"heavy": 4}, (3, 0)),
        (3, {"children": 1}, (1, 2)),
        (3, {"workers": 0}, (3, 0)),
        (3, {"started": False}, (3, 0)),
    ],
)
def test_runs_go_to_children_only_when_that_is_quicker(monkeypatch, runs, options, expected):
    monkeypatch.setattr(container, "cores", lambda: 2)
    assert places(runs, **options) == expected


def test_runs_side_by_side_get_the_answers_and_refusals_of_one_alone(client):
    alone, refused = create(client, "forecast"), example("forecast", returns=[1.0] * 100)
    with ThreadPoolExecutor(6) as threads:
        replies = list(
            threads.map(lambda body: post(client, "forecast", body), [None, refused] * 4)
        )
    for good, bad in zip(replies[::2], replies[1::2], strict=True):
        assert good.json()["result"] == alone["result"]
        problem(bad, 422, "constant_returns")
