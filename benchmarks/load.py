"""The service as a whole: start-up, scaling over workers, the cost of a chunk, and heavy traffic.

Everything runs on this machine: Postgres, an API with no pool, workers of one process each, and
the clients. Two workers can only be twice as fast with two cores free.
"""

import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import httpx
import numpy as np
import psutil

from benchmarks.harness import Finding, KnownMiss, duration, speedup
from benchmarks.postgres import Postgres
from benchmarks.service import server, worker
from tests.support import garch_path, sp500_returns

SLOW_START = KnownMiss("it lies within noise of the target", 6.5, higher_is_better=False)
SHARED_CORES = KnownMiss("the API and Postgres use the same two cores", 1.3)
CLIENTS = 16
LOAD_SECONDS = 30
IDLE_SECONDS = 5
MEBIBYTE = 2**20


def long_backtest():
    models = [
        {"kind": kind, "mean": mean, "distribution": {"kind": law}, "name": f"{kind} {mean} {law}"}
        for kind in ("garch", "gjr", "egarch")
        for mean in ("constant", "zero")
        for law in ("normal", "student_t")
    ]
    window = {"kind": "expanding", "size": 1000}
    return {"returns": sp500_returns().tolist(), "models": models, "window": window}


def default_evaluation():
    returns, variances = garch_path(2500)
    noise = np.random.default_rng(1).lognormal(0, 0.2, (5, len(returns)))
    forecasts = [
        {"name": f"desk {number}", "values": (variances * factors).tolist()}
        for number, factors in enumerate(noise)
    ]
    return {"returns": returns.tolist(), "forecasts": forecasts, "label": "load"}


