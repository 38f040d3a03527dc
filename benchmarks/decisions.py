"""How often the decision itself is wrong, and how often it rules out what is plainly bad.

    python -m benchmarks decisions             the worst design of each study, beside its target
    python -m benchmarks.decisions [study ...]  every design

The study of real series needs VOLSCORE_TEST_DATA.
"""

import os
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from app.schemas.backtest import BacktestRequest
from app.schemas.evaluation import EvaluationRequest
from app.schemas.standings import DmOptions
from app.schemas.var_evaluation import VarEvaluationRequest
from app.services.backtest import backtest
from app.services.evaluation import evaluate
from app.services.inputs.var_forecasts import VarForecast
from app.services.scoring.decision import Evidence, decide
from app.services.scoring.standings import ComparisonSetup
from app.services.scoring.var_scoring import score_var
from app.services.var_evaluation import evaluate_var
from benchmarks.designs import PROXIES, log_errors, markets, mse, overlap_errors, qlike, squared
from benchmarks.harness import Finding
from benchmarks.risk_size import garch_paths
from benchmarks.size_and_power import LEVEL, NAMES, OVERLAPS, ROWS, averaged, seeded, table

TRIALS = int(os.environ.get("TRIALS", "1000"))
RHOS = (0, 0.9, 0.97, 0.99)
STRETCH, DRAWS = 2500, 200
NORMAL_VAR, NORMAL_ES = 2.3263, 2.6652
MODELS = [
    {"kind": "garch"},
    {"kind": "gjr", "name": "gjr_t", "distribution": {"kind": "student_t"}},
    {"kind": "riskmetrics"},
]


def evidence(losses, title, horizon=1):
    names = NAMES[: len(losses.own)]
    setup = ComparisonSetup(names, names[-1], horizon, LEVEL, DmOptions(), DRAWS, 0)
    return Evidence.of(setup.standings(losses, title, robust=True))


def crowns(*evidence):
    return decide(evidence).status == "clear_winner"


def variances():
    """`clear_winner` between two equally good variance forecasts. More rivals make it rarer."""

    def trials(rows, rho, proxy):
        generator = seeded("decision", rows, rho, proxy)
        for actual, truth in markets(generator, TRIALS, rows, proxy):
            forecasts = truth * np.exp(0.3 * log_errors(generator, 2, rows, rho))
            first, second = (evidence(f(actual, forecasts), f.__name__) for f in (qlike, mse))
            yield {"One loss": crowns(first), "Default losses": crowns(first, second)}

    for design in product(ROWS, RHOS, PROXIES):
        yield "n {}, ρ {}, {}".format(*design), averaged(trials(*design))


def var():
    """`clear_winner` between two equally good 1% VaR forecasts, without an ES and with one."""
    options = VarEvaluationRequest.model_construct(forecasts=[], resamples=DRAWS)

    def decision(returns, spreads, with_es):
        forecasts = [
            VarForecast(name, 0.01, NORMAL_VAR * own, NORMAL_ES * own if with_es else None)
            for name, own in zip("ab", spreads, strict=True)
        ]
        rows = np.arange(len(returns))
        layout = {"horizon": 1, "overlapping": False, "rows": rows, "steps": rows, "dates": None}
        return score_var(options, forecasts, [], returns=returns, **layout).result.decision

    def trials(rows, rho):
        generator = seeded("var decision", rows, rho)
        for returns, truth in zip(*garch_paths(generator, TRIALS, rows, None), strict=True):
            spreads = np.sqrt(truth * np.exp(0.3 * log_errors(generator, 2, rows, rho)))
            alone, joint = (decision(returns, spreads, with_es) for with_es in (False, True))
            yield {
                "One loss": alone.status == "clear_winner",
                "Default losses": joint.status == "clear_winner",
                "Chosen by backtests": joint.basis == "backtests",
            }

    for design in product(ROWS, (0, 0.97)):
        yield "n {}, ρ {}".format(*design), averaged(trials(*design))


def regret():
    """Whether the bound covers the true regret: that of `use`, and those of all at once.

    Equal forecasts have no regret, so they are graded, by about the gap that the test can just see.
    """

    def covered(losses, expected, title, horizon=1):
        found, true = evidence(losses, title, horizon), expected - expected.min()
        held = {name: own.upper >= true[NAMES.index(name)] for name, own in found.regrets.items()}
        count = len(expected)
        return {f"Use, of {count}": held[decide([found]).use], f"All {count}": all(held.values())}

    def noisy(rows, rho, proxy):
        generator = seeded("regret", rows, rho, proxy)
        noise = np.sqrt((0.3 if proxy == "RV" else 3) + 0.1 * (1 + rho**2) / (1 - rho**2))
        sizes = np.sqrt(0.09 + np.linspace(0, 0.8 * noise / np.sqrt(rows), 5))
        for actual, truth in markets(generator, TRIALS, rows, proxy):
            forecasts = truth * np.exp(sizes[:, None] * log_errors(generator, 5, rows, rho))
            expected = np.exp(sizes**2 / 2)
            pair = covered(qlike(actual, forecasts[::4]), expected[::4], "qlike")
            yield pair | covered(qlike(actual, forecasts), expected, "qlike")

    def sums(rows, horizon):
        generator = seeded("regret", rows, horizon)
        expected = 1 + np.linspace(0, 2 * np.sqrt(horizon / rows), 5)
        for _ in range(TRIALS):
            errors = np.sqrt(expected)[:, None] * overlap_errors(generator, 5, rows, horizon)
            pair = covered(squared(errors[::4]), expected[::4], "mse", horizon)
            yield pair | covered(squared(errors), expected, "mse", horizon)

    for design in product(ROWS, RHOS, PROXIES):
        yield "n {}, ρ {}, {}".format(*design), averaged(noisy(*design))
    # Below ten horizons there is no decision.
    for design in (each for each in OVERLAPS if each[0] >= 10 * each[1]):
        yield "n {}, h {}".format(*design), averaged(sums(*design))


