"""Whole backtests through HTTP: against a loop over arch, and how time and memory grow."""

import json
import time
from statistics import fmean

import psutil

from benchmarks.harness import Finding, duration, fastest, speedup
from benchmarks.refits import arch_refit, peer_seconds
from benchmarks.service import server
from tests.support import garch_returns, sp500_returns
from tests.volatility.likelihood.helpers import build

REFITS, WINDOW = 1000, 1734
_LONGEST_WAIT_SECONDS = 600


def study(returns, refits, **model):
    return {
        "returns": returns[: WINDOW + refits].tolist(),
        "models": [{"kind": "garch", **model}, {"kind": "riskmetrics"}],
        "window": {"size": WINDOW},
    }


def post(client, body, wait=60):
    headers = {"Content-Type": "application/json"}
    reply = client.post(f"/v1/backtests?wait={wait}", content=json.dumps(body), headers=headers)
    return reply.raise_for_status()


def seconds(client, body):
    taken, reply = fastest(lambda: post(client, body))
    assert reply.json()["status"] == "succeeded"
    return taken


def largest_process(service, client, body):
    """The most resident memory that any one process holds during a run, shared pages included."""
    location, peak = post(client, body, wait=0).headers["location"], 0
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    while True:
        status = client.get(location).json()["status"]
        family = [psutil.Process(service.process.pid), *service.descendants()]
        peak = max(peak, *(process.memory_info().rss for process in family))
        if status not in ("queued", "running") or time.monotonic() > deadline:
            assert status == "succeeded"
            return peak
        time.sleep(0.02)


def run():
    real, simulated = sp500_returns().to_numpy(), garch_returns(50_000)
    with server(workers=1) as service, service.ready().client() as client:
        ours = seconds(client, study(real, 3 * REFITS))
        firsts, model = range(0, 3 * REFITS, REFITS // 5), build("garch")
        peer = 3 * REFITS * fmean(peer_seconds(model, arch_refit, real, k, WINDOW) for k in firsts)
        work = "3,000 GARCH(1,1) refits through HTTP, scored against RiskMetrics and stored"
        yield speedup(work, ours, peer, 30, "one worker; the peer only fits")

        # Some stretches take twice as long to fit as others, so both sides cover the same windows.
        tenths = [study(simulated[3 * REFITS * tenth :], 3 * REFITS) for tenth in range(10)]
        few = fmean(seconds(client, tenth) for tenth in tenths)
        many = seconds(client, study(simulated, 30 * REFITS))
        times = f"{duration(many)} against {duration(few)}"
        work = "A backtest of 30,000 origins over the mean of its ten tenths"
        yield Finding(work, f"{many / few:.1f}×", "≤ 12×", many <= 12 * few, times)

        peak = largest_process(service, client, study(simulated, 50_000 - WINDOW)) / 1e6
        work = "A backtest of 50,000 rows: the largest process"
        yield Finding(work, f"{peak:.0f} MB", "< 500 MB", peak < 500, "resident, sampled")
