"""How often a portfolio's decision is wrong, on simulated DCC returns.

`python -m benchmarks.portfolio_size 100` runs 100 trials of each design in place of 1,000.
"""

import sys

import numpy as np
from scipy.signal import lfilter

from app.schemas.portfolio import PortfolioRequest
from app.services.portfolio import portfolio
from benchmarks.dcc_data import simulate_dcc
from benchmarks.harness import Finding

ASSETS, SCORED, WINDOW = 4, 500, 1000
MOST_ERRORS = 0.07
# What each forecast gets wrong, and the share of that error that lasts from row to row.
EQUALS = [("volatilities", 0.0), ("volatilities", 0.98), ("correlations", 0.98)]


def run_on(returns, window, matrices, **options):
    pairs = list(zip(*np.triu_indices(ASSETS), strict=True))
    supplied = [
        {
            "name": name,
            "entries": [
                {"first": str(i), "second": str(j), "values": own[:, i, j].tolist()}
                for i, j in pairs
            ],
        }
        for name, own in matrices.items()
    ]
    request = PortfolioRequest(
        series=[{"name": str(i), "returns": own.tolist()} for i, own in enumerate(returns.T)],
        covariance_forecasts=supplied,
        window={"size": window},
        resamples=200,
        **options,
    )
    return portfolio(request).result.horizons[0]


def spoilt(truth, part, memory, generator):
    """The true matrices with errors of their own, whose law is the same for every forecast."""
    shocks = generator.standard_normal((len(truth) + 300, ASSETS))
    errors = lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=0)[300:]
    if part == "volatilities":
        factors = np.exp(0.15 * errors)
        return truth * factors[:, :, None] * factors[:, None, :]
    # A shear keeps the determinant, so the forecasts are all of one size.
    shear = np.tile(np.eye(ASSETS), (len(truth), 1, 1))
    shear[:, 1:, 0] = 0.15 * errors[:, 1:]
    return shear @ truth @ shear.transpose(0, 2, 1)


def rate(work, errors, trials):
    share = errors / trials
    detail = f"{trials:,} trials, ± {np.sqrt(share * (1 - share) / trials):.1%}"
    return Finding(work, f"{share:.1%}", f"≤ {MOST_ERRORS:.0%}", share <= MOST_ERRORS, detail)


def among_equals(trials):
    for design, (part, memory) in enumerate(EQUALS):
        winners = 0
        for trial in range(trials):
            generator = np.random.default_rng([design, trial])
            returns, truth = simulate_dcc(ASSETS, 40 + SCORED, generator)
            # Two is the hardest case, since one lucky test then makes a winner.
            matrices = {name: spoilt(truth, part, memory, generator) for name in "ab"}
            horizon = run_on(returns, 40, matrices, models=[], tail_probabilities=[])
            winners += horizon.evaluation.decision.status == "clear_winner"
        work = f"`clear_winner` between equals, errors in {part} with memory {memory:g}"
        yield rate(work, winners, trials)


def true_model(trials):
    models = [{"kind": kind} for kind in ("dcc", "ccc", "ewma", "sample")]
    ruled_out = breaches = others = 0
    for trial in range(trials):
        returns, _ = simulate_dcc(ASSETS, WINDOW + SCORED, np.random.default_rng([9, trial]))
        horizon = run_on(returns, WINDOW, {}, models=models, refit_every=100)
        ruled_out += "dcc" in horizon.evaluation.decision.ruled_out
        others += "sample" in horizon.evaluation.decision.ruled_out
        breaches += horizon.var_evaluations[0].forecasts[0].breaches
    yield rate("Fitted DCC ruled out on DCC data", ruled_out, trials)
    yield Finding("The sample covariance ruled out there", f"{others / trials:.1%}")
    share, days = breaches / (trials * SCORED), f"{trials * SCORED:,} days"
    yield Finding(
        "Breaches of DCC's 1% VaR", f"{share:.2%}", "0.8-1.2%", 0.008 <= share <= 0.012, days
    )


def run(trials=1000):
    yield from among_equals(trials)
    yield from true_model(trials)


if __name__ == "__main__":
    for finding in run(*map(int, sys.argv[1:])):
        print(finding, flush=True)
