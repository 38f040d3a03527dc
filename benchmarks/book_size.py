"""How often a book's pooled tests reject a true null, with 30 series correlated at 0.5."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import signal, stats

from app.schemas.book import BookRequest
from app.schemas.decision import Decision
from app.services.book.pooled_risk import coverage_test
from app.services.book.pooled_scores import setup_of, standings
from app.services.book.pooling import PooledSeries
from app.services.book.scoring import LossMatrices, loss_blocks
from app.services.book.series_losses import Scored, SeriesLosses, SeriesSummary
from app.services.scoring.sample import ScoredSample
from benchmarks.harness import Finding

SERIES, DATES, TRIALS, LEVEL, MOST = 30, 750, 1000, 0.05, 0.07
NAMES = ["a", "b"]
OPTIONS = BookRequest(losses=[{"kind": "qlike"}, {"kind": "mse"}], resamples=200)
UNTESTED = Decision(status="untested", use=None, contenders=NAMES, ruled_out=[])


def together(generator, dates=DATES):
    """Standard normal draws, of which every two series are correlated at 0.5."""
    return (generator.normal(size=dates) + generator.normal(size=(SERIES, dates))) / np.sqrt(2)


def persistent(generator, rho):
    shocks = together(generator)
    shocks[:, 0] /= np.sqrt(1 - rho**2)
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks)


def presence(generator, ragged):
    """Ragged series start late, end early and have holidays. The first is alone for a while."""
    if not ragged:
        return np.ones((SERIES, DATES), bool)
    dates = np.arange(DATES)
    starts, ends = generator.uniform([0.05, 0.7], [0.5, 1.1], (SERIES, 2)).T[:, :, None] * DATES
    starts[0] = 0
    return (dates >= starts) & (dates < ends) & (generator.random((SERIES, DATES)) > 0.05)


def trial(generator, ragged, rho):
    """Two forecasts: the true variance, each times its own lognormal error of the same law."""
    units = 10 ** generator.uniform(-4, 2, (SERIES, 1))
    variances = units * np.exp(0.6 * persistent(generator, 0.98))
    forecasts = np.stack([variances * np.exp(0.3 * persistent(generator, rho)) for _ in NAMES])
    # The whole market's tails are those of t(6).
    actual = variances * together(generator) ** 2 * 4 / generator.chisquare(6, DATES)
    present, all_series = presence(generator, ragged), []
    for position, rows in enumerate(present):
        blocks, own = LossMatrices(), (actual[position, rows], forecasts[:, position, rows])
        dates = np.flatnonzero(rows)
        found = loss_blocks(
            ScoredSample(NAMES, *own, dates), dates, OPTIONS.losses, "variance", blocks
        )
        scored = Scored(NAMES, int(rows.sum()), UNTESTED, found)
        summary = SeriesSummary(position, f"s{position:02}", scored=[(1, None, scored)])
        all_series.append(SeriesLosses(summary, blocks.matrices))
    [panel] = PooledSeries.of(OPTIONS, lambda: all_series).panels
    setup = setup_of(OPTIONS, panel)
    pooled = [standings(setup, panel, loss.title, True).comparisons[0] for loss in OPTIONS.losses]

    gaps = np.subtract(*(np.log(forecasts) + actual / forecasts))
    stacked = gaps[present].mean() / gaps[present].std() * np.sqrt(present.sum())
    wins = int(((gaps * present).sum(axis=1) > 0).sum())
    naive = [
        2 * stats.norm.sf(abs(stacked)),
        2 * stats.binom.cdf(min(wins, SERIES - wins), SERIES, 0.5),
    ]
    return np.array([pair.p_value for pair in pooled] + naive) < LEVEL


def coverage_trial(generator, dates, probability):
    """A right VaR, of returns whose tails coincide as a t(6) copula's do."""
    returns = together(generator, dates) / np.sqrt(generator.chisquare(6, dates) / 6)
    shares = (returns < stats.t.ppf(probability, 6)).mean(axis=0)
    return (coverage_test(shares, probability, 1).p_value or 0) < LEVEL


def false_winners(ragged, rho):
    generator = np.random.default_rng([ragged, round(100 * rho)])
    rates = np.mean([trial(generator, ragged, rho) for _ in range(TRIALS)], axis=0)
    qlike, mse, stacked, wins = rates.tolist()
    return Finding(
        f"False winners, {'ragged' if ragged else 'balanced'}, errors' ρ {rho:g}",
        f"{qlike:.1%} qlike, {mse:.1%} mse",
        f"≤ {MOST:.0%}",
        max(qlike, mse) <= MOST,
        f"{TRIALS:,} trials; under qlike, stacked rows {stacked:.0%} and wins {wins:.0%}",
    )


def run():
    with ProcessPoolExecutor(2) as processes:
        yield from processes.map(false_winners, [False, False, True, True], [0, 0.97] * 2)
    generator = np.random.default_rng(0)
    for dates, probability in ((250, 0.01), (1000, 0.01), (1000, 0.025)):
        rate = np.mean([coverage_trial(generator, dates, probability) for _ in range(2 * TRIALS)])
        work = f"A right {probability:.1%} VaR rejected by pooled coverage, {dates:,} dates"
        yield Finding(
            work, f"{rate:.1%}", f"≤ {MOST:.0%}", bool(rate <= MOST), f"{2 * TRIALS:,} trials"
        )
