"""Our log-likelihood beside the peer's, on rolling windows of the S&P 500."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd

from app.volatility import warm_up
from benchmarks.fits import MODELS
from benchmarks.harness import Finding
from tests.support import sp500_returns
from tests.volatility.likelihood.helpers import build, history, is_sound, log_likelihoods, rolling
from tests.volatility.likelihood.peers import arch_fit_on_our_start, peer_fit

TOLERANCE = 0.01
SAMPLED_WINDOWS, RUN_UP = 60, 10
UNRESTRICTED = build("egarch", require_invertible=False)


def compare(model, size, run):
    """Fit a run of consecutive windows, and set the peer beside some of them."""
    starts, compared = run
    returns, windows = sp500_returns().to_numpy(), rolling(size, starts)
    estimates = model.estimate(history(returns), windows)
    ours = log_likelihoods(model, returns, windows, estimates.values)
    rows = []
    for k in compared:
        sample, values = returns[starts[k] : starts[k] + size], estimates.values[k]
        row = {"converged": estimates.converged[k]}
        if model.kind != "egarch" or not model.require_invertible:
            row["shortfall"] = peer_fit(model, sample, values)[1] - ours[k]
        if model.kind == "egarch":
            theirs = arch_fit_on_our_start(model, sample)
            row["shortfall_on_our_start"] = theirs.loglikelihood - ours[k]
            row["peer_is_sound"] = theirs.convergence_flag == 0 and is_sound(
                model, theirs.params.to_numpy(), sample
            )
        rows.append(row)
    return pd.DataFrame(rows)


def finding(title, size, shortfalls, remark="", binding=True):
    """A row that is not binding shows a known miss, which would otherwise fail every run."""
    worst = max(0, shortfalls.max())
    detail = (
        f"{len(shortfalls):,} windows; by over {TOLERANCE} ours is lower in "
        f"{np.sum(shortfalls > TOLERANCE):,} and higher in {np.sum(shortfalls < -TOLERANCE):,}"
    )
    target = f"≤ {TOLERANCE}" + ("" if binding else ", known to be missed")
    met = worst <= TOLERANCE if binding else None
    work = f"{title}: log-likelihood below the peer's, window {size:,}"
    return Finding(work, f"{worst:.4f}", target, met, detail + remark)


def findings(title, model, size, table):
    failed = f"; {np.sum(~table.converged):,} fits are flagged as failed"
    if model.kind != "egarch":
        yield finding(title, size, table.shortfall, failed)
    elif model.require_invertible:
        gaps = table.shortfall_on_our_start
        yield finding(f"{title} by default", size, gaps, failed, binding=False)
        both = table.converged & table.peer_is_sound
        yield finding(f"{title} by default, both fits converged and invertible", size, gaps[both])
    else:
        yield finding(title, size, table.shortfall_on_our_start, failed)
        yield finding(f"{title}, arch's start held fixed", size, table.shortfall, binding=False)


def measure(runs_of):
    """`runs_of(count)` says which of so many windows to fit, and which of those to compare."""
    warm_up()
    models = [(title, model) for title, model, _ in MODELS]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for title, model in [*models, ("EGARCH, unrestricted", UNRESTRICTED)]:
            for size in (250, 1000):
                runs = runs_of(len(sp500_returns()) - size + 1)
                table = pd.concat(pool.map(partial(compare, model, size), runs), ignore_index=True)
                yield from findings(title, model, size, table)


def sampled_runs(count):
    firsts = np.linspace(0, count - RUN_UP, SAMPLED_WINDOWS).astype(int)
    return [(range(first, first + RUN_UP), [RUN_UP - 1]) for first in firsts]


def run():
    return measure(sampled_runs)
