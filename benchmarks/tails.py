"""Tails read off residuals: whether they keep their coverage, and what they cost."""

import time
from functools import partial

import numpy as np
import pandas as pd

from app.predictors.prediction import Prediction
from app.predictors.risk import tail_risk
from app.predictors.span import NEXT_ROW
from app.predictors.targets import RETURN
from app.schemas.backtest import BacktestRequest
from app.services.backtest import backtest
from app.services.forecasting.chunking import Task
from app.services.forecasting.study import Study
from app.services.forecasting.tasks import run_task
from app.volatility.model import History, Origins, Windows
from app.volatility.models.historical_simulation import HistoricalSimulation
from benchmarks.harness import Finding, duration, fastest, speedup
from tests.support import garch_returns, sp500_returns

WINDOW, PROBABILITY = 1000, 0.01
LAWS = ["normal", "empirical", "pareto_tails"]
cpu_time = partial(fastest, clock=time.process_time)


def run():
    series = {
        "S&P 500": sp500_returns().to_numpy(copy=True),
        "GARCH with t(4) shocks": heavy_returns(5000, seed=0),
        "Gaussian GARCH": garch_returns(5000),
    }
    yield from coverage()
    for name, returns in series.items():
        yield from overheads(name, returns[: 2 * WINDOW])
    for name, returns in series.items():
        for length in 250, 1000:
            yield rolling_quantile(name, returns, length)


def heavy_returns(rows, seed):
    shocks = np.random.default_rng(seed).standard_t(4, rows) / np.sqrt(2)
    variances = np.ones(rows)
    for row in range(1, rows):
        variances[row] = 0.05 + (0.08 * shocks[row - 1] ** 2 + 0.87) * variances[row - 1]
    return np.sqrt(variances) * shocks


def request(returns, law, **fields):
    models = [{"kind": "garch", "distribution": {"kind": law}}]
    fields |= {"window": {"size": WINDOW}, "tail_probabilities": [PROBABILITY]}
    return BacktestRequest.model_validate({"returns": returns.tolist(), "models": models} | fields)


def forecast(study):
    return run_task(study, Task(0, 0, study.origins, 0.0))


def coverage(samples=40, rows=2500):
    series = [heavy_returns(WINDOW + rows, seed) for seed in range(1, samples + 1)]
    for law in LAWS:
        rates = []
        for returns in series:
            limits = forecast(Study.of(request(returns, law, refit_every=25))).risk[0][0]
            rates.append(np.mean(-returns[WINDOW:] > limits[:-1]))
        rate, error = np.mean(rates), np.std(rates, ddof=1) / np.sqrt(samples)
        keeps = bool(0.008 <= rate <= 0.012)
        yield Finding(
            f"Breaches of a 1% GARCH VaR with `{law}` shocks, when they are t(4)",
            f"{rate:.2%}",
            "outside 0.8-1.2%" if law == "normal" else "0.8-1.2%",
            keeps != (law == "normal"),
            f"± {error:.2%}; {samples} series of {rows:,} forecasts",
        )


def overheads(name, returns):
    def seconds(law):
        own = request(returns, law)
        return cpu_time(lambda: backtest(own))[0], cpu_time(lambda: forecast(Study.of(own)))[0]

    plain, plain_forecasts = seconds("normal")
    for law in LAWS[1:]:
        whole, forecasts = seconds(law)
        yield Finding(
            f"`{law}` in a backtest of 1,000 GARCH refits, against `normal`: {name}",
            f"{whole / plain:.2f}×",
            "≤ 3×",
            whole <= 3 * plain,
            f"{duration(whole)} against {duration(plain)}; "
            f"{forecasts / plain_forecasts:.2f}× without the scoring",
        )


def rolling_quantile(name, returns, length):
    model = HistoricalSimulation(kind="historical_simulation", length=length)
    history, stops = History(returns, returns**2), np.arange(length, len(returns) + 1)
    windows, origins = Windows(stops - length, stops), Origins(stops, stops - length)

    def distribution():
        conditional = model.forecast(
            history, windows, model.estimate(history, windows).values, origins, 1
        )
        return Prediction(conditional, RETURN, 1).exact(NEXT_ROW)

    ours, found = cpu_time(lambda: distribution().quantile(PROBABILITY), 15)
    both, _ = cpu_time(lambda: tail_risk(distribution(), PROBABILITY), 15)
    losses = pd.Series(-returns).rolling(length)
    # This level picks the same order statistic.
    level = 1 - (int(length * PROBABILITY) + 0.5) / (length - 1)
    peer, expected = cpu_time(lambda: losses.quantile(level, interpolation="higher"), 15)
    np.testing.assert_allclose(-found, expected[length - 1 :], rtol=1e-12)
    work = f"Historical simulation's VaR over {length:,} rows, against pandas: {name}"
    return speedup(work, ours, peer, 1, f"{duration(both)} with its ES")
