"""How often each comparison rejects when it should not, and when it should, at a nominal 5%.

    python -m benchmarks size_and_power             the default tests beside their targets
    python -m benchmarks.size_and_power [study ...]  every design, beside the classical tests

Each design has its own seed, so both print the same rates.
"""

import sys
import zlib
from collections import defaultdict
from itertools import product

import numpy as np

from app.inference.adaptive_cosine import adaptive_cosine
from app.inference.diebold_mariano import choose_estimator, diebold_mariano
from app.inference.long_run import default_lags
from app.inference.mincer_zarnowitz import calibration, mincer_zarnowitz
from app.inference.moment_tests import giacomini_white
from app.schemas.standings import ConfidenceSetOptions, DmOptions
from app.services.scoring.standings import ComparisonSetup
from benchmarks.designs import PROXIES, log_errors, markets, mse, overlap_errors, qlike, squared
from benchmarks.harness import Finding

LEVEL = 0.05
TRIALS, PAIR_TRIALS, DRAWS = 400, 1000, 300
ROWS = (250, 1000, 2500)
OVERLAPS = [(50, 1), (250, 1), (1000, 1), (250, 10), (250, 22), (1000, 22), (250, 60)]
NAMES = list("abcde")
PAIRS = np.triu_indices(len(NAMES), 1)


def seeded(*design):
    return np.random.default_rng(zlib.crc32(repr(design).encode()))


def rejects(p_value):
    return p_value is not None and p_value < LEVEL


def averaged(trials):
    """The mean of each named outcome."""
    outcomes = defaultdict(list)
    for trial in trials:
        for name, value in trial.items():
            outcomes[name].append(value)
    return {name: float(np.mean(values)) for name, values in outcomes.items()}


def standings(losses, horizon, seed, classical=False):
    dm = DmOptions(variance=choose_estimator("auto", horizon) if classical else "auto")
    method = ConfidenceSetOptions(method="bootstrap" if classical else "auto")
    setup = ComparisonSetup(NAMES, NAMES[-1], horizon, LEVEL, dm, DRAWS, seed, method)
    return setup.standings(losses, "loss", robust=True)


def among_equals(losses, horizon, seed, classical):
    """What is said of five equally good forecasts. DM's rate is over their ten pairs."""
    found = {}
    for prefix in ["", "Classical "][: 1 + classical]:
        score = standings(losses, horizon, seed, classical=bool(prefix))
        found[f"{prefix}DM"] = [rejects(pair.p_value) for pair in score.comparisons]
        found[f"{prefix}set"] = all(standing.in_confidence_set for standing in score.ranking)
        found[f"{prefix}SPA"] = rejects(score.spa.p_value)
    return found


def two_tests(losses, horizon=1):
    """Whether the default DM and the classical one tell the first forecast from the last."""
    tests = adaptive_cosine(losses.own, horizon, losses.persistence, losses.steep)
    differences = losses.own[0] - losses.own[-1]
    classical = diebold_mariano(differences, horizon, choose_estimator("auto", horizon))
    return {"DM": rejects(tests.p_values[0, -1]), "Classical DM": rejects(classical.p_value)}


def persistent(classical=True):
    """Five equal forecasts: the true variance, each times its own lognormal AR(1) error."""

    def trials(rows, rho, proxy):
        generator = seeded(rows, rho, proxy)
        for seed, (actual, truth) in enumerate(markets(generator, TRIALS, rows, proxy)):
            forecasts = truth * np.exp(0.3 * log_errors(generator, 5, rows, rho))
            losses = qlike(actual, forecasts)
            found = among_equals(losses, 1, seed, classical)
            by_mse = adaptive_cosine((actual - forecasts) ** 2, 1, losses.persistence, steep=True)
            found["DM, mse"] = by_mse.p_values[PAIRS] < LEVEL
            yield found | {"Either loss": found["DM, mse"] | found["DM"]}

    for design in product(ROWS, (0, 0.9, 0.97, 0.99), PROXIES):
        yield "n {}, ρ {}, {}".format(*design), averaged(trials(*design))