def cpu_seconds(pid, family=False):
    """Of a process and, with `family`, of all its children, living or not."""
    process = psutil.Process(pid)
    if not family:
        return sum(process.cpu_times()[:2])
    total = 0.0
    for member in [process, *process.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            total += sum(member.cpu_times()[:4])
    return total


def ended(client, run):
    while run["status"] in ("queued", "running"):
        run = client.get(f"/v1/backtests/{run['id']}", params={"wait": 60}).json()
    assert run["status"] == "succeeded", run
    return run


def accepted(client, backtest):
    return client.post("/v1/backtests?wait=0", json=backtest).raise_for_status().json()


def timed_backtest(client, backtest):
    start = time.perf_counter()
    run = ended(client, accepted(client, backtest))
    return time.perf_counter() - start, run["result"]


def start_up():
    with tempfile.TemporaryDirectory() as cache:
        for state, limit in (("empty", 60), ("warm", 5)):
            start = time.perf_counter()
            with server(variables={"NUMBA_CACHE_DIR": cache}) as service:
                with service.ready().client() as client:
                    client.get("/readyz").raise_for_status()
                seconds = time.perf_counter() - start
                memory = f"{service.memory_bytes() / MEBIBYTE:.0f} MiB at rest, in all processes"
            work = f"Start to ready, {state} kernel cache"
            met, known = seconds <= limit, SLOW_START if state == "warm" else None
            yield Finding(work, duration(seconds), f"≤ {limit} s", met, memory, known, seconds)


def queue_costs(postgres, only_worker, client, backtest):
    """What the queue adds, in Postgres and in a worker's main process, busy and idle."""
    from app.schemas.backtest import BacktestRequest
    from app.services.backtest import plan

    def meters():
        database = cpu_seconds(postgres.pid, family=True)
        return np.array([database, cpu_seconds(only_worker.process.pid)])

    before = meters()
    time.sleep(IDLE_SECONDS)
    rested = meters()
    idle = (rested - before) / IDLE_SECONDS
    start = time.perf_counter()
    run = accepted(client, backtest)
    # Asking seldom keeps the caller's own queries out of the figure.
    while client.get(f"/v1/runs/{run['id']}").json()["finished_at"] is None:
        time.sleep(1)
    seconds = time.perf_counter() - start
    chunks = plan(BacktestRequest.model_validate(backtest)).chunks
    each = (meters() - rested) / chunks
    sockets = psutil.Process(only_worker.process.pid).net_connections()
    yield Finding("Connections that a worker keeps to Postgres", str(len(sockets)))
    yield Finding(
        "Postgres time for an idle worker",
        f"{idle[0]:.1%} of a core",
        detail=f"the worker itself uses {idle[1]:.1%}",
    )
    yield Finding(
        "Postgres time for a chunk, polling included",
        duration(each[0]),
        detail=f"worker {duration(each[1])}; {chunks} chunks of {duration(seconds / chunks)}",
    )


def post_until(api, body, deadline):
    """The seconds that each evaluation took, and its id, or None where it failed."""
    outcomes = []
    with api.client(headers={"Content-Type": "application/json"}) as client:
        while (start := time.perf_counter()) < deadline:
            identity = None
            with suppress(httpx.HTTPError):
                reply = client.post("/v1/evaluations", content=body).raise_for_status()
                identity = reply.json()["id"]
            outcomes.append((time.perf_counter() - start, identity))
    return outcomes


def stored_evaluations(client):
    query, found = {"label": "load", "status": "succeeded", "limit": 500}, set()
    while True:
        page = client.get("/v1/runs", params=query).json()
        found |= {run["id"] for run in page["items"]}
        if page["next_cursor"] is None:
            return found
        query["cursor"] = page["next_cursor"]


def traffic(api, workers, client, backtest, expected):
    body = json.dumps(default_evaluation()).encode()
    backtests, peaks = [accepted(client, backtest)], np.zeros(2)
    deadline = time.perf_counter() + LOAD_SECONDS
    with ThreadPoolExecutor(CLIENTS) as threads:
        clients = [threads.submit(post_until, api, body, deadline) for _ in range(CLIENTS)]
        while time.perf_counter() < deadline:
            if client.get(f"/v1/runs/{backtests[-1]['id']}").json()["finished_at"]:
                backtests.append(accepted(client, backtest))
            largest_worker = max(each.memory_bytes() for each in workers)
            peaks = np.maximum(peaks, [api.memory_bytes(), largest_worker])
            time.sleep(1)
    seconds, ids = zip(*(outcome for each in clients for outcome in each.result()), strict=True)
    assert all(ended(client, run)["result"] == expected for run in backtests)

    failed, lost = ids.count(None), len(set(ids) - {None} - stored_evaluations(client))
    p50, p99 = np.percentile(seconds, [50, 99])
    yield Finding(
        f"{CLIENTS} clients posting 2,500 × 5 evaluations for {LOAD_SECONDS} s beside it",
        f"{failed} failed, {lost} lost",
        "none",
        failed == lost == 0,
        f"{len(ids):,} posted; p50 {duration(p50)}, p99 {duration(p99)}",
    )
    api_peak, worker_peak = peaks / MEBIBYTE
    yield Finding(
        "Peak memory under that load",
        f"API {api_peak:.0f} MiB, worker {worker_peak:.0f} MiB",
        detail="a worker with its pool; shared pages counted once",
    )


def run():
    yield from start_up()
    backtest = long_backtest()
    with Postgres() as postgres:
        url = postgres.new_database()
        with (
            server(database_url=url, workers=0) as api,
            worker(database_url=url, workers=1) as first,
            api.ready().client() as client,
        ):
            yield from queue_costs(postgres, first.ready(), client, backtest)
            alone, expected = timed_backtest(client, backtest)
            with worker(database_url=url, workers=1) as second:
                second.ready()
                together, result = timed_backtest(client, backtest)
                assert result == expected
                gain = speedup("A long backtest, two workers against one", together, alone, 1.6)
                yield replace(gain, known=SHARED_CORES)
                yield from traffic(api, [first, second], client, backtest, expected)