def real_series():
    """Percent returns and the window of each series: those used for tuning, and the others."""
    folder = Path(os.environ["VOLSCORE_TEST_DATA"])

    def of_prices(name):
        return 100 * np.diff(np.log(pd.read_csv(folder / name)["close"].to_numpy()))

    dow = [(own, 285) for own in pd.read_csv(folder / "dow29.csv", index_col=0).to_numpy().T]
    nikkei = pd.read_csv(folder / "nikkei_giot_laurent.csv")["value"].to_numpy()
    ftse = of_prices("ftse100_1992-01-21_2000-01-20.csv")
    return {
        "Tuning": [*dow[::2], (of_prices("sp500_daily_full.csv"), 1000)],
        "Held out": [*dow[1::2], (nikkei, 1000), (ftse, 285)],
    }


def real():
    """How often a constant variance, and a VaR 2.5 times too high, are ruled out against GJR-t."""

    def stretches(returns, window):
        request = {"returns": returns.tolist(), "models": MODELS, "window": {"size": window}}
        options = {"refit_every": 20, "tail_probabilities": [0.01], "resamples": DRAWS}
        (series,) = backtest(BacktestRequest(**request, **options)).series
        (gjr,) = (np.array(own.value_at_risk) for own in series.risk if own.name == "gjr_t")
        for start in range(0, max(1, len(series.rows) - STRETCH + 1), STRETCH // 2):
            part = slice(start, start + STRETCH)
            own, first = returns[series.rows[part]], series.rows[start]
            models = {each.name: each.values[part] for each in series.forecasts}
            pair, past = {"gjr_t": models["gjr_t"]}, returns[first - window : first]
            yield {
                "Constant": drops_constant(own, pair, past),
                "Constant, among four": drops_constant(own, models, past),
                "Hindsight's constant": drops_constant(own, pair, own),
                "High VaR": drops_high_var(own, gjr[part]),
            }

    def drops_constant(returns, rivals, sample):
        forecasts = rivals | {"constant": [float(np.mean(sample**2))] * len(returns)}
        sent = [{"name": name, "values": values} for name, values in forecasts.items()]
        request = EvaluationRequest(returns=returns.tolist(), forecasts=sent, resamples=DRAWS)
        return "constant" in evaluate(request).result.decision.ruled_out

    def drops_high_var(returns, own):
        sent = [{"name": f"{k}", "value_at_risk": (k * own).tolist()} for k in (1, 2.5)]
        request = VarEvaluationRequest(returns=returns.tolist(), forecasts=sent, resamples=DRAWS)
        return "2.5" in evaluate_var(request).result.decision.ruled_out

    for group, members in real_series().items():
        trials = [trial for member in members for trial in stretches(*member)]
        yield f"{group}, {len(trials)} stretches", averaged(trials)


def run():
    def worst(work, found, column, target=None, at_most=True):
        design = (max if at_most else min)(found, key=lambda name: found[name][column])
        rate, detail = found[design][column], f"worst of {len(found)}: {design}"
        if target is None:
            return Finding(work, f"{rate:.1%}", detail=detail)
        bound = f"{'≤' if at_most else '≥'} {target:.0%}"
        met = rate <= target if at_most else rate >= target
        return Finding(work, f"{rate:.1%}", bound, met, detail)

    for kind, found in (("variance", dict(variances())), ("VaR", dict(var()))):
        yield worst(f"A clear winner among equal {kind} forecasts", found, "One loss", 0.07)
        yield worst("The same under the default losses", found, "Default losses")
    found = dict(regret())
    for count in (2, 5):
        work = f"The regret bound holds, among {count} forecasts"
        yield worst(work, found, f"Use, of {count}", 0.93, at_most=False)
    if "VOLSCORE_TEST_DATA" in os.environ:
        found = dict(real())
        yield worst("A constant variance is ruled out", found, "Constant", 0.9, at_most=False)
        yield worst("A VaR 2.5 times too high is ruled out", found, "High VaR", 0.95, at_most=False)


STUDIES = {study.__name__: study for study in (variances, var, regret, real)}

if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        table(STUDIES[name])
