"""Backtests, books and monitor rows go to two APIs and two workers, which are harmed at random.

`python -m benchmarks.soak SEED ROUNDS` tries other draws. A seed fixes the faults and their order,
though not what each process is doing when one strikes.
"""

import itertools
import random
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import httpx
import numpy as np
import psutil

from benchmarks.harness import Finding, duration
from benchmarks.postgres import Postgres, free_port
from benchmarks.relay import Relay
from benchmarks.service import Service
from tests.support import garch_path

RESUME_SECONDS = 10
MOST_RUNS = 400
MONITOR_POSTS, ROWS_IN_A_POST = 60, 10
_PATIENCE_SECONDS = 300
_MOST_IN_FLIGHT = 4


def _backtest(rows, window, seed=0):
    models = [{"kind": "garch"}, {"kind": "gjr", "distribution": {"kind": "student_t"}}]
    return {
        "returns": garch_path(rows, seed=seed)[0].tolist(),
        "models": [*models, {"kind": "riskmetrics"}],
        "window": {"size": window},
        "tail_probabilities": [0.05],
    }


def _book():
    series = [{"name": str(n), "returns": garch_path(700, seed=n)[0].tolist()} for n in range(4)]
    options = _backtest(700, 500)
    del options["returns"]
    return options | {"series": [each | {"dates": _dates(700)} for each in series]}


def _dates(count):
    return np.busday_offset("2015-01-05", np.arange(count)).astype(str).tolist()


def _monitor_rows():
    count = MONITOR_POSTS * ROWS_IN_A_POST
    returns, variances = garch_path(count)
    for start in range(0, count, ROWS_IN_A_POST):
        rows = slice(start, start + ROWS_IN_A_POST)
        yield {
            "dates": _dates(count)[rows],
            "returns": returns[rows].tolist(),
            "forecasts": [
                {"name": "true", "values": variances[rows].tolist()},
                {"name": "low", "values": (variances[rows] / 3).tolist()},
            ],
            "risk_forecasts": [{"name": "low", "value_at_risk": np.sqrt(variances[rows]).tolist()}],
        }


class Cluster:
    def __init__(self, stack, draw, launch):
        self._started, self._draw, self._launch = stack.enter_context, draw, launch
        self.postgres = self._started(Postgres())
        self.url = self.postgres.new_database()
        self.relay = self._started(Relay(self.url))
        self.ports = [free_port(), free_port()]
        self.apis = [self._api(port) for port in self.ports]
        self.workers = [self._worker(), self._worker()]
        self.until_ready()

    def until_ready(self):
        for service in self.apis + self.workers:
            service.ready()

    def kill_an_api(self):
        which = self._draw.randrange(2)
        self.apis[which].kill()
        self.apis[which] = self._api(self.ports[which])

    def kill_a_worker(self):
        self._replace_a_worker().kill()

    def stop_a_worker(self):
        self._replace_a_worker().process.terminate()

    def kill_pool_children(self):
        for child in self._draw.choice(self.workers).descendants():
            with suppress(psutil.NoSuchProcess):
                # Not the worker's own children, which are the fork server and its helper.
                if child.ppid() not in [each.pid for each in self.workers]:
                    child.kill()

    def drop_connections(self):
        for _ in range(10):
            self.relay.cut()
            time.sleep(self._draw.uniform(0, 0.2))

    def cut_off_the_database(self):
        self.relay.lead_to(None)
        time.sleep(self._draw.uniform(2, 12))
        self.relay.lead_to(self.url)

    def crash_the_database(self):
        self.postgres.crash()
        time.sleep(self._draw.uniform(0, 2))
        self.postgres.start()

    def _api(self, port):
        options = {"database_url": self.relay.url, "workers": 0}
        return self._started(self._launch("serve", "--port", str(port), **options))

    def _worker(self):
        return self._started(self._launch("worker", database_url=self.relay.url, workers=1))

    def _replace_a_worker(self):
        old = self.workers.pop(self._draw.randrange(2))
        self.workers.append(self._worker())
        return old


PROCESS_FAULTS = ("kill_an_api", "kill_a_worker", "stop_a_worker", "kill_pool_children")
DATABASE_FAULTS = ("drop_connections", "cut_off_the_database", "crash_the_database")


