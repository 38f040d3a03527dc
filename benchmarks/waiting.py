"""What a caller waits for: a start, one forecast, and evaluations from many clients at once."""

import http.client
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

import numpy as np
from arch import arch_model

from benchmarks.harness import Finding, KnownMiss, duration, speedup
from benchmarks.load import CLIENTS, cpu_seconds, default_evaluation
from benchmarks.refits import series
from benchmarks.release import release_variables
from benchmarks.service import server

SECONDS, FORECASTS, STARTS = 15, 40, 5
IMPORTS = KnownMiss(
    "what is left is imports and schemas, and lies within noise of the target", 0.78
)


def connect(service):
    """The lightest client there is, since it shares the cores with the server."""
    return closing(http.client.HTTPConnection(urlsplit(service.url).netloc, timeout=90))


def timed(connection, path, body=None):
    start = time.perf_counter()
    connection.request("POST" if body else "GET", path, body, {"Content-Type": "application/json"})
    reply = connection.getresponse()
    content = reply.read()
    assert reply.status in (200, 201), content
    return time.perf_counter() - start


def warm_start(starts=STARTS):
    """From launch until the service is ready and has answered a forecast and an evaluation."""
    forecast = json.dumps({"returns": series()["S&P 500"][-1000:].tolist()})
    bodies = {"/v1/forecasts": forecast, "/v1/evaluations": json.dumps(default_evaluation())}
    with release_variables("0.2.0") as released, TemporaryDirectory() as folder:
        today = {"PYTHONPATH": str(Path(__file__).parents[1])}
        for variables in (today, released):
            # An installed package has its bytecode.
            package = f"{variables['PYTHONPATH']}/app"
            subprocess.run([sys.executable, "-m", "compileall", "-q", package], check=True)
        seconds = np.empty((1 + starts, 2, 2))
        # The first start of each compiles its kernels and makes its database.
        for attempt, side in np.ndindex(1 + starts, 2):
            start, database = time.perf_counter(), f"sqlite:///{folder}/{side}.sqlite"
            with server(variables=(today, released)[side], database_url=database) as service:
                with connect(service.ready()) as connection:
                    for path, body in bodies.items():
                        timed(connection, path, body)
                elapsed = time.perf_counter() - start
                seconds[attempt, side] = elapsed, cpu_seconds(service.process.pid, family=True)
    (ours, our_cpu), (before, cpu_before) = seconds[1:].min(axis=0)
    detail = f"{duration(ours)} against {duration(before)}; {our_cpu / cpu_before:.2f}× in CPU time"
    share = ours / before
    work = "A warm start's time, over release 0.2's"
    return Finding(work, f"{share:.2f}×", "≤ 0.67×", share <= 2 / 3, detail, IMPORTS, share)


def one_forecast(service, repeats=FORECASTS):
    findings = []
    with connect(service) as connection:
        for name, returns in series().items():
            body, turns = json.dumps({"returns": returns[-1000:].tolist()}), []
            used = cpu_seconds(service.process.pid), time.process_time()
            for _ in range(repeats):
                start = time.perf_counter()
                arch_model(returns[-1000:], rescale=False).fit(disp="off").forecast()
                turns.append(
                    (time.perf_counter() - start, timed(connection, "/v1/forecasts", body))
                )
            theirs, ours = np.median(turns, axis=0)
            cpu = (time.process_time() - used[1]) / (cpu_seconds(service.process.pid) - used[0])
            work = "A default forecast through HTTP, stored, against arch's fit and forecast"
            findings.append(speedup(work, ours, theirs, 1, f"{name}, {cpu:.1f}× in CPU time"))
    detail = "; ".join(each.detail for each in findings)
    return replace(min(findings, key=lambda each: each.figure), detail=detail)


def throughput(service, clients, seconds):
    """Evaluations a second, the slowest probe meanwhile, and the CPU seconds for each."""
    body, pid = json.dumps(default_evaluation()).encode(), service.process.pid
    used, start = np.array([cpu_seconds(pid), cpu_seconds(pid, family=True)]), time.perf_counter()

    def repeat(path, body=None, pause=0.0):
        with connect(service) as connection:
            times = []
            while time.perf_counter() < start + seconds:
                times.append(timed(connection, path, body))
                time.sleep(pause)
        return times

    with ThreadPoolExecutor(clients + 1) as threads:
        probes = threads.submit(repeat, "/healthz", pause=0.1)
        posted = sum(
            map(len, threads.map(lambda _: repeat("/v1/evaluations", body), range(clients)))
        )
        rate = posted / (time.perf_counter() - start)
    used = [cpu_seconds(pid), cpu_seconds(pid, family=True)] - used
    return rate, max(probes.result()), used / posted


def many_clients(service, seconds=SECONDS):
    throughput(service, CLIENTS, seconds / 5)
    alone, _, (_, each_alone) = throughput(service, 1, seconds)
    together, probe, (in_server, each) = throughput(service, CLIENTS, seconds)
    detail = (
        f"{together:.1f} against {alone:.1f} a second on {os.cpu_count()} cores; each takes "
        f"{duration(each)} of CPU, {duration(in_server)} of it in the server's own process, "
        f"against {duration(each_alone)} alone"
    )
    gain, work = together / alone, f"{CLIENTS} clients posting 2,500 × 5 evaluations, against one"
    yield Finding(work, f"{gain:.2f}×", "≥ 1.6×", gain >= 1.6, detail, figure=gain)
    yield Finding("The slowest /healthz meanwhile", duration(probe), "≤ 100 ms", probe <= 0.1)


def run():
    yield warm_start()
    with server() as service:
        yield one_forecast(service.ready())
        yield from many_clients(service)
