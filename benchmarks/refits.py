"""How a rolling refit is timed, ours and a peer's."""

import time
from functools import cache

import numpy as np
import pandas as pd

from app.volatility.model import Origins
from benchmarks.harness import Finding, duration
from tests.support import public_data, sp500_returns
from tests.volatility.likelihood.helpers import history, rolling
from tests.volatility.likelihood.peers import peer_fit

WINDOW = 1000
# A backtest fits its windows in chunks, each of which starts cold.
CHUNK = 250
# In each chunk the peer makes one cold fit, which is not timed, and then this many warm ones.
PEER_REFITS = 3
STOCKS = "IBM", "XOM", "MSFT"
LAWS = {"normal": "normal", "student_t": "t", "skew_t": "skew-t", "ged": "GED"}


@cache
def series():
    stocks = pd.read_csv(public_data("dow29.csv"))
    return {"S&P 500": sp500_returns().to_numpy()} | {s: stocks[s].to_numpy() for s in STOCKS}


def describe(model):
    if model.kind == "sv":
        return f"SV by {model.likelihood} likelihood"
    return f"{model.kind.upper().replace('_', '-')}, {LAWS[model.distribution.kind]}"


def chunk_starts(returns, chunks, length=CHUNK):
    """The first windows of chunks that lie in the middles of equal parts of the series."""
    return ((np.arange(chunks) + 0.5) / chunks * (len(returns) - WINDOW - length)).astype(int)


def chunk_seconds(model, data, first, length=CHUNK):
    """The time to fit each window of a chunk and forecast from it, for one window."""
    windows, began = rolling(WINDOW, range(first, first + length)), time.process_time()
    values = model.estimate(data, windows).values
    model.forecast(data, windows, values, Origins(windows.stops, np.arange(length)), 1).variances(1)
    return (time.process_time() - began) / length


def seconds_per_refit(model, returns, chunks, length=CHUNK, **inputs):
    data, firsts = history(returns, **inputs), chunk_starts(returns, chunks, length)
    return np.mean([chunk_seconds(model, data, first, length) for first in firsts])


def arch_refit(model, returns, start):
    return peer_fit(model, returns, start=start)


def peer_seconds(model, refit, returns, first, window=WINDOW):
    """The time of one warm fit. The peer makes no forecasts."""
    start, _ = refit(model, returns[first : first + window], None)
    began = time.process_time()
    for row in range(first + 1, first + 1 + PEER_REFITS):
        start, _ = refit(model, returns[row : row + window], start)
    return (time.process_time() - began) / PEER_REFITS


def against_peer(model, peer, refit, data, at_least, chunks=3, known=None):
    """The lowest ratio over the series. The two take turns, as a machine's speed can change."""
    times = {}
    for name, returns in data.items():
        turns = [
            (
                chunk_seconds(model, history(returns), first),
                peer_seconds(model, refit, returns, first + CHUNK // 2),
            )
            for first in chunk_starts(returns, chunks)
        ]
        times[name] = np.mean(turns, axis=0)
    lowest = min(theirs / ours for ours, theirs in times.values())
    detail = "; ".join(
        f"{name} {theirs / ours:.0f}× ({duration(ours)} against {theirs * 1e3:.1f} ms)"
        for name, (ours, theirs) in times.items()
    )
    work = f"{describe(model)}: refits of {WINDOW:,} rows, against {peer}"
    met = lowest >= at_least
    return Finding(work, f"{lowest:.1f}×", f"≥ {at_least}×", met, detail, known, lowest)
