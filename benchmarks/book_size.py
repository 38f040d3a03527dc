"""How often a book's decision crowns one of two equal forecasts, or rejects a right VaR.

The series are correlated at 0.5. `python -m benchmarks.book_size TRIALS` makes a smaller run.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import signal, stats

from app.schemas.book import BookRequest
from app.schemas.decision import Decision
from app.services.book import book
from app.services.book.pooled_risk import coverage_test
from app.services.book.pooled_scores import on_any_calendar, setup_of, standings
from app.services.book.pooling import PooledSeries
from app.services.book.scoring import LossMatrices, loss_matrices
from app.services.book.series_losses import SeriesLosses, SeriesScores, SeriesSummary
from app.services.scoring.decision import Evidence, decide
from app.services.scoring.sample import ScoredSample
from benchmarks.harness import Finding

SERIES, DATES, TRIALS, LEVEL, MOST = 30, 750, 1000, 0.05, 0.07
NAMES = ["a", "b"]
OPTIONS = BookRequest(losses=[{"kind": "qlike"}, {"kind": "mse"}], resamples=200)
UNTESTED = Decision(status="untested", use=None, contenders=NAMES, ruled_out=[])


def together(generator, dates=DATES, series=SERIES):
    """Standard normal draws, of which every two series are correlated at 0.5."""
    return (generator.normal(size=dates) + generator.normal(size=(series, dates))) / np.sqrt(2)


def persistent(generator, rho, dates=DATES, series=SERIES):
    shocks = together(generator, dates, series)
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
        collected, own = LossMatrices(), (actual[position, rows], forecasts[:, position, rows])
        dates = np.flatnonzero(rows)
        found = loss_matrices(
            ScoredSample(NAMES, *own, dates), dates, OPTIONS.losses, "variance", collected
        )
        scored = SeriesScores(NAMES, int(rows.sum()), UNTESTED, found)
        summary = SeriesSummary(position, f"s{position:02}", scored=[(1, None, scored)])
        all_series.append(SeriesLosses(summary, collected.packed))
    [panel] = PooledSeries.of(OPTIONS, lambda: all_series).panels
    setup = setup_of(OPTIONS, panel)
    scores = [standings(setup, panel, loss.title, True) for loss in OPTIONS.losses]
    qlike, mse = on_any_calendar(panel, list(map(Evidence.of, scores)))[0]
    decisions = [decide(evidence) for evidence in ([qlike], [mse], [qlike, mse])]

    gaps = np.subtract(*(np.log(forecasts) + actual / forecasts))
    stacked = gaps[present].mean() / gaps[present].std() * np.sqrt(present.sum())
    wins = int(((gaps * present).sum(axis=1) > 0).sum())
    naive = [
        2 * stats.norm.sf(abs(stacked)),
        2 * stats.binom.cdf(min(wins, SERIES - wins), SERIES, 0.5),
    ]
    return [each.status == "clear_winner" for each in decisions] + [p < LEVEL for p in naive]


def coverage_trial(generator, dates, probability):
    """A right VaR, of returns whose tails coincide as a t(6) copula's do."""
    returns = together(generator, dates) / np.sqrt(generator.chisquare(6, dates) / 6)
    shares = (returns < stats.t.ppf(probability, 6)).mean(axis=0)
    return (coverage_test(shares, probability, 1).p_value or 0) < LEVEL


def desks(generator, series, dates, errors):
    """The book's VaR evaluation. Each forecast is the right 1% VaR times its own error."""
    volatilities = np.exp(0.3 * persistent(generator, 0.98, dates, series))
    shocks = together(generator, dates, series) / np.sqrt(generator.chisquare(6, dates) / 6)
    right = stats.t.ppf(0.99, 6) * volatilities
    listed = [
        {
            "name": f"s{desk:02}",
            "returns": (volatilities * shocks)[desk].tolist(),
            "risk_forecasts": [
                {"name": name, "value_at_risk": (right * error)[desk].tolist()}
                for name, error in errors.items()
            ],
        }
        for desk in range(series)
    ]
    request = BookRequest(series=listed, default_models=False, resamples=1000)
    return book(request).result.horizons[0].var_evaluations[0]


def finding(work, rate, trials, detail=""):
    met = bool(rate <= MOST)
    return Finding(work, f"{rate:.1%}", f"≤ {MOST:.0%}", met, f"{trials:,} trials{detail}")


def false_winners(trials, ragged, rho):
    generator = np.random.default_rng([ragged, round(100 * rho)])
    rates = np.mean([trial(generator, ragged, rho) for _ in range(trials)], axis=0)
    qlike, mse, both, stacked, wins = rates.tolist()
    return finding(
        f"Clear winners, variance, {'ragged' if ragged else 'balanced'}, errors' ρ {rho:g}",
        max(qlike, mse),
        trials,
        f"; qlike {qlike:.1%}, mse {mse:.1%}, both {both:.1%}; under qlike, stacked rows "
        f"{stacked:.0%} and wins {wins:.0%}",
    )


def false_var_winners(trials, rho, series=5):
    generator, crowned = np.random.default_rng([2, round(100 * rho)]), 0
    for _ in range(trials):
        errors = {name: np.exp(0.1 * persistent(generator, rho, DATES, series)) for name in NAMES}
        crowned += desks(generator, series, DATES, errors).decision.status == "clear_winner"
    return finding(
        f"Clear winners, VaR, {series} desks, errors' ρ {rho:g}", crowned / trials, trials
    )


def false_rejections(trials, series, dates):
    generator, by_rule, rejected = np.random.default_rng([3, series, dates]), 0, 0
    for _ in range(trials):
        tested = desks(generator, series, dates, {"right": 1.0})
        by_rule += len(tested.forecasts[0].failing) > series / 10
        rejected += tested.decision.status == "all_rejected"
    work = f"A right VaR rejected for a book of {series} desks, {dates:,} dates"
    return finding(work, rejected / trials, trials, f"; on over a tenth {by_rule / trials:.1%}")


def false_coverage(trials, dates, probability):
    generator = np.random.default_rng(0)
    rate = np.mean([coverage_trial(generator, dates, probability) for _ in range(trials)])
    work = f"A right {probability:.1%} VaR rejected by pooled coverage, {dates:,} dates"
    return finding(work, rate, trials)


STUDIES = [
    *((false_winners, ragged, rho) for ragged in (False, True) for rho in (0, 0.97)),
    *((false_var_winners, rho) for rho in (0, 0.97)),
    *((false_rejections, *design) for design in ((5, 250), (5, 1000), (20, 250))),
    *((false_coverage, *design) for design in ((250, 0.01), (1000, 0.01), (1000, 0.025))),
]


def run():
    with ProcessPoolExecutor(2) as processes:
        started = [processes.submit(study, TRIALS, *design) for study, *design in STUDIES]
        yield from (each.result() for each in started)


if __name__ == "__main__":
    for study, *design in STUDIES:
        print(study(int(sys.argv[1]), *design), flush=True)
