"""Bootstrap intervals: how often they cover, and what they cost. And how still `next` holds.

`python -m benchmarks.intervals 200` measures coverage alone, with 200 trials in place of 1,000.
"""

import math
import sys
import time
from dataclasses import replace
from functools import partial

import numpy as np
from arch import arch_model
from arch.data import nasdaq
from scipy import stats

from benchmarks.harness import Finding, fastest, speedup
from benchmarks.refits import series
from benchmarks.release import against_release
from tests.predictors.helpers import linex, run_backtest, run_forecast

TRIALS, DRAWS, BURN_IN, POINTS = 1000, 199, 500, 4
GARCH, GJR = (0.05, 0.15, 0.0, 0.8), (0.05, 0.05, 0.14, 0.83)
# Of the variance, 5% VaR, 1% VaR and 2.5% ES, from a separate implementation of the method.
EXPECTED = {
    (1000, None): (87.5, 90.6, 90.3, 87.5),
    (500, 6): (88.6, 92.6, 86.7, 83.6),
    (1000, 6): (88.1, 90.3, 88.8, 85.0),
}
GJR_T = {"kind": "gjr", "distribution": {"kind": "student_t"}}
TRUE_PATHS, LINEX_A = 200_000, 0.5


def shocks(generator, degrees, size):
    if degrees is None:
        return generator.standard_normal(size)
    return generator.standard_t(degrees, size) * math.sqrt(1 - 2 / degrees)


def simulate(parameters, z, variance=1.0):
    """The returns that these shocks make, and the variance that follows them."""
    (omega, alpha, gamma, beta), returns = parameters, []
    for shock in z:
        returns.append(e := variance**0.5 * shock)
        variance = omega + (alpha + gamma * (e < 0)) * e * e + beta * variance
    return returns, variance


def true_tail(degrees, p):
    """The VaR and ES of a shock."""
    if degrees is None:
        return -stats.norm.ppf(p), stats.norm.pdf(stats.norm.ppf(p)) / p
    q = -stats.t.ppf(p, degrees)
    shortfall = (degrees + q * q) / (degrees - 1) * stats.t.pdf(q, degrees) / p
    return np.array([q, shortfall]) * math.sqrt(1 - 2 / degrees)


def trial(seed, parameters, rows, degrees, **request):
    """A forecast's steps, and the true next variance."""
    z = shocks(np.random.default_rng([1, seed]), degrees, BURN_IN + rows)
    returns, variance = simulate(parameters, z.tolist())
    request |= {"returns": returns[BURN_IN:], "uncertainty": {"draws": DRAWS}, "seed": seed}
    return run_forecast(**request).result.steps, variance


def one_day(seed, parameters, rows, degrees, model):
    options = {"model": model, "tail_probabilities": [0.05, 0.01, 0.025]}
    (step,), variance = trial(seed, parameters, rows, degrees, **options)
    five, one, basel = step.risk
    return {
        "variance": (step.variance_interval, variance),
        "5% VaR": (five.value_at_risk_interval, variance**0.5 * true_tail(degrees, 0.05)[0]),
        "1% VaR": (one.value_at_risk_interval, variance**0.5 * true_tail(degrees, 0.01)[0]),
        "2.5% ES": (
            basel.expected_shortfall_interval,
            variance**0.5 * true_tail(degrees, 0.025)[1],
        ),
    }


