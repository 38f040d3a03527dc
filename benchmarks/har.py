"""Rolling refits of log-HAR and HARQ, against a loop over statsmodels."""

import time
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from arch.data import nasdaq, sp500

from app.volatility.model import History, Origins, Windows
from app.volatility.models.smoothers.harq import Harq
from app.volatility.models.smoothers.log_har import LogHar
from benchmarks.harness import fastest, speedup

WINDOW, REFITS, LAGS = 1000, 1000, 22
cpu_time = partial(fastest, clock=time.process_time)


def run():
    for name, prices in ("S&P 500", sp500), ("NASDAQ", nasdaq):
        table = prices.load()[: WINDOW + REFITS - 1]
        ranges = (100 * np.log(table["High"] / table["Low"])).to_numpy() ** 2 / np.log(16)
        yield from compare(f"{name} ranges", ranges, ranges**2)
    generator = np.random.default_rng(0)
    logs = pd.Series(generator.normal(0, 6, WINDOW + REFITS + 99)).ewm(alpha=0.03).mean()[100:]
    squares = np.exp(logs.to_numpy())[:, None] * generator.chisquare(1, (len(logs), 78)) / 78
    yield from compare("simulated realised variance", squares.sum(1), 26 * (squares**2).sum(1))


def compare(name, proxy, quarticity):
    history, stops = (
        History(None, proxy, realized_quarticity=quarticity),
        WINDOW + np.arange(REFITS),
    )
    windows, origins = Windows(stops - WINDOW, stops), Origins(stops, np.arange(REFITS))
    cases = [
        (LogHar(kind="log_har"), np.log(proxy), []),
        (Harq(kind="harq"), proxy, [np.sqrt(quarticity) * proxy]),
    ]
    for model, dependent, extras in cases:

        def refit(model=model):
            values = model.estimate(history, windows).values
            return model.forecast(history, windows, values, origins, 1).variances(1)[:, 0]

        ours, found = cpu_time(refit, 7)
        peer, (fitted, scales) = cpu_time(partial(statsmodels_loop, dependent, extras, stops))
        expected = fitted if extras else np.exp(fitted + scales / 2)
        # The few that differ are HARQ's forecasts outside their window's range.
        assert np.isclose(found, expected).mean() > 0.98
        work = f"1,000 refits of `{model.kind}`, against statsmodels: {name}"
        yield speedup(work, ours, peer, 20, "the peer's regressors are built once")


def statsmodels_loop(dependent, extras, stops):
    means = [pd.Series(dependent).rolling(span).mean() for span in (1, 5, LAGS)]
    design, found = np.column_stack([np.ones(len(dependent)), *means, *extras]), []
    for stop in stops:
        first = stop - WINDOW + LAGS
        fit = sm.OLS(dependent[first:stop], design[first - 1 : stop - 1]).fit()
        found.append((design[stop - 1] @ fit.params, 0.0 if extras else fit.scale))
    return np.transpose(found)
