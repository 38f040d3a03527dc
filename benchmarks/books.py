"""Books through HTTP: against a loop over arch, and how time and memory grow."""

import os
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.harness import Finding, duration, speedup
from benchmarks.service import server
from tests.support import garch_returns
from tests.volatility.likelihood.helpers import STUDENT_T, build
from tests.volatility.likelihood.peers import peer_fit

WINDOW, ROWS = 1000, 2500
DOW_MODELS = [
    {"kind": "garch"},
    {"kind": "gjr", "distribution": {"kind": "student_t"}},
    {"kind": "riskmetrics"},
]
MONTHLY = {"models": [{"kind": "garch"}, {"kind": "riskmetrics"}], "refit_every": 21}
SMALL = {"returns": garch_returns(600).tolist(), "window": {"size": 500}} | MONTHLY
_PEER_RUN_LENGTH = 4
_LONGEST_WAIT_SECONDS = 600


def upload(client, frame):
    return client.post("/v1/datasets", content=frame.to_csv()).raise_for_status().json()["id"]


def simulated(count):
    """Each stretch of one long path is a series."""
    returns = garch_returns(count * ROWS).reshape(count, ROWS).T.round(6)
    return pd.DataFrame(returns, pd.bdate_range("2010-01-01", periods=ROWS)).add_prefix("s")


def timed_book(service, client, dataset, options, meanwhile=None):
    """Seconds from posting to reading the result, and the most that one process held."""
    body, peak = {"dataset_id": dataset, "returns": "*"} | options, 0
    start = time.perf_counter()
    run = client.post("/v1/books?wait=0", json=body).raise_for_status().json()
    while run["status"] in ("queued", "running"):
        assert time.perf_counter() - start < _LONGEST_WAIT_SECONDS
        if meanwhile and run["progress"] > 0.1:
            meanwhile = meanwhile()
        for process in [psutil.Process(service.process.pid), *service.descendants()]:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, high_water_mark(process))
        run = client.get(f"/v1/books/{run['id']}?wait=0.5").json()
    seconds = time.perf_counter() - start
    assert not run["result"]["horizons"][0]["pooled"]["left_out"], run["warnings"]
    return seconds, max(peak, high_water_mark(psutil.Process(service.process.pid)))


def high_water_mark(process):
    """The most resident memory so far where the system records it, and else that of now."""
    with suppress(OSError, StopIteration):
        lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
        return 1024 * int(next(line for line in lines if line.startswith("VmHWM")).split()[1])
    return process.memory_info().rss


def peer_seconds(frame):
    """A warm-started loop over arch, timed on a few consecutive windows of every series."""
    refits, seconds = len(frame) - WINDOW + 1, 0
    firsts = np.linspace(0, refits - _PEER_RUN_LENGTH - 1, frame.shape[1], dtype=int)
    for model in (build("garch"), build("gjr", distribution=STUDENT_T)):
        for first, returns in zip(firsts, frame.to_numpy().T, strict=True):
            start, _ = peer_fit(model, returns[first : first + WINDOW])
            began = time.process_time()
            for row in range(first + 1, first + 1 + _PEER_RUN_LENGTH):
                start, _ = peer_fit(model, returns[row : row + WINDOW], start=start)
            seconds += time.process_time() - began
    return seconds * refits / _PEER_RUN_LENGTH


def dow():
    """The Dow's stocks where the public data are at hand, and else as many simulated series."""
    path = Path(os.environ.get("VOLSCORE_TEST_DATA", "")) / "dow29.csv"
    if path.is_file():
        return "29 Dow stocks", pd.read_csv(path, index_col="date")
    return "29 simulated series", simulated(29)


def run():
    (title, stocks), many, seconds = dow(), simulated(500), {}
    for workers in (1, 2):
        with server(workers=workers) as service, service.ready().client() as client:
            dataset = upload(client, stocks)
            seconds[workers], _ = timed_book(service, client, dataset, {"models": DOW_MODELS})
            if workers == 2:
                growth = list(scaling(service, client, many))
    work = f"{title}: GARCH, GJR-t and RiskMetrics refitted daily, scored and stored through HTTP"
    peer = peer_seconds(stocks)
    detail = f"two workers ({peer / seconds[1]:.0f}× with one); arch only fits, on one core"
    yield speedup(work, seconds[2], peer, 100, detail)
    yield speedup("That book on two workers, against one", seconds[2], seconds[1], 1.7)
    yield from growth


def scaling(service, client, frame):
    waits = []

    def small_run():
        start = time.perf_counter()
        assert client.post("/v1/backtests?wait=60", json=SMALL).json()["status"] == "succeeded"
        waits.append(time.perf_counter() - start)

    small_run()
    few, _ = timed_book(service, client, upload(client, frame.iloc[:, :50]), MONTHLY)
    many, peak = timed_book(service, client, upload(client, frame), MONTHLY, small_run)
    work = "500 series of 2,500 rows over 50, GARCH refitted monthly and RiskMetrics"
    times = f"{duration(many)} against {duration(few)}"
    yield Finding(work, f"{many / few:.1f}×", "≤ 12×", many <= 12 * few, times)
    work = "The largest process, up to the end of that book"
    yield Finding(work, f"{peak / 1e6:.0f} MB", "≤ 600 MB", peak <= 600e6, "resident, at its peak")
    work, alone = "A small backtest posted during that book", f"{duration(waits[0])} alone"
    yield Finding(work, duration(waits[1]), "≤ 3 s", waits[1] <= 3, alone)
