"""The image under an enforced 1 GiB and one CPU: inputs over and at the limits, and the soak.

Run it as `.ci/containers .venv/bin/python -m benchmarks capped`. The engine says whether a process
was killed for memory. Peaks are sampled, with shared pages counted once.
"""

import gzip
import io
import json
import re
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import openpyxl
import psutil

from benchmarks import books, soak
from benchmarks.containers import CAP, MEBIBYTE, Container, capped_server
from benchmarks.harness import Finding, duration
from benchmarks.service import until
from tests.api.helpers import example
from tests.support import garch_returns

JSON = {"Content-Type": "application/json"}
GZIP = {"Content-Encoding": "gzip"}
LARGEST_UPLOAD = CAP // 16
_PATIENCE_SECONDS = 900
_SMOOTHERS = {
    "models": [{"kind": "riskmetrics"}, {"kind": "historical_average"}],
    "refit_every": 5000,
}


@contextmanager
def memory_samples(service):
    """A list that grows, in bytes, for the length of the block."""
    samples, done = [], threading.Event()

    def sample():
        while not done.wait(0.2):
            with suppress(psutil.Error):
                samples.append(service.memory_bytes())

    thread = threading.Thread(target=sample)
    thread.start()
    try:
        yield samples
    finally:
        done.set()
        thread.join()


def finished(client, reply):
    """The run that a reply accepted, once it has succeeded."""
    location = reply.raise_for_status().headers["location"]

    def ended():
        run = client.get(location, params={"wait": 60}).raise_for_status().json()
        return run if run["finished_at"] else None

    run = until(ended, _PATIENCE_SECONDS, "the run to end")
    assert run["status"] == "succeeded", run
    return run


def run_the_example(client):
    run = finished(client, client.post("/v1/backtests", json=client.get("/example.json").json()))
    client.get(f"/v1/runs/{run['id']}/report").raise_for_status()


def run_the_dow_book(client):
    body = {"dataset_id": books.upload(client, books.dow()[1]), "returns": "*"}
    run = finished(client, client.post("/v1/books", json=body | {"models": books.DOW_MODELS}))
    assert not run["result"]["horizons"][0]["pooled"]["left_out"]
    client.get(f"/v1/runs/{run['id']}/report").raise_for_status()


def _returns(count):
    return b'{"model": {"kind": "garch"}, "returns": [' + b"1," * (count - 1) + b"1]}"


def _far_cell():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = "Close"
    book.active.cell(1_048_576, 100, 1.0)
    book.save(file)
    return file.getvalue()