class Caller:
    """Sends a request again, to the other API, until it gets an answer that is not 503."""

    def __init__(self, http, ports):
        self._http, self._ports, self._keys = http, itertools.cycle(ports), itertools.count()

    def send(self, method, path, **options):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                address = f"http://127.0.0.1:{next(self._ports)}{path}"
                reply = self._http.request(method, address, **options)
                if reply.status_code != 503:
                    return reply.raise_for_status()
            time.sleep(0.1)
        raise TimeoutError(f"{method} {path}")

    def create(self, path, body):
        key = {"Idempotency-Key": str(next(self._keys))}
        return self.send("POST", path, json=body, headers=key).headers["location"]

    def outcome(self, path, body):
        """A new run's numbers, or else its status and error."""
        location = self.create(f"{path}?wait=0", body)
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not (run := self.send("GET", f"{location}?wait=5").json())["finished_at"]:
            if time.monotonic() > deadline:
                break
        outcome = {field: run[field] for field in ("status", "error", "warnings", "result")}
        if run["result"]:
            outcome["rows"] = self.send("GET", f"/v1/runs/{run['id']}/series.csv").content
        return outcome

    def monitored(self, pause):
        """A new monitor's state and events, once it has had all its rows."""
        limits = [{"name": "low", "probability": 0.05}]
        location = self.create(
            "/v1/monitors", {"forecasts": ["true", "low"], "risk_forecasts": limits}
        )
        for rows in _monitor_rows():
            self.send("POST", f"{location}/rows", json=rows)
            pause()
        return [_timeless(self.send("GET", location + part).json()) for part in ("", "/events")]


def _timeless(document):
    if isinstance(document, list):
        return [_timeless(item) for item in document]
    if isinstance(document, dict):
        kept = (name for name in document if name != "id" and not name.endswith("_at"))
        return {name: _timeless(document[name]) for name in kept}
    return document


def run(seed=1, rounds=1, launch=Service):
    draw, over = random.Random(seed), threading.Event()
    faults = [*PROCESS_FAULTS, *DATABASE_FAULTS] * rounds
    draw.shuffle(faults)
    short = ("/v1/backtests", _backtest(330, 300))
    requests = [short, ("/v1/backtests", _backtest(2200, 1000, seed=1)), ("/v1/books", _book())]
    order = [draw.randrange(len(requests)) for _ in range(MOST_RUNS)]

    with ExitStack() as stack:
        cluster = Cluster(stack, draw, launch)
        caller = Caller(
            stack.enter_context(httpx.Client(timeout=30, trust_env=False)), cluster.ports
        )
        expected = [caller.outcome(*request) for request in requests]
        assert all(each["status"] == "succeeded" for each in expected), expected
        calm_monitor = caller.monitored(lambda: None)

        def agrees(which):
            return None if over.is_set() else caller.outcome(*requests[which]) == expected[which]

        threads = stack.enter_context(ThreadPoolExecutor(_MOST_IN_FLIGHT + 1))
        stack.callback(over.set)
        monitor = threads.submit(caller.monitored, lambda: over.wait(0.4 * rounds))
        verdicts = threads.map(agrees, order)
        resumed, probes = [], []
        for fault in faults:
            time.sleep(draw.uniform(0.2, 1.5))
            if fault in DATABASE_FAULTS:
                # A process that cannot reach the database as it starts exits, to be started again.
                cluster.until_ready()
            getattr(cluster, fault)()
            if fault in DATABASE_FAULTS:
                returned = time.perf_counter()
                probes.append((0, caller.outcome(*short) == expected[0]))
                resumed.append(time.perf_counter() - returned)
        over.set()
        ended = [pair for pair in zip(order, verdicts, strict=True) if pair[1] is not None] + probes
        monitor_agrees = monitor.result() == calm_monitor
        listed = ("/v1/runs?limit=500", "/v1/books?limit=500")
        stored = sum(len(caller.send("GET", path).json()["items"]) for path in listed)

    right, kinds = sum(same for _, same in ended), Counter(requests[n][0] for n, _ in ended)
    yield Finding(
        f"Soak: runs with an undisturbed run's numbers, through {len(faults)} faults",
        f"{right} of {stored - len(requests)}",
        "all",
        right == len(ended) == stored - len(requests),
        f"{kinds['/v1/backtests']} backtests and {kinds['/v1/books']} books; seed {seed}",
    )
    yield Finding(
        "Soak: a monitor's state and events",
        "the same" if monitor_agrees else "different",
        "the same",
        monitor_agrees,
        f"{MONITOR_POSTS} posts of {ROWS_IN_A_POST} rows",
    )
    yield Finding(
        "Soak: from the database's return to a new backtest's result",
        duration(max(resumed)),
        f"≤ {RESUME_SECONDS} s",
        max(resumed) <= RESUME_SECONDS,
        f"the slowest of {len(resumed)}",
    )


if __name__ == "__main__":
    for finding in run(*map(int, sys.argv[1:])):
        print(finding)
