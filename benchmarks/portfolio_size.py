"""How often a portfolio's decision is wrong, on simulated DCC returns.

`python -m benchmarks.portfolio_size 500 50` runs that many trials, in place of 2,000 and 500.
"""

import sys

import numpy as np
from scipy.signal import lfilter

from app.schemas.portfolio import PortfolioRequest
from app.services.portfolio import portfolio
from app.services.portfolio.assets import Assets
from app.services.portfolio.figures import Figures
from app.services.portfolio.scoring import HorizonScorer
from benchmarks.dcc_data import simulate_dcc
from benchmarks.harness import Finding

ASSETS, SCORED, WINDOW = 4, 500, 1000
MOST_ERRORS = 0.07
# What each forecast gets wrong, and the share of that error that lasts from row to row.
EQUALS = [("volatilities", 0.0), ("volatilities", 0.98), ("correlations", 0.98)]


def request_for(returns, window, **options):
    series = [{"name": str(i), "returns": own.tolist()} for i, own in enumerate(returns.T)]
    return PortfolioRequest(series=series, window={"size": window}, resamples=200, **options)


def figures_of(matrices, returns):
    """What a run keeps of each matrix for its QLIKE decision, found for all dates at once."""
    figures, inverses = Figures.blank(len(returns) + 1, 0), np.linalg.inv(matrices)
    logs = np.linalg.slogdet(matrices)[1]
    figures.losses[0, :-1] = logs + np.einsum("ti,tij,tj->t", returns, inverses, returns)
    figures.levels[:, :-1] = np.exp(logs / ASSETS), 1 / inverses.sum(axis=(1, 2))
    figures.assets[0, :-1] = ASSETS
    return figures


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
    generator = np.random.default_rng(0)
    returns, truths = simulate_dcc(ASSETS, 40 + SCORED, generator, (trials,))
    layout = Assets.of(request_for(returns[0], 40))
    for part, memory in EQUALS:
        winners = 0
        for own, truth in zip(returns[:, 40:], truths[:, 40:], strict=True):
            # Two is the hardest case, since one lucky test then makes a winner.
            figures = {n: figures_of(spoilt(truth, part, memory, generator), own) for n in "ab"}
            evaluation, _ = HorizonScorer(layout, 1, figures).evaluation([])
            winners += evaluation.decision.status == "clear_winner"
        work = f"`clear_winner` between equals, errors in {part} with memory {memory:g}"
        yield rate(work, winners, trials)


def true_model(trials):
    models = [{"kind": kind} for kind in ("dcc", "ccc", "ewma", "sample")]
    ruled_out = breaches = others = 0
    for returns in simulate_dcc(ASSETS, WINDOW + SCORED, np.random.default_rng(1), (trials,))[0]:
        request = request_for(returns, WINDOW, models=models, refit_every=100)
        (horizon,) = portfolio(request).result.horizons
        ruled_out += "dcc" in horizon.evaluation.decision.ruled_out
        others += "sample" in horizon.evaluation.decision.ruled_out
        breaches += horizon.var_evaluations[0].forecasts[0].breaches
    yield rate("Fitted DCC ruled out on DCC data", ruled_out, trials)
    yield Finding("The sample covariance ruled out there", f"{others / trials:.1%}")
    share, days = breaches / (trials * SCORED), f"{trials * SCORED:,} days"
    is_right = 0.008 <= share <= 0.012
    yield Finding("Breaches of DCC's 1% VaR", f"{share:.2%}", "0.8-1.2%", is_right, days)


def run(of_equals=2000, of_true_model=500):
    yield from among_equals(of_equals)
    yield from true_model(of_true_model)


if __name__ == "__main__":
    for finding in run(*map(int, sys.argv[1:])):
        print(finding, flush=True)
