"""Rolling refits on the S&P 500, against warm-started loops over arch and statsmodels."""

import time
import tracemalloc

import numpy as np

from app.volatility import warm_up
from benchmarks.harness import fastest, speedup
from tests.support import sp500_returns
from tests.volatility.likelihood.helpers import (
    STUDENT_T,
    at_ends,
    build,
    history,
    rolling,
)
from tests.volatility.likelihood.peers import peer_fit, peer_forecast

REFITS, WINDOW = 1000, 1734
# A backtest fits its windows in chunks, each of which starts cold.
CHUNK = 250
# The peer is timed on evenly spaced runs of consecutive windows.
PEER_RUNS, PEER_RUN_LENGTH = 10, 8
# A shared machine changes speed within seconds, so the two take turns and the median round counts.
ROUNDS = 5
MODELS = [
    ("GARCH(1,1), normal", build("garch"), 100),
    ("GJR, t errors", build("gjr", distribution=STUDENT_T), 30),
    ("EGARCH", build("egarch"), 30),
    ("GARCH, 2 and 3 lags", build("garch", arch_lags=2, garch_lags=3), 30),
    ("SV", build("sv"), 30),
]


def refit(model, returns, size, count):
    """Fit and forecast from each window: parameters and next variances."""
    pieces = []
    for first in range(0, count, CHUNK):
        windows = rolling(size, range(first, min(first + CHUNK, count)))
        estimates = model.estimate(history(returns), windows)
        variances = at_ends(model, returns, windows, estimates.values).variances(1)[:, 0]
        pieces.append((estimates.values, variances))
    return [np.concatenate(arrays) for arrays in zip(*pieces, strict=True)]


def peer_seconds(model, returns):
    """The time that the peer's loop would take to fit every window. It makes no forecasts."""
    seconds = 0
    for first in range(0, REFITS, REFITS // PEER_RUNS):
        start, _ = peer_fit(model, returns[first : first + WINDOW])
        began = time.process_time()
        for row in range(first + 1, first + 1 + PEER_RUN_LENGTH):
            start, _ = peer_fit(model, returns[row : row + WINDOW], start=start)
        seconds += time.process_time() - began
    return seconds * REFITS / (PEER_RUNS * PEER_RUN_LENGTH)


def peak_bytes(work):
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def speed(title, model, at_least, returns):
    def work():
        return refit(model, returns, WINDOW, REFITS)

    values, variances = work()
    rounds = [
        (fastest(work, repeats=1, clock=time.process_time)[0], peer_seconds(model, returns))
        for _ in range(ROUNDS)
    ]
    ours, peer = sorted(rounds, key=lambda times: times[1] / times[0])[ROUNDS // 2]
    sampled = range(0, REFITS, REFITS // PEER_RUNS)
    theirs = [peer_forecast(model, returns[k : k + WINDOW], values[k]) for k in sampled]
    gap = np.max(np.abs(variances[sampled] / theirs - 1))
    peer_peak = peak_bytes(lambda: peer_fit(model, returns[:WINDOW]))
    detail = (
        f"{'statsmodels' if model.kind == 'sv' else 'arch'} timed on {PEER_RUNS} evenly spaced "
        f"runs of {PEER_RUN_LENGTH} windows; forecasts within {gap:.2%}; peak memory "
        f"{peak_bytes(work) / 1e6:.1f} MB against {peer_peak / 1e6:.1f} MB for one of its fits"
    )
    work_done = f"{title}: {REFITS:,} refits of {WINDOW:,} rows"
    return speedup(work_done, ours, peer, at_least, detail)


def run():
    warm_up()
    returns = sp500_returns().to_numpy()
    for title, model, at_least in MODELS:
        yield speed(title, model, at_least, returns)
