"""How often each test rejects when it should not, and when it should. Prints Markdown tables.

    python -m benchmarks.size_and_power [study ...]

Every rate is at a nominal 5% and comes from a fixed seed.
"""

import sys

import numpy as np

from app.inference.diebold_mariano import diebold_mariano
from app.inference.long_run import default_lags
from app.inference.mincer_zarnowitz import calibration, mincer_zarnowitz
from app.inference.moment_tests import giacomini_white
from app.schemas.standings import DmOptions
from app.services.evaluation.standings import Contest, Losses
from app.services.evaluation.verdict import judge
from benchmarks import false_alarms

LEVEL = 0.05
DRAWS = 500
OVERLAPS = [(250, 1), (1000, 1), (250, 10), (250, 22), (1000, 22), (250, 60)]


def overlap_losses(generator, count, rows, horizon):
    """Equally good forecasts' losses: squared overlapping sums of normal noise, with mean 1."""
    sums = generator.standard_normal((count, rows + horizon)).cumsum(axis=1)
    return (sums[:, horizon:] - sums[:, :-horizon]) ** 2 / horizon


def garch_paths(generator, count, rows):
    """Returns and variances of Gaussian GARCH(1,1) paths: omega 0.05, alpha 0.08, beta 0.87."""
    shocks = generator.standard_normal((count, rows + 100))
    variances = np.ones_like(shocks)
    for row in range(1, rows + 100):
        variances[:, row] = 0.05 + (0.08 * shocks[:, row - 1] ** 2 + 0.87) * variances[:, row - 1]
    return zip((np.sqrt(variances) * shocks)[:, 100:], variances[:, 100:], strict=True)


def rejects(p_value):
    return p_value is not None and p_value < LEVEL


def rates(trials):
    return [f"{rate:.1%}" for rate in np.mean(list(trials), axis=0)]


def table(title, headings, rows):
    print(f"\n### {title}\n")
    print(f"| {' | '.join(headings)} |\n|{' --- |' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def pairwise(generator):
    def trial(rows, horizon):
        first, second = overlap_losses(generator, 2, rows, horizon)
        equal, unequal = first - second, 1.5 * first - second
        rules = ("auto", "newey_west", "rectangular", "cosine")
        tests = [diebold_mariano(equal, horizon, rule) for rule in rules]
        tests += [diebold_mariano(unequal, horizon)]
        tests += [giacomini_white(differences, horizon) for differences in (equal, unequal)]
        return [rejects(test.p_value) for test in tests]

    headings = ["n, h", "DM `auto`", "`newey_west`", "`rectangular`", "`cosine`", "DM power"]
    table(
        "Two forecasts (10,000 trials)",
        [*headings, "Giacomini-White", "Its power"],
        ([f"{n}, {h}", *rates(trial(n, h) for _ in range(10_000))] for n, h in OVERLAPS),
    )


def several(generator):
    names = list("abcde")

    def trial(losses, horizon):
        seed = int(generator.integers(2**32))
        contest = Contest(names, "e", horizon, LEVEL, DmOptions(), DRAWS, seed)
        score = contest.standings(Losses(losses), "loss", robust=True)
        kept = {standing.name: standing.in_confidence_set for standing in score.ranking}
        different = any(pair.outcome != "no_difference" for pair in score.comparisons)
        real = "the lead is real" in judge([score], LEVEL, horizon)
        return kept["a"], all(kept.values()), kept["e"], rejects(score.spa.p_value), different, real

    def both(equal, graded, horizon):
        held, all_held, _, spa, holm, real = trial(equal, horizon)
        best_held, _, worst_held, spa_power, *_ = trial(graded, horizon)
        return best_held, held, all_held, spa, holm, real, not worst_held, spa_power

    def overlapping(rows, horizon):
        for _ in range(1000):
            losses = overlap_losses(generator, 5, rows, horizon)
            yield both(losses, losses * np.linspace(1, 1.5, 5)[:, None], horizon)

    def qlike(rows):
        for returns, variances in garch_paths(generator, 1000, rows):
            errors = generator.standard_normal((5, rows))
            sizes = (0.3, np.linspace(0.3, 0.6, 5)[:, None])
            forecasts = (variances * np.exp(size * errors) for size in sizes)
            yield both(*(np.log(values) + returns**2 / values for values in forecasts), 1)

    cases = [(f"{n}, {h}", overlapping(n, h)) for n, h in [(50, 1), *OVERLAPS]]
    cases += [(f"{n}, 1, QLIKE", qlike(n)) for n in (250, 1000)]
    table(
        "Five forecasts (1,000 trials)",
        [
            *("n, h", "Set holds the best", "Holds a given equal", "Holds all equals"),
            *("SPA", "Any Holm test", "Verdict", "Set drops the worst", "SPA power"),
        ],
        ([label, *rates(trials)] for label, trials in cases),
    )


def bias(generator):
    def trial(returns, variances, horizon, intervals):
        rows = len(returns) - horizon + 1
        proxy = returns**2
        if intervals > 1:
            proxy = variances * generator.chisquare(intervals, len(returns)) / intervals
        actual = np.convolve(proxy, np.ones(horizon), "valid")
        truth = horizon + (variances[:rows] - 1) * np.sum(0.95 ** np.arange(horizon))
        return [
            rejects(test.p_value)
            for forecast in (truth, 1.25 * truth)
            for test in (
                mincer_zarnowitz(actual, forecast, default_lags(rows, horizon)),
                calibration(actual, forecast, horizon, relative=True),
            )
        ]

    cases = [(250, 1, 1), (1000, 1, 1), (2500, 1, 1), (1000, 1, 78), (1000, 10, 1), (2500, 22, 1)]
    table(
        "Bias (2,000 trials)",
        ["n, h, proxy", "Mincer-Zarnowitz", "`calibration`", "MZ power", "`calibration` power"],
        (
            [
                f"{n}, {h}, {'r²' if m == 1 else 'RV'}",
                *rates(trial(*path, h, m) for path in garch_paths(generator, 2000, n + h - 1)),
            ]
            for n, h, m in cases
        ),
    )


def warnings(_):
    markets = false_alarms.all_markets()
    cases, alarms = false_alarms.false_alarms(markets)
    windows = false_alarms.WINDOWS
    raised = [sum(label[2] == rows for label, *_ in alarms) for rows in windows]
    table(
        f"Input warnings ({len(markets)} real series)",
        ["", *(f"{rows} rows" for rows in windows)],
        [
            [
                "False alarms",
                *(f"{x} of {cases[n]:,}" for x, n in zip(raised, windows, strict=True)),
            ],
            *(
                [mistake, *(f"{shares[n]:.0%}" if n in shares else "" for n in windows)]
                for mistake, shares in false_alarms.detections(markets).items()
            ),
        ],
    )


STUDIES = {study.__name__: study for study in (pairwise, several, bias, warnings)}

if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        STUDIES[name](np.random.default_rng(0))