def ten_days(seed):
    options = {"model": GJR_T, "horizon": 10, "cumulative": True, "tail_probabilities": [0.01]}
    steps, variance = trial(seed, GJR, 1000, 6, **options, paths=50_000)
    z = shocks(np.random.default_rng([2, seed]), 6, (10, TRUE_PATHS))
    losses = np.sort(-sum(simulate(GJR, z, variance)[0]))[-TRUE_PATHS // 100 :]
    (risk,), total = steps[-1].risk, 10 + (variance - 1) * (1 - 0.95**10) / 0.05
    return {
        "variance": (steps[-1].cumulative_variance_interval, total),
        "1% VaR": (risk.value_at_risk_interval, losses[0]),
        "1% ES": (risk.expected_shortfall_interval, losses.mean()),
    }


def optimum(seed):
    (step,), variance = trial(seed, GARCH, 1000, None, losses=[linex(LINEX_A)])
    return {"optimal return": (step.optimal[0].interval, -LINEX_A * variance / 2)}


def coverage(title, design, trials, expected=None):
    held = []
    for found in map(design, range(trials)):
        ends = np.array([(i.lower, i.upper) if i else (0, 0) for i, _ in found.values()], float)
        truths = np.array([truth for _, truth in found.values()])
        held.append(~(truths < ends[:, 0]) & ~(truths > ends[:, 1]))
    rates = 100 * np.mean(held, axis=0)
    measured = ", ".join(f"{name} {rate:.1f}" for name, rate in zip(found, rates, strict=True))
    finding = Finding(f"Percent of 90% intervals that cover: {title}", measured)
    finding = replace(finding, detail=f"{trials:,} trials of {DRAWS} draws")
    if expected is None:
        return finding
    target = f"within {POINTS} of {', '.join(map(str, expected))}"
    return replace(finding, target=target, met=bool(np.abs(rates - expected).max() <= POINTS))


def coverages(trials=TRIALS):
    empirical = {"kind": "garch", "mean": "zero", "distribution": {"kind": "empirical"}}
    for (rows, degrees), expected in EXPECTED.items():
        design = partial(one_day, parameters=GARCH, rows=rows, degrees=degrees, model=empirical)
        law = f"t({degrees})" if degrees else "normal"
        yield coverage(f"GARCH, empirical tails, {rows:,} rows, {law}", design, trials, expected)
    design = partial(one_day, parameters=GJR, rows=1000, degrees=6, model=GJR_T)
    yield coverage("GJR-t with a fitted mean", design, trials)
    yield coverage(f"GARCH with a fitted mean, LINEX at a = {LINEX_A}", optimum, trials)
    yield coverage("GJR-t, sums of ten days", ten_days, trials // 4)


def cost():
    findings = []
    for name, returns in series().items():
        returns = returns[-1000:]
        request = {"returns": returns.tolist(), "tail_probabilities": [0.01], "uncertainty": {}}
        ours, _ = fastest(partial(run_forecast, **request), clock=time.process_time)
        fit = partial(arch_model(returns, rescale=False).fit, disp="off")
        theirs, _ = fastest(fit, 5, time.process_time)
        work = "A GARCH forecast with 999 draws, against 20 arch fits"
        findings.append(speedup(work, ours, 20 * theirs, 1, name))
    detail = "; ".join(each.detail for each in findings)
    return replace(min(findings, key=lambda each: each.figure), detail=detail)


def ten_day_backtest(returns, **options):
    request = {"returns": returns.tolist(), "models": [GJR_T], "window": {"size": 1000}}
    return request | {"horizons": [10], "cumulative": True, "tail_probabilities": [0.01]} | options


def steadiness(seeds=30):
    spreads = {}
    index = 100 * np.diff(np.log(nasdaq.load()["Adj Close"].to_numpy()))
    for name, returns in ({"NASDAQ": index} | series()).items():
        runs = (run_backtest(**ten_day_backtest(returns[-1030:], seed=s)) for s in range(seeds))
        tails = [run.result.next[0].risk[0] for run in runs]
        values = np.array([tail.expected_shortfall for tail in tails])
        stated = np.array([tail.expected_shortfall_standard_error for tail in tails], float)
        spreads[name] = np.array([values.std(ddof=1), stated.mean()]) / values.mean()
    worst = max(spread for spread, _ in spreads.values())
    detail = "; ".join(f"{name} {s:.2%} (stated {e:.2%})" for name, (s, e) in spreads.items())
    work = f"A ten-day 1% ES in `next`, GJR-t: standard deviation over {seeds} seeds"
    return Finding(work, f"{worst:.2%}", "< 1%", worst < 0.01, detail)


def backtest_time():
    request = ten_day_backtest(series()["S&P 500"][-2000:])
    ours, before = against_release("0.2.0", TIMED_BACKTEST, request)
    return speedup("That backtest at 1,000 origins, against release 0.2", ours[0], before[0], 1)


TIMED_BACKTEST = """
from app.schemas.backtest import BacktestRequest
from app.services.backtest import backtest
works = [lambda: backtest(BacktestRequest.model_validate(given))]
"""


def run():
    yield cost()
    yield steadiness()
    yield backtest_time()
    yield from coverages()


if __name__ == "__main__":
    for row in coverages(int(sys.argv[1])):
        print(row.work, row.measured, row.target, row.verdict, row.detail, sep=" | ", flush=True)
