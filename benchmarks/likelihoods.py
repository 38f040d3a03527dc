"""Our log-likelihood beside arch's, for every pair that it has, on sampled rolling windows."""

import numpy as np

from app.volatility import warm_up
from benchmarks.harness import Finding, KnownMiss
from benchmarks.refits import LAWS, describe, series
from tests.volatility.likelihood.helpers import build, history, is_sound, log_likelihood, rolling
from tests.volatility.likelihood.peers import arch_fit, arch_fit_on_our_start

TOLERANCE = 0.01
# Each sampled window ends a run of refits, so that what is carried between them is tested too.
RUN_UPS = {250: 2, 1000: 20}
KINDS = {kind: {} for kind in ("arch", "garch", "gjr", "egarch", "aparch")}
KINDS["figarch"] = {"truncation": 1000}
KNOWN_MISSES = {
    ("egarch", "normal"): KnownMiss(
        "two short windows peak on an unstable filter, even when restricted, "
        "and fall back to constant variance with a warning",
        7.5,
        higher_is_better=False,
    ),
    ("aparch", "student_t"): KnownMiss(
        "one window stops on a lower cusp", 0.025, higher_is_better=False
    ),
}


def shortfall(model, returns, size, first):
    """How far we are below arch, or NaN where EGARCH's best filter is not invertible."""
    windows = rolling(size, range(first, first + RUN_UPS[size]))
    estimates = model.estimate(history(returns), windows)
    sample, values = returns[windows.starts[-1] : windows.stops[-1]], estimates.values[-1]
    if model.kind != "egarch":
        theirs = arch_fit(model, sample, values)
    else:
        theirs = arch_fit_on_our_start(model, sample)
        restricted = estimates.usable[-1] and not estimates.converged[-1]
        if restricted or not is_sound(model, theirs.params.to_numpy(), sample):
            return np.nan
    return theirs.loglikelihood - log_likelihood(model, values, sample)


def measure(samples):
    """So many windows of each size from each series, for each pair."""
    warm_up()
    generator = np.random.default_rng(0)
    for kind, options in KINDS.items():
        for law in LAWS:
            model = build(kind, distribution={"kind": law}, **options)
            gaps = np.array(
                [
                    shortfall(model, returns, size, first)
                    for returns in series().values()
                    for size, run_up in RUN_UPS.items()
                    for first in generator.integers(len(returns) - size - run_up, size=samples)
                ]
            )
            worst, exempt = max(0, np.nanmax(gaps)), np.isnan(gaps).sum()
            detail = (
                f"{len(gaps)} windows of 250 and 1,000 rows; by over {TOLERANCE} ours is lower in "
                f"{np.sum(gaps > TOLERANCE)} and higher in {np.sum(gaps < -TOLERANCE)}"
            ) + (f"; {exempt} are not invertible" if exempt else "")
            work = f"{describe(model)}: log-likelihood below arch's"
            met, known = worst <= TOLERANCE, KNOWN_MISSES.get((kind, law))
            yield Finding(work, f"{worst:.4f}", f"≤ {TOLERANCE}", met, detail, known, worst)


def run():
    return measure(samples=4)