def overlapping(classical=True):
    """Five equal forecasts, whose errors are overlapping sums of normal noise."""

    def trials(rows, horizon):
        generator = seeded(rows, horizon)
        for seed in range(PAIR_TRIALS):
            losses = squared(overlap_errors(generator, 5, rows, horizon))
            found = among_equals(losses, horizon, seed, classical)
            if classical:
                test = giacomini_white(losses.own[0] - losses.own[1], horizon)
                found["Giacomini-White"] = rejects(test.p_value)
            yield found

    for design in OVERLAPS:
        yield "n {}, h {}".format(*design), averaged(trials(*design))


def power(rhos=(0, 0.9, 0.97), sets=True):
    """Graded forecasts. DM tests the best against the worst, which the set should drop."""

    def outcomes(losses, horizon, seed):
        found = two_tests(losses, horizon)
        for prefix in ("", "Classical ") if sets and seed < TRIALS else ():
            score = standings(losses, horizon, seed, classical=bool(prefix))
            (worst,) = (standing for standing in score.ranking if standing.name == NAMES[-1])
            found[f"{prefix}set"] = not worst.in_confidence_set
            found[f"{prefix}SPA"] = rejects(score.spa.p_value)
        return found

    def sums(rows, horizon):
        generator, sizes = seeded("power", rows, horizon), np.sqrt(np.linspace(1, 1.5, 5))[:, None]
        for seed in range(PAIR_TRIALS):
            errors = sizes * overlap_errors(generator, 5, rows, horizon)
            yield outcomes(squared(errors), horizon, seed)

    def noisy(rows, rho, proxy):
        generator = seeded("power", rows, rho, proxy)
        # Low rates need more trials for their ratio to settle.
        trials = PAIR_TRIALS * (4 if (rows, rho) == (ROWS[0], 0) else 1)
        sizes = np.linspace(0.3, 0.4 if proxy == "RV" else 0.6, 5)[:, None]
        for seed, (actual, truth) in enumerate(markets(generator, trials, rows, proxy)):
            forecasts = truth * np.exp(sizes * log_errors(generator, 5, rows, rho))
            yield outcomes(qlike(actual, forecasts), 1, seed)

    for design in OVERLAPS[:-1]:
        yield "n {}, h {}".format(*design), averaged(sums(*design))
    for rho, rows, proxy in product(rhos, ROWS[:2], PROXIES):
        yield f"n {rows}, ρ {rho}, {proxy}", averaged(noisy(rows, rho, proxy))


def biased(rows, proxy, loss, factors):
    generator = seeded("biased", rows, proxy)
    paths = markets(generator, 2 * PAIR_TRIALS, rows, proxy)
    return averaged(two_tests(loss(actual, np.outer(factors, truth))) for actual, truth in paths)


def awkward():
    """Pairs whose loss difference is skewed or drifts unseen. All but 1 and 1.3 are equal."""

    def one_persists(generator, rows):
        errors = [log_errors(generator, 1, rows, rho)[0] for rho in (0.97, 0)]
        return np.exp(0.3 * np.array(errors))

    def two_speeds(generator, rows):
        fast, slow = (log_errors(generator, 2, rows, rho) for rho in (0.85, 0.995))
        return np.exp(0.25 * fast + 0.17 * slow)

    def both_share(generator, rows):
        # The two multiples whose expected QLIKE is the same.
        low = np.exp(0.3**2 / 2) / (3 * np.log(1.5))
        return np.array([[low], [1.5 * low]]) * np.exp(0.3 * log_errors(generator, 1, rows, 0.97))

    for rows in ROWS:
        yield f"0.8 and 1.2, mse, n {rows}, t(5)", biased(rows, PROXIES[1], mse, [0.8, 1.2])
    for rows, proxy in product(ROWS[:2], PROXIES[:2]):
        yield f"1 and 1.3, qlike, n {rows}, {proxy}", biased(rows, proxy, qlike, [1, 1.3])
    for errors, rows, proxy in product(
        (one_persists, two_speeds, both_share), ROWS[:2], PROXIES[::2]
    ):
        generator = seeded(errors.__name__, rows, proxy)
        paths = markets(generator, PAIR_TRIALS, rows, proxy)
        trials = (two_tests(qlike(y, truth * errors(generator, rows))) for y, truth in paths)
        yield f"{errors.__name__.replace('_', ' ')}, n {rows}, {proxy}", averaged(trials)


