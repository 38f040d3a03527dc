"""Rolling DCC against multiarch and scivol, and how a portfolio's cost grows with its assets.

multiarch is in the `bench` extra. `python -m benchmarks.portfolios 18` gives the peers only their
first 18 refits, and scales their times up to all 90.
"""

import os
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import numpy as np

from app.covariance.dcc_likelihood import DccObjective
from app.covariance.models import Dcc
from app.schemas.portfolio import PortfolioRequest
from app.services import portfolio
from app.services.portfolio.reading import inline
from benchmarks.harness import Finding, duration, fastest, speedup

WINDOW, REFIT_EVERY = 1000, 20


def request_for(returns, model, **options):
    series = [{"name": f"{i:03}", "returns": own.tolist()} for i, own in enumerate(returns.T)]
    return PortfolioRequest(series=series, models=[model], refit_every=REFIT_EVERY, **options)


def in_chunks(request):
    """As the queue runs it: each chunk reads the request anew, and hands back bytes."""
    request = inline(request)
    chunks = [portfolio.run_chunk(request, i) for i in range(portfolio.plan(request).chunks)]
    return portfolio.finish(request, chunks)


def multiarch_fits(returns):
    from multiarch import DCC

    fits = []
    for stop in range(WINDOW, len(returns) + 1, REFIT_EVERY):
        fit = DCC(returns[stop - WINDOW : stop], mean="zero").fit(se=None)
        fits.append(tuple(fit.params)[-2:])
    return fits


def scivol_fits(returns):
    import scivol

    margin = scivol.GARCH(1, 1) + scivol.Normal()
    fits = scivol.DCC(1, 1).fit_rolling(
        returns, window=WINDOW, step=REFIT_EVERY, univariate_spec=margin, n_jobs=1, compute_se=False
    )
    return [tuple(each.result.theta[:2]) for each in fits]


def our_fits(request):
    """Each window's objective, and the parameters that the rolling run chose for it."""
    fits, fit = [], Dcc.correlation

    def noted(model, residuals, earlier):
        fitted = fit(model, residuals, earlier)
        fits.append((DccObjective(residuals.window, fitted.target), fitted.a, fitted.b))
        return fitted

    with patch.object(Dcc, "correlation", noted):
        in_chunks(request)
    return fits


def against_peers(peer_refits):
    path = Path(os.environ.get("VOLSCORE_TEST_DATA", "")) / "dow29.csv"
    if not path.exists() or not find_spec("multiarch"):
        yield Finding("Rolling DCC", "not run", detail="it needs dow29.csv and the `bench` extra")
        return
    returns = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 30))
    request = request_for(returns, {"kind": "dcc", "shrinkage": "none"})
    ours = our_fits(request)
    seconds, _ = fastest(lambda: in_chunks(request), clock=time.process_time)
    count = peer_refits or len(ours)
    shared, times, gains = returns[: WINDOW + (count - 1) * REFIT_EVERY], {}, []
    for name, fits in (("multiarch", multiarch_fits), ("scivol", scivol_fits)):
        with warnings.catch_warnings(action="ignore"):
            fits(returns[:WINDOW, :3])
            spent, found = fastest(lambda fits=fits: fits(shared), 1, time.process_time)
        times[name] = spent * len(ours) / count
        for (objective, a, b), (peer_a, peer_b) in zip(ours, found, strict=False):
            own, theirs = objective(np.array([a, peer_a]), np.array([b, peer_b]))
            gains.append((theirs - own) / 2)
    peers = ", ".join(f"{name} {duration(spent)}" for name, spent in times.items())
    detail = f"{peers}, from {count} of {len(ours)} refits; ours is the whole run, theirs the fits"
    yield speedup("Rolling DCC, 29 Dow stocks", seconds, min(times.values()), 10, detail)
    yield Finding(
        "Its log-likelihood, less that of each peer's a and b on the same residuals",
        f"{min(gains):+.4f} at worst",
        "≥ -0.001",
        min(gains) >= -1e-3,
        f"{np.mean(gains):+.3f} on average, over {len(gains)} fits",
    )


def cost_of(assets):
    """CPU seconds, peak bytes and stored bytes, in a process that does nothing else."""
    generator, rows = np.random.default_rng(0), WINDOW + 250
    level = np.exp(np.cumsum(generator.normal(0, 0.03, (rows, 1)), axis=0))
    own = np.exp(np.cumsum(generator.normal(0, 0.02, (rows, assets)), axis=0))
    market = level * generator.standard_t(8, (rows, 1)) * generator.uniform(0.5, 1.5, assets)
    returns = (market + 1.5 * own * generator.standard_t(8, (rows, assets))) / 100
    in_chunks(request_for(returns[: WINDOW + 5, :3], {"kind": "dcc"}))
    request = request_for(returns, {"kind": "dcc"})
    seconds, outcome = fastest(lambda: in_chunks(request), 1, time.process_time)
    stored = sum(len(each.model_dump_json()) for each in (outcome.result, *outcome.series))
    return seconds, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, stored


def growth():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        (few, _, _), (many, peak, stored) = pool.map(cost_of, (50, 500))
    times = f"{duration(many)} against {duration(few)}, for 250 days of DCC"
    yield Finding("500 assets against 50", f"{many / few:.0f}×", "≤ 100×", many <= 100 * few, times)
    detail = f"the result and its series take {stored / 2**20:.1f} MiB"
    yield Finding(
        "Memory for 500 assets", f"{peak / 2**20:.0f} MiB", "< 1 GiB", peak < 2**30, detail
    )


def run(peer_refits=None):
    yield from against_peers(peer_refits)
    yield from growth()


if __name__ == "__main__":
    print(*run(*map(int, sys.argv[1:])), sep="\n")
