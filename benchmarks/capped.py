"""A server told that it has 1 GiB: a cold start, the example, and inputs over and at the limits.

The cap is read from a cgroup folder laid out here, and nothing enforces it. Instead the memory of
all the server's processes is sampled, with shared pages counted once.
"""

import gzip
import io
import json
import tempfile
import threading
import time
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path

import openpyxl
import psutil

from benchmarks.harness import Finding, duration
from benchmarks.service import server
from tests.api.helpers import example

MEBIBYTE = 2**20
CAP = 1024 * MEBIBYTE
JSON = {"Content-Type": "application/json"}
GZIP = {"Content-Encoding": "gzip"}


def cgroup_variables(folder):
    Path(folder, "memory.max").write_text(f"{CAP}\n")
    return {"VOLSCORE_CGROUP_ROOT": str(folder)}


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


def run_the_example(client):
    run = client.post("/v1/backtests", json=client.get("/example.json").json()).json()
    while run["status"] in ("queued", "running"):
        run = client.get(f"/v1/backtests/{run['id']}", params={"wait": 60}).json()
    assert run["status"] == "succeeded", run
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


def over_the_limits():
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


def refusal_seconds(client):
    """How long each input over a limit took to get its refusal."""
    seconds = {}
    for name, route, body, headers, code in over_the_limits():
        start = time.perf_counter()
        reply = client.post(route, content=body, headers=headers)
        seconds[name] = time.perf_counter() - start
        assert reply.json().get("code") == code, (name, reply.text[:500])
    return seconds


def send_the_largest_inputs(client):
    """A file and a body that are just within the limits."""
    header = b",".join(b"column %d" % number for number in range(10)) + b"\n"
    rows = (b"0.1234567890123," * 9 + b"0.1234567890123\n") * 400_000
    client.post("/v1/datasets", content=header + rows).raise_for_status()
    returns = b'{"model": {"kind": "riskmetrics"}, "returns": [' + b"1.5,-1," * 499_999 + b"1]}"
    client.post("/v1/forecasts", content=returns, headers=JSON).raise_for_status()


def run():
    with tempfile.TemporaryDirectory() as folder:
        variables = cgroup_variables(folder) | {"NUMBA_CACHE_DIR": folder}
        with server(variables=variables) as service, service.client() as client:
            stages = {
                "a cold start": service.ready,
                "the example": lambda: run_the_example(client),
                "inputs over the limits": lambda: refusal_seconds(client),
                "the largest inputs": lambda: send_the_largest_inputs(client),
            }
            for stage, work in stages.items():
                with memory_samples(service) as samples:
                    outcome = work()
                peak = max(samples, default=service.memory_bytes())
                memory = f"{peak / MEBIBYTE:.0f} MiB"
                yield Finding(f"Peak memory under a cap: {stage}", memory, "< 1 GiB", peak < CAP)
                if isinstance(outcome, dict):
                    slowest = max(outcome, key=outcome.get)
                    seconds = outcome[slowest]
                    work = f"Slowest of {len(outcome)} refusals under a cap"
                    yield Finding(work, duration(seconds), "≤ 2 s", seconds <= 2, slowest)