def bias():
    """The true variance, summed over the horizon. For power it is 25% too high."""

    def trial(proxies, variances, horizon):
        actual = np.convolve(proxies, np.ones(horizon), "valid")
        truth = horizon + (variances[: len(actual)] - 1) * np.sum(0.95 ** np.arange(horizon))
        lags, found = default_lags(len(actual), horizon), {}
        for suffix, forecast in (("", truth), (" power", 1.25 * truth)):
            regression = mincer_zarnowitz(actual, forecast, lags)
            found[f"Mincer-Zarnowitz{suffix}"] = rejects(regression.p_value)
            calibrated = calibration(actual, forecast, horizon, relative=True)
            found[f"calibration{suffix}"] = rejects(calibrated.p_value)
        return found

    designs = [(250, 1, "r²"), (1000, 1, "r²"), (1000, 1, "RV"), (1000, 10, "r²")]
    for rows, horizon, proxy in designs:
        paths = markets(seeded("bias", rows, horizon), 2 * PAIR_TRIALS, rows + horizon - 1, proxy)
        yield f"n {rows}, h {horizon}, {proxy}", averaged(trial(*p, horizon) for p in paths)


def run():
    def worst(work, rates, target, at_most):
        design = (max if at_most else min)(rates, key=rates.get)
        met = rates[design] <= target if at_most else rates[design] >= target
        bound = f"{'≤' if at_most else '≥'} {target:.0%}"
        return Finding(work, f"{rates[design]:.1%}", bound, met, f"worst of {len(rates)}: {design}")

    nulls = dict([*persistent(classical=False), *overlapping(classical=False)])

    def column(name):
        return {design: rates[name] for design, rates in nulls.items() if name in rates}

    yield worst("DM rejects a true null", column("DM"), 0.07, at_most=True)
    yield worst("The same under mse", column("DM, mse"), 0.07, at_most=True)
    yield worst("The 95% set holds five equals", column("set"), 0.92, at_most=False)
    spa = list(column("SPA").values())
    mean, spread = float(np.mean(spa)), f"mean of {len(spa)} designs, at most {max(spa):.1%}"
    yield Finding("SPA rejects a true null", f"{mean:.1%}", "≤ 7%", mean <= 0.07, spread)
    kept = {name: r["DM"] / r["Classical DM"] for name, r in power(rhos=[0], sets=False)}
    work, shortest = "DM's share of the classical power", kept.pop("n 50, h 1")
    yield worst(f"{work}, errors not persistent, from 250 rows", kept, 0.85, at_most=False)
    yield Finding(f"{work}, 50 rows", f"{shortest:.1%}")
    heavy = {"n 2500, t(5)": biased(2500, PROXIES[1], mse, [0.8, 1.2])["DM"]}
    yield worst("DM rejects 0.8 against 1.2 times the truth under mse", heavy, 0.07, at_most=True)


def table(study):
    print(f"\n### {study.__name__}\n\n{study.__doc__}\n")
    for position, (design, rates) in enumerate(study()):
        if position == 0:
            print(f"| Design | {' | '.join(rates)} |\n|{' --- |' * (1 + len(rates))}")
        print(f"| {design} | {' | '.join(f'{rate:.1%}' for rate in rates.values())} |", flush=True)


STUDIES = {study.__name__: study for study in (persistent, overlapping, power, awkward, bias)}

if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        table(STUDIES[name])
