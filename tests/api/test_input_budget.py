"""Large inputs that arrive together take turns, and small ones pass them."""

import gzip
import threading
from concurrent.futures import ThreadPoolExecutor

import anyio
import pytest

from app.api.middleware import input_budget
from app.api.routes import datasets
from tests.api.helpers import PRICES_CSV, example, post, problem

LARGE = b"close\n" + b"100.25\n101.75\n" * 20_000


@pytest.fixture
def scarce(in_process, tmp_path, monkeypatch):
    """An API with room for one `LARGE` file, and the events that hold the first one in reading."""
    monkeypatch.setattr(input_budget, "largest_inputs_at_once", lambda: 1)
    reading, go_on, read_file = threading.Event(), threading.Event(), datasets.read_file

    def held(*arguments):
        if not reading.is_set():
            reading.set()
            go_on.wait(120)
        return read_file(*arguments)

    monkeypatch.setattr(datasets, "read_file", held)
    limits = {"max_upload_bytes": 400_000, "max_body_bytes": 400_000}
    with in_process(f"sqlite:///{tmp_path}/db", **limits) as client:
        yield client, reading, go_on


def upload(client, content=LARGE, **options):
    return client.post("/v1/datasets", content=content, **options)


def test_large_inputs_wait_or_are_told_to_come_back(scarce, monkeypatch):
    client, reading, go_on = scarce
    reading.set()
    long = upload(client, LARGE).json()["id"]
    reading.clear()
    with ThreadPoolExecutor() as threads:
        first = threads.submit(upload, client)
        assert reading.wait(120)
        with monkeypatch.context() as impatient:
            impatient.setattr(input_budget, "_WAIT_SECONDS", 0.1)
            refused = [
                upload(client),
                upload(client, gzip.compress(LARGE), headers={"Content-Encoding": "gzip"}),
                post(client, "forecast", example("forecast", returns=[0.125, -0.25] * 25_000)),
                post(client, "backtest", {"dataset_id": long, "prices": "close"}, wait=0),
            ]
            small, too_large = upload(client, PRICES_CSV), upload(client, LARGE * 2)
        waiting = [threads.submit(upload, client) for _ in range(2)]
        go_on.set()
        assert [each.result().status_code for each in (first, *waiting)] == [201] * 3
    for reply in refused:
        problem(reply, 503, "service_busy")
        assert reply.headers["retry-after"]
    assert (small.status_code, too_large.status_code) == (201, 413)


def test_json_takes_four_times_the_share_of_a_file(in_process, tmp_path, monkeypatch):
    held, limits = [], {"max_upload_bytes": 4 * 10**6, "max_body_bytes": 4 * 10**6}
    monkeypatch.setattr(input_budget.Share, "hold", lambda _, amount: held.append(amount))
    with in_process(f"sqlite:///{tmp_path}/db", **limits) as client:
        upload(client)
        of_file = max(held)
        headers = {"Content-Type": "application/json"}
        client.post("/v1/forecasts", content=b"{}".ljust(len(LARGE)), headers=headers)
    assert max(held) == pytest.approx(4 * of_file)


def test_a_silent_sender_gives_up_its_share_until_it_goes_on(monkeypatch):
    monkeypatch.setattr(input_budget, "_STALLED_SECONDS", 0)
    budget, free_meanwhile = input_budget._Budget(1), []

    async def slow():
        await anyio.sleep(0.01)
        free_meanwhile.append(budget.free)
        return {"body": b"1", "more_body": True}

    receive = input_budget.Share(budget).metering(slow, 2**20, 2**20)
    anyio.run(receive)
    anyio.run(receive)
    assert (free_meanwhile, budget.free) == ([1, 1], 0)