def _zipped(content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("prices.csv", content)
    return file.getvalue()


def _empty_members(count):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for number in range(count):
            archive.writestr(f"{number:x}", b"")
    return file.getvalue()


def _column(rows):
    return "returns\n" + "".join(f"{value:.4f}\n" for value in garch_returns(1000)) * (rows // 1000)


def _book_of(client, rows):
    dataset = client.post("/v1/datasets", content=_column(rows)).raise_for_status().json()
    return {"dataset_id": dataset["id"], "returns": "*"} | _SMOOTHERS


def over_the_limits(client):
    """Each input's name, route, body and headers, and the code of its refusal."""
    forecasts, files = "/v1/forecasts", "/v1/datasets"
    wide_row = b"0.123456789," * 49 + b"1\n"
    vast = wide_row * (300 * MEBIBYTE // len(wide_row))
    many = {"returns": [1] * 15_000, "forecasts": [{"name": "a", "values": [1] * 15_000}] * 201}
    slow = example("forecast", horizon=1000, paths=2_000_000)
    compact = json.JSONEncoder(separators=(",", ":")).encode
    yield "15 million numbers", forecasts, _returns(15_000_000), JSON, "body_too_large"
    packed = gzip.compress(_returns(15_000_000), 1)
    yield "the same, gzipped", forecasts, packed, JSON | GZIP, "body_too_large"
    yield "4 million rows", forecasts, _returns(4_000_000), JSON, "invalid_request"
    yield "1.5 million rows", forecasts, _returns(1_500_000), JSON, "too_much_work"
    yield "201 forecasts", "/v1/evaluations", compact(many), JSON, "invalid_request"
    yield "2 million arrays", forecasts, b"[" + b"[]," * 2_000_000 + b"1]", JSON, "too_many_items"
    yield "deep nesting", forecasts, b"[" * 8_000_000, JSON, "nested_too_deeply"
    yield "too much work", forecasts, compact(slow), JSON, "too_much_work"
    yield "a file of 70 MiB", files, vast[: 70 * MEBIBYTE], {}, "body_too_large"
    yield "a file of 3 million rows", files, b"a\n" + b"1\n" * 3_000_000, {}, "file_too_large"
    cells = (b"1," * 99 + b"1\n") * 300_000
    yield "a file of 30 million cells", files, cells, {}, "file_too_large"
    yield "a gzip file of 300 MiB", files, gzip.compress(vast, 1), {}, "file_too_large"
    yield "a zip file of 300 MiB", files, _zipped(vast), {}, "file_too_large"
    yield "a workbook with one far cell", files, _far_cell(), {}, "file_too_large"
    one_cell = gzip.compress(b"close\n" + b"1" * (60 * MEBIBYTE))
    yield "a gzip file of one cell of 60 MiB", files, one_cell, {}, "file_too_large"
    yield "a zip file of 600,000 members", files, _empty_members(600_000), {}, "file_too_large"
    book = compact(_book_of(client, 1_900_000))
    yield "a book of 1.9 million rows", "/v1/books", book, JSON, "too_much_work"


def refusal_seconds(client):
    """How long each input over a limit took to get its refusal."""
    seconds = {}
    for name, route, body, headers, code in over_the_limits(client):
        start = time.perf_counter()
        reply = client.post(route, content=body, headers=headers)
        seconds[name] = time.perf_counter() - start
        assert reply.json().get("code") == code, (name, reply.text[:500])
    return seconds


def _at_once(client, count, route, **options):
    """Send a request so many times at once, each again for as long as it is told to come back."""

    def accepted():
        reply = client.post(route, timeout=_PATIENCE_SECONDS, **options)
        if reply.status_code != 503:
            return reply.raise_for_status()
        assert reply.json()["code"] == "service_busy"
        time.sleep(int(reply.headers["retry-after"]))
        return None

    with ThreadPoolExecutor(count) as threads:
        replies = list(threads.map(lambda _: until(accepted, _PATIENCE_SECONDS), range(count)))
    return [client.get(reply.headers["location"]).raise_for_status().json() for reply in replies]


def send_the_largest_files(client):
    header = b",".join(b"column %d" % number for number in range(10)) + b"\n"
    row = b"0.1234567890123," * 9 + b"0.1234567890123\n"
    rows = (LARGEST_UPLOAD - len(header)) // len(row)
    stored = _at_once(client, 8, "/v1/datasets", content=header + row * rows)
    assert [dataset["rows"] for dataset in stored] == [rows] * 8


def send_the_largest_bodies(client):
    returns = b'{"model": {"kind": "riskmetrics"}, "returns": [' + b"1.5,-1," * 499_999 + b"1]}"
    stored = _at_once(client, 3, "/v1/forecasts", content=returns, headers=JSON)
    assert [run["status"] for run in stored] == ["succeeded"] * 3


def run_the_longest_book(client):
    """With as many rows as the refusal of a longer one says that there is memory for."""
    refusal = client.post("/v1/books", json=_book_of(client, 1_000_000)).json()["detail"]
    rows = int(re.search(r"memory allows ([\d,]*\d)", refusal)[1].replace(",", ""))
    run = finished(client, client.post("/v1/books", json=_book_of(client, rows)))
    assert not run["result"]["horizons"][0]["pooled"]["left_out"]


# In this order on one server, since a process keeps some of the memory that it once needed.
STAGES = {
    "the example": run_the_example,
    "the Dow book": run_the_dow_book,
    "inputs over the limits": refusal_seconds,
    "eight of the largest files at once": send_the_largest_files,
    "three of the largest bodies at once": send_the_largest_bodies,
    "the longest book": run_the_longest_book,
}


def _none_killed(work, containers):
    killed = sum(each.killed_for_memory for each in containers)
    measured = f"{killed} of {len(containers)}"
    return Finding(f"Containers that ran out of memory: {work}", measured, "0", not killed)


def inputs():
    with capped_server() as server, server.ready().client() as client:
        for stage, work in STAGES.items():
            with memory_samples(server) as samples:
                outcome = work(client)
            peak = max(samples, default=server.memory_bytes())
            yield Finding(f"Peak memory under the cap: {stage}", f"{peak / MEBIBYTE:.0f} MiB")
            if outcome:
                slowest = max(outcome, key=outcome.get)
                seconds = outcome[slowest]
                work = f"Slowest of {len(outcome)} refusals under the cap"
                yield Finding(work, duration(seconds), "≤ 2 s", seconds <= 2, slowest)
    yield _none_killed("these inputs", [server])


def capped_soak():
    containers = []

    def launch(*arguments, **settings):
        containers.append(Container(*arguments, **settings))
        return containers[-1]

    yield from soak.run(launch=launch)
    yield _none_killed("the soak", containers)


def run():
    yield from inputs()
    yield from capped_soak()
